"""Simulated annealing over tours: ruin and recreate, and exchanges of legs within and between tours.

A plan is rated by the time that its tours run past a target just below the best makespan, plus a share of all their
time. Unlike the makespan itself, that rewards every improvement of any tour.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from schedlang.runtime.engines.kernels.jit import allowed_loss, below, helper, inlined, kernel
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Record, records
from schedlang.runtime.engines.mtsp.arrays import UNFIT, Distances

LONGEST_STRING, MEAN_REMOVED, INSERTION_NEIGHBOURS, EXCHANGE_NEIGHBOURS, EXCHANGES = 10, 10, 16, 8, 12
# Where each executor has its own table, nearness says little, and tours up to this long are searched whole.
SHORT_TOUR = 40
OFF_TOUR = 2**32 - 1


class Tours(NamedTuple):
    """Each tour is a ring through its executor's base. `journal` holds the removals and insertions to undo."""

    states: Array
    nodes: Array
    lengths: Array
    best: Array
    journal: Array
    buffers: Array


def new_tours(count: int, executors: int) -> Tours:
    states = records(1, best=np.int64, goal=np.int64, temperature=float, target=float, tightness=float, thrift=float)
    nodes = records(count + executors, previous=np.uint32, next=np.uint32, tour=np.uint32)
    journal = records(count, task=np.uint32, previous=np.uint32, key=np.int64)
    lengths, buffers = np.zeros((2, executors), np.int64), np.zeros((4, count + 1), np.uint32)
    return Tours(states, nodes, lengths, np.zeros(count + executors, np.uint32), journal, buffers)


@inlined
def _drive(area: Distances, tour: int, origin: int, target: int) -> int:
    """An executor that stays at its base does not drive."""
    time: int = area.drives[area.table_of[tour], area.places[origin], area.places[target]] * (origin != target)
    return time


@inlined
def _rating(state: Record, length: int) -> float:
    rating: float = state.thrift * length + max(0.0, length - state.target)
    return rating


@inlined
def _detour(area: Distances, tour: int, previous: int, task: int, following: int) -> int:
    extra: int = _drive(area, tour, previous, task) + area.work[tour, task] + _drive(area, tour, task, following)
    return extra - _drive(area, tour, previous, following)


@inlined
def _remove(area: Distances, plan: Tours, task: int) -> None:
    node = plan.nodes[task]
    plan.lengths[0, node.tour] -= _detour(area, node.tour, node.previous, task, node.next)
    plan.nodes[node.previous].next, plan.nodes[node.next].previous, node.tour = node.next, node.previous, OFF_TOUR


@inlined
def _insert(area: Distances, plan: Tours, task: int, previous: int) -> None:
    node, before = plan.nodes[task], plan.nodes[previous]
    node.previous, node.next, node.tour = previous, before.next, before.tour
    plan.nodes[node.next].previous = before.next = task
    plan.lengths[0, node.tour] += _detour(area, node.tour, previous, task, node.next)


@helper
def _ruin(area: Distances, plan: Tours, random: Array) -> int:
    """Removes strings of tasks near one another. Returns how many tasks."""
    count, nodes, removed = len(plan.journal), plan.nodes, 0
    seed, wanted = below(random, count), 2 + below(random, 2 * MEAN_REMOVED)
    for rank in range(area.neighbours.shape[1] + 1):
        task = int(area.neighbours[seed, rank - 1]) if rank else seed
        if nodes[task].tour == OFF_TOUR or (rank and below(random, 3) == 0):
            continue
        length = 1 + below(random, LONGEST_STRING)
        for _ in range(below(random, length)):
            task = int(nodes[task].previous) if nodes[task].previous < count else task
        while length and task < count and removed < wanted:
            plan.journal[removed].task, plan.journal[removed].previous = task, nodes[task].previous
            _remove(area, plan, task)
            task, length, removed = int(nodes[task].next), length - 1, removed + 1
        if removed == wanted:
            break
    return removed


