"""Puts a whole job into a temporal network where the longest path through it is shortest, keeping the order of all others.

Each of its steps begins before all others on its machine. A path that is too long, or a loop, leaves the job through the
successor of one step, and only passing that successor can help. So the places only ever advance, and one pass over the
machines finds the best insertion.
"""

from __future__ import annotations

from schedlang.runtime.engines.blocking_job_shop.arrays import KEPT, TRIED, TemporalNetwork
from schedlang.runtime.engines.blocking_job_shop.longest_paths import (
    freed_for,
    gap,
    head_in_job,
    raise_head,
    tail_beyond_job,
    update,
    weight,
)
from schedlang.runtime.engines.kernels.jit import below, helper, inlined, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record

# One sound set of places in this many is passed over, so that the same ruin can end differently.
OVERLOOKED = 20
# No step is to blame: no later places can do better.
_HOPELESS = -2
# A job's own arcs settle within this many sweeps, or never.
_MOST_SWEEPS = 6


@helper
def _time_job(temporal: TemporalNetwork, job: Record, most: int) -> int:
    """Times the job at its places. Returns the step whose successor makes a path too long, if one does."""
    nodes, places, first = temporal.nodes[TRIED], temporal.places[0], job.first
    for at in range(first, job.stop * job.looks_back):
        nodes[at].head = 0
    for sweep in range(_MOST_SWEEPS):
        is_changing = False
        for at in range(first, job.stop):
            head = max(
                head_in_job(temporal, nodes, at), freed_for(temporal, nodes, places[at - first].previous, nodes[at])
            )
            if head > nodes[at].head or not job.looks_back:
                raise_head(temporal, nodes, at, head)
                is_changing = job.looks_back != 0
        if not is_changing:
            break
        if sweep == _MOST_SWEEPS - 1:
            return _HOPELESS
    temporal.states[0].longest = 0
    for at in range(first, job.stop):
        node, following = nodes[at], nodes[places[at - first].next]
        path = node.head + max(node.length, tail_beyond_job(temporal, nodes, at))
        if path > most:
            return _HOPELESS
        path = max(path, freed_for(temporal, nodes, at, following) + following.tail)
        if path > most:
            blamed: int = at - first
            return blamed
        temporal.states[0].longest = max(temporal.states[0].longest, path)
    return NONE


@inlined
def _push(temporal: TemporalNetwork, nodes: Array, at: int, head: int, count: int) -> int:
    """Raises a head for the time being. Returns the new length of the journal, which is also the list of work to do."""
    if head <= nodes[at].head or at == len(nodes) - 1 or count == len(temporal.journal):
        return count
    temporal.journal[count].node, temporal.journal[count].head, nodes[at].head = at, nodes[at].head, head
    return count + 1


@inlined
def _push_successors(temporal: TemporalNetwork, nodes: Array, job: Record, at: int, count: int) -> int:
    step, node = temporal.steps[at], nodes[at]
    if not step.is_last:
        count = _push(temporal, nodes, at + 1, node.head + node.length, count)
    if not step.blocks:
        count = _push(temporal, nodes, whole(node.next), freed_for(temporal, nodes, at, nodes[node.next]), count)
    if not step.is_first:
        earlier = nodes[at - 1]
        if temporal.steps[at - 1].blocks:
            count = _push(
                temporal, nodes, whole(earlier.next), node.head + gap(temporal, earlier, nodes[earlier.next]), count
            )
        if temporal.steps[at - 1].no_wait:
            count = _push(temporal, nodes, at - 1, node.head - earlier.length, count)
    for arc in temporal.arcs[step.first_out : step.arc_stop]:
        if temporal.jobs[temporal.steps[arc.other].job].is_in and not job.first <= arc.other < job.stop:
            count = _push(temporal, nodes, arc.other, node.head + weight(arc, node, nodes[arc.other]), count)
    return count


