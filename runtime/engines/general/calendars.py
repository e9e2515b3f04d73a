"""When work fits between unavailable windows, and what it pays in windows with another rate."""

from __future__ import annotations

from schedlang.runtime.engines.general.tables import NEVER, PAUSES, UNTIL_END, Plant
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
    calendar.opens = windows[window - 1].end if window > calendar.first_window else 0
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


@inlined
def list_calendars(plant: Plant, listed: Array, calendar: int, members: Array) -> None:
    """For the functions below, which go by all the listed calendars at once. The list begins with its length."""
    listed[0], listed[1] = 1, calendar
    for member in members:
        if member != NONE and plant.gear[member].calendar:
            listed[0] += 1
            listed[listed[0]] = plant.gear[member].calendar


@compact
def open_stretch(plant: Plant, listed: Array, time: int) -> tuple[int, int]:
    """The first from this time on."""
    while True:
        settled, closes = time, INFINITE
        for index in range(1, listed[0] + 1):
            calendar = plant.calendars[listed[index]]
            time = opening(plant.windows, calendar, time, 1)
            closes = min(closes, calendar.closes)
        if time == settled:
            return time, closes


@compact
def after_work(plant: Plant, listed: Array, time: int, work: int) -> int:
    while work > 0:
        opens, closes = open_stretch(plant, listed, time)
        time = min(closes, opens + work)
        work -= time - opens
    return time


@compact
def work_between(plant: Plant, listed: Array, begin: int, end: int) -> int:
    work = 0
    while begin < end:
        opens, begin = open_stretch(plant, listed, begin)
        work += max(0, min(begin, end) - opens)
    return work


@inlined
def leaving_work(plant: Plant, listed: Array, begin: int, end: int, work: int) -> int:
    """The first open moment from `begin` on that leaves no more than this much work before `end`."""
    excess = work_between(plant, listed, begin, end) - work
    opens: int = open_stretch(plant, listed, after_work(plant, listed, begin, excess))[0]
    return opens


@compact
def within_capacity(plant: Plant, free: Array, gear: Record, units: int, begin: int, length: int) -> int:
    """The first time from `begin` on at which a pool has the units for this long, whatever its capacity then is."""
    if units > gear.unit_stop - gear.first_unit:
        return NEVER if gear.first_unit < gear.unit_stop else begin
    begin = max(begin, free[gear.first_unit + units - 1]) if units else begin
    first = first_ending_after(plant.windows, gear.first_reduction, gear.reduction_stop, begin)
    for window in plant.windows[first : gear.reduction_stop]:
        if window.start >= begin + length:
            break
        unit = gear.first_unit + units + window.amount - 1
        comes = free[unit] if unit < gear.unit_stop else NEVER
        if comes > max(begin, window.start):
            begin = min(comes, window.end)
    return begin
