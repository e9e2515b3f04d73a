"""Who works when in a checked schedule, and when machines are serviced, in the model's own names and units."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from schedlang.compiler.problem import Problem, Window
from schedlang.compiler.problem.windows import merged, total_length
from schedlang.runtime.checker import Layout, Verdict
from schedlang.runtime.checker.constructs.services import services_of
from schedlang.runtime.checker.violations import Judge
from schedlang.runtime.result import Json
from schedlang.runtime.results.clock_times import date_at, dates_of, moment, plain


def _times(problem: Problem, start: int, end: int) -> Json:
    return {"start": moment(problem, start), "end": moment(problem, end)} | dates_of(problem, start, end)


def turns(layout: Layout) -> Iterator[Json]:
    """`need` counts a step's duties from 1."""
    problem = layout.problem
    for step, own in layout.turns.items():
        places = groupby(sorted(own), lambda turn: turn[:2])
        whole = [
            (window, number, member)
            for (number, member), parts in places
            for window in merged(turn[2:] for turn in parts)
        ]
        for window, number, member in sorted(whole):
            duty = layout.modes[step].duties[number]
            names = {"operation": problem.steps[step].name, "who": problem.resources[member].name}
            group = {} if duty.group is None else {"group": problem.groups[duty.group].name}
            yield names | _times(problem, *window) | {"amount": plain(duty.amount), "need": number + 1} | group


def services(layout: Layout) -> Iterator[Json]:
    problem = layout.problem
    for machine in problem.resources:
        yield from ({"machine": machine.name} | _times(problem, *window) for window in machine.history.services)
    for visit in services_of(layout, Judge(problem)):
        names = {"machine": problem.resources[visit.machine].name, "before": problem.steps[visit.step].name}
        yield names | _times(problem, visit.start, visit.end)


def overtime(verdict: Verdict) -> Iterator[Json]:
    """By resource and day. Hours that go on past midnight belong to the day on which they begin."""
    problem = verdict.layout.problem
    for number, resource in enumerate(problem.resources):
        days: dict[object, list[Window]] = {}
        for window in resource.overtime:
            if worked := verdict.measures.usages.within(number, (window,)):
                date = date_at(problem, worked[0][0])
                days.setdefault(date[:10] if date else window, []).extend(worked)
        for day, worked in days.items():
            time = {"time": moment(problem, total_length(worked))}
            dated = {"day": day} if isinstance(day, str) else {}
            yield {"resource": resource.name} | dated | time | _times(problem, worked[0][0], worked[-1][1])
