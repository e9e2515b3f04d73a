"""A short search of a small model, for compiling an engine's kernels with arrays of the right types."""

from __future__ import annotations

from schedlang.runtime.engines.board import Board
from schedlang.runtime.engines.kernels.compiling import sample_problem
from schedlang.runtime.engines.run import Run
from schedlang.runtime.engines.solvers.session import Sessions
from schedlang.runtime.options import Options
from schedlang.runtime.run import Cancellation


def sample_board(text: str) -> Board:
    problem = sample_problem(text)
    run = Run(problem, Options(time_limit=10**6, workers=1, iterations=20), Cancellation(), Sessions(), 0)
    return Board(run, problem.goal.criteria[0])
