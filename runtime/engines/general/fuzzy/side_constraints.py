"""Crews, holds and changing capacity with fuzzy times. The crisp timing has settled who does what."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import NEVER, FuzzyTimes, InstanceData
from schedlang.runtime.engines.general.constraints.calendars import first_ending_after
from schedlang.runtime.engines.general.constraints.fuzzy import no_later
from schedlang.runtime.engines.general.fuzzy.limits import (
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
from schedlang.runtime.engines.kernels.jit import compact, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@compact
def reduced_until(
    data: InstanceData, fuzzy: FuzzyTimes, state: Record, use: Record, start: Array, end: Array, until: int
) -> int:
    """When a use that may meet a lower capacity can try again, or NONE. A unit counts as held to its latest bound."""
    supply, zero, high = data.resources[use.resource], fuzzy.spare[ZERO], len(start) - 1
    first = first_ending_after(data.windows, supply.first_reduction, supply.reduction_stop, start[0] + use.begin)
    for window in data.windows[first : supply.reduction_stop]:
        if no_later(state, end, zero, window.start - until):
            break
        room, soonest = use.unit_stop - use.first_unit - use.amount - window.amount, window.end
        for unit in fuzzy.units[use.first_unit : use.unit_stop]:
            free = NEVER if unit[NOTES, 1] <= HELD_BY else max(unit[LAST, high], unit[LONGEST, high])
            if free > window.start and (free == NEVER or not no_later(state, unit[LAST], start, use.begin)):
                room, soonest = room - 1, min(soonest, max(free, start[0] + use.begin + 1))
        if room < 0 and soonest < NEVER and not no_later(state, zero, start, use.begin - window.end):
            opens: int = soonest
            return opens
    return NONE


@compact
def wait_for_members(data: InstanceData, fuzzy: FuzzyTimes, state: Record, spec: Record, picks: Array) -> None:
    for crew in data.crews[spec.first_crew : spec.crew_stop]:
        for member in picks[crew.first_place : crew.first_place + crew.size]:
            wait_for_unit(state, fuzzy.limits, fuzzy.units[data.resources[member].first_unit], -crew.begin)


@compact
def members_closed_until(
    data: InstanceData, fuzzy: FuzzyTimes, state: Record, spec: Record, picks: Array, start: Array, end: Array
) -> int:
    for crew in data.crews[spec.first_crew : spec.crew_stop]:
        base, until = (end, 0) if crew.until < 0 else (start, crew.until)
        for member in picks[crew.first_place : crew.first_place + crew.size]:
            opens = closed_until(
                data, fuzzy, state, data.calendars[data.resources[member].calendar], start, crew.begin, base, until
            )
            if opens != NONE:
                wanted: int = opens - crew.begin
                return wanted
    return NONE


@compact
def open_holds(data: InstanceData, fuzzy: FuzzyTimes, state: Record, steps: Array, notes: Array, at: int) -> None:
    """Those that the crisp timing has served. One that closes here may first lend its units."""
    step, activity = steps[at], data.activities[at]
    for opens in range(2):
        for hold in data.holds[activity.first_hold : activity.hold_stop]:
            for unit in fuzzy.units[: len(fuzzy.units) * (hold.lends and not opens)]:
                if unit[NOTES, 1] == HELD_BY - hold.holding:
                    unit[NOTES, 1] = 2 * len(steps) + hold.holding
            first, begin = step.first_note + hold.slot, fuzzy.lengths[step.mode, 0] * hold.at_end
            for index in range((1 if hold.crew == NONE else hold.units) * (opens and hold.opens and notes[first])):
                supply = data.resources[hold.resource if hold.crew == NONE else notes[first + 1 + index]]
                units = hold.units if hold.crew == NONE else 1
                choose_units(
                    state, fuzzy, supply.first_unit, supply.unit_stop, units, begin, HELD_BY - hold.holding, whole(NONE)
                )


@compact
def close_holds(data: InstanceData, fuzzy: FuzzyTimes, state: Record, steps: Array, notes: Array, at: int) -> float:
    """Those of which both steps are now timed. One that was not served has to be empty. Returns the violations until then."""
    violation = 0.0
    for hold in data.holds[data.activities[at].first_hold : data.activities[at].hold_stop]:
        if steps[hold.other].position > steps[at].position or steps[hold.other].start == NONE:
            continue
        opener, begins_at_end = (at, hold.at_end) if hold.opens else (hold.other, hold.other_at_end)
        time = fuzzy.times[hold.other, hold.other_at_end] if hold.opens else fuzzy.times[at, hold.at_end]
        if not notes[steps[opener].first_note + hold.slot]:
            violation += push_floor(fuzzy, state, time, whole(0), opener, begins_at_end)
        for unit in fuzzy.units:
            if unit[NOTES, 1] == HELD_BY - hold.holding or unit[NOTES, 1] == 2 * len(steps) + hold.holding:
                for bound in range(len(time)):
                    fuzzy.spare[TIME, bound] = max(time[bound], unit[LAST, bound])
                release_unit(
                    unit, fuzzy.spare[TIME], whole(0), fuzzy.times[opener, begins_at_end, len(time) // 2 - 1] + 1
                )
                unit[NOTES, 1] = NONE
    return violation
