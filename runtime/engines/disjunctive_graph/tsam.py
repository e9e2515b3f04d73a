"""TSAM, the tabu search of Smutnicki and Tyński for job shops with vehicles. Numbers in brackets are their equations."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from schedlang.runtime.engines.disjunctive_graph.arrays import Graph
from schedlang.runtime.engines.disjunctive_graph.longest_paths import (
    critical_path,
    job_ready,
    job_tail,
    link,
    may_follow,
    may_precede,
    move,
    path_into,
    row_after,
    shifted_length,
    unlink,
    update_times,
)
from schedlang.runtime.engines.kernels.jit import helper, inlined, kernel
from schedlang.runtime.engines.kernels.records import INFINITE, Array, records

DUMMY = -1
# Why `tsam_steps` came back.
SLICE_OVER, IMPROVED, STALLED, CYCLING, NO_MOVE = range(5)


class TabuMemory(NamedTuple):
    """The two tabu lists, oldest first, hold keys of moves. `recent` and `repeats` are the cycle detector's memory."""

    states: Array
    swaps: Array
    insertions: Array
    moves: Array
    recent: Array
    repeats: Array


def new_search(count: int, swaps: int, insertions: int, longest_period: int) -> TabuMemory:
    names = ("iteration", "cost", "best_cost", "idle", "patience", "cycle_length", "last_key", "event")
    moves = records(2 * count + 2, **dict.fromkeys(("key", "node", "option", "previous", "cost", "is_swap"), np.int64))
    lists = (np.full(length, DUMMY) for length in (swaps, insertions))
    return TabuMemory(
        records(1, **dict.fromkeys(names, np.int64)), *lists, moves, *np.zeros((2, longest_period + 1), np.int64)
    )  # type: ignore[call-arg]


@helper
def _best_insertion(graph: Graph, at: int, skipped_option: int, into: Array) -> int:
    """For a node that is on no sequence: the place with the least longest path through it (5), chosen by (7) to (11)."""
    nodes, detail, none = graph.layers[0], graph.details[at], len(graph.order)
    ready, tail, least = job_ready(graph, nodes, at), job_tail(graph, nodes, at), INFINITE
    for option in range(detail.first_option, detail.option_stop):
        chosen = graph.options[option]
        previous, following = none, int(graph.sequences[chosen.sequence].first)
        while option != skipped_option and (previous == none or may_follow(graph, nodes, at, previous)):
            if following == none or may_precede(graph, nodes, at, following):
                gap = graph.gaps[row_after(graph, nodes, previous, chosen.sequence) + chosen.column]
                length = max(ready, nodes[previous].done + gap) + graph.option_lengths[0, option]
                length += max(tail, path_into(graph, nodes, chosen.row, following))
                # Of equal places on one sequence, the last whose predecessor is done when the node is ready, or else the first.
                if length < least or (length == least and option == into.option and nodes[previous].done <= ready):
                    least, into.option, into.previous = length, option, previous
            if following == none:
                break
            previous, following = following, int(nodes[following].sequence_next)
    return least


@helper
def _take_off_sequence(graph: Graph, at: int) -> None:
    unlink(graph, at)
    graph.layers[0, at].sequence = len(graph.sequences) - 1


@kernel
def insertion_start(graph: Graph, search: TabuMemory, nodes_in_turn: Array, first: int, stop: int) -> int:
    """Empties all sequences, then puts each node where the longest path through it is least. Does a part of the turns."""
    cost = 0
    if first == 0:
        for at in range(len(graph.order)):
            _take_off_sequence(graph, at)
        update_times(graph, 0, len(graph.order) - 1)
    for at in nodes_in_turn[first:stop]:
        place = search.moves[0]
        _best_insertion(graph, at, DUMMY, place)
        move(graph, at, place.option, place.previous)
        cost = update_times(graph, 0, len(graph.order) - 1)
    return cost


@helper
def _add_swap(graph: Graph, search: TabuMemory, count: int, first: int, second: int) -> int:
    """The path through the two is the new makespan unless it is shorter than the old; only then is the move tried."""
    nodes, entry, option = graph.layers[0], search.moves[count], int(graph.details[first].option)
    if not may_follow(graph, nodes, first, second):
        return count
    entry.key, entry.node, entry.option, entry.previous = first * len(nodes) + second, first, option, second
    entry.is_swap, entry.cost = True, graph.totals[0].share * shifted_length(graph, nodes, first, second, True)
    if entry.cost < search.states[0].cost:
        before = int(nodes[first].sequence_previous)
        entry.cost = move(graph, first, option, second)
        move(graph, first, option, before)
    return count + 1


