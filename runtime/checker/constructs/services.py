"""Services. A schedule is right if its gaps have room for enough of them, and each is put off as long as it can be."""

from __future__ import annotations

from typing import NamedTuple

from schedlang.compiler.problem import Resource
from schedlang.compiler.problem.history import after_past_work
from schedlang.compiler.problem.windows import first_gap, merged
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge


class Visit(NamedTuple):
    """A service, with the step that it comes before."""

    machine: int
    step: int
    start: int
    end: int


def as_it_stands(layout: Layout, number: int) -> tuple[Resource, list[int]]:
    """The machine with the work of its facts added, and the steps that come on top of that."""
    problem, steps = layout.problem, layout.sequences[number]
    past = [
        (problem.steps[at].family, layout.starts[at], layout.working_time(at)) for at in steps if at in layout.facts
    ]
    machine = after_past_work(problem, number, past, layout.facts) if past else problem.resources[number]
    return machine, [at for at in steps if at not in layout.facts and not problem.is_history(at, machine)]


def services_of(layout: Layout, judge: Judge) -> list[Visit]:
    machines = (at for at in layout.sequences if layout.problem.resources[at].service)
    return [visit for number in machines for visit in _services_on(layout, number, judge)]


def _services_on(layout: Layout, number: int, judge: Judge) -> list[Visit]:
    problem, (machine, steps) = layout.problem, as_it_stands(layout, number)
    assert machine.service is not None
    (length, every, worn), closed = machine.service, merged((*machine.unavailable, *machine.overtime))
    previous = dict(zip(layout.sequences[number][1:], layout.sequences[number]))
    visits, chance, since = [], None, 0
    for step in steps:
        free = max(problem.now, layout.freed(number, previous[step]) if step in previous else 0)
        start, work = first_gap(closed, free, length), layout.working_time(step)
        if start + length <= layout.setup_begins.get(step, int(layout.starts[step])):
            chance, since = Visit(number, step, start, start + length), 0
        if worn + work > every and chance:
            visits.append(chance)
            worn, chance = since, None
        if worn + work > every:
            name, most = problem.steps[step].name, judge.shown(every)
            judge.fail("service", f"with {name}, {machine.name} works for more than {most} without a service")
            break
        worn, since = worn + work, since + work
    return visits
