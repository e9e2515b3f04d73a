"""Solving and verifying."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import Source
from schedlang.loading import parse_json
from schedlang.runtime.checker import Violation
from schedlang.runtime.options import Options
from schedlang.runtime.result import Result, Solution
from schedlang.runtime.run import Cancellation, Progress
from schedlang.runtime.solving import Listeners, solve_problem
from schedlang.runtime.verifying import violations_in

Stored = Solution | Mapping[str, Any] | str
MOST_SCHEDULES = 100_000


def as_data(result: Stored) -> Any:
    if isinstance(result, str):
        return parse_json(Source("result", result))
    return result.to_dict() if isinstance(result, Solution) else dict(result) if isinstance(result, Mapping) else result


def most_schedules(asked: bool | int) -> int | None:
    return None if asked is False else MOST_SCHEDULES if asked is True else asked


def solve(
    problem: Problem,
    time_limit: float = 10.0,
    *,
    engine: str = "auto",
    solver: str | None = None,
    workers: int | None = None,
    seed: int = 0,
    iterations: int | None = None,
    first: bool = False,
    all_schedules: bool | int = False,
    labelling: str | None = None,
    rule: str | None = None,
    settings: Mapping[str, object] | None = None,
    on_solution: Callable[[Result], object] | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    on_note: Callable[[str], object] | None = None,
    cancellation: Cancellation | None = None,
) -> Result:
    """Finds the best schedule that the time allows. docs/python.md describes the arguments.

    Raises UsageError if they do not suit the problem, and EngineError if no engine could run.
    """
    most = most_schedules(all_schedules)
    options = Options(time_limit, engine, solver, workers, seed, iterations, first, most, labelling, rule, settings or {})
    return solve_problem(problem, options, Listeners(on_solution, on_progress, on_note), cancellation or Cancellation())


def verify(problem: Problem, result: Stored) -> list[Violation]:
    """The rules that a schedule breaks; none if it is valid. It may be a Result, its JSON text, or that text parsed."""
    return violations_in(problem, as_data(result))
