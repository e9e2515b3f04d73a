"""Unavailable windows, and steps that pause over them."""

from __future__ import annotations

from bisect import bisect_right
from operator import itemgetter

from schedlang.compiler.problem import Resource
from schedlang.runtime.checker.timeline import Hold, Layout
from schedlang.runtime.checker.violations import Judge
from schedlang.runtime.schedule import bounds_of


def end_after_pauses(layout: Layout, step: int, judge: Judge) -> int:
    """When a pausable step that takes time must end."""
    stretches = list(layout.worked(step))
    if stretches[0][0] != layout.starts[step]:
        judge.fail("unavailable", f"{layout.problem.activity_name(step)} starts during a break")
    return stretches[-1][1]


def check_holds(layout: Layout, resource: Resource, holds: list[Hold], judge: Judge) -> None:
    steps = layout.problem.steps
    for hold in holds:
        if not steps[hold.step].pausable and hold.begin != hold.end and hold.step not in layout.facts:
            _check_windows(layout, resource, hold, judge)


def _check_windows(layout: Layout, resource: Resource, hold: Hold, judge: Judge) -> None:
    first = bisect_right(resource.unavailable, bounds_of(hold.begin)[0], key=itemgetter(1))
    for at in range(first, len(resource.unavailable)):
        closes, opens = resource.unavailable[at]
        if closes >= bounds_of(hold.end)[-1]:
            break
        window = f"{judge.shown(closes)}..{judge.shown(opens)}"
        claim = f"{layout.problem.steps[hold.step].name} outside the window {window} in which {resource.name} is unavailable"
        degree = max(judge.degree(hold.end, closes), judge.degree(opens, hold.begin))
        judge.rely_on(
            degree, "unavailable", claim, f"it runs from {judge.shown(hold.begin)} to {judge.shown(hold.end)}"
        )
