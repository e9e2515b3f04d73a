"""Serial schedule generation: each step in the first gap where all that it needs is free.

When a step comes too late for a maximum lag, the step that the lag begins at is held back, and all since is booked
again. That is the unscheduling of Franck, Neumann and Schwindt.
"""

from __future__ import annotations

from schedlang.runtime.engines.kernels.jit import helper, inlined, uniform, unsigned, whole
from schedlang.runtime.engines.kernels.records import INFINITE, Array, Record
from schedlang.runtime.engines.rcpsp.arrays import FORWARD, PartialSchedule, Project


@inlined
def _clear(project: Project, partial_schedule: PartialSchedule, direction: int) -> int:
    """Returns the number of pieces. Backward there are no windows, since that pass only proposes an order."""
    last = len(project.opening) - 1
    count = last + 1 if direction == FORWARD else 1
    for piece in range(count):
        partial_schedule.pieces[piece].time, partial_schedule.pieces[piece].next = (
            project.opening_times[piece],
            piece + 1,
        )
        for word in range(len(project.guards)):
            partial_schedule.free[piece, word] = project.opening[piece if direction == FORWARD else last, word]
    partial_schedule.pieces[count].time = INFINITE
    return count + 1


@inlined
def _first_fit(
    project: Project, partial_schedule: PartialSchedule, mode: int, piece: int, start: int
) -> tuple[int, int]:
    """The first start from `start` on, and its piece. The search begins at a piece that is no later."""
    pieces, length, at = partial_schedule.pieces, project.modes[mode].length, unsigned(piece)
    while pieces[pieces[at].next].time <= start:
        at = pieces[at].next
    first, guard, demand = at, project.guards[0], project.demands[mode, 0]
    while pieces[at].time < start + length:
        lacking = ~(partial_schedule.free[at, 0] - demand) & guard
        for word in range(1, len(project.guards)):
            lacking |= ~(partial_schedule.free[at, word] - project.demands[mode, word]) & project.guards[word]
        at = pieces[at].next
        first, start = (at, pieces[at].time) if lacking else (first, start)
    return start, whole(first)


@inlined
def _split(partial_schedule: PartialSchedule, piece: int, time: int, count: int) -> None:
    new = partial_schedule.pieces[count]
    new.time, new.next, new.parent, partial_schedule.pieces[piece].next = (
        time,
        partial_schedule.pieces[piece].next,
        piece,
        count,
    )
    for word in range(partial_schedule.free.shape[1]):
        partial_schedule.free[count, word] = partial_schedule.free[piece, word]


@inlined
def _book(
    project: Project, partial_schedule: PartialSchedule, placed: Record, mode: int, piece: int, count: int
) -> int:
    """Returns the new number of pieces."""
    pieces, placed.pieces_before = partial_schedule.pieces, count
    if pieces[piece].time < placed.start:
        _split(partial_schedule, piece, placed.start, count)
        piece, count = count, count + 1
    placed.first_piece, at = piece, unsigned(piece)
    while pieces[at].time < placed.end:
        if pieces[pieces[at].next].time > placed.end:
            _split(partial_schedule, whole(at), placed.end, count)
            count += 1
        partial_schedule.free[at, 0] -= project.demands[mode, 0]
        for word in range(1, len(project.guards)):
            partial_schedule.free[at, word] -= project.demands[mode, word]
        at = pieces[at].next
    placed.end_piece = at
    return count


@inlined
def _unbook(project: Project, partial_schedule: PartialSchedule, placed: Record, mode: int, count: int) -> int:
    """Only for the step that was booked last."""
    piece = placed.first_piece
    while piece != placed.end_piece:
        for word in range(len(project.guards)):
            partial_schedule.free[piece, word] += project.demands[mode, word]
        piece = whole(partial_schedule.pieces[piece].next)
    for piece in range(count - 1, placed.pieces_before - 1, -1):
        partial_schedule.pieces[partial_schedule.pieces[piece].parent].next = partial_schedule.pieces[piece].next
    before: int = placed.pieces_before
    return before


