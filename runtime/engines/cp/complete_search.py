"""The complete CP search: better schedules until there is a proof."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

from schedlang.compiler.cp.horizon import latest_end_within
from schedlang.compiler.cp.query import Query
from schedlang.runtime.engines.cp.solver_calls import Question, session_for
from schedlang.runtime.engines.incumbent import NOTHING, Incumbent
from schedlang.runtime.engines.minizinc.session import Session
from schedlang.runtime.errors import EngineError

# Starting again costs about this many seconds, and all that the solver has learnt.
RESTART_SECONDS = 1.0
Limits = Mapping[int, tuple[int, int]]


def improving_query(incumbent: Incumbent, learns: bool, value: Fraction | None) -> Query:
    """Asks only for schedules that cost less than `value`."""
    caps = (
        incumbent.caps
        if value is None or incumbent.cost is None
        else (*incumbent.caps, (incumbent.cost, value - incumbent.whole.unit))
    )
    floor = None if incumbent.bound == NOTHING else incumbent.bound
    return Query(incumbent.cost, caps, floor, learns, incumbent.run.options.labelling)


def search_exactly(incumbent: Incumbent, worker: int, interrupted: Callable[[], bool], limits: Limits) -> bool:
    """False if trying again is of no use. Starts afresh, ever more rarely, when others have overtaken it.

    `limits` confine the starts of all schedules that are better than the incumbent's best.
    """
    session, patience = session_for(incumbent.run, worker), RESTART_SECONDS
    while not incumbent.done and not interrupted():
        if not _attempt(incumbent, session, patience, interrupted, limits):
            return False
        patience *= 2
    return True


def _attempt(
    incumbent: Incumbent, session: Session, patience: float, interrupted: Callable[[], bool], limits: Limits
) -> bool:
    run, reached, began = incumbent.run, incumbent.value, incumbent.run.elapsed
    query = replace(improving_query(incumbent, session.solver.learns, reached), limits=limits)
    question = Question(run, session, replace(query, cost=None) if run.options.first and not query.labelling else query)

    def stopped() -> bool:
        if incumbent.done:
            # The statistics of a first schedule come just after it.
            return not run.options.first or run.elapsed > incumbent.improved + 0.1
        overtaken = incumbent.value != reached and run.elapsed > max(
            began + patience, incumbent.improved + patience / 4
        )
        return overtaken or interrupted()

    # Alone, the solver is told to stop a little early, so that its statistics arrive.
    left = incumbent.closes - run.elapsed
    seconds = left - 1.0 if run.options.engine == "cp" and left > 4 else None
    with closing(question.schedules(stopped, seconds)) as schedules:
        for schedule in schedules:
            candidate = incumbent.offer(schedule, session.solver.name)
            if candidate is None or not candidate.meets(query.caps):
                raise EngineError("its schedule is worse than the model allows")
            reached = candidate.cost(incumbent.cost)
    return _conclude(incumbent, question, reached) if question.exhausted else seconds is None


def _conclude(incumbent: Incumbent, question: Question, reached: Fraction | None) -> bool:
    activities, name = question.model.activities, question.session.solver.name
    needed = (
        None
        if reached is None or incumbent.cost is None
        else latest_end_within(incumbent.problem, incumbent.cost, reached)
    )
    if reached is not None and incumbent.cost is None:
        return False
    holds = activities.reach.holds_any if reached is None else activities.reach.holds_best
    if holds or (needed is not None and needed <= activities.horizon):
        incumbent.prove(NOTHING if reached is None else reached, name)
    else:
        incumbent.run.note("this model may put work off without limit, so nothing can be proved; state a `horizon`")
        incumbent.abandoned = True
    return False
