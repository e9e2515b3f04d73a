"""Tabu search. It moves one critical node at a time, and judges moves from heads and tails without making them."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.disjunctive_graph.arrays import Graph, Selection
from schedlang.runtime.engines.disjunctive_graph.longest_paths import (
    critical_path,
    job_ready,
    job_tail,
    may_follow,
    may_precede,
    move,
    path_into,
    row_after,
    save_selection,
    shifted_length,
)
from schedlang.runtime.engines.kernels.jit import below, helper, inlined, kernel
from schedlang.runtime.engines.kernels.records import INFINITE, Array, Record, records

MEMORY_BITS = 14
# How many neighbours a node may pass in one move, and how many critical nodes are looked at on a long path.
REACH, REACH_WITH_GAPS, SAMPLE = 40, 8, 150


def new_state() -> Array:
    """The fields from `value` on describe the best move seen so far in an iteration."""
    names = ("iteration", "cost", "best_cost", "goal", "idle", "tenure", "layer", "scans", "value", "ties")
    return records(
        1, **dict.fromkeys((*names, "node", "option", "previous", "second", "head", "passed", "forward"), np.int64)
    )


def new_memory() -> Array:
    """For a hash of each arc or assignment that was undone, the iteration until which it may not come back."""
    return np.zeros(2**MEMORY_BITS, np.int64)


@inlined
def slot(first: int, second: int) -> int:
    return np.uint32((first * 40503 + second * 2654435761) >> 7) & np.uint32(2**MEMORY_BITS - 1)  # type: ignore[return-value]


@inlined
def consider(state: Record, random: Array, value: int, tabu: bool, node: int, option: int, previous: int) -> bool:
    if value > state.value or (tabu and value >= state.best_cost):
        return False
    state.ties = state.ties + 1 if value == state.value else 1
    if state.ties > 1 and below(random, state.ties):
        return False
    state.value, state.node, state.option, state.previous = value, node, option, previous
    return True


@helper
def _inserted_length(graph: Graph, layer: int, at: int, option: int, previous: int, following: int) -> int:
    """The longest path through the node in a place on another sequence, or through the hole that it leaves."""
    nodes, chosen = graph.layers[layer], graph.options[option]
    node = nodes[at]
    gap = graph.gaps[row_after(graph, nodes, previous, chosen.sequence) + chosen.column]
    head = max(job_ready(graph, nodes, at), nodes[previous].done + gap)
    tail = max(job_tail(graph, nodes, at), path_into(graph, nodes, chosen.row, following))
    closed = path_into(graph, nodes, row_after(graph, nodes, node.sequence_previous, node.sequence), node.sequence_next)
    length: int = max(head + graph.option_lengths[layer, option] + tail, nodes[node.sequence_previous].done + closed)
    return length


@inlined
def _is_critical(graph: Graph, layer: int, at: int) -> bool:
    node = graph.layers[layer, at]
    return bool(node.done - node.length + node.tail == graph.totals[layer].makespan)


@helper
def _fuzzy_shift_cost(graph: Graph, at: int, passed: int, forward: bool) -> int:
    """In a layer whose longest path lies elsewhere, the move cannot shorten anything."""
    cost = 0
    for layer in range(len(graph.layers)):
        length = shifted_length(graph, graph.layers[layer], at, passed, forward)
        if not (_is_critical(graph, layer, at) and _is_critical(graph, layer, passed)):
            length = max(length, graph.totals[layer].makespan)
        cost += graph.totals[layer].share * length
    return cost


@inlined
def _scan_forward(graph: Graph, state: Record, memory: Array, random: Array, at: int, least: int, most: int) -> None:
    """Considers moving the node past `least` to `most` of its successors. Each further one costs one more step."""
    nodes, gaps, crisp = graph.layers[state.layer], graph.gaps, len(graph.layers) == 1
    node, share = nodes[at], graph.totals[state.layer].share
    ready, tail = job_ready(graph, nodes, at), job_tail(graph, nodes, at)
    time, row = nodes[node.sequence_previous].done, row_after(graph, nodes, node.sequence_previous, node.sequence)
    longest, tabu, passed = 0, False, node.sequence_next
    for count in range(1, most + 1):
        if passed == len(nodes) - 1 or not may_follow(graph, nodes, at, passed):
            return
        other = nodes[passed]
        time = max(job_ready(graph, nodes, passed), time + gaps[row + other.column]) + other.length
        row, longest = other.row, max(longest, time + job_tail(graph, nodes, passed))
        tabu = tabu or memory[slot(passed, at)] > state.iteration
        if crisp and (share * longest > state.value or (tabu and share * longest >= state.best_cost)):
            return
        if count >= least:
            done = max(ready, time + gaps[row + node.column]) + node.length
            length = max(longest, done + max(tail, path_into(graph, nodes, node.row, other.sequence_next)))
            cost = share * length if crisp else _fuzzy_shift_cost(graph, at, int(passed), True)
            if consider(state, random, cost, tabu, at, graph.details[at].option, passed):
                state.passed, state.forward = passed, True
        passed = other.sequence_next


@inlined
def _scan_backward(graph: Graph, state: Record, memory: Array, random: Array, at: int, least: int, most: int) -> None:
    """The mirror image of `_scan_forward`, built on tails."""
    nodes, gaps, crisp = graph.layers[state.layer], graph.gaps, len(graph.layers) == 1
    node, share = nodes[at], graph.totals[state.layer].share
    ready, own_tail = job_ready(graph, nodes, at), job_tail(graph, nodes, at)
    longest, tabu, passed = 0, False, node.sequence_previous
    onward = path_into(graph, nodes, nodes[passed].row, node.sequence_next)
    for count in range(1, most + 1):
        if passed == len(nodes) - 1 or not may_precede(graph, nodes, at, passed):
            return
        other = nodes[passed]
        tail = max(job_tail(graph, nodes, passed), onward) + other.length
        longest, before = max(longest, job_ready(graph, nodes, passed) + tail), other.sequence_previous
        tabu = tabu or memory[slot(at, passed)] > state.iteration
        if crisp and (share * longest > state.value or (tabu and share * longest >= state.best_cost)):
            return
        if count >= least:
            head = max(ready, nodes[before].done + gaps[row_after(graph, nodes, before, node.sequence) + node.column])
            length = max(longest, head + node.length + max(own_tail, gaps[node.row + other.column] + tail))
            cost = share * length if crisp else _fuzzy_shift_cost(graph, at, int(passed), False)
            if consider(state, random, cost, tabu, at, graph.details[at].option, before):
                state.passed, state.forward = passed, False
        onward, passed = gaps[nodes[before].row + other.column] + tail, before


@helper
def _scan_other_sequences(graph: Graph, state: Record, memory: Array, random: Array, at: int) -> None:
    """On each other sequence, considers the places between what ends before the node is ready and what can wait for it."""
    nodes, detail, none = graph.layers[state.layer], graph.details[at], len(graph.order)
    ready, tail = job_ready(graph, nodes, at), job_tail(graph, nodes, at)
    share, crisp = graph.totals[state.layer].share, len(graph.layers) == 1
    for option in range(detail.first_option, detail.option_stop):
        sequence, tabu = graph.options[option].sequence, memory[slot(at + none, option)] > state.iteration
        burden = graph.burdens[option] - graph.burdens[detail.option]
        least = share * (ready + graph.option_lengths[state.layer, option] + tail + burden)
        if option == detail.option or (crisp and (least > state.value or (tabu and least >= state.best_cost))):
            continue
        # A change of place changes the rides around the step, which only annealing can judge.
        if graph.options[option].place != graph.options[detail.option].place:
            continue
        previous, following = none, int(graph.sequences[sequence].first)
        while True:
            beyond = nodes[following].sequence_next
            early = (
                following != none and nodes[following].done + nodes[beyond].gap < ready and nodes[beyond].tail > tail
            )
            if not early and following != at and (following == none or may_precede(graph, nodes, at, following)):
                cost = share * burden
                for layer in range(len(graph.layers)):
                    length = _inserted_length(graph, layer, at, option, previous, following)
                    if not _is_critical(graph, layer, at):
                        length = max(length, graph.totals[layer].makespan)
                    cost += graph.totals[layer].share * length
                is_barred = tabu and cost - share * burden >= state.best_cost
                if not is_barred and consider(state, random, cost, False, at, option, previous):
                    state.passed = none
                if nodes[previous].done > ready and nodes[following].tail + nodes[following].gap < tail:
                    break
            if following == at:
                following = int(beyond)
                continue
            if following == none or not may_follow(graph, nodes, at, following):
                break
            previous, following = following, int(beyond)


@helper
def _choose_move(graph: Graph, state: Record, memory: Array, random: Array, count: int) -> None:
    """Without gaps, only a change at the edge of a block of the critical path can shorten it."""
    nodes, path = graph.layers[state.layer], graph.scratch[0]
    last = 0
    while last < count:
        first = last
        while first + 1 < count and nodes[path[first]].sequence_previous == path[first + 1]:
            first += 1
        opens = nodes[path[first]].done > nodes[path[first]].length
        closes = last > 0 or nodes[path[0]].delivery > 0
        with_gaps = graph.sequences[nodes[path[last]].sequence].home_row > 0
        for index in range(last, first + 1):
            at, ahead, behind = int(path[index]), index - last, first - index
            if count > SAMPLE and ahead and behind and below(random, count) >= SAMPLE:
                continue
            forward, backward = (1, 0), (1, 0)
            if with_gaps:
                forward, backward = (1, REACH_WITH_GAPS), (2 if behind else 1, REACH_WITH_GAPS)
            elif last < first:
                if behind == 0 and opens:
                    forward = 1, min(ahead, REACH)
                elif closes and ahead <= REACH:
                    forward = ahead, ahead
                if ahead == 0 and closes:
                    backward = 2, min(behind, REACH)
                elif opens and 1 < behind <= REACH:
                    backward = behind, behind
            _scan_forward(graph, state, memory, random, at, *forward)
            _scan_backward(graph, state, memory, random, at, *backward)
            if graph.details[at].option_stop - graph.details[at].first_option > 1:
                _scan_other_sequences(graph, state, memory, random, at)
        last = first + 1


@helper
def _forbid_undoing(graph: Graph, state: Record, memory: Array, random: Array) -> None:
    nodes, at, none = graph.layers[0], state.node, len(graph.order)
    until = state.iteration + state.tenure + below(random, state.tenure + 1)
    if state.passed == none:
        memory[slot(at + none, graph.details[at].option)] = until + state.tenure
        return
    other = at
    while other != state.passed:
        other = int(nodes[other].sequence_next if state.forward else nodes[other].sequence_previous)
        memory[slot(at, other) if state.forward else slot(other, at)] = until


@kernel
def tabu_steps(graph: Graph, states: Array, memory: Array, best: Selection, random: Array, most: int) -> int:
    """Makes up to `most` moves and returns how many. It stops early at the goal, or where no move exists."""
    state = states[0]
    for step in range(most):
        if state.best_cost <= state.goal:
            return step
        state.iteration += 1
        state.idle += 1
        state.layer = below(random, len(graph.layers))
        count, state.value = critical_path(graph, state.layer, random), INFINITE
        _choose_move(graph, state, memory, random, count)
        # Where all is tabu, the oldest bans lapse.
        for _ in range(4 * state.tenure):
            if state.value == INFINITE:
                state.iteration += 1
                _choose_move(graph, state, memory, random, count)
        if state.value == INFINITE:
            if len(graph.layers) == 1:
                return step
            continue
        _forbid_undoing(graph, state, memory, random)
        state.cost = move(graph, state.node, state.option, state.previous)
        if state.cost < state.best_cost:
            state.best_cost, state.idle = state.cost, 0
            save_selection(graph, best)
    return most
