"""The searches of a replanning. Where no proof is in reach, a move has a price, and is made only if it gains more.

Ranked strictly after the goal, `displacement` would let a heuristic reshuffle the whole plan for the least gain.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from schedlang.compiler.cp.query import Cap
from schedlang.compiler.problem.formulas import Criterion, Measure, Sum
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.run import Candidate, Run
from schedlang.runtime.portfolio import portfolio
from schedlang.runtime.portfolio.cp_policy import CpPolicy
from schedlang.runtime.portfolio.engine_catalogue import GENERAL
from schedlang.runtime.portfolio.engine_selection import Stage
from schedlang.runtime.portfolio.multi_objective import RANK_SHARE, Outcome, pursue, ranked
from schedlang.runtime.portfolio.side_incumbent import bounds_for
from schedlang.runtime.progress import Progress

# The criterion that replanning adds. One that a model states itself is another object, and keeps its strict rank.
STABILITY = Criterion("displacement", Sum.of(Measure("displacement")))
# Moving a step costs this share of what it usually costs to delay a job as long.
PRICE = 0.1
# Another machine means new tools and papers, so it costs as much as moving the step by so many usual lengths on top.
REASSIGNMENT = 6
# A model that CP might settle has this share of the time to prove its first criterion.
PROVING_SHARE = 0.5
PLAN_REPAIR = replace(GENERAL, module="schedlang.runtime.portfolio.plan_repair")


class StableIncumbent(Incumbent):
    """Searches for the least of a criterion and the price of its moves, and tells of the criterion alone."""

    # Whether it ends too soon for the plan to be reworked.
    is_hasty = False

    def __init__(
        self,
        run: Run,
        own: Criterion,
        price: Fraction,
        caps: Sequence[Cap] = (),
        share: float = 1.0,
        toll: float = REASSIGNMENT,
    ) -> None:
        self.own, self.price = own, price + (own is STABILITY)
        lengths = [step.modes[0].duration for step in run.problem.steps if step.modes]
        self.toll = round(toll * sum(lengths) / max(1, len(lengths))) * bool(self.price)
        super().__init__(run, replace(own, cost=own.cost + STABILITY.cost * price), caps, share)

    def value_of(self, candidate: Candidate) -> Fraction:
        steps, modes = self.problem.steps, candidate.verdict.layout.stated_modes
        changes = sum(self.problem.displacement_by_choice(steps[at], mode) > 0 for at, mode in modes.items())
        return candidate.cost(self.cost) + self.price * self.problem.resolution * self.toll * changes

    def _report(self) -> None:
        if self.best:
            value = float(self.best.cost(self.own.cost)) * (-1 if self.own.maximized else 1)
            self.run.history.append(Progress(round(self.run.elapsed, 3), self.own.name, value, None, self.best.engine))
            self.run.on_progress(self.run.history[-1])


def can_repair(run: Run) -> bool:
    options = run.options
    is_open = options.engine in ("auto", GENERAL.name) and not options.first and run.hint is not None
    return is_open and not GENERAL.lacks(Incumbent(run, STABILITY))


def mend(incumbent: StableIncumbent) -> None:
    portfolio.search(incumbent, [Stage(PLAN_REPAIR, lambda: incumbent)])


def price_of_moving(run: Run, criterion: Criterion, share: float) -> Fraction:
    """In the criterion's units, for each unit of time."""
    from schedlang.runtime.engines.general.annealer import urgencies_for

    own = urgencies_for(Incumbent(run, criterion))
    return Fraction(f"{share * own.usual_loss / own.usual_length / run.problem.resolution:.2g}")


def pursue_stably(run: Run, price: float = PRICE) -> Outcome:
    """For a goal that ends with STABILITY."""
    criteria = run.problem.goal.criteria
    policy = CpPolicy(Incumbent(run, criteria[0]), alone=False)
    if policy.is_tiny or not can_repair(run):
        return pursue(run)
    bounds = [bounds_for(run).of(criteria[0].cost), *[None] * (len(criteria) - 1)]
    if policy.in_reach and run.options.engine == "auto" and not run.options.iterations:
        portfolio.search(first := Incumbent(run, criteria[0], share=PROVING_SHARE))
        if first.settled:
            return ranked(run, first)
        bounds[0] = first.bound
    caps: list[Cap] = []
    best = None
    for rank, criterion in enumerate(priced := criteria[:-1] or criteria, 1):
        own_price = price_of_moving(run, criterion, price) if len(criteria) > 1 else Fraction(0)
        # However cheap a move in time is, a change of machine keeps its price.
        toll, share = REASSIGNMENT * PRICE / price, RANK_SHARE if rank < len(priced) else 1.0
        incumbent = StableIncumbent(run, criterion, own_price, caps, share, toll)
        if not best or run.remaining > 0:
            mend(incumbent)
        if incumbent.best is None:
            return Outcome([], incumbent.settled, incumbent.prover if incumbent.settled else "")
        best = incumbent.best
        caps.append((criterion.cost, best.cost(criterion.cost) + criterion.tolerance))
    assert best is not None
    least = [bounds[0], *(bounds_for(run).of(criterion.cost) for criterion in criteria[1:])]
    return Outcome([best], list(best.costs) == least, bounds=least)
