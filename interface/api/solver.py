"""Solving and verifying."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any, TypedDict, Unpack

from schedlang.api.loader import parse_json, result_of
from schedlang.compiler.lowering.expansion import Param
from schedlang.compiler.lowering.expressions.evaluation import Evaluator
from schedlang.compiler.lowering.expressions.scope import TOP
from schedlang.compiler.lowering.files import FileAccess
from schedlang.compiler.problem import Number, Problem
from schedlang.grammar.diagnostics import ModelError, Source
from schedlang.grammar.parser import parse_value
from schedlang.runtime.checker import Violation
from schedlang.runtime.engines.minizinc.session import Sessions
from schedlang.runtime.errors import UsageError
from schedlang.runtime.options import Options
from schedlang.runtime.pipeline import Listeners, solve_problem
from schedlang.runtime.progress import Cancellation, Progress
from schedlang.runtime.rescheduling.replanning import replanned
from schedlang.runtime.rescheduling.warm_start import Start, carried_over, steps_in
from schedlang.runtime.result import Result, Solution
from schedlang.runtime.results.description import as_result, describe
from schedlang.runtime.results.verification import Reading, violations_in

Stored = Solution | Mapping[str, Any] | str
MOST_SCHEDULES = 100_000
_OF_THE_SEARCH = ("objectives", "now", "front", "solutions", "complete", "notes", "statistics", "tree")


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
    start_from: Stored | None = None,
    on_solution: Callable[[Result], object] | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    on_note: Callable[[str], object] | None = None,
    cancellation: Cancellation | None = None,
) -> Result:
    """Finds the best schedule that the time allows. docs/python.md describes the arguments.

    Raises UsageError if they do not suit the problem, and EngineError if no engine could run.
    """
    if not isinstance(problem, Problem):
        raise UsageError("`solve` takes a Problem; `load` reads one from a file")
    most = most_schedules(all_schedules)
    options = Options(
        time_limit, engine, solver, workers, seed, iterations, first, most, labelling, rule, settings or {}
    )
    start = None if start_from is None else Start(problem, as_data(start_from), "result", problem.now)
    return solve_from(
        start, problem, options, Listeners(on_solution, on_progress, on_note), cancellation or Cancellation()
    )


def solve_from(
    start: Start | None,
    problem: Problem,
    options: Options,
    listeners: Listeners,
    cancellation: Cancellation,
    spent: float = 0.0,
    sessions: Sessions | None = None,
) -> Result:
    """Says so if the start cannot be taken as it is, unless replanning has dealt with that."""
    if start is None:
        return solve_problem(problem, options, listeners, cancellation, None, spent, sessions)
    notes = []
    if not carried_over(problem):
        start.read_edits()
        if violations := Reading(problem, start.data, start.origin).violations:
            notes.append(f"the plan to start from does not fit the model as it is: {violations[0]}")
            if listeners.on_note:
                listeners.on_note(notes[0])
    result = solve_problem(problem, options, listeners, cancellation, start.plan, spent, sessions)
    return replace(result, notes=notes + result.notes, started_from=steps_in(start.data))


class SolveArguments(TypedDict, total=False):
    engine: str
    solver: str | None
    workers: int | None
    seed: int
    iterations: int | None
    first: bool
    all_schedules: bool | int
    labelling: str | None
    rule: str | None
    settings: Mapping[str, object] | None
    start_from: Stored | None
    on_solution: Callable[[Result], object] | None
    on_progress: Callable[[Progress], object] | None
    on_note: Callable[[str], object] | None


async def solve_async(
    problem: Problem,
    time_limit: float = 10.0,
    *,
    cancellation: Cancellation | None = None,
    **arguments: Unpack[SolveArguments],
) -> Result:
    """`solve` in a thread. Cancelling the task stops the search. Callbacks run in the search's threads."""
    import asyncio

    own = Cancellation(cancellation)
    solving = asyncio.ensure_future(asyncio.to_thread(solve, problem, time_limit, cancellation=own, **arguments))
    try:
        return await asyncio.shield(solving)
    except asyncio.CancelledError:
        own.cancel()
        await asyncio.wait([solving])
        raise


