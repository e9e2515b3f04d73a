"""The complete CP search: better schedules until there is a proof."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import replace
from fractions import Fraction

from schedlang.compiler.cp.horizon import latest_end_within
from schedlang.compiler.cp.query import Query
from schedlang.runtime.engines.board import NOTHING, Board
from schedlang.runtime.engines.cp.asking import Question, session_for
from schedlang.runtime.engines.solvers.session import Session
from schedlang.runtime.errors import EngineError

# Starting again costs about this many seconds, and all that the solver has learnt.
RESTART_SECONDS = 1.0
Limits = Mapping[int, tuple[int, int]]


def improving_query(board: Board, learns: bool, value: Fraction | None) -> Query:
    """Asks only for schedules that cost less than `value`."""
    caps = board.caps if value is None or board.cost is None else (*board.caps, (board.cost, value - board.whole.unit))
    floor = None if board.bound == NOTHING else board.bound
    return Query(board.cost, caps, floor, learns, board.run.options.labelling)


def search_exactly(board: Board, worker: int, interrupted: Callable[[], bool], limits: Limits) -> bool:
    """False if trying again is of no use. Starts afresh, ever more rarely, when others have overtaken it.

    `limits` confine the starts of all schedules that are better than the board's best.
    """
    session, patience = session_for(board.run, worker), RESTART_SECONDS
    while not board.done and not interrupted():
        if not _attempt(board, session, patience, interrupted, limits):
            return False
        patience *= 2
    return True


def _attempt(board: Board, session: Session, patience: float, interrupted: Callable[[], bool], limits: Limits) -> bool:
    run, reached, began = board.run, board.value, board.run.elapsed
    query = replace(improving_query(board, session.solver.learns, reached), limits=limits)
    question = Question(run, session, replace(query, cost=None) if run.options.first and not query.labelling else query)

    def stopped() -> bool:
        if board.done:
            # The statistics of a first schedule come just after it.
            return not run.options.first or run.elapsed > board.improved + 0.1
        overtaken = board.value != reached and run.elapsed > max(began + patience, board.improved + patience / 4)
        return overtaken or interrupted()

    # Alone, the solver is told to stop a little early, so that its statistics arrive.
    left = board.closes - run.elapsed
    seconds = left - 1.0 if run.options.engine == "cp" and left > 4 else None
    with closing(question.schedules(stopped, seconds)) as schedules:
        for schedule in schedules:
            candidate = board.offer(schedule, session.solver.name)
            if candidate is None or not candidate.meets(query.caps):
                raise EngineError("its schedule is worse than the model allows")
            reached = candidate.cost(board.cost)
    return _conclude(board, question, reached) if question.exhausted else seconds is None


def _conclude(board: Board, question: Question, reached: Fraction | None) -> bool:
    activities, name = question.model.activities, question.session.solver.name
    needed = None if reached is None or board.cost is None else latest_end_within(board.problem, board.cost, reached)
    if reached is not None and board.cost is None:
        return False
    holds = activities.reach.holds_any if reached is None else activities.reach.holds_best
    if holds or (needed is not None and needed <= activities.horizon):
        board.prove(NOTHING if reached is None else reached, name)
    else:
        board.run.note("this model may put work off without limit, so nothing can be proved; state a `horizon`")
        board.abandoned = True
    return False
