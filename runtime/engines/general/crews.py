"""Picks members from groups. A task keeps those it has while they are free, so that a move changes few others."""

from __future__ import annotations

from schedlang.runtime.engines.general.calendars import opening
from schedlang.runtime.engines.general.tables import FAR, NEVER, Plant, Queue
from schedlang.runtime.engines.kernels.jit import compact, inlined, unsigned
from schedlang.runtime.engines.kernels.records import NONE, Array, Record

# What is asked of a member: to work throughout, to be there at the start, only to be free, or nothing.
WORKING, STARTING, HELD, NAMED = range(4)


@inlined
def _soonest(plant: Plant, free: Array, need: Record, member: int, start: int, length: int, duty: int) -> int:
    """The first start from this one on that suits the member."""
    if duty == NAMED:
        return start
    gear = plant.gear[unsigned(member)]
    begin: int = max(start + need.begin, free[unsigned(gear.first_unit)])
    if gear.calendar and duty != HELD and begin < FAR:
        held = 1 if duty == STARTING else (length if need.until < 0 else need.until) - need.begin
        begin = opening(plant.windows, plant.calendars[unsigned(gear.calendar)], begin, held)
    soonest: int = begin - need.begin
    return soonest


@inlined
def _seat(queue: Queue, picks: Array, member: int, need: int, place: int) -> None:
    seat = queue.seats[unsigned(member)]
    seat.stamp, seat.need, seat.place, picks[place] = queue.states[0].stamp, need, place, member


@inlined
def set_aside(queue: Queue, member: int) -> None:
    queue.seats[member].stamp, queue.seats[member].need = queue.states[0].stamp, NONE


@inlined
def reserve(plant: Plant, queue: Queue, first_claim: int, claim_stop: int) -> None:
    """Empties all seats, and keeps from them those whom these claims name."""
    queue.states[0].stamp += 1
    for index in range(first_claim, claim_stop):
        set_aside(queue, plant.claims[unsigned(index)].resource)


@compact
def _make_room(
    plant: Plant,
    queue: Queue,
    free: Array,
    first: int,
    stop: int,
    root: int,
    place: int,
    picks: Array,
    start: int,
    length: int,
    duty: int,
) -> int:
    """Fills the place with a member of another crew, whom a free one replaces in turn. Else says when to try again."""
    trail, stamp, reached, soonest = queue.trail, queue.states[0].stamp, 1, NEVER
    trail[0].need, trail[0].place = root, place
    for index in range(stop - first):
        if index == reached:
            break
        need = plant.needs[trail[index].need]
        for member in plant.rosters[need.first_member : need.member_stop]:
            seat = queue.seats[member]
            is_seated = seat.stamp == stamp
            is_known = is_seated and not first <= seat.need < stop
            for other in trail[: reached * is_seated]:
                is_known |= other.need == seat.need
            if is_known:
                continue
            time = _soonest(plant, free, need, member, start, length, duty)
            if time > start:
                soonest = min(soonest, time)
            elif is_seated:
                trail[reached].need, trail[reached].place, trail[reached].parent = seat.need, seat.place, index
                reached += 1
            else:
                at, newcomer = index, member
                while True:
                    replaced = picks[trail[at].place]
                    _seat(queue, picks, newcomer, trail[at].need, trail[at].place)
                    if at == 0:
                        return start
                    at, newcomer = trail[at].parent, replaced
    return soonest


@compact
def pick(
    plant: Plant,
    queue: Queue,
    free: Array,
    first: int,
    stop: int,
    had: Array,
    picks: Array,
    start: int,
    length: int,
    duty: int,
    insists: bool,
) -> int:
    """Fills `picks` for these needs. Returns the start if that works, and else a later one that might."""
    stamp, wanted, missing = queue.states[0].stamp, start, 0
    for number in range(first, stop):
        need = plant.needs[number]
        for place in range(need.first_place, need.first_place + need.size):
            member, picks[place] = had[place] if len(had) else NONE, NONE
            if member != NONE and queue.seats[unsigned(member)].stamp != stamp:
                time = _soonest(plant, free, need, member, start, length, duty)
                if time == start:
                    _seat(queue, picks, member, number, place)
                elif insists and time < FAR:
                    wanted = max(wanted, time)
            missing += picks[place] == NONE
    for number in range(first, stop * (missing > 0 and wanted == start)):
        need = plant.needs[number]
        index = need.first_member
        for place in range(need.first_place, need.first_place + need.size):
            while picks[place] == NONE and index < need.member_stop:
                member, index = plant.rosters[unsigned(index)], index + 1
                is_free = queue.seats[unsigned(member)].stamp != stamp
                if is_free and _soonest(plant, free, need, member, start, length, duty) == start:
                    _seat(queue, picks, member, number, place)
            if picks[place] == NONE:
                wanted = _make_room(plant, queue, free, first, stop, number, place, picks, start, length, duty)
                if wanted > start:
                    return wanted
    for member in picks[: plant.needs[stop - 1].first_place + plant.needs[stop - 1].size]:
        if member != NONE:
            queue.seats[unsigned(member)].need = NONE
    return wanted


@inlined
def occupy(plant: Plant, free: Array, first: int, stop: int, notes: Array, slot: int, start: int, end: int) -> int:
    """Returns by how much it comes too soon, as it may if the task holds one of the members too."""
    lack = 0
    for number in range(first, stop):
        need = plant.needs[unsigned(number)]
        for place in range(slot + need.first_place, slot + need.first_place + need.size):
            cell = unsigned(plant.gear[unsigned(notes[unsigned(place)])].first_unit)
            lack = max(lack, free[cell] - start - need.begin)
            free[cell] = max(free[cell], end if need.until < 0 else start + need.until)
    return lack
