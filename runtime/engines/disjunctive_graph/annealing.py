"""Simulated annealing over the order of all nodes. It suits heavy transport better than moves on the critical path.

It works on one window of the order at a time. The heads before the window and the tails after it stay valid, so a
change is judged exactly by timing the window alone. At the window's end the vehicles may swap all their later work.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from schedlang.runtime.engines.disjunctive_graph.arrays import INDEX, TIME, Graph, GraphInstance, Selection
from schedlang.runtime.engines.disjunctive_graph.longest_paths import (
    job_ready,
    load_selection,
    path_into,
    refresh_ride,
    save_selection,
)
from schedlang.runtime.engines.kernels.jit import allowed_loss, below, helper, inlined, kernel
from schedlang.runtime.engines.kernels.records import INFINITE, Array, Record, records

WIDEST = 64


class Window(NamedTuple):
    """`kept` is the window's order as accepted and `trial` a changed one. Rows hold nodes, then their options."""

    states: Array
    kept: Array
    trial: Array
    sequences: Array
    exits: Array
    plan: Selection


def new_window(shop: GraphInstance) -> Window:
    whole = dict.fromkeys(("cost", "best_cost", "goal", "width", "moves", "bypass", "makespan", "greedy"), np.int64)
    states = records(1, **whole, temperature=np.float64, balance=np.float64)
    # `opens` and `open_row` are a sequence's state before the window; `next` is its first node after it.
    sequences = records(
        shop.no_sequence + 1,
        **dict.fromkeys(("opens", "time"), TIME),
        **dict.fromkeys(("open_row", "row", "next", "takes", "kept_takes", "fleet_stop"), INDEX),
    )
    for first, stop in zip(shop.first_vehicle, shop.first_vehicle[1:]):
        sequences["fleet_stop"][first:stop] = stop
    rows = np.zeros((2, WIDEST), INDEX)
    return Window(states, rows, rows.copy(), sequences, np.zeros(shop.count, TIME), shop.blank_plan())


@helper
def _open(graph: Graph, window: Window, first: int, stop: int) -> None:
    """Works out what reaches into the window, what leads out of it, and the longest path that goes round it."""
    nodes, sequences, none, bypass = graph.layers[0], window.sequences, len(graph.order), 0
    for sequence in range(len(sequences)):
        sequences[sequence].opens, sequences[sequence].open_row, sequences[sequence].next = (
            0,
            graph.sequences[sequence].home_row,
            none,
        )
    for position in range(none - 1, -1, -1):
        at = graph.order[position]
        node = nodes[at]
        if position >= stop:
            sequences[node.sequence].next, bypass = at, max(bypass, node.release + node.tail)
            continue
        leaving = nodes[node.job_next].tail if nodes[node.job_next].position >= stop else 0
        if node.extras:
            for arc in graph.arcs[graph.details[at].first_out : graph.details[at].arc_stop]:
                leaving = max(leaving, nodes[arc.node].tail + arc.lag if nodes[arc.node].position >= stop else 0)
        if position >= first:
            window.exits[at] = leaving
            window.kept[0, position - first], window.kept[1, position - first] = at, graph.details[at].option
        else:
            bypass = max(bypass, node.done + leaving)
            if node.sequence_next == none or nodes[node.sequence_next].position >= first:
                sequences[node.sequence].opens, sequences[node.sequence].open_row = node.done, node.row
    window.states[0].bypass = bypass


@inlined
def _soonest_vehicle(graph: Graph, sequences: Array, at: int, ready: int) -> int:
    """The option whose vehicle can start first; of two that wait, the one that has waited least."""
    best, least = 0, INFINITE
    for option in range(graph.details[at].first_option, graph.details[at].option_stop):
        sequence = sequences[graph.options[option].sequence]
        drive = graph.gaps[sequence.row + graph.options[option].column]
        rating = (
            4 * max(ready, sequence.time + drive)
            + 2 * drive
            - (sequence.time + drive <= ready) * sequence.time // (ready + 1)
        )
        if rating < least:
            best, least = option, rating
    return best


@inlined
def _append(graph: Graph, sequences: Array, option: int, ready: int) -> int:
    """Puts a node at the end of its option's sequence, and returns when it is done."""
    chosen = graph.options[option]
    sequence = sequences[chosen.sequence]
    if chosen.sequence != len(sequences) - 1:
        ready = max(ready, sequence.time + graph.gaps[sequence.row + chosen.column])
    done: int = ready + graph.option_lengths[0, option]
    sequence.time, sequence.row = done, chosen.row
    return done


