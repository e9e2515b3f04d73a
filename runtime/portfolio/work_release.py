"""`just_in_time`: once the goal is settled, work is held back until it is needed."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from schedlang.compiler.problem.formulas import Criterion, Greatest, Lateness, Sum
from schedlang.runtime.checker import Layout
from schedlang.runtime.current_state import as_written
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.run import Candidate, Run
from schedlang.runtime.materials.supply_chain import SupplyChain
from schedlang.runtime.portfolio import portfolio
from schedlang.runtime.portfolio.compaction import if_no_worse
from schedlang.runtime.retiming.just_in_time import held_back
from schedlang.runtime.retiming.slot_insertion import Insertion, can_move

# Up to this size, a proved goal is followed by a search of this length for an order that leaves the buffers.
BUFFERING_SIZE, BUFFERING_SECONDS = 300, 2.0
# It may go on this long past the limit.
GRACE_SECONDS = 0.7


class _Quiet(Incumbent):
    def _report(self) -> None:
        """The buffers are no part of the goal, nor of its history."""


def just_in_time(run: Run, candidate: Candidate, is_proved: bool) -> Candidate:
    """A schedule that is no worse by the goal."""
    late = _held_back(run, candidate)
    problem, is_free = run.problem, run.options.engine == "auto" and not run.options.first
    if not (problem.just_in_time and is_proved and is_free and run.remaining > 0):
        return late
    if problem.activity_count > BUFFERING_SIZE or problem.goal.pareto:
        return late
    shortfall = Sum.total(tuple(_shortfalls(late.verdict.layout, problem.just_in_time)))
    if not late.cost(shortfall):
        return late
    caps = [(criterion.cost, cost) for criterion, cost in zip(problem.goal.criteria, late.costs)]
    incumbent = _Quiet(run, Criterion("buffer", shortfall), caps, min(1.0, BUFFERING_SECONDS / run.remaining))
    incumbent.post(late)
    portfolio.search(incumbent)
    return late if incumbent.best in (None, late) else _held_back(run, incumbent.best or late)


def _held_back(run: Run, candidate: Candidate) -> Candidate:
    def is_overdue() -> bool:
        return run.remaining < -GRACE_SECONDS

    for schedule in held_back(candidate.verdict.layout, run.problem.just_in_time or 0, is_overdue):
        late = if_no_worse(run, candidate, schedule)
        if late and not as_written(late.verdict).violations:
            if is_overdue():
                run.note("time ran out before `just_in_time` had held all work back")
            return _others_early(run, late)
    run.note("`just_in_time` holds no work back, since that would break a rule or worsen the goal")
    return candidate


def _others_early(run: Run, candidate: Candidate) -> Candidate:
    """Work that nothing needs moves up into the slots that were left."""
    problem, layout = run.problem, candidate.verdict.layout
    needed = {*SupplyChain(layout).needed_by(), *(step.job for step in problem.steps if step.dates.due is not None)}
    others = [at for at, mode in layout.modes.items() if problem.steps[at].job not in needed and can_move(problem, at)]
    givers = {problem.steps[at].job for at in others if layout.modes[at].gives}
    if not (others := [at for at in others if problem.steps[at].job not in givers]) or run.remaining < -GRACE_SECONDS:
        return candidate
    insertion = Insertion(problem, candidate.schedule)
    insertion.advance(others, may_switch=False)
    early = if_no_worse(run, candidate, insertion.table.schedule())
    return early if early and not as_written(early.verdict).violations else candidate


def _shortfalls(layout: Layout, buffer: int) -> Iterator[Sum]:
    """By how much each piece of work eats into its buffer."""
    problem = layout.problem
    for work, dates in problem.dated_work:
        if dates.due is not None:
            yield Sum.of(Lateness(work, dates.due - buffer))
    for earlier, later in SupplyChain(layout).links:
        if earlier.at_end and not later.at_end:
            eaten = Sum.of(earlier) - Sum.of(later) + Sum((), Fraction(buffer) * problem.resolution)
            yield Sum.of(Greatest((Sum(), eaten), of_present=True))
