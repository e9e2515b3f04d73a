"""No resource is held beyond its capacity."""

from __future__ import annotations

from itertools import accumulate
from operator import itemgetter

from schedlang.compiler.problem import Resource
from schedlang.runtime.checker import calendars
from schedlang.runtime.checker.judge import CERTAIN, Judge
from schedlang.runtime.checker.layout import Hold, Layout
from schedlang.runtime.schedule import core_of


def check_resources(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    for resource, holds in zip(problem.resources, layout.holds):
        (_check_fuzzy_capacity if problem.fuzziness else _check_capacity)(layout, resource, holds, judge)
        if resource.unavailable:
            calendars.check_holds(layout, resource, holds, judge)


def _check_capacity(layout: Layout, resource: Resource, holds: list[Hold], judge: Judge) -> None:
    active: list[Hold] = []
    for hold in sorted(holds, key=itemgetter(2)):
        if hold.release <= hold.begin:
            continue
        active = [other for other in active if other.release > hold.begin]
        active.append(hold)
        if sum(other.use.amount for other in active) > resource.capacity:
            names = ", ".join(layout.problem.steps[other.step].name for other in active[-8:])
            judge.fail("capacity", f"{resource.name} is over its capacity at {judge.shown(hold.begin)}, with {names}")
            active.pop()


def _check_fuzzy_capacity(layout: Layout, resource: Resource, holds: list[Hold], judge: Judge) -> None:
    steps = layout.problem.steps
    holds = sorted((hold for hold in holds if hold.begin != hold.release), key=lambda hold: core_of(hold.begin))
    soonest_to_come = list(accumulate((hold.begin[0] for hold in reversed(holds)), min))[::-1]
    earlier: list[Hold] = []
    for hold, soonest in zip(holds, soonest_to_come):
        earlier = [other for other in earlier if other.release[-1] > soonest]
        room = resource.capacity - hold.use.amount
        if room < 0:
            judge.fail("capacity", f"{steps[hold.step].name} needs more of {resource.name} than there is")
            continue
        # The least certain releases are counted as not having happened, for as long as there is room.
        for degree, other in sorted(((judge.degree(o.release, hold.begin), o) for o in earlier), key=itemgetter(0)):
            room -= other.use.amount
            if room < 0 and degree < CERTAIN:
                claim = f"{steps[other.step].name} frees {resource.name} for {steps[hold.step].name}"
                judge.rely_on(degree, "capacity", claim, "their earliest or likeliest times overlap")
        earlier.append(hold)
