"""Tabu search for dual-resource shops, in which a step holds a machine and a worker.

A move lifts a critical node out of both its sequences, and inserts it optimally on those of one of its options. Whatever is
done by some time goes before it, and the rest after it. No other place can be better, and none of these makes a cycle.
"""

from __future__ import annotations

from schedlang.runtime.engines.disjunctive_graph.arrays import Graph, Selection
from schedlang.runtime.engines.disjunctive_graph.longest_paths import (
    critical_path,
    job_ready,
    job_tail,
    join_on_second,
    link,
    link_second,
    save_selection,
    second_next,
    second_previous,
    unlink,
    update_times,
)
from schedlang.runtime.engines.disjunctive_graph.tabu_search import consider, slot
from schedlang.runtime.engines.kernels.jit import below, helper, inlined, kernel
from schedlang.runtime.engines.kernels.records import INFINITE, Array, Record

# An iteration looks at so many critical nodes. Lifting one updates the times within so many positions of it.
SAMPLE, REACH = 3, 100


@helper
def _lift(graph: Graph, at: int) -> tuple[int, int]:
    """Saves the times that it changes, and returns their positions. Those beyond are too long, but still in order."""
    nodes, none, saved = graph.layers[0], len(graph.order), graph.scratch[2]
    unlink(graph, at)
    sequence = int(graph.options[graph.details[at].option].second)
    join_on_second(graph, sequence, second_previous(graph, at), second_next(graph, at))
    graph.arcs[graph.details[at].first_in].node = graph.arcs[graph.details[at].first_out].node = none
    position = int(nodes[at].position)
    first, stop = max(0, position - REACH), min(none, position + REACH)
    for other in graph.order[position:stop]:
        node = nodes[other]
        saved[other] = node.done
        node.done = max(job_ready(graph, nodes, other), nodes[node.sequence_previous].done) + node.length
    for other in graph.order[first:position][::-1]:
        node = nodes[other]
        saved[other] = node.tail
        node.tail = max(job_tail(graph, nodes, other), nodes[node.sequence_next].tail) + node.length
    return first, stop


@inlined
def _pass_done(graph: Graph, previous: int, following: int, time: int, on_second: bool) -> tuple[int, int]:
    """Goes along a sequence, past all that is done by then."""
    nodes = graph.layers[0]
    while following != len(graph.order) and nodes[following].done <= time:
        previous = following
        following = second_next(graph, following) if on_second else int(nodes[following].sequence_next)
    return previous, following


@inlined
def _first_cut(graph: Graph, state: Record, number: int, ready: int, on_second: bool) -> tuple[int, int]:
    """Many options share a sequence, so it is gone along once in a scan."""
    sequence, none = graph.sequences[number], len(graph.order)
    if sequence.scan != state.scans:
        sequence.scan, sequence.cut = state.scans, _pass_done(graph, none, int(sequence.first), ready, on_second)[0]
    if sequence.cut == none:
        return none, int(sequence.first)
    cut = int(sequence.cut)
    return cut, second_next(graph, cut) if on_second else int(graph.layers[0, cut].sequence_next)


@inlined
def _latest_cut(graph: Graph, at: int) -> int:
    """Whatever is done before this time does not wait for the node."""
    nodes, detail, latest = graph.layers[0], graph.details[at], INFINITE
    if nodes[at].job_next != len(graph.order):
        latest = nodes[nodes[at].job_next].done
    for index in range(detail.first_out + 1, detail.arc_stop):
        latest = min(latest, nodes[graph.arcs[index].node].done)
    return latest


@helper
def _scan(graph: Graph, state: Record, memory: Array, random: Array, at: int) -> None:
    """Considers every other place for the node, and leaves the graph as it was."""
    nodes, none, detail, saved = graph.layers[0], len(graph.order), graph.details[at], graph.scratch[2]
    own, before, before_on_second = int(detail.option), int(nodes[at].sequence_previous), second_previous(graph, at)
    first, stop = _lift(graph, at)
    state.scans += 1
    ready, tail, latest = job_ready(graph, nodes, at), job_tail(graph, nodes, at), _latest_cut(graph, at)
    for option in range(detail.first_option, detail.option_stop):
        length = graph.option_lengths[0, option] + graph.burdens[option] - graph.burdens[own]
        if ready + length + tail > state.value:
            continue
        previous, following = _first_cut(graph, state, int(graph.options[option].sequence), ready, False)
        second, beyond = _first_cut(graph, state, int(graph.options[option].second), ready, True)
        head = ready
        while head < latest and head + length + tail <= state.value:
            previous, following = _pass_done(graph, previous, following, head, False)
            second, beyond = _pass_done(graph, second, beyond, head, True)
            longest = following if nodes[following].tail > nodes[beyond].tail else beyond
            if option != own or previous != before or second != before_on_second:
                value = head + length + max(tail, nodes[longest].tail)
                is_tabu = memory[slot(at + none, option)] > state.iteration
                if consider(state, random, value, is_tabu, at, option, previous):
                    state.second, state.head = second, head
                if nodes[longest].tail <= tail:
                    break
            elif following == beyond == none:
                break
            elif longest == none or nodes[longest].tail <= tail:
                longest = beyond if following == none else following
            head = nodes[longest].done
    link(graph, at, own, before)
    link_second(graph, at, before_on_second)
    for other in graph.order[nodes[at].position : stop]:
        nodes[other].done = saved[other]
    for other in graph.order[first : nodes[at].position]:
        nodes[other].tail = saved[other]


@helper
def _sort_by_end(graph: Graph, last: int) -> None:
    """`last` comes behind all others that end when it does. The order is nearly sorted already."""
    nodes, order = graph.layers[0], graph.order
    for start in range(len(order)):
        at, position = order[start], start
        key = 2 * nodes[at].done + (at == last)
        while position and 2 * nodes[order[position - 1]].done + (order[position - 1] == last) > key:
            order[position] = order[position - 1]
            nodes[order[position]].position, position = position, position - 1
        order[position], nodes[at].position = at, position


@helper
def _move(graph: Graph, state: Record) -> int:
    at = state.node
    _lift(graph, at)
    graph.layers[0, at].done = state.head
    _sort_by_end(graph, at)
    link(graph, at, state.option, state.previous)
    link_second(graph, at, state.second)
    return update_times(graph, 0, len(graph.order) - 1)


@kernel
def dual_resource_steps(graph: Graph, states: Array, memory: Array, best: Selection, random: Array, most: int) -> int:
    """As `tabu_steps`."""
    state, path, none = states[0], graph.scratch[0], len(graph.order)
    for step in range(most):
        if state.best_cost <= state.goal:
            return step
        state.iteration += 1
        state.idle += 1
        count, state.value, scanned = critical_path(graph, 0, random), INFINITE, 0
        for turn in range(count):
            drawn = turn + below(random, count - turn)
            at, path[drawn], path[turn] = int(path[drawn]), path[turn], path[drawn]
            if graph.layers[0, at].length:
                _scan(graph, state, memory, random, at)
                scanned += 1
            if scanned >= SAMPLE and state.value < INFINITE:
                break
        if state.value == INFINITE:
            continue
        until = state.iteration + state.tenure + below(random, state.tenure + 1)
        memory[slot(state.node + none, graph.details[state.node].option)] = until
        state.cost = _move(graph, state)
        if state.cost < state.best_cost:
            state.best_cost, state.idle = state.cost, 0
            save_selection(graph, best)
    return most