@inlined
def _insertion_cost(area: Distances, plan: Tours, task: int, previous: int) -> float:
    before = plan.nodes[previous]
    if area.work[before.tour, task] == UNFIT:
        return float(INFINITE)
    length, state = plan.lengths[0, before.tour], plan.states[0]
    return _rating(state, length + _detour(area, before.tour, previous, task, before.next)) - _rating(state, length)


@helper
def _best_place(area: Distances, plan: Tours, task: int, random: Array) -> int:
    """Beside a near task or a base. A place is overlooked now and then, so that the same ruin can end differently."""
    count, nodes, least, best, seen = len(plan.journal), plan.nodes, float(INFINITE), 0, 0
    overlooked = below(random, 3 * INSERTION_NEIGHBOURS)
    wanted = INSERTION_NEIGHBOURS if len(area.drives) == 1 else area.neighbours.shape[1]
    for index in range(-plan.lengths.shape[1], area.neighbours.shape[1]):
        other = count - 1 - index if index < 0 else int(area.neighbours[task, index])
        if nodes[other].tour == OFF_TOUR or index == overlooked:
            continue
        for side in range(2):
            previous = nodes[other].previous if side else other
            cost = _insertion_cost(area, plan, task, previous)
            if cost < least:
                least, best = cost, previous
        seen += index >= 0
        if seen == wanted:
            break
    return best


@helper
def _best_place_anywhere(area: Distances, plan: Tours, task: int, random: Array) -> int:
    """A tour is passed over if the task's work alone would cost more there than the best place so far."""
    count, state, tours, least, best = len(plan.journal), plan.states[0], plan.lengths.shape[1], float(INFINITE), NONE
    first = below(random, tours)
    for turn in range(tours):
        tour = first + turn - tours * (first + turn >= tours)
        length, previous = plan.lengths[0, tour], count + tour
        if (
            area.work[tour, task] == UNFIT
            or _rating(state, length + area.work[tour, task]) - _rating(state, length) > least
        ):
            continue
        while True:
            cost = _insertion_cost(area, plan, task, previous)
            if best == NONE or (cost < least and below(random, 3 * INSERTION_NEIGHBOURS)):
                least, best = cost, previous
            previous = int(plan.nodes[previous].next)
            if previous >= count:
                break
    return best


@helper
def _ruin_and_recreate(area: Distances, plan: Tours, random: Array) -> None:
    state, journal, waiting, before = plan.states[0], plan.journal, plan.buffers[0], 0.0
    for length in plan.lengths[0]:
        before += _rating(state, length)
    removed, rule, base = _ruin(area, plan, random), below(random, 4), len(journal)
    for index in range(removed):
        task = journal[index].task
        key = below(random, 2**30) if rule < 2 else _drive(area, 0, base, task) * (2 * rule - 5)
        place = index
        while place and journal[place - 1].key > key:
            journal[place].key, waiting[place] = journal[place - 1].key, waiting[place - 1]
            place -= 1
        journal[place].key, waiting[place] = key, task
    looks_anywhere = len(area.drives) > 1 and base <= SHORT_TOUR * plan.lengths.shape[1]
    for task in waiting[:removed]:
        place = (
            _best_place_anywhere(area, plan, task, random) if looks_anywhere else _best_place(area, plan, task, random)
        )
        _insert(area, plan, task, place)
    after = 0.0
    for length in plan.lengths[0]:
        after += _rating(state, length)
    if after > before + allowed_loss(random, state.temperature):
        for task in waiting[:removed]:
            _remove(area, plan, task)
        for index in range(removed - 1, -1, -1):
            _insert(area, plan, journal[index].task, journal[index].previous)


@inlined
def _collect(plan: Tours, into: Array, size: int, first: int, stop: int, forward: bool) -> int:
    """Appends the tasks from `first` up to `stop` or a base. Returns the new size."""
    while first != stop and first < len(plan.journal):
        into[size] = first
        size, first = size + 1, int(plan.nodes[first].next if forward else plan.nodes[first].previous)
    return size


