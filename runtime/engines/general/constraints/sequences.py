"""The first and last activity of a machine on which direct neighbours matter."""

from __future__ import annotations

from schedlang.runtime.engines.kernels.jit import inlined
from schedlang.runtime.engines.kernels.records import NONE, Array, Record

# A sequence's further cells, from the one that says when it is free.
LAST_ACTIVITY, FIRST_ACTIVITY = 2, 3


@inlined
def track(free: Array, step: Record, mode: Record, at: int) -> None:
    step.before, free[mode.machine + LAST_ACTIVITY] = free[mode.machine + LAST_ACTIVITY], at
    if step.before == NONE:
        free[mode.machine + FIRST_ACTIVITY] = at