@helper
def _find_loop(temporal: TemporalNetwork, job: Record, most: int) -> int:
    """Lets each step push what would follow it. Returns a step whose push comes back to it, if one does."""
    nodes, places, size, count, blamed, latest = (
        temporal.nodes[TRIED],
        temporal.places[0],
        job.stop - job.first,
        0,
        NONE,
        0,
    )
    for index in range(size):
        previous = places[index].previous
        entry = nodes[previous + temporal.steps[previous].blocks]
        entry.is_entry, latest = True, max(latest, entry.head)
    for index in range(size):
        at, following, done, is_back = job.first + index, places[index].next, count, False
        leaving, before = at + temporal.steps[at].blocks, freed_for(temporal, nodes, at, nodes[following])
        count = _push(temporal, nodes, following, before, count)
        while done < count and blamed == NONE:
            pushed = temporal.journal[done].node
            latest = max(latest, nodes[pushed].head * nodes[pushed].is_entry)
            for entered in range(job.first, job.stop * nodes[pushed].is_entry):
                if (
                    freed_for(temporal, nodes, places[entered - job.first].previous, nodes[entered])
                    > nodes[entered].head
                ):
                    is_back, blamed = True, index if entered <= leaving else blamed
            # What starts after all that leads into the job cannot lead into it, unless rules point backward.
            if temporal.journal[done].head <= latest + temporal.states[0].reach_back:
                count = _push_successors(temporal, nodes, job, pushed, count)
            done += 1
        if is_back and blamed == NONE:
            blamed = _time_job(temporal, job, most)
            blamed = (
                index if blamed == _HOPELESS or freed_for(temporal, nodes, at, nodes[following]) > before else blamed
            )
        if blamed != NONE:
            break
    for done in range(count - 1, -1, -1):
        nodes[temporal.journal[done].node].head = temporal.journal[done].head
    for index in range(size):
        nodes[places[index].previous + temporal.steps[places[index].previous].blocks].is_entry = False
    return blamed


@inlined
def _link(temporal: TemporalNetwork, job: Record) -> None:
    state, nodes, order, blank = (
        temporal.states[0],
        temporal.nodes[TRIED],
        temporal.order[TRIED],
        temporal.nodes.shape[1] - 1,
    )
    for at in range(job.first, job.stop):
        node, place = nodes[at], temporal.places[1, at - job.first]
        node.head, node.tail, node.previous, node.next = 0, 0, place.previous, place.next
        if node.machine == temporal.firsts.shape[1] - 1:
            continue
        # An earlier step of the job may have taken the same place.
        for earlier in range(job.first, at):
            if nodes[earlier].machine == node.machine and nodes[earlier].next == place.next:
                node.previous = earlier
        if node.previous == blank:
            temporal.firsts[TRIED, node.machine] = at
        else:
            nodes[node.previous].next = at
        if place.next != blank:
            nodes[place.next].previous = at
    old, new = state.size - 1, state.size + job.stop - job.first - 1
    state.size = new + 1
    for at in range(job.stop - 1, job.first - 1, -1):
        while old >= 0 and nodes[order[old]].head > temporal.places[1, at - job.first].head:
            order[new], old, new = order[old], old - 1, new - 1
        order[new], new = at, new - 1


@helper
def insert(temporal: TemporalNetwork, number: int, most: int, is_new: bool, random: Array) -> bool:
    """False if no place keeps all paths within `most`. If it `is_new`, the job may not go back where it was."""
    job, nodes, places, blank = (
        temporal.jobs[number],
        temporal.nodes[TRIED],
        temporal.places[0],
        temporal.nodes.shape[1] - 1,
    )
    size, limit, is_found, job.is_in = job.stop - job.first, most, False, True
    for index in range(size):
        nodes[job.first + index].tail = 0
        places[index].previous, places[index].next = blank, temporal.firsts[TRIED, nodes[job.first + index].machine]
    while True:
        blamed = _time_job(temporal, job, limit)
        if blamed == NONE:
            blamed = _find_loop(temporal, job, limit)
        if blamed == NONE:
            is_old = is_new
            for index in range(size):
                is_old &= places[index].previous == temporal.nodes[KEPT, job.first + index].previous
            blamed = below(random, size)
            if not is_old and (below(random, OVERLOOKED) or places[blamed].next == blank):
                for index in range(size):
                    places[index].head = nodes[job.first + index].head
                    temporal.places[1, index] = places[index]
                is_found, limit = True, temporal.states[0].longest - 1
                continue
        if blamed == _HOPELESS or places[blamed].next == blank:
            break
        place = places[blamed]
        place.previous, place.next = place.next, nodes[place.next].next
    if is_found:
        _link(temporal, job)
    return is_found and update(temporal, most)