@helper
def _length(area: Distances, tour: int, tasks: Array) -> int:
    base = area.work.shape[1] + tour
    length, previous = 0, base
    for task in tasks:
        if area.work[tour, task] == UNFIT:
            return INFINITE
        length, previous = length + _drive(area, tour, previous, task) + area.work[tour, task], int(task)
    return length + _drive(area, tour, previous, base)


@kernel
def set_tour(area: Distances, plan: Tours, tour: int, tasks: Array) -> None:
    previous = base = len(plan.journal) + tour
    for index in range(len(tasks) + 1):
        task = int(tasks[index]) if index < len(tasks) else base
        plan.nodes[previous].next, plan.nodes[task].previous, plan.nodes[task].tour, previous = (
            task,
            previous,
            tour,
            task,
        )
    plan.lengths[0, tour] = _length(area, tour, tasks)


@helper
def _exchange(area: Distances, plan: Tours, random: Array) -> None:
    """Makes a task's neighbour its successor, by reversing part of a tour or by crossing two tours over."""
    count, nodes, state, lengths = len(plan.journal), plan.nodes, plan.states[0], plan.lengths[0]
    task = below(random, count)
    other = int(area.neighbours[task, below(random, min(EXCHANGE_NEIGHBOURS, area.neighbours.shape[1]))])
    own, theirs, forward = int(nodes[task].tour), int(nodes[other].tour), below(random, 2) == 0
    reverse = own == theirs or below(random, 2) == 0
    dropped = int(nodes[task].next if forward else nodes[task].previous)
    freed = int(nodes[other].next if forward == reverse else nodes[other].previous)
    loss = allowed_loss(random, state.temperature)
    change = _drive(area, own, task, other) + _drive(area, theirs, dropped, freed)
    change -= _drive(area, own, task, dropped) + _drive(area, theirs, other, freed)
    if dropped == other or freed == task or state.thrift * change > loss:
        return
    first, second, base = plan.buffers[1], plan.buffers[2], count + own
    size = _collect(plan, first, 0, int(nodes[base].next if forward else nodes[base].previous), dropped, forward)
    if own == theirs:
        if _collect(plan, second, 0, dropped, other, forward) + size == _collect(
            plan, second, 0, int(nodes[base].next), base, True
        ):
            return
        size = _collect(plan, first, _collect(plan, first, size, other, task, not forward), freed, base, forward)
        other_size = 0
    else:
        size = _collect(plan, first, size, other, base, forward != reverse)
        onward = forward != reverse
        other_size = _collect(
            plan,
            second,
            0,
            int(nodes[count + theirs].next if onward else nodes[count + theirs].previous),
            other,
            onward,
        )
        other_size = _collect(plan, second, other_size, dropped, base, forward)
        if not onward:
            _turn_round(second[:other_size])
    if not forward:
        _turn_round(first[:size])
    gain = _rating(state, lengths[own]) - _rating(state, _length(area, own, first[:size]))
    if own != theirs:
        gain += _rating(state, lengths[theirs]) - _rating(state, _length(area, theirs, second[:other_size]))
    if gain >= -loss:
        set_tour(area, plan, own, first[:size])
        if own != theirs:
            set_tour(area, plan, theirs, second[:other_size])


@inlined
def _turn_round(tasks: Array) -> None:
    for index in range(len(tasks) // 2):
        tasks[index], tasks[len(tasks) - 1 - index] = tasks[len(tasks) - 1 - index], tasks[index]


@kernel
def improve(area: Distances, plan: Tours, random: Array, rounds: int) -> None:
    """`best` gets each node's successor in the best plan met."""
    state = plan.states[0]
    for round_ in range(rounds + 1):
        longest = 0
        for length in plan.lengths[0]:
            longest = max(longest, length)
        if longest < state.best:
            state.best, state.target = longest, longest * state.tightness
            for node in range(len(plan.nodes)):
                plan.best[node] = plan.nodes[node].next
        if state.best <= state.goal or round_ == rounds:
            return
        _ruin_and_recreate(area, plan, random)
        for _ in range(EXCHANGES if area.neighbours.shape[1] else 0):
            _exchange(area, plan, random)
