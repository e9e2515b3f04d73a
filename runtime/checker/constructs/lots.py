"""Neighbours in a route with `lots`."""

from __future__ import annotations

from schedlang.compiler.problem import Window
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge


def _work(stretches: list[Window], begin: int, end: int) -> int:
    return sum(max(0, min(end, stop) - max(begin, start)) for start, stop in stretches)


def check_overlap(layout: Layout, first: int, second: int, lots: int, judge: Judge) -> None:
    starts, ends, names = layout.starts, layout.ends, [layout.problem.steps[at].name for at in (first, second)]
    earlier, later = layout.stretches(first), layout.stretches(second)
    first_part = -(-_work(earlier, starts[first], ends[first]) // lots)
    if starts[second] < starts[first] or _work(earlier, starts[first], starts[second]) < first_part:
        judge.fail("precedence", f"{names[1]} starts before {names[0]} has done the first of its {lots} lots")
    last_part = -(-_work(later, starts[second], ends[second]) // lots)
    if ends[second] < ends[first] or _work(later, ends[first], ends[second]) < last_part:
        judge.fail("precedence", f"{names[1]} begins the last of its {lots} lots before {names[0]} ends")
