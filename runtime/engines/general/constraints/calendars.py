"""When work fits between unavailable windows."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import InstanceData
from schedlang.runtime.engines.kernels.jit import compact, inlined, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Record


@inlined
def first_ending_after(windows: Array, low: int, high: int, time: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        if windows[middle].end > time:
            high = middle
        else:
            low = middle + 1
    return low


@compact
def _next_opening(windows: Array, calendar: Record, begin: int, length: int) -> int:
    low, high, window = calendar.first_window, calendar.window_stop, calendar.window
    # Mostly it is near the one that was last asked for.
    low = window - 2 if window - 2 > low and windows[window - 3].end <= begin else low
    high = window + 1 if window + 1 < high and windows[window + 1].end > begin else high
    window = first_ending_after(windows, low, high, begin)
    while window < calendar.window_stop and windows[window].start < begin + length:
        begin, window = windows[window].end, window + 1
    calendar.window = window
    calendar.opens = windows[window - 1].end if window > calendar.first_window else min(0, begin)
    calendar.closes = windows[window].start if window < calendar.window_stop else INFINITE
    return begin


@inlined
def opening(windows: Array, calendar: Record, begin: int, length: int) -> int:
    """The first time from `begin` on at which the calendar is open for this long."""
    if (begin < calendar.opens) | (begin + length > calendar.closes):
        return _next_opening(windows, calendar, whole(begin), whole(length))
    return begin


@compact
def end_with_pauses(windows: Array, calendar: Record, start: int, length: int) -> int:
    end = start + length
    for index in range(
        first_ending_after(windows, calendar.first_window, calendar.window_stop, start), calendar.window_stop
    ):
        if windows[index].start >= end:
            break
        end += windows[index].end - windows[index].start
    return end


@compact
def before_work(windows: Array, calendar: Record, end: int, length: int) -> int:
    """The last time that leaves this much open time before the end."""
    index = first_ending_after(windows, calendar.first_window, calendar.window_stop, end)
    if index < calendar.window_stop and length:
        end = min(end, windows[index].start)
    start = end - length
    while index > calendar.first_window and windows[index - 1].end > start:
        index -= 1
        start -= windows[index].end - windows[index].start
    return start


@compact
def once_open_for(windows: Array, calendar: Record, time: int, length: int) -> int:
    """The first moment by which the calendar has been open so much longer than by this time, or so much less."""
    if length <= 0:
        return before_work(windows, calendar, time, 1 - length) + 1
    start = opening(windows, calendar, time, 1)
    return start + length if start + length <= calendar.closes else end_with_pauses(windows, calendar, start, length)


@compact
def last_opening(windows: Array, calendar: Record, end: int, length: int) -> int:
    """The last start from which the calendar is open for this long by the end."""
    index = min(first_ending_after(windows, calendar.first_window, calendar.window_stop, end), calendar.window_stop - 1)
    while index >= calendar.first_window and length and windows[index].end > end - length:
        end, index = min(end, windows[index].start), index - 1
    return end - length


@inlined
def list_calendars(data: InstanceData, listed: Array, calendar: int, members: Array) -> None:
    """For the functions below, which go by all the listed calendars at once. The list begins with its length."""
    listed[0], listed[1] = 1, calendar
    for member in members:
        if member != NONE and data.resources[member].calendar:
            listed[0] += 1
            listed[listed[0]] = data.resources[member].calendar


@compact
def open_stretch(data: InstanceData, listed: Array, time: int) -> tuple[int, int]:
    """The first from this time on."""
    while True:
        settled, closes = time, INFINITE
        for index in range(1, listed[0] + 1):
            calendar = data.calendars[listed[index]]
            time = opening(data.windows, calendar, time, 1)
            closes = min(closes, calendar.closes)
        if time == settled:
            return time, closes


@compact
def after_work(data: InstanceData, listed: Array, time: int, work: int) -> int:
    while work > 0:
        opens, closes = open_stretch(data, listed, time)
        time = min(closes, opens + work)
        work -= time - opens
    return time


@compact
def work_between(data: InstanceData, listed: Array, begin: int, end: int) -> int:
    work = 0
    while begin < end:
        opens, begin = open_stretch(data, listed, begin)
        work += max(0, min(begin, end) - opens)
    return work


@inlined
def leaving_work(data: InstanceData, listed: Array, begin: int, end: int, work: int) -> int:
    """The first open moment from `begin` on that leaves no more than this much work before `end`."""
    excess = work_between(data, listed, begin, end) - work
    opens: int = open_stretch(data, listed, after_work(data, listed, begin, excess))[0]
    return opens