@helper
def _add_insertion(graph: Graph, search: TabuMemory, count: int, at: int) -> int:
    """Steps 3 and 4: times the graph without the node (4), and finds its best place on another vehicle."""
    node, detail, entry = graph.layers[0, at], graph.details[at], search.moves[count]
    if detail.option_stop - detail.first_option == 1:
        return count
    option, previous, position = int(detail.option), int(node.sequence_previous), int(node.position)
    _take_off_sequence(graph, at)
    node.length = 0
    without = update_times(graph, position, position)
    entry.option = DUMMY
    through = _best_insertion(graph, at, option, entry)
    link(graph, at, option, previous)
    update_times(graph, position, position)
    if through == INFINITE:
        return count
    entry.key, entry.node, entry.is_swap, entry.cost = -2 - at, at, False, max(without, graph.totals[0].share * through)
    return count + 1


@helper
def _list_moves(graph: Graph, search: TabuMemory, random: Array) -> int:
    """Swaps at the edges of the critical path's blocks, and inside them where there are gaps; insertions for Z (2)."""
    nodes, path = graph.layers[0], graph.scratch[0]
    length, count, last = critical_path(graph, 0, random), 0, 0
    while last < length:
        first = last
        while first + 1 < length and nodes[path[first]].sequence_previous == path[first + 1]:
            first += 1
        with_gaps = graph.sequences[nodes[path[last]].sequence].home_row > 0
        for index in range(last, first):
            if (
                with_gaps
                or (index == last and last > 0)
                or (index + 1 == first and nodes[path[first]].done > nodes[path[first]].length)
            ):
                count = _add_swap(graph, search, count, int(path[index + 1]), int(path[index]))
        if first > last:
            count = _add_insertion(graph, search, count, int(path[first]))
            count = _add_insertion(graph, search, count, int(path[last]))
        last = first + 1
    return count


@inlined
def _age(keys: Array, key: int) -> int:
    """Where the key last stands in a list, or -1."""
    for index in range(len(keys) - 1, -1, -1):
        if keys[index] == key:
            return index
    return -1


@helper
def _append(keys: Array, key: int) -> None:
    for index in range(len(keys) - 1):
        keys[index] = keys[index + 1]
    keys[len(keys) - 1] = key


@helper
def _choose(search: TabuMemory, count: int, tried: Array) -> int:
    """Steps 5 to 10: the best move that is allowed or beats the record (12), or else the one forbidden longest."""
    chosen = oldest = oldest_age = DUMMY
    for index in range(count):
        entry = search.moves[index]
        if _age(tried, entry.key) >= 0:
            continue
        age = _age(search.swaps, entry.key) if entry.is_swap else _age(search.insertions, entry.key)
        if age < 0 or entry.cost < search.states[0].best_cost:
            chosen = index if chosen == DUMMY or entry.cost < search.moves[chosen].cost else chosen
        else:
            age += 0 if entry.is_swap else len(search.swaps)
            if oldest == DUMMY or age < oldest_age:
                oldest, oldest_age = index, age
    if chosen != DUMMY or oldest == DUMMY:
        return chosen
    keys, key = search.swaps if search.moves[oldest].is_swap else search.insertions, search.moves[oldest].key
    newest = keys[len(keys) - 1]
    while _age(keys, key) >= 0:
        _append(keys, DUMMY if newest == key else newest)
    return oldest


@helper
def _is_cycling(search: TabuMemory) -> bool:
    """Whether the makespans have repeated with some short period for long enough."""
    state, size, cycling = search.states[0], len(search.recent), False
    search.recent[state.iteration % size] = state.cost
    for period in range(1, min(size, state.idle)):
        repeated = search.recent[(state.iteration - period) % size] == state.cost
        search.repeats[period] = search.repeats[period] + 1 if repeated and period + 1 < state.idle else 0
        cycling = cycling or search.repeats[period] >= state.cycle_length
    return cycling


@kernel
def tsam_steps(graph: Graph, search: TabuMemory, tried: Array, random: Array, most: int) -> int:
    """Makes up to `most` moves, none of them in `tried`. Returns how many; the state's `event` says why it stopped."""
    state, size = search.states[0], len(graph.order) + 1
    state.event = SLICE_OVER
    for step in range(most):
        chosen = _choose(search, _list_moves(graph, search, random), tried)
        if chosen == DUMMY:
            state.event = NO_MOVE
            return step
        entry = search.moves[chosen]
        _append(search.swaps, entry.previous * size + entry.node if entry.is_swap else DUMMY)
        _append(search.insertions, DUMMY if entry.is_swap else entry.key)
        state.cost, state.last_key = move(graph, entry.node, entry.option, entry.previous), entry.key
        state.iteration += 1
        state.idle += 1
        if state.cost < state.best_cost:
            state.best_cost, state.event = state.cost, IMPROVED
        elif _is_cycling(search):
            state.event = CYCLING
        elif state.idle >= state.patience:
            state.event = STALLED
        if state.event != SLICE_OVER:
            return step + 1
    return most