def replan(
    problem: Problem, earlier: Stored, now: Param | datetime | None = None, *, freeze: Param | timedelta | None = None
) -> Problem:
    """The problem with all that began before `now` frozen, and with moving little as its last criterion.

    `problem` may have new orders or breakdowns. Pass the same result to `solve` as `start_from`.
    `now` is the model's own by default. Steps planned to start within `freeze` of it keep their machine and start.
    """
    return replan_from(problem, as_data(earlier), "result", now, freeze)


def replan_from(
    problem: Problem, earlier: Any, origin: str, now: Param | datetime | None, freeze: Param | timedelta | None
) -> Problem:
    moment = problem.now * problem.resolution if now is None else read_time(problem, now)
    return replanned(problem, earlier, moment, origin, None if freeze is None else read_freeze(problem, freeze))


def read_freeze(problem: Problem, length: Param | timedelta) -> Number:
    """A number or a duration, as the model would read it."""
    evaluator = Evaluator(FileAccess(False))
    evaluator.clock_in_use = problem.clock
    text = f"{round(length.total_seconds())}s" if isinstance(length, timedelta) else str(length)
    try:
        freeze = evaluator.number(parse_value(text, "freeze"), TOP)
    except ModelError as error:
        raise UsageError(f"`{length}` will not do for freeze: {error.diagnostics[0].message}") from None
    if freeze < 0:
        raise UsageError(f"`{length}` will not do for freeze: it cannot be negative")
    return freeze


def read_time(problem: Problem, time: Param | datetime) -> Number:
    """A number, a duration or a date, as the model would read it."""
    evaluator = Evaluator(FileAccess(False))
    evaluator.clock_in_use = problem.clock
    try:
        return evaluator.moment(parse_value(_in_utc(str(time)), "now"), TOP)
    except ModelError as error:
        raise UsageError(f"`{time}` will not do for now: {error.diagnostics[0].message}") from None


def _in_utc(time: str) -> str:
    """A model would read the offset in `2027-03-01T06:00+01:00` as an hour to add."""
    with suppress(ValueError, OverflowError):
        if (
            " +" not in time
            and " -" not in time
            and ":" in time[:14]
            and (moment := datetime.fromisoformat(time)).tzinfo
        ):
            return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S}Z"
    return time


def simulate(problem: Problem, result: Stored, replays: int = 10_000, seed: int = 0) -> Result:
    """The result with its `simulation` filled in: how its order fares when durations are drawn from their shapes."""
    from schedlang.runtime.analyses.simulation import simulate_order

    data = as_data(result)
    verdict = Reading(problem, data).valid()
    facts = {name: data[name] for name in ("status", "engine", "seconds") if isinstance(data.get(name), str | float)}
    described = as_result(describe(verdict), problem, **{"status": "feasible", **facts})
    # The simulated result may be saved in place of the stored one, so it keeps that one's bounds and other schedules.
    stored = result_of({name: data[name] for name in _OF_THE_SEARCH if name in data}, "result")
    kept = {name: getattr(stored, name) for name in _OF_THE_SEARCH if name in data}
    if [own.name for own in stored.objectives] != [own.name for own in described.objectives]:
        kept.pop("objectives", None)
    return replace(described, **kept, simulation=simulate_order(verdict.layout, replays, seed))


def _notebook_view(result: Result) -> str:
    from schedlang.reports.page import notebook_frame

    return notebook_frame(result)


Result.as_html = _notebook_view


def verify(problem: Problem, result: Stored) -> list[Violation]:
    """The rules that a schedule breaks; none if it is valid. It may be a Result, its JSON text, or that text parsed."""
    return violations_in(problem, as_data(result))
