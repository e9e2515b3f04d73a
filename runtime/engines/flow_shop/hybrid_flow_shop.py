"""Times an order of entry through stages of several machines, and searches that order by simulated annealing.

At each further stage the jobs are served as they arrive, each by the machine that is done with it first.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from schedlang.runtime.engines.flow_shop.arrays import Flow
from schedlang.runtime.engines.kernels.bundles import Bundle
from schedlang.runtime.engines.kernels.jit import allowed_loss, any_size, below, inlined, kernel, unsigned, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Rows

# The rows of `orders`.
TRIED, KEPT, BEST, ARRIVALS = range(4)


@dataclass(frozen=True)
class StageTimes(Bundle):
    """`ends` and `machines` are by job and stage, `ready` by job, and `free` and `last` by machine."""

    states: Array
    orders: Array
    ready: Array
    ends: Array
    machines: Array
    free: Array
    last: Array


def new_stage_times(flow: Flow, order: Array, keeps_order: bool) -> StageTimes:
    states, whole = Rows("best keeps_order has_setups goal", "temperature energy smoothing"), np.int64
    states.add(best=INFINITE, energy=np.inf, keeps_order=keeps_order, has_setups=flow.gaps.any())
    by_stage, by_machine = np.zeros((2, len(order), len(flow.firsts) - 1), whole), np.zeros((2, flow.firsts[-1]), whole)
    return StageTimes(states.array(), np.tile(order, (4, 1)), np.zeros(len(order), whole), *by_stage, *by_machine)


@inlined
def _serve(flow: Flow, stage_times: StageTimes, stage: int, has_setups: bool) -> None:
    order, ready, free, first, stop = (
        stage_times.orders[ARRIVALS],
        stage_times.ready,
        stage_times.free,
        flow.firsts[stage],
        flow.firsts[stage + 1],
    )
    for machine in range(first, stop):
        free[machine], stage_times.last[machine] = 0, len(ready)
    for position in range(len(order)):
        job = unsigned(order[position])
        least, chosen, times = INFINITE, first, flow.times[job]
        for number in range(first, stop):
            machine = unsigned(number)
            gap = (
                flow.gaps[flow.rows[stage_times.last[machine], machine] + flow.columns[job, machine]]
                if has_setups
                else 0
            )
            end = INFINITE if times[machine] == NONE else max(ready[job], free[machine] + gap) + times[machine]
            least, chosen = (end, number) if end < least else (least, chosen)
        if least < INFINITE:
            ready[job] = free[unsigned(chosen)] = least
            stage_times.last[unsigned(chosen)] = job
        stage_times.ends[job, stage], stage_times.machines[job, stage] = ready[job], chosen


@kernel
def pass_through(flow: Flow, stage_times: StageTimes, version: int) -> int:
    """Returns the makespan."""
    state, order, ready = stage_times.states[0], stage_times.orders[ARRIVALS], stage_times.ready
    for position in range(len(order)):
        order[position], ready[position] = stage_times.orders[version, position], flow.releases[position]
    for stage in range(len(flow.firsts) - 1):
        for position in range(1, len(order) * (stage > 0 and not state.keeps_order)):
            job = order[position]
            time = ready[job]
            while position and ready[unsigned(order[unsigned(position - 1)])] > time:
                order[unsigned(position)], position = order[unsigned(position - 1)], position - 1
            order[position] = job
        if state.has_setups:
            _serve(flow, stage_times, stage, True)
        else:
            _serve(flow, stage_times, stage, False)
    makespan = 0
    for time in ready:
        makespan = max(makespan, time)
    return makespan


@kernel
def anneal(flow: Flow, stage_times: StageTimes, random: Array, trials: int) -> None:
    """The energy adds a share of when each machine is done, which tells apart orders with the same makespan."""
    state, orders, count = stage_times.states[0], stage_times.orders, stage_times.orders.shape[1]
    for _ in range(trials):
        order, place = orders[TRIED], below(random, count)
        target = max(0, min(count - 1, place + any_size(random, count))) if below(random, 2) else below(random, count)
        if below(random, 2):
            order[place], order[target] = order[target], order[place]
        else:
            for index in range(place, target, 1 if target > place else -1):
                beside = index + (1 if target > place else -1)
                order[index], order[beside] = order[beside], order[index]
        makespan, done = pass_through(flow, stage_times, whole(TRIED)), 0
        for time in stage_times.free:
            done += time
        energy = makespan + state.smoothing * done / len(stage_times.free)
        is_kept = energy - state.energy <= allowed_loss(random, state.temperature)
        state.energy = energy if is_kept else state.energy
        for index in range(count):
            orders[BEST, index] = order[index] if makespan < state.best else orders[BEST, index]
            order[index] = orders[KEPT, index] = order[index] if is_kept else orders[KEPT, index]
        state.best = min(state.best, makespan)
        if state.best <= state.goal:
            return
