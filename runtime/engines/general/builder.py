"""Builds a schedule from a genome: activities in the genome's order, each into the first place where it fits."""

from __future__ import annotations

from schedlang.compiler.tables import FORBIDDEN
from schedlang.runtime.engines.general.arrays import JOB, MODE, NONE, NOT_BEFORE, ORDER, SKIPPED, TRAVEL, Plant, Sheet
from schedlang.runtime.engines.general.measures import measure
from schedlang.runtime.engines.general.timelines import (
    book,
    book_lane,
    clear,
    first_ending_after,
    lane_room,
    open_from,
    over_breaks,
    room_from,
)
from schedlang.runtime.engines.kernels.jit import helper, inlined, kernel
from schedlang.runtime.engines.kernels.records import INFINITE, Array, Record

PENALTY = INFINITE >> 8


@inlined
def _earliest(plant: Plant, sheet: Sheet, mode: Record, start: int, pauses: bool) -> tuple[int, int, int, int]:
    """The first start and end at which all that the mode needs is free, its slot on a lane, and the gaps that it adds."""
    slot = added = 0
    while True:
        start, end = over_breaks(plant, mode, start)
        later = start
        if mode.lane != NONE:
            later, slot, added = lane_room(
                plant, sheet, mode.lane, mode.row, mode.column, start, end - start, mode.now, mode.gap_limit
            )
        for index in range(mode.first_use, mode.use_stop):
            use = plant.uses[index]
            resource, begin = plant.resources[use.resource], later + use.begin
            length = (end - start if use.until == NONE else use.until) - use.begin
            if resource.first_window < resource.window_stop and not pauses:
                begin = open_from(plant, resource, begin, length)
            if not use.on_lane:
                begin = room_from(plant, sheet, use, begin, length)
            later = begin - use.begin
        if later == start:
            return start, end, slot, added
        start = later


@inlined
def _ready(plant: Plant, sheet: Sheet, at: int) -> tuple[int, int]:
    """The earliest start and the earliest end that the release, the route and the precedences allow."""
    activity = plant.activities[at]
    start, end = max(activity.release, sheet.jobs[activity.job].ready), 0
    for index in range(activity.first_in, activity.in_stop):
        arc = plant.arcs[index]
        other = sheet.placed[arc.other]
        if other.choice != NONE:
            time = (other.end if arc.from_end else other.start) + arc.lag
            start, end = (start, max(end, time)) if arc.to_end else (max(start, time), end)
    return start, end


@helper
def _find_ride(plant: Plant, sheet: Sheet, genome: Array, at: int, target: int) -> tuple[int, int, int, int, bool]:
    """The start, end, lane and slot of a ride on the vehicle that its gene names or that is soonest, and if it may be."""
    job, origin = plant.jobs[plant.activities[at].job], sheet.jobs[plant.activities[at].job].place
    loaded, ready = plant.gaps[job.loaded + origin * job.width + target], _ready(plant, sheet, at)[0]
    least, best = INFINITE, (0, 0, 0, 0, False)
    for lane in range(job.first_vehicle, job.vehicle_stop):
        if genome[MODE, at] < 0 or genome[MODE, at] == lane - job.first_vehicle:
            start, slot, added = lane_room(
                plant, sheet, lane, job.empty + target * job.width, origin, ready, max(0, loaded), 0, 0
            )
            if 2 * start + added < least:
                least, best = 2 * start + added, (start, start + max(0, loaded), lane, slot, loaded != FORBIDDEN)
    return best


@helper
def _take_ride(plant: Plant, sheet: Sheet, genome: Array, at: int, target: int) -> None:
    activity, placed = plant.activities[at], sheet.placed[at]
    job, state = plant.jobs[activity.job], sheet.jobs[activity.job]
    if activity.pinned != NONE:
        state.fault += _ready(plant, sheet, at)[0] > placed.start or (state.place, target) != _pinned_places(
            plant, genome, at
        )
    elif state.place != NONE and state.place != target:
        placed.start, placed.end, lane, slot, allowed = _find_ride(plant, sheet, genome, at, target)
        placed.choice, state.fault = lane - job.first_vehicle, state.fault + (not allowed)
        book_lane(plant, sheet, lane, slot, at, job.empty + target * job.width, state.place)
    if placed.choice != NONE:
        state.ready = placed.end
        sheet.measures[TRAVEL] += placed.end - placed.start


