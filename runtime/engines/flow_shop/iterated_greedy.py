"""Iterated greedy, after Ruiz and Stützle, for stages of one machine. Taillard's heads and tails judge all places at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from schedlang.runtime.engines.flow_shop.arrays import Flow
from schedlang.runtime.engines.kernels.bundles import Bundle
from schedlang.runtime.engines.kernels.jit import allowed_loss, below, helper, inlined, kernel, unsigned
from schedlang.runtime.engines.kernels.records import INFINITE, Array, Rows

# The rows of `orders`: the order at hand, the accepted and the best one, the jobs taken out, and the turns of all jobs.
CURRENT, ACCEPTED, BEST, WAITING, TURNS = range(5)


@dataclass(frozen=True)
class Permutation(Bundle):
    """`heads[k]` is when the first k jobs leave each machine, and `tails[k]` how long the last k take from there on.

    The last column of `tails` is the makespan that the releases of those jobs force. Both are known only as far as
    `known_heads` and `known_tails` say. `times` has 0 for a skipped machine.
    """

    states: Array
    orders: Array
    times: Array
    heads: Array
    tails: Array


def new_sequence(flow: Flow) -> Permutation:
    """All jobs wait, to be put in from the longest to the shortest, which is the rule of Nawaz, Enscore and Ham."""
    times = np.maximum(flow.times, 0)
    count, machines = len(times) - 1, times.shape[1]
    states = Rows(
        "size waiting known_heads known_tails cost accepted best idle turn ruined has_setups goal", "temperature"
    )
    states.add(waiting=count, accepted=INFINITE, best=INFINITE, has_setups=flow.gaps.any())
    orders = np.tile(np.argsort(times[:-1].sum(1), kind="stable"), (5, 1))
    return Permutation(states.array(), orders, times, *np.zeros((2, count + 1, machines + 1), np.int64))


@inlined
def _gap(flow: Flow, earlier: int, later: int, machine: int) -> int:
    gap: int = flow.gaps[flow.rows[earlier, machine] + flow.columns[later, machine]]
    return gap


@inlined
def _update(flow: Flow, sequence: Permutation, has_setups: bool) -> None:
    state, order, blank, machines = (
        sequence.states[0],
        sequence.orders[CURRENT],
        len(flow.times) - 1,
        flow.times.shape[1],
    )
    for count in range(state.known_heads, state.size):
        job, previous = order[count], order[count - 1] if count else blank
        before, after, times, time = (
            sequence.heads[count],
            sequence.heads[count + 1],
            sequence.times[job],
            flow.releases[job],
        )
        for machine in range(machines):
            time = after[machine] = (
                max(time, before[machine] + (_gap(flow, previous, job, machine) if has_setups else 0)) + times[machine]
            )
    for count in range(state.known_tails, state.size):
        job, following = order[state.size - 1 - count], order[state.size - count] if count else blank
        before, after, times, time = sequence.tails[count], sequence.tails[count + 1], sequence.times[job], 0
        for turn in range(machines):
            machine = unsigned(machines - 1 - turn)
            time = after[machine] = (
                max(time, before[machine] + (_gap(flow, job, following, machine) if has_setups else 0)) + times[machine]
            )
        after[machines] = max(before[machines], flow.releases[job] + time)
    state.known_heads = state.known_tails = state.size


@inlined
def _best_place(flow: Flow, sequence: Permutation, job: int, has_setups: bool, random: Array) -> int:
    """Of equally good places, the one with the shortest paths through the job in all. Sets the cost."""
    state, order, blank, machines = (
        sequence.states[0],
        sequence.orders[CURRENT],
        len(flow.times) - 1,
        flow.times.shape[1],
    )
    times, least, least_total, best = sequence.times[job], INFINITE, INFINITE, 0
    _update(flow, sequence, has_setups)
    for place in range(state.size + 1):
        previous, following = order[place - 1] if place else blank, order[place] if place < state.size else blank
        heads, tails, time, total = sequence.heads[place], sequence.tails[state.size - place], flow.releases[job], 0
        longest = tails[machines]
        for machine in range(machines):
            time = (
                max(time, heads[machine] + (_gap(flow, previous, job, machine) if has_setups else 0)) + times[machine]
            )
            path = time + tails[machine] + (_gap(flow, job, following, machine) if has_setups else 0)
            longest, total = max(longest, path), total + path - heads[machine] - tails[machine]
        if longest < least or (longest == least and total < least_total + below(random, 2)):
            least, least_total, best = longest, total, place
    state.cost = least
    return best


@helper
def _insert(flow: Flow, sequence: Permutation, job: int, random: Array) -> None:
    state, order = sequence.states[0], sequence.orders[CURRENT]
    # Two copies of the loops, so that the usual one has no test in it.
    place = (
        _best_place(flow, sequence, job, True, random)
        if state.has_setups
        else _best_place(flow, sequence, job, False, random)
    )
    for index in range(state.size, place, -1):
        order[index] = order[index - 1]
    order[place], state.known_heads, state.known_tails, state.size = job, place, state.size - place, state.size + 1


@inlined
def _remove(sequence: Permutation, place: int) -> int:
    state, order = sequence.states[0], sequence.orders[CURRENT]
    job: int = order[place]
    state.size -= 1
    for index in range(place, state.size):
        order[index] = order[index + 1]
    state.known_heads, state.known_tails = min(state.known_heads, place), min(state.known_tails, state.size - place)
    return job


@inlined
def _copy(orders: Array, source: int, target: int) -> None:
    for index in range(orders.shape[1]):
        orders[target, index] = orders[source, index]


@kernel
def iterate(flow: Flow, sequence: Permutation, random: Array, insertions: int) -> None:
    """Takes a few jobs out and puts them back, then moves each job to its best place until none gains."""
    state, orders, count = sequence.states[0], sequence.orders, sequence.orders.shape[1]
    for _ in range(insertions):
        if state.best <= state.goal:
            return
        if not state.waiting and state.idle >= count:
            if state.cost - state.accepted <= allowed_loss(random, state.temperature):
                state.accepted = state.cost
                _copy(orders, CURRENT, ACCEPTED)
            _copy(orders, ACCEPTED, CURRENT)
            state.known_heads = state.known_tails = state.idle = 0
            for taken in range(min(state.ruined, count - 1)):
                orders[WAITING, taken], state.waiting = _remove(sequence, below(random, state.size)), taken + 1
            for index in range(count):
                orders[TURNS, index] = orders[ACCEPTED, (index + state.turn) % count]
            state.turn = below(random, count)
        before = state.cost
        if state.waiting:
            state.waiting -= 1
            job, before = orders[WAITING, state.waiting], INFINITE
        else:
            state.turn, place = (state.turn + 1) % count, 0
            while orders[CURRENT, place] != orders[TURNS, state.turn]:
                place += 1
            job = _remove(sequence, place)
        _insert(flow, sequence, job, random)
        state.idle = 0 if state.cost < before else state.idle + 1
        if not state.waiting and state.cost < state.best:
            state.best = state.cost
            _copy(orders, CURRENT, BEST)
