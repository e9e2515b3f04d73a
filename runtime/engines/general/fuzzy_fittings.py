"""Crews, holds and changing capacity with fuzzy times. The crisp timing has settled who does what."""

from __future__ import annotations

from schedlang.runtime.engines.general.calendars import first_ending_after
from schedlang.runtime.engines.general.degrees import no_later
from schedlang.runtime.engines.general.fuzzy_limits import (
    HELD_BY,
    LAST,
    LONGEST,
    NOTES,
    TIME,
    ZERO,
    choose_units,
    closed_until,
    push_floor,
    release_unit,
    wait_for_unit,
)
from schedlang.runtime.engines.general.tables import NEVER, Blur, Plant
from schedlang.runtime.engines.kernels.jit import compact, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@compact
def reduced_until(plant: Plant, blur: Blur, state: Record, hold: Record, start: Array, end: Array, until: int) -> int:
    """When a use that may meet a lower capacity can try again, or NONE. A unit counts as held to its latest bound."""
    gear, zero, high = plant.gear[hold.resource], blur.spare[ZERO], len(start) - 1
    first = first_ending_after(plant.windows, gear.first_reduction, gear.reduction_stop, start[0] + hold.begin)
    for window in plant.windows[first : gear.reduction_stop]:
        if no_later(state, end, zero, window.start - until):
            break
        room, soonest = hold.unit_stop - hold.first_unit - hold.amount - window.amount, window.end
        for unit in blur.units[hold.first_unit : hold.unit_stop]:
            free = NEVER if unit[NOTES, 1] <= HELD_BY else max(unit[LAST, high], unit[LONGEST, high])
            if free > window.start and (free == NEVER or not no_later(state, unit[LAST], start, hold.begin)):
                room, soonest = room - 1, min(soonest, max(free, start[0] + hold.begin + 1))
        if room < 0 and soonest < NEVER and not no_later(state, zero, start, hold.begin - window.end):
            opens: int = soonest
            return opens
    return NONE


@compact
def wait_for_members(plant: Plant, blur: Blur, state: Record, spec: Record, picks: Array) -> None:
    for need in plant.needs[spec.first_need : spec.need_stop]:
        for member in picks[need.first_place : need.first_place + need.size]:
            wait_for_unit(state, blur.limits, blur.units[plant.gear[member].first_unit], -need.begin)


@compact
def members_closed_until(
    plant: Plant, blur: Blur, state: Record, spec: Record, picks: Array, start: Array, end: Array
) -> int:
    for need in plant.needs[spec.first_need : spec.need_stop]:
        base, until = (end, 0) if need.until < 0 else (start, need.until)
        for member in picks[need.first_place : need.first_place + need.size]:
            opens = closed_until(
                plant, blur, state, plant.calendars[plant.gear[member].calendar], start, need.begin, base, until
            )
            if opens != NONE:
                wanted: int = opens - need.begin
                return wanted
    return NONE


@compact
def open_holds(plant: Plant, blur: Blur, state: Record, steps: Array, notes: Array, at: int) -> None:
    """Those that the crisp timing has served. One that closes here may first lend its units."""
    step, task = steps[at], plant.tasks[at]
    for opens in range(2):
        for keep in plant.keeps[task.first_keep : task.keep_stop]:
            for unit in blur.units[: len(blur.units) * (keep.lends and not opens)]:
                if unit[NOTES, 1] == HELD_BY - keep.holding:
                    unit[NOTES, 1] = 2 * len(steps) + keep.holding
            first, begin = step.first_note + keep.slot, blur.lengths[step.way, 0] * keep.at_end
            for index in range((1 if keep.need == NONE else keep.units) * (opens and keep.opens and notes[first])):
                gear = plant.gear[keep.resource if keep.need == NONE else notes[first + 1 + index]]
                units = keep.units if keep.need == NONE else 1
                choose_units(
                    state, blur, gear.first_unit, gear.unit_stop, units, begin, HELD_BY - keep.holding, whole(NONE)
                )


@compact
def close_holds(plant: Plant, blur: Blur, state: Record, steps: Array, notes: Array, at: int) -> float:
    """Those of which both steps are now timed. One that was not served has to be empty. Returns the faults until then."""
    fault = 0.0
    for keep in plant.keeps[plant.tasks[at].first_keep : plant.tasks[at].keep_stop]:
        if steps[keep.other].position > steps[at].position or steps[keep.other].start == NONE:
            continue
        opener, begins_at_end = (at, keep.at_end) if keep.opens else (keep.other, keep.other_at_end)
        time = blur.times[keep.other, keep.other_at_end] if keep.opens else blur.times[at, keep.at_end]
        if not notes[steps[opener].first_note + keep.slot]:
            fault += push_floor(blur, state, time, whole(0), opener, begins_at_end)
        for unit in blur.units:
            if unit[NOTES, 1] == HELD_BY - keep.holding or unit[NOTES, 1] == 2 * len(steps) + keep.holding:
                for bound in range(len(time)):
                    blur.spare[TIME, bound] = max(time[bound], unit[LAST, bound])
                release_unit(
                    unit, blur.spare[TIME], whole(0), blur.times[opener, begins_at_end, len(time) // 2 - 1] + 1
                )
                unit[NOTES, 1] = NONE
    return fault
