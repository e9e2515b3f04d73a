"""What a fuzzy start has to follow: limits, the units of resources, and windows.

Each unit remembers two releases, its last and the one with the longest tail, because degrees do not carry over a chain.
"""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import FuzzyTimes, InstanceData
from schedlang.runtime.engines.general.constraints.calendars import first_ending_after
from schedlang.runtime.engines.general.constraints.fuzzy import no_later
from schedlang.runtime.engines.general.constraints.violations import overrun
from schedlang.runtime.engines.kernels.jit import compact
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Record

# A unit's rows. The last has its least next core first, and the step that it is promised to after that.
LAST, LONGEST, NOTES = range(3)
# Rows of `spare`.
ZERO, TIME = 2, 3
# A unit that a hold keeps is promised to this less the hold's number.
HELD_BY = -2


@compact
def add_limit(state: Record, limits: Array, time: Array, shift: int) -> None:
    """A limit that ends before another begins cannot bind. When there is no room, two are made one."""
    if state.fuzzy.limits and time[len(time) - 1] + shift <= limits[0, 0]:
        return
    is_new = state.fuzzy.limits < len(limits)
    state.fuzzy.limits += is_new
    row = limits[state.fuzzy.limits - 1]
    for bound in range(len(row)):
        row[bound] = time[bound] + shift if is_new else max(row[bound], time[bound] + shift)


@compact
def wait_for_unit(state: Record, limits: Array, unit: Array, shift: int) -> None:
    add_limit(state, limits, unit[LAST], shift)
    if unit[LONGEST, unit.shape[1] - 1] > unit[LAST, unit.shape[1] - 1]:
        add_limit(state, limits, unit[LONGEST], shift)
    state.fuzzy.least_core = max(state.fuzzy.least_core, unit[NOTES, 0] + min(0, shift))


@compact
def choose_units(
    state: Record, fuzzy: FuzzyTimes, first: int, stop: int, amount: int, begin: int, stamp: int, latest: int
) -> None:
    """Those that come free last but by `latest`, as in crisp times, or else the first. They get the stamp."""
    high = fuzzy.units.shape[2] - 1
    for _ in range(amount * (first < stop)):
        chosen, least = NONE, 2 * INFINITE
        for cell in range(first, stop):
            free = fuzzy.units[cell, LAST, high]
            distance = latest - free if free <= latest else INFINITE + free
            if distance < least and HELD_BY < fuzzy.units[cell, NOTES, 1] != stamp:
                chosen, least = cell, distance
        if chosen != NONE:
            fuzzy.units[chosen, NOTES, 1] = stamp
            wait_for_unit(state, fuzzy.limits, fuzzy.units[chosen], -begin)


@compact
def release_unit(unit: Array, time: Array, shift: int, next_core: int) -> None:
    high = len(time) - 1
    for bound in range(len(time) * (unit[LAST, high] >= unit[LONGEST, high])):
        unit[LONGEST, bound] = unit[LAST, bound]
    for bound in range(len(time)):
        unit[LAST, bound] = time[bound] + shift
    unit[NOTES, 0] = next_core


@compact
def closed_until(
    data: InstanceData,
    fuzzy: FuzzyTimes,
    state: Record,
    calendar: Record,
    start: Array,
    begin: int,
    end: Array,
    until: int,
) -> int:
    """The end of the first window that the time from `start` + `begin` to `end` + `until` runs into, or NONE."""
    zero = fuzzy.spare[ZERO]
    first = first_ending_after(data.windows, calendar.first_window, calendar.window_stop, start[0] + begin)
    for window in data.windows[first : calendar.window_stop]:
        if no_later(state, end, zero, window.start - until):
            break
        if not no_later(state, zero, start, begin - window.end):
            opens: int = window.end
            return opens
    return NONE


@compact
def push_floor(fuzzy: FuzzyTimes, state: Record, time: Array, lag: int, target: int, at_end: int) -> float:
    """Raises the target's floor so that its start or end follows the time and lag. Returns the violation until then."""
    if no_later(state, time, fuzzy.times[target, at_end], -lag):
        return 0.0
    most = 1
    for bound in range(len(time)):
        amount = time[bound] + lag - fuzzy.times[target, at_end, bound]
        fuzzy.floors[target, bound] = max(fuzzy.floors[target, bound], fuzzy.times[target, 0, bound] + amount)
        most = max(most, amount)
    return overrun(state, most)
