"""Setups that wait for their steps to arrive."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import InstanceData
from schedlang.runtime.engines.general.constraints.lags import after_lag
from schedlang.runtime.engines.kernels.jit import inlined
from schedlang.runtime.engines.kernels.records import NONE, Array


@inlined
def arrival(data: InstanceData, steps: Array, at: int) -> int:
    activity = data.activities[data.activities[at].arrives_with]
    time: int = max(activity.released, steps[activity.previous].end)
    for arc in data.arcs[activity.first_in : activity.first_out]:
        other = steps[arc.other]
        if arc.orders and arc.lag >= 0 and not arc.to_end and other.start != NONE:
            time = max(time, after_lag(data, arc, other))
    return time
