"""A planner's questions about a plan: what has changed, and what can be promised."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from schedlang.api.capable_to_promise import Promise, new_job, promised
from schedlang.api.loader import result_of
from schedlang.api.solver import Stored, as_data, replan_from
from schedlang.compiler.lowering.expansion import Param
from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import fault, whole_file
from schedlang.runtime.analyses.differences import Difference, differences
from schedlang.runtime.errors import UsageError
from schedlang.runtime.options import Options
from schedlang.runtime.pipeline import Listeners
from schedlang.runtime.progress import Cancellation, Progress
from schedlang.runtime.rescheduling.warm_start import holds_schedule
from schedlang.runtime.result import OUTDATED, Result
from schedlang.runtime.results.description import as_result, describe
from schedlang.runtime.results.verification import Reading, check_form, violations_in


def as_plan(data: Any, origin: str) -> Result:
    """Raises ModelError unless the data is a result with a schedule."""
    check_form(data, origin)
    if not holds_schedule(data):
        raise fault(whole_file(origin), "this result holds no schedule", "use the last result that has one")
    plan, seen = result_of(data, origin), set()
    for number, own in enumerate(plan.operations, 1):
        if not (isinstance(own.id, str) and _is_time(own.start) and _is_time(own.end)):
            raise fault(whole_file(origin), f"operation {number} needs an `id`, and times as `start` and `end`")
        if own.id in seen:
            raise fault(whole_file(origin), f"`{own.id}` is in this plan twice", "keep one of the two")
        seen.add(own.id)
    if not isinstance(plan.late, list) or not all(isinstance(name, str) for name in plan.late):
        raise fault(whole_file(origin), "`late` must be a list of names")
    return plan


def stored_plan(problem: Problem | None, data: Any, origin: str, is_current: bool = True) -> Result:
    """The plan with its model, for the reports. A note says so if it no longer fits that."""
    plan = as_plan(data, origin)
    violations = violations_in(problem, data) if problem else []
    if problem and is_current and not violations:
        if not plan.jobs:
            # A plan that was written by hand may have only its operations.
            return as_result(describe(Reading(problem, data).valid()), problem, status="feasible", engine="start")
        return replace(plan, problem=problem)
    reason = violations[0].message if violations else "the model or its data have changed since it was made"
    return replace(plan, notes=[*plan.notes, f"{OUTDATED}: {reason}"], problem=None if violations else problem)


def _is_time(value: Any) -> bool:
    if isinstance(value, list) and value and all(isinstance(cut, list) and len(cut) == 2 for cut in value):
        return all(_is_number(bound) for cut in value for bound in cut)
    return _is_number(value)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e30


def compared(old: Result, new: Result) -> Difference:
    if old.clock and new.clock and old.clock != new.clock:
        raise UsageError("these plans count time differently; keep `begins` and `unit` as they were")
    return differences(old, new)


def diff(old: Stored, new: Stored) -> Difference:
    """What changed between two results. Each may be a Result, its JSON text, or that text parsed."""
    return compared(as_plan(as_data(old), "old result"), as_plan(as_data(new), "new result"))


def promise(
    problem: Problem,
    plan: Stored,
    job: str,
    time_limit: float = 10.0,
    *,
    now: Param | datetime | None = None,
    freeze: Param | timedelta | None = None,
    workers: int | None = None,
    seed: int = 0,
    on_progress: Callable[[Progress], object] | None = None,
    on_note: Callable[[str], object] | None = None,
    cancellation: Cancellation | None = None,
) -> Promise:
    """The earliest end of a job that is in the problem and not in the plan.

    No other job may end later than both its due date and its planned end. `now` and `freeze` are as for `replan`.
    """
    if not isinstance(problem, Problem):
        raise UsageError("`promise` takes a Problem; `load` reads one from a file")
    options, listeners = Options(time_limit, workers=workers, seed=seed), Listeners(None, on_progress, on_note)
    stop = cancellation or Cancellation()
    return promise_from(problem, as_data(plan), "result", job, now, freeze, options, listeners, stop, time.monotonic())


def promise_from(
    problem: Problem,
    data: Any,
    origin: str,
    job: str,
    now: Param | datetime | None,
    freeze: Param | timedelta | None,
    options: Options,
    listeners: Listeners,
    cancellation: Cancellation,
    began: float,
) -> Promise:
    """What has been done since `began` counts against the limit, up to half of it."""
    earlier = as_plan(data, origin)
    number, later = new_job(problem, earlier, job), replan_from(problem, data, origin, now, freeze)
    if listeners.on_note:
        for warning in later.warnings[len(problem.warnings) :]:
            listeners.on_note(warning.message)

    def spent() -> float:
        return min(time.monotonic() - began, options.time_limit / 2)

    return promised(later, earlier, number, options, listeners, cancellation, spent)
