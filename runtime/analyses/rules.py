"""The rules of a Problem that a conflict can name, each with how to drop or loosen it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from schedlang.compiler.lowering.values import written
from schedlang.compiler.problem import Number, Problem
from schedlang.compiler.units import measure_unit
from schedlang.grammar.diagnostics import Span
from schedlang.runtime.analyses.shifts import Shifts
from schedlang.runtime.results.describing import as_limit, date_at

Change = Callable[[Problem], Problem]


@dataclass(frozen=True, eq=False)
class Rule:
    """`loosened(n)` gives way by n steps, and says how, where the rule is one number."""

    span: Span
    meaning: str
    dropped: Change
    loosened: Callable[[int], tuple[Change, str]] | None = None


def edit(field: str, number: int, **changes: Any) -> Change:
    """Changes fields of one member of a Problem's tuple. A `dates_` prefix reaches into its dates."""

    def change(problem: Problem) -> Problem:
        members = list(getattr(problem, field))
        dates = {name.removeprefix("dates_"): value for name, value in changes.items() if name.startswith("dates_")}
        members[number] = replace(
            members[number], **({"dates": members[number].dates._replace(**dates)} if dates else changes)
        )
        return replace(problem, **{field: tuple(members)})  # type: ignore[arg-type]

    return change


def _remove(span: Span) -> Change:
    """Every rule that one statement made."""
    fields = ("precedences", "requirements", "successions", "same_orders")
    return lambda p: replace(p, **{f: tuple(rule for rule in getattr(p, f) if rule.span != span) for f in fields})  # type: ignore[arg-type]


def _number_rule(
    span: Span,
    subject: str,
    word: str,
    value: Number,
    step: Number,
    shown: Callable[[Any], str],
    setter: Callable[[Any], Change],
    unlimited: Any,
) -> Rule:
    def loosened(steps: int) -> tuple[Change, str]:
        new = max(0, value + steps * step) if step < 0 else value + steps * step
        return setter(new), f"{word} {shown(value)} would have to be {shown(new)}"

    return Rule(span, f"{subject} has {word} {shown(value)}", setter(unlimited), loosened)


def rules_of(problem: Problem, shifts: Shifts) -> Iterator[Rule]:
    """Those that come first are preferred in a conflict."""

    def time(ticks: int) -> str:
        return date_at(problem, ticks) or written(ticks * problem.resolution)

    def limit(ticks: int) -> str:
        return as_limit(time(ticks))

    def setter(field: str, number: int, name: str) -> Callable[[Any], Change]:
        return lambda value: edit(field, number, **{name: value})

    def scaled(unit: Number) -> Callable[[Number], str]:
        return lambda amount: written(amount * unit)

    for work, dates in problem.dated_work:
        field, name = "jobs" if work.whole_job else "steps", problem.name_of(work)
        span = getattr(problem, field)[work.number].span
        if dates.deadline is not None:
            yield _number_rule(
                span, name, "deadline", dates.deadline, 1, limit, setter(field, work.number, "dates_deadline"), None
            )
        if dates.release:
            yield _number_rule(
                span, name, "release", dates.release, -1, time, setter(field, work.number, "dates_release"), 0
            )
    if problem.horizon is not None and problem.horizon_span:
        yield _number_rule(
            problem.horizon_span,
            "the plan",
            "horizon",
            problem.horizon,
            1,
            limit,
            lambda new: lambda p: replace(p, horizon=None) if new is None else shifts.until(p, new),
            None,
        )
    rules: tuple[Any, ...] = (*problem.precedences, *problem.requirements, *problem.successions, *problem.same_orders)
    yield from (
        Rule(span, f"`{' '.join(span.text.split())}` holds", _remove(span))
        for span in dict.fromkeys(rule.span for rule in rules)
    )
    for number, job in enumerate(problem.jobs):
        if job.budget is not None:
            unit = measure_unit(problem, "cost")
            yield _number_rule(
                job.span, job.name, "budget", job.budget, unit, written, setter("jobs", number, "budget"), None
            )
        if job.no_wait:
            yield Rule(job.span, f"{job.name} may not wait", edit("jobs", number, no_wait=False))
    modes = [mode for step in problem.steps for mode in step.modes]
    for number, stock in enumerate(problem.stocks):
        enough = sum(amount for mode in modes for taken, amount in mode.consumes if taken == number)
        yield _number_rule(
            stock.span,
            stock.name,
            "amount",
            stock.amount,
            1,
            scaled(stock.unit),
            setter("stocks", number, "amount"),
            enough,
        )
    for number, resource in enumerate(problem.resources):
        if resource.unavailable:
            yield Rule(
                resource.span, f"{resource.name} is unavailable at times", edit("resources", number, unavailable=())
            )
        if resource.no_idle:
            yield Rule(resource.span, f"{resource.name} may not idle", edit("resources", number, no_idle=False))
        if resource.setup or resource.setup_cost:
            yield Rule(
                resource.span, f"{resource.name} has setups", edit("resources", number, setup=None, setup_cost=None)
            )
        if resource.kind == "resource":
            enough = sum(use.amount for mode in modes for use in mode.uses if use.resource == number)
            capacity = setter("resources", number, "capacity")
            yield _number_rule(
                resource.span, resource.name, "capacity", resource.capacity, 1, scaled(resource.unit), capacity, enough
            )
    for number, fleet in enumerate(problem.fleets):
        enough = max(fleet.count, len(problem.transports))
        yield _number_rule(
            fleet.span, fleet.name, "count", fleet.count, 1, str, setter("fleets", number, "count"), enough
        )
    yield from _work_rules(problem, time)


def _work_rules(problem: Problem, time: Callable[[int], str]) -> Iterator[Rule]:
    for number, step in enumerate(problem.steps):
        job = problem.jobs[step.job]
        if step.pinned is not None:
            yield Rule(step.span, f"{step.name} is pinned at {time(step.pinned)}", edit("steps", number, pinned=None))
        if step.blocking:
            yield Rule(step.span, f"{step.name} blocks its machine", edit("steps", number, blocking=False))
        if len(problem.steps_of(job)) > 1 and job.variants == 1 and not step.optional:
            yield Rule(step.span, f"{step.name} must be done", _skippable(number))
        elif number == problem.steps_of(job)[0] and not job.optional and job.kind != "running":
            yield Rule(job.span, f"{job.name} must be done", edit("jobs", step.job, optional=True))


def _skippable(number: int) -> Change:
    def change(problem: Problem) -> Problem:
        problem = edit("steps", number, optional=True)(problem)
        job = problem.steps[number].job
        nothing_left = all(problem.steps[step].optional for step in problem.steps_of(problem.jobs[job]))
        return edit("jobs", job, optional=True)(problem) if nothing_left else problem

    return change
