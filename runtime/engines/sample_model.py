"""A short search of a small model, for compiling an engine's kernels with arrays of the right types."""

from __future__ import annotations

from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.kernels.compilation import sample_problem
from schedlang.runtime.engines.minizinc.session import Sessions
from schedlang.runtime.engines.run import Run
from schedlang.runtime.options import Options
from schedlang.runtime.progress import Cancellation


def sample_incumbent(text: str) -> Incumbent:
    problem = sample_problem(text)
    run = Run(problem, Options(time_limit=10**6, workers=1, iterations=20), Cancellation(), Sessions(), 0)
    return Incumbent(run, problem.goal.criteria[0])
