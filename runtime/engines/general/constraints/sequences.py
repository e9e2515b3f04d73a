"""The first and last activity of a machine on which direct neighbours matter."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import InstanceData
from schedlang.runtime.engines.general.constraints.calendars import once_open_for
from schedlang.runtime.engines.kernels.jit import inlined, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record

# A sequence's further cells, from the one that says when it is free.
LAST_ACTIVITY, FIRST_ACTIVITY = 2, 3


@inlined
def track(free: Array, step: Record, mode: Record, at: int) -> None:
    step.before, free[mode.machine + LAST_ACTIVITY] = free[mode.machine + LAST_ACTIVITY], at
    if step.before == NONE:
        free[mode.machine + FIRST_ACTIVITY] = at


@inlined
def after_outages(data: InstanceData, state: Record, extra: Record, free_from: int, gap: int) -> int:
    """When a setup is done that does not go on while its machine is down."""
    since = max(free_from, min(state.traits.now + gap, extra.limit) - gap)
    return once_open_for(data.windows, data.calendars[extra.outages], whole(since), whole(gap))
