"""Raises heads along the arcs, and within each set by edge finding and by the orders that can be detected."""

from __future__ import annotations

from schedlang.runtime.engines.kernels.jit import helper, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import INFINITE
from schedlang.runtime.engines.shaving.arrays import TRIED, Frame

HEAD, LENGTH, DUE, DONE, RAISED, STACK = range(6)


@inlined
def wake(frame: Frame, number: int) -> None:
    if not frame.is_waiting[number]:
        state = frame.states[0]
        frame.is_waiting[number], frame.waiting[state.waiting] = 1, number
        state.waiting += 1


@helper
def raise_head(frame: Frame, side: int, activity: int, head: int) -> bool:
    """False if something then has no start left."""
    heads, tails, lengths = frame.heads[TRIED, side], frame.heads[TRIED, 1 - side], frame.lengths
    stack, size, horizon = frame.scratch[STACK], 1, frame.states[0].horizon
    heads[activity], stack[0] = head, activity
    while size:
        size -= 1
        at = unsigned(stack[size])
        end = heads[at] + lengths[at]
        if end + tails[at] > horizon:
            return False
        for index in range(frame.first_set[at], frame.first_set[at + 1]):
            wake(frame, frame.sets[index])
        for index in range(frame.first_arc[side, at], frame.first_arc[side, at + 1]):
            later, ready = unsigned(frame.arcs[side, index, 0]), end + frame.arcs[side, index, 1]
            if ready > heads[later] and size < len(stack):
                heads[later], stack[size] = ready, later
                size += 1
    return True


@inlined
def _find_edges(frame: Frame, count: int) -> bool:
    """Nuijten's algorithm: what cannot be done within a subset's time along with it comes after all of it."""
    heads, lengths, dues = frame.scratch[HEAD], frame.scratch[LENGTH], frame.scratch[DUE]
    done, raised = frame.scratch[DONE], frame.scratch[RAISED]
    for last in range(count):
        due, work, end, outside = dues[last], 0, -INFINITE, 0
        for back in range(count):
            at = unsigned(count - 1 - back)
            is_inside = dues[at] <= due
            work += lengths[at] * is_inside
            end = max(end, heads[at] + work if is_inside else -INFINITE)
            done[at], outside = end, max(outside, lengths[at] * (not is_inside))
        if end > due:
            return False
        if end + outside <= due:
            continue
        longest = -INFINITE
        for at in range(count):
            is_inside, through = dues[at] <= due, heads[at] + work
            head = end if longest + lengths[at] > due else done[at] if through + lengths[at] > due else 0
            raised[at] = max(raised[at], head * (not is_inside))
            longest = max(longest, through if is_inside else -INFINITE)
            work -= lengths[at] * is_inside
    return True


@inlined
def _detect_orders(frame: Frame, count: int) -> None:
    """An activity follows all those that have to start before it can have ended."""
    heads, lengths, dues, raised = frame.scratch[HEAD], frame.scratch[LENGTH], frame.scratch[DUE], frame.scratch[RAISED]
    for at in range(count):
        end, time = heads[at] + lengths[at], 0
        for other in range(count):
            goes_first = (dues[other] - lengths[other] < end) & (other != at)
            time = max(time, heads[other]) + lengths[other] if goes_first else time
        raised[at] = max(raised[at], time)


@helper
def _tighten_set(frame: Frame, number: int, side: int) -> bool:
    heads, tails, scratch = frame.heads[TRIED, side], frame.heads[TRIED, 1 - side], frame.scratch
    members = frame.members[side, frame.first_member[number] : frame.first_member[number + 1]]
    for at in range(1, len(members)):
        moved = members[at]
        while at and heads[members[at - 1]] > heads[moved]:
            members[at], at = members[at - 1], at - 1
        members[at] = moved
    for at in range(len(members)):
        scratch[HEAD, at] = scratch[RAISED, at] = heads[members[at]]
        scratch[LENGTH, at], scratch[DUE, at] = frame.lengths[members[at]], frame.states[0].horizon - tails[members[at]]
    if not _find_edges(frame, len(members)):
        return False
    _detect_orders(frame, len(members))
    for at in range(len(members)):
        head = scratch[RAISED, at]
        if head > heads[members[at]] and not raise_head(frame, side, whole(members[at]), head):
            return False
    return True


@helper
def settle(frame: Frame, holds: bool) -> bool:
    """Works off the waiting sets, oldest first, for as long as all `holds`."""
    state = frame.states[0]
    while state.waiting:
        number = frame.waiting[0]
        state.waiting -= 1
        for at in range(state.waiting):
            frame.waiting[at] = frame.waiting[at + 1]
        frame.is_waiting[number] = 0
        for side in range(2):
            holds = holds and _tighten_set(frame, number, side)
    return holds