@inlined
def _rate(graph: Graph, window: Window, width: int, greedy_from: int, greedy_stop: int, most: float) -> float:
    """Times the trial, choosing vehicles anew in a part of it. Gives up once it is sure to rate above `most`."""
    nodes, sequences, trial, state = graph.layers[0], window.sequences, window.trial, window.states[0]
    no_sequence, first_ride, longest = len(sequences) - 1, len(graph.order) - len(graph.rides), state.bypass
    for sequence in range(no_sequence):
        sequences[sequence].time, sequences[sequence].row = sequences[sequence].opens, sequences[sequence].open_row
    for index in range(width):
        at = trial[0, index]
        start = job_ready(graph, nodes, at)
        if at >= first_ride and greedy_from <= index < greedy_stop:
            trial[1, index] = _soonest_vehicle(graph, sequences, at, start)
        nodes[at].done = _append(graph, sequences, trial[1, index], start)
        longest = max(longest, nodes[at].done + window.exits[at])
        if longest > most:
            return float(INFINITE)
    driving, vehicles = 0, 0
    for number in range(no_sequence):
        sequence = sequences[number]
        sequence.takes = sequence.next
    for number in range(no_sequence):
        sequence = sequences[number]
        own = sequence.time + path_into(graph, nodes, sequence.row, sequence.takes)
        for other_number in range(number + 1, sequence.fleet_stop):
            other = sequences[other_number]
            swapped = sequence.time + path_into(graph, nodes, sequence.row, other.takes)
            usual = other.time + path_into(graph, nodes, other.row, other.takes)
            if max(swapped, other.time + path_into(graph, nodes, other.row, sequence.takes)) < max(own, usual):
                sequence.takes, other.takes, own = other.takes, sequence.takes, swapped
        longest = max(longest, own)
        if sequence.fleet_stop:
            driving, vehicles = driving + own, vehicles + 1
    state.makespan = longest
    # Shortening one vehicle's work is progress even while another still sets the makespan.
    rating: float = longest + state.balance * driving / max(1, vehicles)
    return rating


@inlined
def _shift(graph: Graph, window: Window, source: int, target: int, company: int) -> None:
    """Carries a node past `target`, with its next `company` sequence mates and all that has to stay on its far side."""
    nodes, trial, held = graph.layers[0], window.trial, graph.scratch
    direction = 1 if target > source else -1
    sequence, count, free = graph.options[trial[1, source]].sequence, 0, source
    for index in range(source, target + direction, direction):
        at, option = trial[0, index], trial[1, index]
        node, detail = nodes[at], graph.details[at]
        goes = nodes[node.job_previous if direction > 0 else node.job_next].marked
        if node.extras:
            first, stop = (detail.first_in, detail.first_out) if direction > 0 else (detail.first_out, detail.arc_stop)
            for arc in graph.arcs[first:stop]:
                goes |= nodes[arc.node].marked
        if company >= 0 and graph.options[option].sequence == sequence:
            goes, company = 1, company - 1
        if goes:
            node.marked, held[0, count], held[1, count] = 1, at, option
            count += 1
        else:
            trial[0, free], trial[1, free] = at, option
            free += direction
    for index in range(count):
        trial[0, free], trial[1, free], nodes[held[0, index]].marked = held[0, index], held[1, index], 0
        free += direction


@helper
def _set_step_option(graph: Graph, at: int, option: int) -> None:
    """The rides on either side follow the step to its new place."""
    node, first_ride = graph.layers[0, at], len(graph.order) - len(graph.rides)
    graph.details[at].option = option
    for neighbour in (node.job_previous, node.job_next):
        if first_ride <= neighbour < len(graph.order):
            refresh_ride(graph, int(neighbour))


@inlined
def _may_change_place(graph: Graph, at: int, first: int, stop: int) -> bool:
    nodes, first_ride = graph.layers[0], len(graph.order) - len(graph.rides)
    for neighbour in (nodes[at].job_previous, nodes[at].job_next):
        if first_ride <= neighbour < len(graph.order) and not first <= nodes[neighbour].position < stop:
            return False
    return True


@inlined
def _rival(graph: Graph, window: Window, source: int, width: int, random: Array) -> int:
    """The index of a nearby node that competes with the one at `source`, or `source` if there is none."""
    trial, first_ride = window.trial, len(graph.order) - len(graph.rides)
    sequence, is_ride = graph.options[trial[1, source]].sequence, trial[0, source] >= first_ride
    direction, found = 2 * below(random, 2) - 1, source
    wanted = 1 + below(random, 1 + below(random, 12 if is_ride else 3))
    index = source + direction
    while wanted and 0 <= index < width:
        if trial[0, index] >= first_ride if is_ride else graph.options[trial[1, index]].sequence == sequence:
            found, wanted = index, wanted - 1
        index += direction
    return found


