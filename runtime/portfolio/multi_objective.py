"""From a goal to a series of searches: one per rank, or as many as a Pareto front needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise

from schedlang.compiler.cp.query import Cap
from schedlang.compiler.problem.formulas import Criterion
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.run import Candidate, Run
from schedlang.runtime.portfolio import portfolio

# The share of the time left that one point of a front may take to prove, and to find once proving has failed.
PROVING_SHARE, SAMPLING_SHARE, LEAST_SAMPLING_SECONDS = 0.34, 0.2, 0.3
# The far end of a front decides how much of it is seen at all, so it gets more time than a point between.
FAR_END_SHARE = 0.3
# A gap in a front looks this many times narrower after each search of it, and is given up after so many.
FADING, MOST_TURNS = 3, 6
# Sampling ends after this many gaps, or when the time left would not even start an engine.
MOST_GAPS, LEAST_SECONDS = 200, 0.05
# A ranked criterion matters more than all that follow it, so it gets more than half of the time left.
RANK_SHARE = 0.6
# A named engine that ends with no schedule before this share of its time has given up, and more time will not help.
GAVE_UP_BEFORE = 0.5
_CONTRADICTED = "a proof failed: a checked schedule contradicts it, so no bound is given"


@dataclass
class Outcome:
    """`proved` with no candidates means infeasible. `bounds` go with the criteria."""

    candidates: list[Candidate]
    proved: bool
    prover: str = ""
    bounds: list[Fraction | None] = field(default_factory=list)


def pursue(run: Run) -> Outcome:
    goal = run.problem.goal
    return _front(run) if goal.pareto and not run.options.first else ranked(run)


def improved(run: Run, outcome: Outcome, candidates: list[Candidate]) -> Outcome:
    """The outcome with other schedules, none of them worse. A better one shows that a proof was wrong."""
    if outcome.proved and run.problem.goal.pareto and not run.options.first:
        if any(new.costs != old.costs for new, old in zip(candidates, outcome.candidates)):
            run.note(_CONTRADICTED)
            return Outcome(candidates, False, bounds=[None] * len(outcome.bounds))
    return replace(outcome, candidates=candidates)


def upheld(run: Run, outcome: Outcome) -> Outcome:
    """No result goes out with a bound that one of its own checked schedules passes."""
    pairs = (pair for candidate in outcome.candidates for pair in zip(outcome.bounds, candidate.costs))
    if all(bound is None or bound <= cost for bound, cost in pairs):
        return outcome
    run.note(_CONTRADICTED)
    return Outcome(outcome.candidates, False, bounds=[None] * len(outcome.bounds))


def _searched(run: Run, criterion: Criterion | None, caps: Sequence[Cap], share: float) -> Incumbent:
    incumbent = Incumbent(run, criterion, caps, share)
    portfolio.search(incumbent)
    if incumbent.best is None and not incumbent.settled and not run.archive and share < 1 and run.remaining > 0:
        return (
            incumbent
            if run.options.engine != "auto" and incumbent.progress < GAVE_UP_BEFORE
            else _searched(run, criterion, caps, 1.0)
        )
    return incumbent


def preferred(candidates: Sequence[Candidate], criteria: Sequence[Criterion]) -> Candidate:
    """The one that ranked criteria pick."""
    for rank, criterion in enumerate(criteria):
        most = min(candidate.costs[rank] for candidate in candidates) + criterion.tolerance
        candidates = [candidate for candidate in candidates if candidate.costs[rank] <= most]
    return min(candidates, key=lambda candidate: candidate.costs)


def ranked(run: Run, first: Incumbent | None = None) -> Outcome:
    """`first` is the search of the first criterion, if that has been done."""
    criteria = run.problem.goal.criteria
    incumbents: list[Incumbent] = []
    caps: list[Cap] = []
    for rank, criterion in enumerate(criteria or [None]):
        share = 1.0 if rank >= len(criteria) - 1 else RANK_SHARE
        incumbent = first if first and not rank else _searched(run, criterion, caps, share)
        incumbents.append(incumbent)
        if incumbent.value is None:
            break
        if criterion:
            caps.append((criterion.cost, incumbent.value + criterion.tolerance))
        if run.remaining <= 0 or run.options.first:
            break
    proved = all(incumbent.settled for incumbent in incumbents)
    if not run.archive:
        return Outcome([], proved, incumbents[0].prover if proved else "")
    if proved and len(incumbents) == len(criteria):
        _take_back_tolerances(run, incumbents)
    best = preferred(run.archive, criteria)
    bounds = [incumbent.bound for incumbent in incumbents][: len(criteria)]
    proved = proved and len(incumbents) >= len(criteria) and not any(incumbent.contradicted for incumbent in incumbents)
    return Outcome([best], proved, bounds=bounds + [None] * (len(criteria) - len(bounds)))


def _take_back_tolerances(run: Run, incumbents: Sequence[Incumbent]) -> None:
    """No criterion is to give up more than those after it need."""
    criteria = run.problem.goal.criteria
    for rank, incumbent in enumerate(incumbents):
        costs = preferred(run.archive, criteria).costs
        if (
            incumbent.value is not None
            and costs[rank] > incumbent.value
            and run.remaining > 0
            and not run.options.first
        ):
            # The criteria between this one and the last keep their own leeway.
            caps = [*incumbents[-1].caps, *((criteria[at].cost, costs[at]) for at in (*range(rank), -1))]
            _searched(run, criteria[rank], caps, RANK_SHARE)


def _front(run: Run) -> Outcome:
    """Each point is the least of the first criterion, then of the second, among schedules below the last point."""
    first, second = run.problem.goal.criteria
    caps: list[Cap] = []
    incumbents: list[Incumbent] = []
    complete = False
    while run.remaining > 0 or not incumbents:
        incumbents.append(across := _searched(run, first, caps, PROVING_SHARE))
        if not across.settled or across.value is None:
            complete = across.settled
            break
        incumbents.append(down := _searched(run, second, [*caps, (first.cost, across.value)], PROVING_SHARE))
        if not down.settled or down.value is None:
            break
        caps = [(second.cost, down.value - down.whole.unit)]
    complete = complete and not any(incumbent.contradicted for incumbent in incumbents)
    if not complete and run.archive:
        _sample_front(run)
    points = sorted(run.archive, key=lambda candidate: candidate.costs)
    return Outcome(points, complete, incumbents[0].prover if complete else "", [incumbents[0].bound, None])


def _sample_front(run: Run) -> None:
    """Looks for the far end of the front, then into its widest gaps."""
    first, second = run.problem.goal.criteria
    _searched(run, second, [], FAR_END_SHARE)
    tried: dict[tuple[Fraction, ...], int] = {}
    while run.remaining > LEAST_SECONDS and len(tried) < MOST_GAPS:
        points = sorted(candidate.costs for candidate in run.archive)
        spans = [max(abs(points[-1][axis] - points[0][axis]), Fraction(1, 10**9)) for axis in (0, 1)]
        widths = {(*a, *b): (b[0] - a[0]) / spans[0] + (a[1] - b[1]) / spans[1] for a, b in pairwise(points)}
        gap = max(widths, key=lambda gap: widths[gap] / FADING ** tried.get(gap, 0), default=points[0] * 2)
        turn = tried[gap] = tried.get(gap, 0) + 1
        share = min(1.0, max(SAMPLING_SHARE, LEAST_SAMPLING_SECONDS / run.remaining))
        if turn % 2:
            _searched(run, first, [(second.cost, (gap[1] + gap[3]) / 2)], share)
        else:
            _searched(run, second, [(first.cost, (gap[0] + gap[2]) / 2)], share)
        if turn > MOST_TURNS or run.options.iterations:
            return
