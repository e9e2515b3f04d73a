"""Holds across steps. One takes its units when it opens, and they are free never until it closes."""

from __future__ import annotations

from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.calendars import within_capacity
from schedlang.runtime.engines.general.crews import HELD, pick
from schedlang.runtime.engines.general.tables import FAR, NEVER, TRIED, Plant, Queue
from schedlang.runtime.engines.kernels.jit import compact, flag, inlined, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@inlined
def notes_of(queue: Queue, at: int) -> slice:
    """Where they lie. A kernel that counts no references cannot return an array."""
    return slice(whole(queue.steps[TRIED, at].first_note), whole(queue.steps[TRIED, at + 1].first_note))


@inlined
def other_time(steps: Array, keep: Record) -> int:
    time: int = steps[keep.other].end if keep.other_at_end else steps[keep.other].start
    return time


@inlined
def is_behind(queue: Queue, keep: Record, at: int) -> bool:
    """Whether the hold's other step has been timed."""
    steps = queue.steps[TRIED]
    return bool(steps[keep.other].position < min(steps[at].position, queue.states[0].size))


@inlined
def is_void(plant: Plant, steps: Array, keep: Record) -> bool:
    return bool(plant.ways[steps[keep.other].way].flags & the.ABSENT)


@compact
def opening_time(plant: Plant, queue: Queue, free: Array, keep: Record, at: int, time: int) -> int:
    """The first time from this one on at which the hold can open, or never. The draft says if it is served then."""
    steps, draft, ends = queue.steps[TRIED], queue.draft, NEVER
    draft[keep.slot] = False
    if is_behind(queue, keep, at):
        ends = other_time(steps, keep)
    if (
        is_void(plant, steps, keep)
        or ends <= time
        or (keep.may_be_empty and steps[at].whims & the.BARE and ends == NEVER)
    ):
        return time
    if keep.need == NONE:
        length = keep.least if ends == NEVER else ends - time
        soonest = within_capacity(plant, free, plant.gear[keep.resource], keep.units, time, length)
    else:
        had, insists = queue.notes[TRIED, notes_of(queue, at)][keep.slot + 1 :], flag(steps[at].whims & the.INSISTS)
        picks = draft[keep.slot + 1 :]
        soonest = pick(plant, queue, free, keep.need, keep.need + 1, had, picks, time, whole(0), whole(HELD), insists)
    draft[keep.slot] = soonest == time
    return min(soonest, ends)


@compact
def release(plant: Plant, free: Array, keep: Record, notes: Array, time: int) -> None:
    """`notes` are those of the step that opened the hold."""
    for index in range(keep.units * notes[keep.slot]):
        gear = plant.gear[keep.resource if keep.need == NONE else notes[keep.slot + 1 + index]]
        unit = gear.unit_stop - 1
        if unit >= gear.first_unit and free[unit] >= FAR:
            while unit > gear.first_unit and free[unit - 1] > time:
                free[unit], unit = free[unit - 1], unit - 1
            free[unit] = time


@compact
def with_loans(plant: Plant, queue: Queue, spec: Record, at: int) -> None:
    """Fills `lent` with the state in which the holds that the task closes have given it their units."""
    steps, lent = queue.steps[TRIED], queue.lent
    for cell in range(len(lent)):
        lent[cell] = queue.free[cell]
    for keep in plant.keeps[spec.first_keep : spec.keep_stop]:
        if keep.lends and is_behind(queue, keep, at) and not is_void(plant, steps, keep):
            release(
                plant,
                lent,
                keep,
                queue.notes[TRIED, notes_of(queue, keep.other)],
                whole(0) if keep.at_end else other_time(steps, keep),
            )