@helper
def _anneal_window(graph: Graph, window: Window, state: Record, random: Array, first: int, width: int) -> None:
    kept, trial, sequences, first_ride = (
        window.kept,
        window.trial,
        window.sequences,
        len(graph.order) - len(graph.rides),
    )
    rating = float(INFINITE)
    for attempt in range(state.moves):
        for index in range(width):
            trial[0, index], trial[1, index] = kept[0, index], kept[1, index]
        source = below(random, width)
        at, old_option, greedy_from, greedy_stop = int(trial[0, source]), trial[1, source], 0, 0
        choices = graph.details[at].option_stop - graph.details[at].first_option
        relocates = False
        if attempt:
            if (
                choices > 1
                and below(random, 3) == 0
                and (at >= first_ride or _may_change_place(graph, at, first, first + width))
            ):
                trial[1, source] = graph.details[at].first_option + below(random, choices)
                relocates = at < first_ride
                if relocates:
                    _set_step_option(graph, at, trial[1, source])
            target = _rival(graph, window, source, width, random)
            if trial[1, source] == old_option or below(random, 2):
                if target == source:
                    continue
                rival = trial[0, target]
                _shift(graph, window, source, target, below(random, 1 + below(random, 4)) if at >= first_ride else 0)
                if below(random, 4) == 0:
                    for index in range(min(source, target), max(source, target) + 1):
                        if trial[0, index] == rival and index != source:
                            _shift(graph, window, index, source, 0)
                            break
            if below(random, 100) < state.greedy:
                greedy_from, greedy_stop = min(source, target), max(source, target) + 1 if below(random, 2) else width
        loss = allowed_loss(random, state.temperature)
        changed = _rate(graph, window, width, greedy_from, greedy_stop, state.cost + loss)
        if changed <= rating + loss:
            rating, state.cost = changed, state.makespan
            for index in range(width):
                kept[0, index], kept[1, index] = trial[0, index], trial[1, index]
            for sequence in range(len(sequences)):
                sequences[sequence].kept_takes = sequences[sequence].takes
            if state.cost < state.best_cost:
                return
        elif relocates:
            _set_step_option(graph, at, old_option)


@helper
def _close(graph: Graph, window: Window, first: int, width: int) -> None:
    """Writes the accepted window into the plan, and hands each vehicle the later work that it took over."""
    nodes, plan, none = graph.layers[0], window.plan, len(graph.order)
    for index in range(width):
        plan.order[first + index], plan.options[window.kept[0, index]] = window.kept[0, index], window.kept[1, index]
    for sequence in range(len(window.sequences) - 1):
        at = window.sequences[sequence].kept_takes
        while at != none and nodes[at].sequence != sequence:
            plan.options[at] += sequence - nodes[at].sequence
            at = nodes[at].sequence_next


@helper
def _sort_by_time(graph: Graph, plan: Selection, lateness: int) -> None:
    """By a blend of earliest and latest start, so that a window holds what happens at about the same time."""
    nodes, keys = graph.layers[0], graph.scratch[0]
    for position in range(len(plan.order)):
        at = plan.order[position]
        key = (4 - lateness) * (nodes[at].done - nodes[at].length) + lateness * (
            graph.totals[0].makespan - nodes[at].tail
        )
        while position and keys[position - 1] > key // 4:
            plan.order[position], keys[position] = plan.order[position - 1], keys[position - 1]
            position -= 1
        plan.order[position], keys[position] = at, key // 4


@kernel
def assign_vehicles(graph: Graph, window: Window, plan: Selection) -> None:
    """Goes through the plan's order, and gives each ride to the vehicle that can start it first."""
    nodes, sequences = graph.layers[0], window.sequences
    load_selection(graph, plan)
    for number in range(len(sequences)):
        sequences[number].time, sequences[number].row = 0, graph.sequences[number].home_row
    for at in plan.order:
        ready = job_ready(graph, nodes, at)
        if at >= len(graph.order) - len(graph.rides):
            plan.options[at] = _soonest_vehicle(graph, sequences, at, ready)
        nodes[at].done = _append(graph, sequences, plan.options[at], ready)


@kernel
def anneal(graph: Graph, window: Window, best: Selection, random: Array, windows: int) -> int:
    """Goes on from the window's plan. Returns how many windows it worked on; it stops early at the goal."""
    state, count = window.states[0], len(graph.order)
    for done in range(windows + 1):
        state.cost = load_selection(graph, window.plan)
        if state.cost < state.best_cost:
            state.best_cost = state.cost
            save_selection(graph, best)
        if state.best_cost <= state.goal or done == windows:
            return done
        if below(random, 8) == 0:
            _sort_by_time(graph, window.plan, below(random, 5))
            load_selection(graph, window.plan)
        width = min(count, state.width // 2 + below(random, state.width))
        first = min(max(0, below(random, count) - width // 2), count - width)
        _open(graph, window, first, first + width)
        _anneal_window(graph, window, state, random, first, width)
        _close(graph, window, first, width)
    return windows
