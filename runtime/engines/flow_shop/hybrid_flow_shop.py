"""Times an order of entry through stages of several machines, and searches that order by simulated annealing.

At each further stage the jobs are served as they arrive, each by the machine that is done with it first.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from schedlang.runtime.engines.flow_shop.arrays import Flow, has_identical_machines
from schedlang.runtime.engines.kernels.bundles import Bundle
from schedlang.runtime.engines.kernels.jit import allowed_loss, any_size, below, inlined, kernel, unsigned, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Rows

# The rows of `orders`.
TRIED, KEPT, BEST, ARRIVALS = range(4)
# A key is a time, and in these low bits a position.
POSITION_BITS = 20


@dataclass(frozen=True)
class StageTimes(Bundle):
    """`ends` and `machines` are by job and stage, `ready` by job, and `free` and `last` by machine.

    `queues` hold the jobs that come to a stage and their times, for even stages and for odd ones.
    """

    states: Array
    orders: Array
    ready: Array
    ends: Array
    machines: Array
    free: Array
    last: Array
    queues: Array


def new_stage_times(flow: Flow, order: Array, keeps_order: bool) -> StageTimes:
    states, whole = Rows("best keeps_order has_setups is_identical goal", "temperature energy smoothing"), np.int64
    fits = len(order) < 2**POSITION_BITS and flow.times[:-1].sum(dtype=float) < INFINITE >> POSITION_BITS
    is_identical = has_identical_machines(flow) and fits and not flow.releases.any()
    states.add(
        best=INFINITE, energy=np.inf, keeps_order=keeps_order, has_setups=flow.gaps.any(), is_identical=is_identical
    )
    ends, machines = np.zeros((2, len(order), len(flow.firsts) - 1), whole)
    free, last = np.zeros((2, flow.firsts[-1]), whole)
    ready, queues = np.zeros(len(order), whole), np.zeros((2, 2, len(order) + flow.firsts[-1]), whole)
    return StageTimes(states.array(), np.tile(order, (4, 1)), ready, ends, machines, free, last, queues)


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


@inlined
def _pass_identical(flow: Flow, stage_times: StageTimes) -> int:
    """As `pass_through` without the schedule, for identical machines. It is several times as fast, since it sorts nothing.

    A stage's machines stand in the order in which they are done. So the job that leaves the first is the next to go on.
    """
    count, mask, start, makespan = len(stage_times.ready), 2**POSITION_BITS - 1, 0, 0
    for position in range(count):
        stage_times.queues[0, 0, position], stage_times.queues[0, 1, position] = stage_times.orders[TRIED, position], 0
    for stage in range(len(flow.firsts) - 1):
        first, stop = flow.firsts[stage], flow.firsts[stage + 1]
        jobs, ready = stage_times.queues[stage & 1, 0, start:], stage_times.queues[stage & 1, 1, start:]
        leaving, ends = stage_times.queues[~stage & 1, 0], stage_times.queues[~stage & 1, 1]
        # The machines' first keys stand for no job, and the next stage begins behind them.
        keys, start, soonest = stage_times.free[first:stop], stop - first, 0
        for machine in range(start):
            keys[machine] = 0
        for position in range(count):
            leaving[position], ends[position] = jobs[unsigned(soonest & mask)], soonest >> POSITION_BITS
            end = max(ready[position], soonest >> POSITION_BITS) + flow.times[unsigned(jobs[position]), unsigned(first)]
            key = end << POSITION_BITS | position
            if start == 1:
                soonest = key
                continue
            soonest, key = min(key, keys[1]), max(key, keys[1])
            for machine in range(2, start):
                keys[machine - 1], key = min(key, keys[machine]), max(key, keys[machine])
            keys[start - 1] = key
        keys[0] = soonest
        for machine in range(start):
            leaving[count + machine] = jobs[unsigned(keys[machine] & mask)]
            makespan = ends[count + machine] = keys[machine] = keys[machine] >> POSITION_BITS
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
        makespan = (
            _pass_identical(flow, stage_times) if state.is_identical else pass_through(flow, stage_times, whole(TRIED))
        )
        done = 0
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
