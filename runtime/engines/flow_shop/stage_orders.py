"""Gives each stage of identical machines an order of its own, by simulated annealing on one stage at a time.

A stage is a problem of parallel machines with heads and tails, as in the shifting bottleneck procedure (Adams, Balas
and Zawack). Sweeps through the stages go forwards and backwards in turn, as in forward-backward improvement (Li and
Willis): the ends of one sweep are the tails of the next.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass

import numpy as np

from schedlang.runtime.engines.flow_shop.arrays import Flow
from schedlang.runtime.engines.kernels.bundles import Bundle
from schedlang.runtime.engines.kernels.jit import allowed_loss, below, helper, inlined, kernel, unsigned
from schedlang.runtime.engines.kernels.records import INFINITE, Array, Rows

FORWARDS, BACKWARDS = range(2)
KEPT, TRIED = range(2)
# A move's negative takes it back.
BRING_FORWARD, SWAP, PUT_OFF = -1, 0, 1
# The energy is a soft maximum of the paths through a stage. Its table has so many entries for each factor of e, and
# reaches so many of those factors below the makespan and above it.
ENTRIES, BELOW, ABOVE = 32, 16, 8


@dataclass(frozen=True)
class StageOrders(Bundle):
    """`ends` are by direction, row and job, where a stage's row is its number plus 1. The outer rows hold the releases.

    By version and position: `free` says when the machines are, soonest first, and `energies` adds up the jobs before it.
    """

    states: Array
    times: Array
    machine_counts: Array
    ends: Array
    orders: Array
    best_ends: Array
    free: Array
    energies: Array
    weights: Array


def new_stage_orders(flow: Flow, ends: Array) -> StageOrders:
    """From a schedule's ends by job and stage."""
    (count, stages), machine_counts = ends.shape, np.diff(flow.firsts)
    states = Rows("direction swept makespan best goal trials reach", "temperature softness")
    states.add(direction=BACKWARDS, makespan=ends.max(), best=ends.max())
    both = np.zeros((2, stages + 2, count), np.int64)
    both[FORWARDS, 0], both[FORWARDS, 1:-1] = flow.releases[:-1], ends.T
    orders = np.stack([np.argsort(ends.T), np.argsort(-ends.T)])
    times, best_ends = flow.times[:-1, flow.firsts[:-1]].T.copy(), ends.T.copy()
    free, energies = np.zeros((2, count + 1, machine_counts.max() + 1), np.int64), np.zeros((2, count + 1))
    weights = np.exp(np.arange(-BELOW * ENTRIES, ABOVE * ENTRIES) / ENTRIES)
    return StageOrders(states.array(), times, machine_counts, both, orders, best_ends, free, energies, weights)


def best_of(flow: Flow, stage_orders: StageOrders) -> tuple[Array, Array]:
    """Ends and machines by job and stage. Each job in turn takes the machine that has been free the longest."""
    ends = stage_orders.best_ends
    machines = np.zeros_like(ends)
    for stage, starts in enumerate(ends - stage_orders.times):
        free = [(0, machine) for machine in range(flow.firsts[stage], flow.firsts[stage + 1])]
        for job in np.argsort(starts).tolist():
            machines[stage, job] = heapq.heapreplace(free, (int(ends[stage, job]), free[0][1]))[1]
    return ends.T, machines.T


@inlined
def _move(order: Array, kind: int, low: int, high: int) -> None:
    if kind == SWAP:
        order[low], order[high] = order[high], order[low]
    elif kind == PUT_OFF:
        for at in range(low, high):
            order[at], order[at + 1] = order[at + 1], order[at]
    else:
        for at in range(high, low, -1):
            order[at], order[at - 1] = order[at - 1], order[at]


