"""Lags in working time. An arc with `parts` counts the `first` in one calendar, and any rest in a second."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import InstanceData
from schedlang.runtime.engines.general.constraints.calendars import once_open_for
from schedlang.runtime.engines.kernels.jit import inlined, whole
from schedlang.runtime.engines.kernels.records import Record


@inlined
def after_lag(data: InstanceData, arc: Record, source: Record) -> int:
    time: int = source.end if arc.from_end else source.start
    if not arc.parts:
        return int(time + arc.lag)
    time = once_open_for(data.windows, data.calendars[arc.calendar], whole(time), whole(arc.first))
    if arc.parts > 1:
        time = once_open_for(data.windows, data.calendars[arc.second_calendar], time, whole(arc.lag - arc.first))
    return time
