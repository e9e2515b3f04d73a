"""The rules of a Problem that a conflict can name, each with how to drop or loosen it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from schedlang.compiler.lowering.values import written
from schedlang.compiler.problem import Problem, Work
from schedlang.compiler.problem.changes import Change, edit
from schedlang.compiler.problem.units import measure_unit
from schedlang.grammar.diagnostics import Span
from schedlang.runtime.analyses.plant_conflict_rules import (
    capacity_rules,
    equipment_rules,
    group_rules,
    length_rules,
    load_rules,
    setup_rules,
    stock_rules,
)
from schedlang.runtime.analyses.relaxable_rule import Rule, number_rule, setter
from schedlang.runtime.analyses.shifts_beyond_horizon import Shifts
from schedlang.runtime.results.clock_times import as_limit, date_at


def _remove(span: Span) -> Change:
    """Every rule that one statement made."""
    fields = ("precedences", "working_lags", "requirements", "successions", "same_orders", "holdings")
    return lambda p: replace(p, **{f: tuple(rule for rule in getattr(p, f) if rule.span != span) for f in fields})  # type: ignore[arg-type]


def rules_of(problem: Problem, shifts: Shifts) -> Iterator[Rule]:
    """Those that come first are preferred in a conflict."""

    def time(ticks: int) -> str:
        return date_at(problem, ticks) or written(ticks * problem.resolution)

    def limit(ticks: int) -> str:
        return as_limit(time(ticks))

    for work, dates in problem.dated_work:
        field, name = "jobs" if work.whole_job else "steps", problem.name_of(work)
        span = getattr(problem, field)[work.number].span
        if dates.deadline is not None:
            yield number_rule(
                span, name, "deadline", dates.deadline, 1, limit, setter(field, work.number, "dates_deadline"), None
            )
        if dates.release:
            yield number_rule(
                span, name, "release", dates.release, -1, time, setter(field, work.number, "dates_release"), 0
            )
    if problem.horizon is not None and problem.horizon_span:
        yield number_rule(
            problem.horizon_span,
            "the plan",
            "horizon",
            problem.horizon,
            1,
            limit,
            lambda new: lambda p: replace(p, horizon=None) if new is None else shifts.until(p, new),
            None,
        )
    joins = {Work(split.join) for split in problem.splits}
    shares = {Work(share) for split in problem.splits for share in split.shares}
    of_splits = {rule.span for rule in problem.precedences if rule.earlier.work in shares and rule.later.work in joins}
    rules: tuple[Any, ...] = (
        *problem.precedences,
        *problem.working_lags,
        *problem.requirements,
        *problem.successions,
        *problem.same_orders,
    )
    yield from (
        Rule(span, f"`{' '.join(span.text.split())}` holds", _remove(span))
        for span in dict.fromkeys(rule.span for rule in rules)
        if span not in of_splits
    )
    for span in dict.fromkeys(holding.span for holding in problem.holdings):
        yield Rule(span, f"`{' '.join(span.text.split())}` keeps it from others meanwhile", _remove(span))
    for number, job in enumerate(problem.jobs):
        if job.budget is not None:
            unit = measure_unit(problem, "cost")
            yield number_rule(
                job.span, job.name, "budget", job.budget, unit, written, setter("jobs", number, "budget"), None
            )
        if job.no_wait:
            yield Rule(job.span, f"{job.name} may not wait", edit("jobs", number, no_wait=False))
    yield from stock_rules(problem, time)
    for number, resource in enumerate(problem.stated_resources):
        if resource.unavailable:
            yield Rule(
                resource.span,
                f"{resource.name} is unavailable at times",
                edit("resources", number, unavailable=(), breakdowns=()),
            )
        if resource.no_idle:
            yield Rule(resource.span, f"{resource.name} may not idle", edit("resources", number, no_idle=False))
        yield from equipment_rules(problem, number)
        yield from setup_rules(problem, number)
        yield from load_rules(problem, number)
        yield from capacity_rules(problem, number)
    yield from group_rules(problem)
    for number, fleet in enumerate(problem.fleets):
        enough = max(fleet.count, len(problem.transports))
        yield number_rule(
            fleet.span, fleet.name, "count", fleet.count, 1, str, setter("fleets", number, "count"), enough
        )
    yield from length_rules(problem)
    yield from _work_rules(problem, time)


def _work_rules(problem: Problem, time: Callable[[int], str]) -> Iterator[Rule]:
    with_splits = {problem.steps[split.join].job for split in problem.splits}
    for number, step in enumerate(problem.steps):
        job = problem.jobs[step.job]
        if step.job in problem.hidden_jobs:
            continue
        if step.pinned is not None:
            yield Rule(step.span, f"{step.name} is pinned at {time(step.pinned)}", edit("steps", number, pinned=None))
        if step.blocking:
            yield Rule(step.span, f"{step.name} blocks its machine", edit("steps", number, blocking=False))
        if len(problem.steps_of(job)) > 1 and job.variants == 1 and not step.optional and step.job not in with_splits:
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