@inlined
def _is_wanted(plant: Plant, genome: Array, at: int) -> bool:
    activity = plant.activities[at]
    variant = genome[JOB, activity.job]
    return bool(
        variant != NONE and genome[MODE, at] != SKIPPED and (activity.variant == NONE or activity.variant == variant)
    )


@helper
def _pinned_places(plant: Plant, genome: Array, ride: int) -> tuple[int, int]:
    """Between which places a pinned ride goes, if the steps around it take the modes that their genes name."""
    job = plant.jobs[plant.activities[ride].job]
    origin = job.origin
    for at in range(job.first_step, job.step_stop):
        step = plant.activities[at]
        if _is_wanted(plant, genome, at) and step.first_mode < step.mode_stop:
            place = plant.modes[step.first_mode + max(0, genome[MODE, at])].place
            if step.ride == ride:
                return origin, place
            origin = place
    return origin, job.destination


@inlined
def _occupy(plant: Plant, sheet: Sheet, at: int, slot: int) -> None:
    placed, state = sheet.placed[at], sheet.jobs[plant.activities[at].job]
    mode = plant.modes[placed.choice]
    if mode.lane != NONE:
        book_lane(plant, sheet, mode.lane, slot, at, mode.row, mode.column)
    for index in range(mode.first_use, mode.use_stop):
        use = plant.uses[index]
        end = placed.end if use.until == NONE else placed.start + use.until
        if not use.on_lane and not book(plant, sheet, use, placed.start + use.begin, end):
            state.fault += 1
    for index in range(mode.first_take, mode.take_stop):
        take = plant.takes[index]
        sheet.stocks[take.stock] -= take.amount
        state.fault += min(take.amount, max(0, -sheet.stocks[take.stock])) / take.amount


@helper
def _book_pinned(plant: Plant, sheet: Sheet, genome: Array, at: int) -> None:
    """Pinned work is booked before all else. Whether it follows what it should is seen in its turn."""
    activity, placed = plant.activities[at], sheet.placed[at]
    job, state = plant.jobs[activity.job], sheet.jobs[activity.job]
    if activity.is_ride:
        origin, target = _pinned_places(plant, genome, at)
        if origin == NONE or target == NONE or origin == target:
            state.fault += 1
            return
        lane, loaded = job.first_vehicle + activity.vehicle, plant.gaps[job.loaded + origin * job.width + target]
        placed.start, placed.end, placed.choice = activity.pinned, activity.pinned + max(0, loaded), activity.vehicle
        state.fault += loaded == FORBIDDEN
        book_lane(
            plant, sheet, lane, _slot_at(plant, sheet, lane, placed.start), at, job.empty + target * job.width, origin
        )
    elif _is_wanted(plant, genome, at) and activity.first_mode < activity.mode_stop:
        placed.choice = activity.first_mode + max(0, genome[MODE, at])
        mode = plant.modes[placed.choice]
        placed.start, placed.end = over_breaks(plant, mode, activity.pinned)
        state.fault += placed.start != activity.pinned
        for use in plant.uses[mode.first_use : mode.use_stop * (not activity.pausable)]:
            length = (mode.length if use.until == NONE else use.until) - use.begin
            state.fault += (
                open_from(plant, plant.resources[use.resource], placed.start + use.begin, length)
                > placed.start + use.begin
            )
        _occupy(plant, sheet, at, _slot_at(plant, sheet, mode.lane, placed.start) if mode.lane != NONE else 0)
    else:
        state.fault += 1


@inlined
def _slot_at(plant: Plant, sheet: Sheet, lane: int, time: int) -> int:
    return first_ending_after(
        sheet.slots, plant.lanes[lane].offset, plant.lanes[lane].offset + sheet.lane_sizes[lane], time
    )