@inlined
def _try(stage_orders: StageOrders, stage: int, low: int, high: int, limit: float) -> bool:
    """Times an order that has changed from `low` to `high`, and keeps the times if its energy is within the limit."""
    state, free, energies, weights = (
        stage_orders.states[0],
        stage_orders.free,
        stage_orders.energies,
        stage_orders.weights,
    )
    direction, machines, times = state.direction, stage_orders.machine_counts[stage], stage_orders.times[stage]
    heads = stage_orders.ends[direction, stage + 2 * direction]
    tails = stage_orders.ends[1 - direction, stage + 2 - 2 * direction]
    order, scale, makespan = stage_orders.orders[direction, stage], ENTRIES / state.softness, state.makespan
    energy, stop, total = energies[KEPT, low], len(order), energies[KEPT, len(order)]
    for machine in range(machines):
        free[TRIED, low, machine] = free[KEPT, low, machine]
    for position in range(low, len(order)):
        job, before = unsigned(order[unsigned(position)]), free[TRIED, unsigned(position)]
        after, kept = free[TRIED, unsigned(position + 1)], free[KEPT, unsigned(position + 1)]
        end = max(heads[job], before[0]) + times[job]
        entry = (end + tails[job] - makespan) * scale + BELOW * ENTRIES
        energy += weights[unsigned(max(0.0, min(len(weights) - 1.0, entry)))]
        if energy > limit:
            return False
        energies[TRIED, unsigned(position + 1)], is_same, is_no_better = energy, True, True
        for machine in range(machines):
            soonest, end = min(end, before[machine + 1]), max(end, before[machine + 1])
            after[machine] = soonest
            is_same, is_no_better = is_same & (soonest == kept[machine]), is_no_better & (soonest >= kept[machine])
        if position >= high and is_no_better:
            if energy + total - energies[KEPT, unsigned(position + 1)] > limit:
                return False
            if is_same:
                stop = position + 1
                break
    change = energy - energies[KEPT, stop]
    for position in range(low + 1, stop + 1):
        energies[KEPT, position] = energies[TRIED, position]
        for machine in range(machines):
            free[KEPT, position, machine] = free[TRIED, position, machine]
    for position in range(stop + 1, len(order) + 1):
        energies[KEPT, position] += change
    return True


@helper
def _anneal_stage(stage_orders: StageOrders, stage: int, random: Array) -> None:
    """It starts from the order of the last sweep's ends, which makes no path longer."""
    state, free = stage_orders.states[0], stage_orders.free
    order, latest = stage_orders.orders[state.direction, stage], stage_orders.ends[1 - state.direction, stage + 1]
    count, machines = len(order), stage_orders.machine_counts[stage]
    for position in range(count):
        job = order[position]
        while position and latest[order[position - 1]] < latest[job]:
            order[position], position = order[position - 1], position - 1
        order[position] = job
    for position in range(count + 1):
        free[TRIED, position, machines] = INFINITE
    for machine in range(machines):
        free[KEPT, 0, machine] = 0
    for trial in range(state.trials + 1):
        kind, low, high, limit = SWAP, 0, 0, np.inf
        if trial:
            kind, low = below(random, 3) - 1, below(random, count - 1)
            high = min(count - 1, low + 1 + below(random, state.reach + machines // 2))
            limit = stage_orders.energies[KEPT, count] * (1 + allowed_loss(random, state.temperature))
        _move(order, kind, low, high)
        if not _try(stage_orders, stage, low, high if trial else count, limit):
            _move(order, -kind, low, high)
    ends = stage_orders.ends[state.direction]
    for position in range(count):
        job = order[position]
        start = max(ends[stage + 2 * state.direction, job], free[KEPT, position, 0])
        ends[stage + 1, job] = start + stage_orders.times[stage, job]


@helper
def _turn(stage_orders: StageOrders) -> None:
    state, ends, times = stage_orders.states[0], stage_orders.ends, stage_orders.times
    (stages, count), is_backwards = times.shape, state.direction == BACKWARDS
    state.makespan = 0
    for job in range(count):
        path = ends[BACKWARDS, 1, job] + ends[FORWARDS, 0, job] if is_backwards else ends[FORWARDS, stages, job]
        state.makespan = max(state.makespan, path)
    if state.makespan < state.best:
        state.best = state.makespan
        for stage in range(stages):
            for job in range(count):
                end = ends[state.direction, stage + 1, job]
                stage_orders.best_ends[stage, job] = state.makespan - end + times[stage, job] if is_backwards else end
    state.direction, state.swept = 1 - state.direction, 0


@kernel
def sweep(stage_orders: StageOrders, random: Array, visits: int) -> None:
    """Goes on with the sweep for so many stages."""
    state, stages = stage_orders.states[0], len(stage_orders.times)
    for _ in range(visits):
        _anneal_stage(stage_orders, stages - 1 - state.swept if state.direction else state.swept, random)
        state.swept += 1
        if state.swept == stages:
            _turn(stage_orders)
            if state.best <= state.goal:
                return
