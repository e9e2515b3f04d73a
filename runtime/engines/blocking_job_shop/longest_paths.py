"""Longest paths in a temporal network. Maximum lags and swaps close loops, so the nodes are swept until nothing changes."""

from __future__ import annotations

from schedlang.runtime.engines.blocking_job_shop.arrays import TRIED, TemporalNetwork
from schedlang.runtime.engines.kernels.jit import helper, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import Array, Record


@inlined
def gap(temporal: TemporalNetwork, earlier: Record, later: Record) -> int:
    setup: int = temporal.gaps[unsigned(earlier.row + later.column)]
    return setup


@inlined
def freed_for(temporal: TemporalNetwork, nodes: Array, at: int, later: Record) -> int:
    """When the node's machine is ready for a later one. A blocking step leaves it as its job's next step starts."""
    node = nodes[unsigned(at)]
    leaves: int = nodes[unsigned(at + 1)].head if temporal.steps[unsigned(at)].blocks else node.head + node.length
    return leaves + gap(temporal, node, later)


@inlined
def weight(arc: Record, source: Record, target: Record) -> int:
    distance: int = arc.lag + source.length * arc.from_end - target.length * arc.to_end
    return distance


@inlined
def head_in_job(temporal: TemporalNetwork, nodes: Array, at: int) -> int:
    """What all but its machine demands of the node's start."""
    step, node = temporal.steps[unsigned(at)], nodes[unsigned(at)]
    head: int = step.release
    if not step.is_first:
        head = max(head, nodes[unsigned(at - 1)].head + nodes[unsigned(at - 1)].length)
    for index in range(step.first_in, step.first_out):
        arc = temporal.arcs[index]
        if temporal.jobs[temporal.steps[arc.other].job].is_in:
            head = max(head, nodes[arc.other].head + weight(arc, nodes[arc.other], node))
    return head


@inlined
def raise_head(temporal: TemporalNetwork, nodes: Array, at: int, head: int) -> None:
    """The steps that may not wait for it come along at once, which saves a sweep for each."""
    nodes[unsigned(at)].head = head
    while not temporal.steps[unsigned(at)].is_first and temporal.steps[unsigned(at - 1)].no_wait:
        at -= 1
        head -= nodes[at].length
        nodes[at].head = max(nodes[at].head, head)


@inlined
def tail_beyond_job(temporal: TemporalNetwork, nodes: Array, at: int) -> int:
    step, tail = temporal.steps[unsigned(at)], 0
    for index in range(step.first_out, step.arc_stop):
        arc = temporal.arcs[index]
        if temporal.jobs[temporal.steps[arc.other].job].is_in:
            tail = max(tail, nodes[arc.other].tail + weight(arc, nodes[at], nodes[arc.other]))
    return tail


@inlined
def _tail(temporal: TemporalNetwork, nodes: Array, at: int) -> int:
    step, node = temporal.steps[unsigned(at)], nodes[unsigned(at)]
    following = nodes[node.next]
    tail: int = node.length + (0 if step.is_last else nodes[unsigned(at + 1)].tail)
    if not step.blocks:
        tail = max(tail, node.length + gap(temporal, node, following) + following.tail)
    if not step.is_first:
        before, earlier = temporal.steps[unsigned(at - 1)], nodes[unsigned(at - 1)]
        if before.blocks:
            tail = max(tail, gap(temporal, earlier, nodes[earlier.next]) + nodes[earlier.next].tail)
        if before.no_wait:
            tail = max(tail, earlier.tail - earlier.length)
    return max(tail, tail_beyond_job(temporal, nodes, at))


@helper
def update(temporal: TemporalNetwork, most: int) -> bool:
    """Raises all heads and tails as far as they must go. False if a path is longer than `most`, as one with a loop is."""
    state, nodes, order = temporal.states[0], temporal.nodes[TRIED], temporal.order[TRIED, : temporal.states[0].size]
    is_changing, sweeps = True, 0
    while is_changing:
        is_changing, state.makespan, sweeps = False, 0, sweeps + 1
        for at in order:
            node = nodes[at]
            head = max(head_in_job(temporal, nodes, whole(at)), freed_for(temporal, nodes, whole(node.previous), node))
            if head > node.head:
                raise_head(temporal, nodes, whole(at), head)
                is_changing = True
            state.makespan = max(state.makespan, node.head + node.length)
        if state.makespan > most or sweeps > len(order) + 1:
            return False
    for position in range(1, len(order)):
        moved = order[position]
        while position and nodes[order[unsigned(position - 1)]].head > nodes[moved].head:
            order[unsigned(position)], position = order[unsigned(position - 1)], position - 1
        order[position] = moved
    is_changing = True
    while is_changing:
        is_changing = False
        for position in range(len(order) - 1, -1, -1):
            node = nodes[order[unsigned(position)]]
            tail = _tail(temporal, nodes, whole(order[unsigned(position)]))
            is_changing, node.tail = is_changing | (tail > node.tail), max(tail, node.tail)
    return True
