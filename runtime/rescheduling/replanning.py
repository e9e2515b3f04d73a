"""A problem, as it stands at a later moment of an earlier plan."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from schedlang.compiler.lowering.constructs.splits import ties_of
from schedlang.compiler.problem import Number, Problem, Step
from schedlang.compiler.problem.formulas import Goal
from schedlang.compiler.problem.supplies import with_supplies
from schedlang.grammar.diagnostics import fault, whole_file
from schedlang.runtime.errors import UsageError
from schedlang.runtime.portfolio.plan_stability import STABILITY
from schedlang.runtime.rescheduling.carried_state import with_past_services, with_traces
from schedlang.runtime.rescheduling.frozen_zone import frozen
from schedlang.runtime.rescheduling.started_work import StartedWork
from schedlang.runtime.rescheduling.warm_start import Start
from schedlang.runtime.results.clock_times import clock_of
from schedlang.runtime.results.verification import Reading
from schedlang.runtime.schedule import ABSENT, core_of


def replanned(
    problem: Problem, earlier: Any, now: Number, origin: str = "result", freeze: Number | None = None
) -> Problem:
    """Pins what began before `now`, and ranks moving the rest as little as possible after the model's own goal.

    What was to start within `freeze` of then is frozen.
    """
    later = _from_now(problem, earlier, now, origin)
    if freeze is None:
        return later
    return frozen(later, earlier, later.now + math.ceil(freeze / problem.resolution), origin)


def _from_now(problem: Problem, earlier: Any, now: Number, origin: str) -> Problem:
    if problem.fuzziness and not problem.actuals:
        reason = "since what has begun has an exact start; say what has happened with `actual`"
        raise UsageError(f"replanning from the plan alone does not combine with fuzzy times, {reason}")
    moment = max(problem.now, math.ceil(now / problem.resolution))
    edited = Start(problem, earlier, origin, moment)
    _check_comparable(problem, earlier, edited.reading, origin)
    edited.read_edits()
    if problem.actuals:
        return _beside_facts(problem, edited, moment)
    plan, begun = edited.plan, StartedWork(problem, edited)
    machines = {item["id"]: item.get("on") for item in edited.data["operations"]}
    steps, transports = list(problem.steps), list(problem.transports)
    for activity in (activity for activity, choice in enumerate(plan.choices) if choice != ABSENT):
        start, choice = plan.starts[activity], plan.choices[activity]
        if not problem.is_step(activity):
            if activity in begun.activities:
                pinned = replace(problem.transport(activity), pinned=start, pinned_vehicle=choice)
                transports[activity - len(steps)] = pinned
            continue
        step, on = steps[activity], steps[activity].modes[choice].on
        if activity in begun.activities:
            _check_allowed(problem, step, start, on, machines[step.name])
            quantity = plan.pieces.get(activity, step.quantity)
            steps[activity] = replace(step, pinned=start, modes=(begun.modes[activity],), quantity=quantity)
        elif _prefers_its_place(problem, activity):
            machine = on if on is None else edited.reading.resource_named.get(machines[step.name], on)
            steps[activity] = replace(step, planned=start, planned_on=machine)
    warnings = (*problem.warnings, *edited.warnings, *begun.warnings)
    changes: dict[str, Any] = {"steps": tuple(steps), "transports": tuple(transports), "warnings": warnings}
    return with_traces(_at(_without_broken_ties(replace(problem, **changes), begun), moment), begun)


def _without_broken_ties(problem: Problem, begun: StartedWork) -> Problem:
    """Shares that have begun stay where they are, even if the first has to start again."""
    again = (split for split in problem.splits if split.first not in begun.modes)
    ties = (tie for split in again for tie in ties_of(split, problem.steps[split.join].span))
    broken = {tie for tie in ties if not tie.earlier.at_end and tie.later.work.number in begun.modes}
    return replace(problem, precedences=tuple(rule for rule in problem.precedences if rule not in broken))


def _beside_facts(problem: Problem, edited: Start, now: int) -> Problem:
    """All else prefers its place in the plan, even if that has gone by."""
    plan, steps = edited.plan, list(problem.steps)
    for at, step in enumerate(steps):
        if plan.choices[at] != ABSENT and at not in edited.facts and _prefers_its_place(problem, at):
            steps[at] = replace(
                step, planned=max(0, core_of(plan.starts[at])), planned_on=step.modes[plan.choices[at]].on
            )
    warnings = (*problem.warnings, *edited.warnings)
    return with_past_services(_at(replace(problem, steps=tuple(steps), warnings=warnings), now), edited)


def _prefers_its_place(problem: Problem, step: int) -> bool:
    """The place of a hold shows whether its setup is under way."""
    return step not in problem.hidden_steps or problem.steps[step].modes[0].on is not None


def _at(problem: Problem, now: int) -> Problem:
    """A `lead` counts from the new `now`. So does a count of stock, unless the model says when it was taken."""
    stocks = tuple(replace(stock, counted=now) if stock.counted == 0 else stock for stock in problem.stocks)
    return with_supplies(replace(problem, now=now, goal=_with_stability(problem.goal), stocks=stocks))


def _check_allowed(problem: Problem, step: Step, start: int, on: int | None, stated: object) -> None:
    if on is not None and stated not in (None, problem.resources[on].name):
        raise fault(step.span, f"`{step.name}` has begun on `{stated}`, which the model no longer allows")
    if start < max(problem.jobs[step.job].dates.release, step.dates.release) or step.pinned not in (None, start):
        raise fault(step.span, f"`{step.name}` has begun, at a time that the model no longer allows")


def _check_comparable(problem: Problem, earlier: Any, reading: Reading, origin: str) -> None:
    for violation in reading.violations:
        if violation.rule == "grid":
            raise fault(whole_file(origin), violation.message, "state a `resolution` in the model that fits this time")
    clock, stated = clock_of(problem), earlier.get("clock")
    if (
        clock
        and isinstance(stated, dict)
        and any(stated.get(key) != clock.get(key) for key in ("unit_seconds", "begins", "zone"))
    ):
        advice = f"keep `begins`{', `zone`' * ('zone' in clock or 'zone' in stated)} and `unit` as they were"
        raise fault(whole_file(origin), "this plan counts time differently", advice)


def _with_stability(goal: Goal) -> Goal:
    if goal.pareto or any("displacement" in criterion.cost.weights for criterion in goal.criteria):
        return goal
    return Goal((*goal.criteria, STABILITY))
