"""When work fits between unavailable windows, and what it pays in windows with another rate."""

from __future__ import annotations

from schedlang.runtime.engines.general.tables import PAUSES, UNTIL_END, Plant
from schedlang.runtime.engines.kernels.jit import compact, inlined
from schedlang.runtime.engines.kernels.records import INFINITE, Array, Record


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
    window = first_ending_after(windows, calendar.first_window, calendar.window_stop, begin)
    while window < calendar.window_stop and windows[window].start < begin + length:
        begin, window = windows[window].end, window + 1
    calendar.opens = windows[window - 1].end if window > calendar.first_window else 0
    calendar.closes = windows[window].start if window < calendar.window_stop else INFINITE
    return begin


@inlined
def opening(windows: Array, calendar: Record, begin: int, length: int) -> int:
    """The first time from `begin` on at which the calendar is open for this long."""
    if (begin < calendar.opens) | (begin + length > calendar.closes):
        return _next_opening(windows, calendar, begin, length)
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
def surcharge(plant: Plant, step: Record) -> float:
    """What the step costs above the usual rates."""
    windows, way, extra, cost = plant.windows, plant.ways[step.way], plant.extras[step.way], 0.0
    breaks = plant.calendars[way.calendar]
    for charge in plant.charges[extra.first_charge : extra.charge_stop]:
        begin, end = step.start + charge.begin, step.end if charge.until == UNTIL_END else step.start + charge.until
        for rate in windows[
            first_ending_after(windows, charge.first_window, charge.window_stop, begin) : charge.window_stop
        ]:
            low, high = max(begin, rate.start), min(end, rate.end)
            if low >= high:
                break
            worked = high - low
            pause = first_ending_after(windows, breaks.first_window, breaks.window_stop, low)
            while way.flags & PAUSES and pause < breaks.window_stop and windows[pause].start < high:
                worked, pause = worked - (min(high, windows[pause].end) - max(low, windows[pause].start)), pause + 1
            cost += rate.rate * charge.amount * worked
    return cost
