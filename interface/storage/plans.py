"""When a replanning may take the place of a stored plan."""

from __future__ import annotations

import os
from collections.abc import Collection
from pathlib import Path

from schedlang.api.loader import FilePath, read_json
from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import ModelError, first_few, listed
from schedlang.runtime.errors import UsageError
from schedlang.runtime.portfolio.plan_stability import STABILITY
from schedlang.runtime.rescheduling.warm_start import carried_over
from schedlang.runtime.result import Json, Result, work_tables
from schedlang.runtime.results.verification import Reading, check_form

MOST_NAMES = 3


def lost_work(problem: Problem, plan: Json) -> str | None:
    """What the model lacks of the plan, if that looks like an export that came empty or cut short.

    Finished work leaves an export all the time, and a cancelled order now and then.
    """
    steps, known = plan["operations"], {step.name for step in problem.steps}
    now = float(problem.now * problem.resolution)
    if steps and not known:
        return "the model has no work at all"
    unfinished = [step["id"] for step in steps if not _has_ended(step.get("end"), now)]
    lost = [name for name in unfinished if name not in known]
    if not lost:
        return None
    names = first_few([f"`{name}`" for name in lost], MOST_NAMES)
    lack = f"the model lacks {len(lost):,} of the plan's {len(unfinished):,} unfinished steps ({names})"
    before, tables = plan.get("work_tables"), work_tables(problem)
    # Counted, since each export may come under a new name.
    if isinstance(before, list) and len(tables) < len(before):
        silent = [f"`{name}`" for name in before if name not in tables]
        return f"{lack}, and no work comes from {listed(silent) if silent else 'one of its files'}"
    jobs = {step["id"]: str(step.get("job") or step["id"]) for step in steps}
    harmed = {job for name, job in jobs.items() if name not in known}
    return lack if 2 * len(lost) > len(unfinished) and 2 * len(harmed) > len(set(jobs.values())) else None


def _has_ended(end: object, now: float) -> bool:
    latest = end[0][-1] if isinstance(end, list) and end and isinstance(end[0], list) and end[0] else end
    return isinstance(latest, int | float) and latest <= now


def _earlier_plan(problem: Problem | None, started_from: Collection[str] | None, path: FilePath) -> Json | None:
    """What the file holds, if that is a plan which the run goes on from. Times may have been edited, so names decide."""
    known = started_from or (carried_over(problem) if problem else [])
    # Having lost all that it could carry over, a replanning no longer tells which plan it was made from.
    is_adrift = not known and problem and (STABILITY in problem.goal.criteria or (problem.now and not problem.steps))
    if not (known or is_adrift) or not os.path.isfile(path):
        return None
    try:
        plan: Json = read_json(path)
        check_form(plan, str(path))
        stored = {step["id"] for step in Reading.items(plan, "operations", str(path))}
    except (ModelError, KeyError, TypeError):
        return None
    return plan if stored and (is_adrift or not stored.isdisjoint(known)) else None


def check_work_kept(problem: Problem, started_from: Collection[str] | None, path: FilePath) -> None:
    plan = _earlier_plan(problem, started_from, path)
    if loss := plan and lost_work(problem, plan):
        advice = "look at the data, and if that work is really gone, write the new plan to another file"
        raise UsageError(f"will not write over the plan in {Path(path)}: {loss}; {advice}")


def would_leave_no_plan(result: Result, path: FilePath) -> bool:
    """Whether the result has no schedule, and the file holds a plan that the run went on from."""
    is_empty = result.status in ("infeasible", "unknown")
    return is_empty and _earlier_plan(result.problem, result.started_from, path) is not None
