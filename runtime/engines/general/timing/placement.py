"""The decoder's step for an activity without side constraints: the earliest start behind all that came before."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import DEFERRED, InstanceData
from schedlang.runtime.engines.general.constraints.calendars import end_with_pauses, opening
from schedlang.runtime.engines.general.constraints.dates import lateness
from schedlang.runtime.engines.general.constraints.lines import place_on_line
from schedlang.runtime.engines.general.constraints.precedences import ready_by_arcs
from schedlang.runtime.engines.general.constraints.resources import held_until, take_units
from schedlang.runtime.engines.general.constraints.sequences import after_outages, track
from schedlang.runtime.engines.general.constraints.transports import transport_places
from schedlang.runtime.engines.general.objective.increments import defer, deferred_from, set_price
from schedlang.runtime.engines.general.timing.preparation import leave_machine, setup_from
from schedlang.runtime.engines.kernels.jit import inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@inlined
def _start_with_uses(data: InstanceData, free: Array, mode: Record, start: int, length: int) -> int:
    has_calendars, calendar = 0, data.calendars[mode.calendar]
    for index in range(mode.first_use, mode.use_stop):
        use = data.uses[unsigned(index)]
        start = max(start, free[unsigned(use.first_unit + use.amount - 1)] - use.begin)
        has_calendars |= use.calendar
    while has_calendars:
        start = settled = opening(data.windows, calendar, start, length)
        for use in data.uses[mode.first_use : mode.use_stop]:
            held = (length if use.until < 0 else use.until) - use.begin
            start = opening(data.windows, data.calendars[use.calendar], start + use.begin, held) - use.begin
        has_calendars = start != settled
    return start


@inlined
def _set_times(data: InstanceData, step: Record, mode: Record, start: int, length: int, closes: int) -> bool:
    """False if it would start only in a later window."""
    calendar, pauses = data.calendars[mode.calendar], mode.flags & the.PAUSES
    unbroken = 1 if pauses else length
    if start >= closes or (start + unbroken > calendar.closes >= closes and start >= calendar.opens):
        return False
    start = opening(data.windows, calendar, start, unbroken)
    step.start, step.end = start, start + length
    if pauses and step.end > calendar.closes:
        step.end = end_with_pauses(data.windows, calendar, start, length)
    return bool(start < closes)


@inlined
def place(data: InstanceData, state: Record, free: Array, steps: Array, at: int, step: Record, mode: Record) -> int:
    """Returns when its machine is ready for it."""
    flags, length, row, column = mode.flags, mode.length, whole(mode.row), whole(mode.column)
    ready, violation, is_absent = steps[mode.previous].end, 0.0, flags & the.ABSENT != 0
    gap, idle, handover = 0, 0, NONE
    if flags & the.TRANSPORT:
        job = data.jobs[data.activities[at].job]
        column, target = transport_places(data.activities, job, data.extras, steps, at)
        length, row = data.gaps[job.loaded + column * job.width + target], row + target * job.width
        is_absent = column == target
        violation, length = 1.0 * (flags & the.PINNED != 0 if is_absent else length < 0), max(0, length)
    step.machine = mode.machine
    if is_absent:
        step.start, step.end, step.machine = NONE, ready, NONE
        if ready == DEFERRED:
            step.violation = step.price = step.cost = 0.0
            return handover
    else:
        step.cell = cell = unsigned(free[mode.last_row] + column)
        gap = data.gaps[cell]
        if gap < 0:
            violation, gap = violation + 1, 0
        free_from = free[mode.reads]
        handover = free_from + gap
        if flags & the.PREPARED:
            free_from = setup_from(data, state, free, steps, at, whole(step.mode), length, gap)
        start = max(mode.release, ready, step.floor, free_from + gap)
        if flags & (the.LINKED | the.FROM_NOW):
            start = max(
                start, ready_by_arcs(data, steps, at, length), min(state.traits.now + gap, data.extras[step.mode].limit)
            )
        if flags & the.OUTAGES and gap:
            start = max(start, after_outages(data, state, data.extras[step.mode], free_from, gap))
        if flags & the.BATCH:
            if start >= deferred_from(data, state, steps, at, mode):
                defer(data, state, step)
                return int(handover)
            track(free, step, mode, at)
            handover, free[mode.writes] = place_on_line(data.extras, steps, step, start)
        else:
            if mode.first_use < mode.use_stop:
                start = _start_with_uses(data, free, mode, start, length)
            if not _set_times(data, step, mode, start, length, deferred_from(data, state, steps, at, mode)):
                defer(data, state, step)
                return int(handover)
            for index in range(mode.first_use, mode.use_stop):
                use = data.uses[unsigned(index)]
                take_units(
                    free, use.first_unit, use.unit_stop, use.amount, step.start + use.begin, held_until(use, step)
                )
            if flags & the.TRACKED:
                track(free, step, mode, at)
            if flags & the.PREPARED:
                violation += leave_machine(data, state, free, step, length, gap, step.start)
            idle, free[mode.writes] = step.start - max(handover, state.window.start), max(step.end, step.leave)
        free[mode.last_row] = row
        violation += lateness(data, state, at, step, mode)
    step.violation = violation
    set_price(data, state, at, step, mode, gap, idle)
    return handover
