"""Raises heads along the arcs, and within each set by edge finding and by the orders that can be detected."""

from __future__ import annotations

from schedlang.runtime.engines.kernels.jit import helper, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import INFINITE
from schedlang.runtime.engines.shaving.arrays import TRIED, Domains

HEAD, LENGTH, DUE, DONE, RAISED, STACK = range(6)


@inlined
def wake(domains: Domains, number: int) -> None:
    if not domains.is_waiting[number]:
        state = domains.states[0]
        domains.is_waiting[number], domains.waiting[state.waiting] = 1, number
        state.waiting += 1


@helper
def raise_head(domains: Domains, side: int, activity: int, head: int) -> bool:
    """False if something then has no start left."""
    heads, tails, lengths = domains.heads[TRIED, side], domains.heads[TRIED, 1 - side], domains.lengths
    stack, size, horizon = domains.scratch[STACK], 1, domains.states[0].horizon
    heads[activity], stack[0] = head, activity
    while size:
        size -= 1
        at = unsigned(stack[size])
        end = heads[at] + lengths[at]
        if end + tails[at] > horizon:
            return False
        for index in range(domains.first_set[at], domains.first_set[at + 1]):
            wake(domains, domains.sets[index])
        for index in range(domains.first_arc[side, at], domains.first_arc[side, at + 1]):
            later, ready = unsigned(domains.arcs[side, index, 0]), end + domains.arcs[side, index, 1]
            if ready > heads[later] and size < len(stack):
                heads[later], stack[size] = ready, later
                size += 1
    return True


@inlined
def _find_edges(domains: Domains, count: int) -> bool:
    """Nuijten's algorithm: what cannot be done within a subset's time along with it comes after all of it."""
    heads, lengths, dues = domains.scratch[HEAD], domains.scratch[LENGTH], domains.scratch[DUE]
    done, raised = domains.scratch[DONE], domains.scratch[RAISED]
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
def _detect_orders(domains: Domains, count: int) -> None:
    """An activity follows all those that have to start before it can have ended."""
    heads, lengths, dues, raised = (
        domains.scratch[HEAD],
        domains.scratch[LENGTH],
        domains.scratch[DUE],
        domains.scratch[RAISED],
    )
    for at in range(count):
        end, time = heads[at] + lengths[at], 0
        for other in range(count):
            goes_first = (dues[other] - lengths[other] < end) & (other != at)
            time = max(time, heads[other]) + lengths[other] if goes_first else time
        raised[at] = max(raised[at], time)


@helper
def _tighten_set(domains: Domains, number: int, side: int) -> bool:
    heads, tails, scratch = domains.heads[TRIED, side], domains.heads[TRIED, 1 - side], domains.scratch
    members = domains.members[side, domains.first_member[number] : domains.first_member[number + 1]]
    for at in range(1, len(members)):
        moved = members[at]
        while at and heads[members[at - 1]] > heads[moved]:
            members[at], at = members[at - 1], at - 1
        members[at] = moved
    for at in range(len(members)):
        scratch[HEAD, at] = scratch[RAISED, at] = heads[members[at]]
        scratch[LENGTH, at], scratch[DUE, at] = (
            domains.lengths[members[at]],
            domains.states[0].horizon - tails[members[at]],
        )
    if not _find_edges(domains, len(members)):
        return False
    _detect_orders(domains, len(members))
    for at in range(len(members)):
        head = scratch[RAISED, at]
        if head > heads[members[at]] and not raise_head(domains, side, whole(members[at]), head):
            return False
    return True


@helper
def settle(domains: Domains, holds: bool) -> bool:
    """Works off the waiting sets, oldest first, for as long as all `holds`."""
    state = domains.states[0]
    while state.waiting:
        number = domains.waiting[0]
        state.waiting -= 1
        for at in range(state.waiting):
            domains.waiting[at] = domains.waiting[at + 1]
        domains.is_waiting[number] = 0
        for side in range(2):
            holds = holds and _tighten_set(domains, number, side)
    return holds
