"""When resources and lanes are free, and the booking of them."""

from __future__ import annotations

from schedlang.compiler.tables import FORBIDDEN
from schedlang.runtime.engines.general.arrays import Plant, Sheet
from schedlang.runtime.engines.kernels.jit import helper, inlined
from schedlang.runtime.engines.kernels.records import INFINITE, Array, Record


@helper
def clear(plant: Plant, sheet: Sheet) -> None:
    for number in range(len(plant.resources)):
        resource = plant.resources[number]
        first, last = sheet.profile[resource.offset], sheet.profile[resource.offset + 1]
        first.time, first.free, last.time, last.free = 0, resource.capacity, INFINITE, resource.capacity
        sheet.profile_sizes[number] = 2
    for number in range(len(plant.lanes)):
        sheet.lane_sizes[number] = 0
    for number in range(len(plant.stocks)):
        sheet.stocks[number] = plant.stocks[number]


@inlined
def _piece_at(sheet: Sheet, offset: int, size: int, time: int) -> int:
    """Work is mostly booked near the end of a profile, so a few pieces there are tried before bisecting."""
    low, high = offset, offset + size - 2
    for _ in range(6):
        if sheet.profile[high].time <= time:
            return high
        high -= 1
    while low < high:
        middle = (low + high + 1) >> 1
        if sheet.profile[middle].time <= time:
            low = middle
        else:
            high = middle - 1
    return low


@inlined
def room_from(plant: Plant, sheet: Sheet, use: Record, begin: int, length: int) -> int:
    """The first time from `begin` on at which the use fits its resource for this long."""
    piece = _piece_at(sheet, plant.resources[use.resource].offset, sheet.profile_sizes[use.resource], begin)
    while sheet.profile[piece].time < begin + length:
        piece += 1
        if sheet.profile[piece - 1].free < use.amount:
            begin = sheet.profile[piece].time
    return begin


@inlined
def _split(sheet: Sheet, resource: int, offset: int, piece: int, time: int) -> int:
    """Makes `time`, which lies in `piece`, the start of a piece, and returns that one."""
    profile = sheet.profile
    if profile[piece].time == time:
        return piece
    for index in range(offset + sheet.profile_sizes[resource], piece, -1):
        profile[index].time, profile[index].free = profile[index - 1].time, profile[index - 1].free
    profile[piece + 1].time = time
    sheet.profile_sizes[resource] += 1
    return piece + 1


@inlined
def book(plant: Plant, sheet: Sheet, use: Record, begin: int, end: int) -> bool:
    """False if it did not fit."""
    offset, fits = plant.resources[use.resource].offset, True
    piece = _split(
        sheet, use.resource, offset, _piece_at(sheet, offset, sheet.profile_sizes[use.resource], begin), begin
    )
    while sheet.profile[piece].time < end:
        if sheet.profile[piece + 1].time > end:
            _split(sheet, use.resource, offset, piece, end)
        sheet.profile[piece].free -= use.amount
        fits, piece = fits and sheet.profile[piece].free >= 0, piece + 1
    return fits


@inlined
def first_ending_after(spans: Array, low: int, high: int, time: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        if spans[middle].end > time:
            high = middle
        else:
            low = middle + 1
    return low


@inlined
def open_from(plant: Plant, resource: Record, begin: int, length: int) -> int:
    """The first time from `begin` on at which the resource is available for this long."""
    window = first_ending_after(plant.windows, resource.first_window, resource.window_stop, begin)
    while window < resource.window_stop and plant.windows[window].start < begin + length:
        begin, window = plant.windows[window].end, window + 1
    return begin


@inlined
def over_breaks(plant: Plant, mode: Record, start: int) -> tuple[int, int]:
    """The start and end of a mode that begins no sooner than `start`, and may pause."""
    end = start + mode.length
    for index in range(first_ending_after(plant.windows, mode.first_break, mode.break_stop, start), mode.break_stop):
        window = plant.windows[index]
        if window.start >= end:
            break
        if window.start <= start:
            start, end = window.end, window.end + mode.length
        else:
            end += window.end - window.start
    return start, end


@inlined
def after_gap(free: int, gap: int, now: int, limit: int) -> int:
    """The first start after a gap that begins when the lane is `free`, and not before `now` if that is within the `limit`."""
    return max(free + gap, min(now + gap, limit))


@inlined
def lane_room(
    plant: Plant, sheet: Sheet, lane: int, row: int, column: int, start: int, length: int, now: int, limit: int
) -> tuple[int, int, int]:
    """The first start from `start` on with room for the gaps on both sides, its slot, and the gap time that it adds.

    A forbidden succession at the lane's end is let through at a high price, since a later booking may come between.
    """
    offset, slots = plant.lanes[lane].offset, sheet.slots
    stop = offset + sheet.lane_sizes[lane]
    slot = first_ending_after(slots, offset, stop, start)
    while True:
        previous_row = slots[slot - 1].row if slot > offset else plant.lanes[lane].home_row
        before = plant.gaps[previous_row + column]
        begin = max(start, after_gap(slots[slot - 1].end if slot > offset else 0, max(0, before), now, limit))
        if slot == stop:
            return begin, slot, INFINITE >> 8 if before == FORBIDDEN else before
        if begin + length <= slots[slot].start and before != FORBIDDEN:
            after = plant.gaps[row + slots[slot].column]
            if after != FORBIDDEN and begin + length + after <= slots[slot].start:
                return begin, slot, before + after - plant.gaps[previous_row + slots[slot].column]
        slot += 1


@inlined
def book_lane(plant: Plant, sheet: Sheet, lane: int, slot: int, activity: int, row: int, column: int) -> None:
    slots = sheet.slots
    for index in range(plant.lanes[lane].offset + sheet.lane_sizes[lane], slot, -1):
        slots[index] = slots[index - 1]
    new = slots[slot]
    new.start, new.end, new.row, new.column, new.activity = (
        sheet.placed[activity].start,
        sheet.placed[activity].end,
        row,
        column,
        activity,
    )
    sheet.lane_sizes[lane] += 1
