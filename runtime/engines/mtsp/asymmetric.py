"""One tour whose drives differ by direction. Two neighbouring stretches swap places, which reverses neither.

Good tours keep close to the cheapest assignment of successors, so moves are drawn among the drives that cost least above it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from schedlang.runtime.engines.kernels.assignment import assignment_values
from schedlang.runtime.engines.kernels.bundles import Bundle
from schedlang.runtime.engines.kernels.jit import allowed_loss, below, inlined, kernel
from schedlang.runtime.engines.kernels.records import INFINITE, Array, Rows

CANDIDATES = 10
# A move that loses more than this many temperatures is turned down without drawing a number.
_HOPELESS = 12
# The rows of `orders`.
CURRENT, POSITIONS, BEST, SPARE = range(4)


@dataclass(frozen=True)
class Cycle(Bundle):
    """`candidates` lists each stop's likeliest successors."""

    states: Array
    drives: Array
    candidates: Array
    orders: Array


def reduced_drives(drives: Array) -> Array:
    """What each drive costs above the cheapest assignment. Every tour changes by the same amount."""
    count, costs = len(drives), drives.astype(float)
    np.fill_diagonal(costs, (costs.max() + 1) * count)
    leaving, entering = assignment_values(costs, np.zeros(count))
    return costs - leaving[:, None] - entering


def new_ring(drives: Array, reduced: Array, order: Array) -> Cycle:
    states = Rows("length best", "temperature")
    length = drives[order, np.roll(order, -1)].sum()
    states.add(length=length, best=INFINITE)
    candidates = np.argsort(reduced, 1, kind="stable")[:, : min(CANDIDATES, len(order) - 1)]
    orders = np.array([order, np.argsort(order), order, order], np.int64)
    return Cycle(states.array(), np.ascontiguousarray(drives), np.ascontiguousarray(candidates), orders)


@inlined
def _around(position: int, count: int) -> int:
    wrapped: int = position + count * (position < 0) - count * (position >= count)
    return wrapped


@inlined
def _candidate(ring: Cycle, stop: int, random: Array) -> int:
    successor: int = ring.candidates[stop, below(random, 1 + below(random, ring.candidates.shape[1]))]
    return successor


@kernel
def swap_stretches(ring: Cycle, random: Array, trials: int) -> None:
    state, order, positions, drives, count = (
        ring.states[0],
        ring.orders[CURRENT],
        ring.orders[POSITIONS],
        ring.drives,
        len(ring.drives),
    )
    for _ in range(trials):
        at = below(random, count)
        before, first = order[at], order[_around(at + 1, count)]
        second = _candidate(ring, before, random)
        first_end = order[_around(positions[second] - 1, count)]
        after = _candidate(ring, first_end, random)
        # How far behind the first stretch's start each begins.
        middle, stop = _around(positions[second] - at - 1, count), _around(positions[after] - at - 1, count)
        if middle == 0 or stop <= middle:
            continue
        second_end = order[_around(positions[after] - 1, count)]
        loss = drives[before, second] + drives[first_end, after] + drives[second_end, first]
        loss -= drives[before, first] + drives[first_end, second] + drives[second_end, after]
        if loss > _HOPELESS * state.temperature or loss > allowed_loss(random, state.temperature):
            continue
        for index in range(stop):
            ring.orders[SPARE, index] = order[_around(at + 1 + _around(middle + index, stop), count)]
        for index in range(stop):
            position = _around(at + 1 + index, count)
            order[position], positions[ring.orders[SPARE, index]] = ring.orders[SPARE, index], position
        state.length += loss
        if state.length < state.best:
            state.best = state.length
            for index in range(count):
                ring.orders[BEST, index] = order[index]
