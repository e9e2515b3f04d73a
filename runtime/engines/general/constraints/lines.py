"""Batches on an assembly line, whose order alone fixes their times."""

from __future__ import annotations

from schedlang.runtime.engines.kernels.jit import compact
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@compact
def place_on_line(extras: Array, steps: Array, step: Record, start: int) -> tuple[int, int]:
    """Sets a batch's times. Returns when the batch before it ends, and when the next may enter."""
    extra = extras[step.mode]
    cycle = extra.cycle if step.before == NONE else max(extra.cycle, extras[steps[step.before].mode].cycle)
    filled = start + extra.filling * cycle
    gate = 0 if extra.running_on == NONE else filled + extra.running_on
    step.start, step.end = start, gate + extra.filling * extra.cycle if step.leave == NONE else step.leave
    return filled, gate
