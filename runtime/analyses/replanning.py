"""A problem, as it stands at a later moment of an earlier plan."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from schedlang.compiler.formulas import Criterion, Goal, Measure, Sum
from schedlang.compiler.problem import Mode, Number, Problem, Step
from schedlang.grammar.diagnostics import Diagnostic, fault, whole_file
from schedlang.runtime.analyses.starting import Start
from schedlang.runtime.errors import UsageError
from schedlang.runtime.results.verifying import Reading
from schedlang.runtime.schedule import ABSENT


def replanned(problem: Problem, earlier: Any, now: Number, origin: str = "result") -> Problem:
    """Pins what began before `now`, and ranks moving the rest as little as possible after the model's own goal."""
    if problem.fuzziness:
        raise UsageError("replanning does not combine with fuzzy times, since what has begun has an exact start")
    moment = max(problem.now, math.ceil(now / problem.resolution))
    edited = Start(problem, earlier, origin, moment)
    _check_comparable(problem, earlier, edited.reading, origin)
    edited.read_edits()
    plan = edited.plan
    machines = {item["id"]: item.get("on") for item in earlier["operations"]}
    numbers = {resource.name: number for number, resource in enumerate(problem.resources)}
    steps, transports, warnings = list(problem.steps), list(problem.transports), [*problem.warnings, *edited.warnings]
    for job in problem.jobs:
        standing = job.kind != "running"
        for activity in (a for a in job.activities if plan.choices[a] != ABSENT):
            start, choice = plan.starts[activity], plan.choices[activity]
            frozen = standing and start < moment
            if not problem.is_step(activity):
                if frozen:
                    transports[activity - len(steps)] = replace(
                        problem.transport(activity), pinned=start, pinned_vehicle=choice
                    )
                continue
            step = steps[activity]
            mode = step.modes[choice]
            if activity in edited.lengths:
                mode = mode._replace(lengths=(edited.lengths[activity],))
            if frozen and mode.on is not None and machines[step.name] not in (None, problem.resources[mode.on].name):
                raise fault(
                    step.span, f"`{step.name}` has begun on `{machines[step.name]}`, which the model no longer allows"
                )
            if frozen and (start < max(job.dates.release, step.dates.release) or step.pinned not in (None, start)):
                raise fault(step.span, f"`{step.name}` has begun, at a time that the model no longer allows")
            if frozen and (broken := _interrupted_by(problem, step, mode, start)):
                message = f"`{step.name}` had begun, but `{broken}` is unavailable during it, so it is planned again"
                warnings.append(Diagnostic(step.span, message, "mark it `pausable` if it can resume", "warning"))
                frozen, standing = False, job.kind != "route"
            if frozen:
                steps[activity] = replace(step, pinned=start, modes=(mode,))
            else:
                machine = mode.on if mode.on is None else numbers.get(machines[step.name], mode.on)
                steps[activity] = replace(step, planned=start, planned_on=machine)
    changes: dict[str, Any] = {"steps": tuple(steps), "transports": tuple(transports), "warnings": tuple(warnings)}
    return replace(problem, now=moment, goal=_with_stability(problem.goal), **changes)


def _check_comparable(problem: Problem, earlier: Any, reading: Reading, origin: str) -> None:
    for violation in reading.violations:
        if violation.rule == "grid":
            raise fault(whole_file(origin), violation.message, "state a `resolution` in the model that fits this time")
    clock, stated = problem.clock, earlier.get("clock")
    if clock and isinstance(stated, dict):
        if (stated.get("unit_seconds"), stated.get("begins")) != (
            clock.unit_seconds,
            clock.begins and clock.begins.isoformat(" "),
        ):
            raise fault(
                whole_file(origin), "this plan counts time differently", "keep `begins` and `unit` as they were"
            )


def _interrupted_by(problem: Problem, step: Step, mode: Mode, start: int) -> str | None:
    for use in mode.uses if mode.duration else ():
        end = start + (1 if step.pausable else mode.duration if use.until is None else use.until)
        if any(
            closes < end and start + use.begin < opens for closes, opens in problem.resources[use.resource].unavailable
        ):
            return problem.resources[use.resource].name
    return None


def _with_stability(goal: Goal) -> Goal:
    if goal.pareto or any("displacement" in criterion.cost.weights for criterion in goal.criteria):
        return goal
    return Goal((*goal.criteria, Criterion("displacement", Sum.of(Measure("displacement")))))