@inlined
def _ready(partial_schedule: PartialSchedule, step: Record, arcs: Array, own: Record) -> tuple[int, int, int]:
    """The earliest start and end, and a piece that is no later than that start."""
    start, end, piece, known = own.floor, 0, 0, 0
    for index in range(step.first_in, step.first_out):
        arc = arcs[unsigned(index)]
        other = partial_schedule.placed[unsigned(arc.other)]
        if other.position < own.position:
            time = other.end if arc.from_end else other.start
            start, end = (start, max(end, time + arc.lag)) if arc.to_end else (max(start, time + arc.lag), end)
            if (arc.lag >= 0) & (arc.to_end == 0) & (time > known):
                known, piece = time, other.end_piece if arc.from_end else other.first_piece
    return start, end, piece


@inlined
def change_mode(project: Project, partial_schedule: PartialSchedule, old: int, new: int) -> None:
    for stock in range(len(project.stocks)):
        partial_schedule.used[stock] += project.takes[new, stock] - project.takes[old, stock]


@inlined
def shortage(project: Project, partial_schedule: PartialSchedule, old: int, new: int) -> int:
    """What the stocks would lack after a change of mode."""
    lacking = 0
    for stock in range(len(project.stocks)):
        lacking += max(
            0,
            partial_schedule.used[stock]
            + project.takes[new, stock]
            - project.takes[old, stock]
            - project.stocks[stock],
        )
    return lacking


@helper
def pack(
    project: Project,
    partial_schedule: PartialSchedule,
    state: Record,
    order: Array,
    modes: Array,
    direction: int,
    random: Array,
) -> int:
    """Returns by how much rules are broken. Backward, the list is read from its end, and times run from the last end.

    With the chance `greed` a step may take another mode: the one with the least sum of its worth and `haste` times its end.
    """
    steps, arcs, size, fault = project.steps[direction], project.arcs[direction], len(order), 0
    count, position, patience = _clear(project, partial_schedule, direction), 0, state.patience
    flip, offset = (1, 0) if direction == FORWARD else (-1, size - 1)
    for index in range(size):
        at = order[offset + flip * index]
        partial_schedule.placed[at].position, partial_schedule.placed[at].floor = index, steps[at].release
    while position < size:
        at = unsigned(order[offset + flip * position])
        step, own, mode = steps[at], partial_schedule.placed[at], modes[at]
        ready, ready_to_end, near = _ready(partial_schedule, step, arcs, own)
        start, piece = _first_fit(
            project, partial_schedule, mode, near, max(ready, ready_to_end - project.modes[mode].length)
        )
        if step.mode_stop - step.first_mode > 1 and uniform(random) < state.greed:
            least = state.haste * (start + project.modes[mode].length) + project.modes[mode].worth
            for other in range(step.first_mode, step.mode_stop):
                length, worth = project.modes[other].length, project.modes[other].worth
                if state.haste * (ready + length) + worth < least and shortage(
                    project, partial_schedule, mode, other
                ) <= shortage(project, partial_schedule, mode, mode):
                    its_start, its_piece = _first_fit(
                        project, partial_schedule, other, near, max(ready, ready_to_end - length)
                    )
                    if state.haste * (its_start + length) + worth < least:
                        change_mode(project, partial_schedule, mode, other)
                        least, mode, start, piece = (
                            state.haste * (its_start + length) + worth,
                            other,
                            its_start,
                            its_piece,
                        )
            modes[at] = mode
        own.start, own.end, back = start, start + project.modes[mode].length, position
        for index in range(step.first_out, step.arc_stop * step.looks_back):
            arc = arcs[index]
            held = partial_schedule.placed[arc.other]
            if held.position < position:
                late = (own.end if arc.from_end else start) + arc.lag - (held.end if arc.to_end else held.start)
                if late > 0 and patience > 0:
                    held.floor, back = max(held.floor, held.start + late), min(back, held.position)
                elif late > 0:
                    fault += late
        if back == position:
            count, position = _book(project, partial_schedule, own, mode, piece, count), position + 1
            continue
        patience -= position - back
        while position > back:
            position -= 1
            undone = order[offset + flip * position]
            count = _unbook(project, partial_schedule, partial_schedule.placed[undone], modes[undone], count)
    return fault
