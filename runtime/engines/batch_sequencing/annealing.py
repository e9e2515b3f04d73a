"""Simulated annealing over orders of batches. A move exchanges two adjoining runs, and reverses neither."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from schedlang.runtime.engines.batch_sequencing.arrays import BARRED, Front, LineData
from schedlang.runtime.engines.batch_sequencing.costs import add_to_front, costs_of
from schedlang.runtime.engines.kernels.jit import allowed_loss, below, inlined, kernel
from schedlang.runtime.engines.kernels.records import Array, records


class Trajectory(NamedTuple):
    """`cheap[a]` lists the batches that follow `a` at least cost."""

    states: Array
    order: Array
    trial: Array
    positions: Array
    passed: Array
    cheap: Array


def new_walk(data: LineData) -> Trajectory:
    """The rating is `first_share * first + second_share * second`, with penalties past `first_cap` and for broken rules."""
    count = len(data.before)
    states = records(
        1,
        **dict.fromkeys(
            ("temperature", "first_share", "second_share", "first_cap", "penalty", "rating", "lateness"), float
        ),
    )
    cheap = np.ascontiguousarray(np.argsort(data.reduced[:, :count], axis=1, kind="stable")[:, : max(8, count // 12)])
    order, trial, positions = np.zeros((3, count), np.int64)
    return Trajectory(states, order, trial, positions, np.zeros(data.before.shape[1], np.uint64), cheap)


@inlined
def _rate(data: LineData, front: Front, walk: Trajectory, order: Array) -> float:
    state = walk.states[0]
    first, second, overrun, barred = costs_of(data, order)
    if overrun == 0 and barred == 0:
        add_to_front(data, front, order, first, second)
    rating: float = state.first_share * first + state.second_share * second
    rating += state.penalty * (barred + (overrun > 0) + state.lateness * overrun) + 3 * state.first_share * max(
        0, first - state.first_cap
    )
    return float(rating)


@inlined
def _farthest_stop(data: LineData, walk: Trajectory, start: int, middle: int, stop: int) -> int:
    """How far the run from `middle` may reach if it is to go in front of the run from `start`."""
    for word in range(len(walk.passed)):
        walk.passed[word] = 0
    for batch in walk.order[start:middle]:
        walk.passed[batch >> 6] |= np.uint64(1) << np.uint64(batch & 63)
    for index in range(middle, stop):
        for word in range(len(walk.passed)):
            if data.before[walk.order[index], word] & walk.passed[word]:
                return index
    return stop


@inlined
def _setup_change(data: LineData, order: Array, start: int, middle: int, stop: int) -> int:
    before, after = order[start - 1] if start else len(order), order[stop] if stop < len(order) else len(order)
    old = (
        data.changes[before, order[start]]
        + data.changes[order[middle - 1], order[middle]]
        + data.changes[order[stop - 1], after]
    )
    new = (
        data.changes[before, order[middle]]
        + data.changes[order[stop - 1], order[start]]
        + data.changes[order[middle - 1], after]
    )
    change: int = new - old
    return change


@kernel
def exchange_runs(data: LineData, front: Front, walk: Trajectory, random: Array, moves: int) -> None:
    state, order, trial, count = walk.states[0], walk.order, walk.trial, len(walk.order)
    state.rating = _rate(data, front, walk, order)
    setup_share = state.first_share * data.factors[0].setup_cost + state.second_share * data.factors[1].setup_cost
    for index in range(count):
        walk.positions[order[index]], trial[index] = index, order[index]
    for _ in range(moves if count > 1 else 0):
        start = below(random, count)
        other = walk.positions[walk.cheap[order[start - 1] if start else count, below(random, walk.cheap.shape[1])]]
        other = other if below(random, 4) and setup_share else below(random, count)
        if other > start:
            # The batch before `start` gets a cheap successor, and so, if it can, does the one before `middle`.
            middle, stop = other, walk.positions[walk.cheap[order[other - 1], below(random, walk.cheap.shape[1])]]
            if stop <= middle or below(random, 2):
                stop = middle + 1 + below(random, min(count - middle, 3 if below(random, 2) else count))
        elif other < start - 1:
            start, middle, stop = (
                other,
                other + 1 + below(random, min(start - other - 1, 3 if below(random, 2) else count)),
                start,
            )
        else:
            continue
        loss = allowed_loss(random, state.temperature)
        change = _setup_change(data, order, start, middle, stop)
        if change >= BARRED // 2 or (not data.facts[0].timed and setup_share * change > loss):
            continue
        if _farthest_stop(data, walk, start, middle, stop) < stop:
            continue
        for index in range(start, stop):
            trial[index] = order[index + middle - start if index < start + stop - middle else index + middle - stop]
        rating = _rate(data, front, walk, trial)
        accepted = rating <= state.rating + loss
        for index in range(start, stop):
            if accepted:
                order[index], walk.positions[trial[index]] = trial[index], index
            else:
                trial[index] = order[index]
        state.rating = rating if accepted else state.rating