@inlined
def _place_step(plant: Plant, sheet: Sheet, genome: Array, at: int) -> None:
    """Unless its gene names a mode, the step takes the one that ends first, counting the gaps that it adds."""
    activity, placed = plant.activities[at], sheet.placed[at]
    state, (ready, ready_to_end) = sheet.jobs[activity.job], _ready(plant, sheet, at)
    first, stop, least, slot = activity.first_mode, activity.mode_stop, INFINITE, 0
    if genome[MODE, at] >= 0:
        first, stop = first + genome[MODE, at], first + genome[MODE, at] + 1
    for choice in range(first, stop if activity.pinned == NONE else first):
        mode = plant.modes[choice]
        start, rating = max(ready, ready_to_end - mode.length, genome[NOT_BEFORE, at]), 0
        if activity.ride != NONE and plant.activities[activity.ride].pinned != NONE:
            start = max(start, sheet.placed[activity.ride].end)
        elif activity.ride != NONE and state.place != NONE and state.place != mode.place:
            ride = _find_ride(plant, sheet, genome, activity.ride, mode.place)
            start, rating = max(start, ride[1]), PENALTY * (not ride[4])
        start, end, own_slot, added = _earliest(plant, sheet, mode, start, activity.pausable)
        rating += end + added + mode.length // 2 + mode.moved
        for take in plant.takes[mode.first_take : mode.take_stop]:
            rating += PENALTY * (take.amount > sheet.stocks[take.stock])
        if rating < least or placed.choice == NONE:
            least, slot, placed.start, placed.end, placed.choice = rating, own_slot, start, end, choice
    if placed.choice == NONE:
        state.fault += 1
        return
    if activity.ride != NONE:
        _take_ride(plant, sheet, genome, activity.ride, plant.modes[placed.choice].place)
    if activity.pinned == NONE:
        _occupy(plant, sheet, at, slot)
    else:
        state.fault += max(ready, state.ready) > placed.start or ready_to_end > placed.end
    state.steps_done += 1
    if plant.jobs[activity.job].is_route:
        state.ready, state.place = placed.end, plant.modes[placed.choice].place


@helper
def reset(plant: Plant, sheet: Sheet) -> None:
    clear(plant, sheet)
    sheet.measures[TRAVEL] = 0
    for number in range(len(plant.jobs)):
        state = sheet.jobs[number]
        state.ready, state.place, state.end = 0, plant.jobs[number].origin, 0
        state.steps_done, state.fault, state.cost = 0, 0.0, 0.0
    for at in range(len(plant.activities)):
        placed = sheet.placed[at]
        placed.start, placed.end, placed.choice = 0, 0, NONE


@kernel
def build(plant: Plant, sheet: Sheet, genome: Array) -> float:
    """Fills the sheet and its measures. Returns how badly the schedule breaks the rules: 0 if it is valid."""
    reset(plant, sheet)
    for at in range(len(plant.activities)):
        if plant.activities[at].pinned != NONE:
            _book_pinned(plant, sheet, genome, at)
    for at in genome[ORDER]:
        activity = plant.activities[at]
        if not activity.is_ride and _is_wanted(plant, genome, at):
            _place_step(plant, sheet, genome, at)
        elif activity.is_delivery and sheet.jobs[activity.job].steps_done:
            _take_ride(plant, sheet, genome, at, plant.jobs[activity.job].destination)
    return measure(plant, sheet)


@helper
def build_backward(plant: Plant, sheet: Sheet, order: Array, keys: Array) -> None:
    """Packs the sheet's steps, with their modes, against the end of time, last first. `keys` gets the new starts.

    It only proposes an order, so it leaves out windows and releases.
    """
    clear(plant, sheet)
    for at in order[::-1]:
        activity, placed, start = plant.activities[at], sheet.placed[at], 0
        for index in range(activity.first_out, activity.out_stop):
            start = max(start, -keys[plant.arcs[index].other] + max(0, plant.arcs[index].lag))
        length = 0
        if placed.choice != NONE:
            mode = plant.modes[placed.choice]
            length, settled = mode.length, NONE
            while settled != start:
                settled = start
                for index in range(mode.first_use, mode.use_stop):
                    start = room_from(plant, sheet, plant.uses[index], start, length)
            for index in range(mode.first_use, mode.use_stop):
                book(plant, sheet, plant.uses[index], start, start + length)
        keys[at] = -start - length
