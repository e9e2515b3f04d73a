"""The `flow` engine."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from schedlang.runtime.engines.contract import Pacer, Search
from schedlang.runtime.engines.flow_shop import hybrid_flow_shop, iterated_greedy, stage_orders
from schedlang.runtime.engines.flow_shop.arrays import FlowInstance, has_identical_machines, stages_for
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.kernels.jit import random_state
from schedlang.runtime.engines.kernels.records import INFINITE, Array

# Iterated greedy takes out this many jobs. Its temperature is this share of a usual step's time, as its authors found.
RUINED, WARMTH = 4, 0.04
# The same for annealing with several machines a stage, from start to end, and the weight of the machines' mean end.
HOT, COLD, SMOOTHING = 0.15, 0.015, 0.5
# With identical machines the order of entry gets this share of the time, and the stages' own orders get the rest.
ENTRY_SHARE = 0.2
# Many short visits to a stage gain more than a few long ones. A move spans so many jobs more than half the machines.
TRIALS_PER_JOB, LEAST_TRIALS, MOST_TRIALS, REACH = 0.4, 10, 300, 4
# From start to end: the width of the soft maximum in a usual step's time, and the temperature as a share of the energy.
SOFT, SHARP, STAGE_HOT, STAGE_COLD = 0.2, 0.05, 0.1, 0.03


def search(incumbent: Incumbent, worker: int) -> Search:
    floor = incumbent.run.shared("floor", lambda: FlowInstance(incumbent.run.network, stages_for(incumbent.run) or []))
    return _Worker(incumbent, floor, worker).search()


class _Worker:
    def __init__(self, incumbent: Incumbent, floor: FlowInstance, number: int) -> None:
        self.incumbent, self.floor = incumbent, floor
        self.pacer, self.bits = Pacer(incumbent, "flow"), random_state(incumbent.run.options.seed, number)
        # Which end suits dispatching better depends on where the bottleneck lies, so workers try both.
        self.is_mirrored = floor.is_hybrid and number % 2 == 1 and not (floor.has_setups or floor.flow.releases.any())
        self.flow = floor.mirrored() if self.is_mirrored else floor.flow
        self.usual = float(self.flow.times[self.flow.times > 0].mean())

    def search(self) -> Search:
        return self._anneal() if self.floor.is_hybrid else self._iterate()

    def _offer(self, cost: int, timed: Callable[[], tuple[Array, Array]]) -> None:
        """`timed` gives each job's end and machine at each stage."""
        if cost < INFINITE:
            is_best, may_fail = cost <= self.pacer.least_makespan, self.incumbent.problem.horizon is not None
            self.pacer.offer(cost, lambda: self.floor.schedule_of(*timed(), self.is_mirrored), is_best, may_fail)

    def _timed(self, order: Array) -> tuple[Array, Array]:
        stage_times = hybrid_flow_shop.new_stage_times(self.flow, order, not self.floor.is_hybrid)
        hybrid_flow_shop.pass_through(self.flow, stage_times, hybrid_flow_shop.BEST)
        return stage_times.ends, stage_times.machines

    def _iterate(self) -> Search:
        sequence, pacer = iterated_greedy.new_sequence(self.flow), self.pacer
        state, timed = sequence.states[0], partial(self._timed, sequence.orders[iterated_greedy.BEST])
        state["ruined"], state["temperature"] = RUINED, WARMTH * self.usual
        while not pacer.exhausted or (state["best"] == INFINITE and not self.incumbent.done):
            insertions, state["goal"] = max(1, pacer.start_slice()), self.pacer.least_makespan
            iterated_greedy.iterate(self.flow, sequence, self.bits, insertions)
            pacer.end_slice(insertions)
            self._offer(state["best"], timed)
            yield
        self._offer(state["best"], timed)

    def _anneal(self) -> Search:
        """From jobs that are short at first and long at the end, to the reverse."""
        times, pacer, began = np.maximum(self.flow.times[:-1], 0), self.pacer, self.pacer.progress
        slopes = times @ np.linspace(1, -1, times.shape[1])
        stage_times = hybrid_flow_shop.new_stage_times(self.flow, np.lexsort((slopes, self.flow.releases[:-1])), False)
        state, scale = stage_times.states[0], self.usual * (len(self.flow.firsts) - 1) / self.flow.firsts[-1]
        state["smoothing"], timed = SMOOTHING, partial(self._timed, stage_times.orders[hybrid_flow_shop.BEST])
        is_identical = has_identical_machines(self.flow)
        share = (1 - began) * (ENTRY_SHARE if is_identical else 1)
        while not pacer.exhausted and (cooled := (pacer.progress - began) / max(1e-9, share)) < 1:
            trials = pacer.start_slice()
            state["temperature"], state["goal"] = scale * HOT * (COLD / HOT) ** cooled, self.pacer.least_makespan
            hybrid_flow_shop.anneal(self.flow, stage_times, self.bits, trials)
            pacer.end_slice(trials)
            self._offer(state["best"], timed)
            yield
        self._offer(state["best"], timed)
        if is_identical and not pacer.exhausted:
            yield from self._reorder_stages(timed()[0])

    def _reorder_stages(self, ends: Array) -> Search:
        orders, pacer, began = stage_orders.new_stage_orders(self.flow, ends), self.pacer, self.pacer.progress
        state, timed = orders.states[0], partial(stage_orders.best_of, self.flow, orders)
        state["trials"], state["reach"] = np.clip(TRIALS_PER_JOB * len(ends), LEAST_TRIALS, MOST_TRIALS), REACH
        pacer.forget_pace()
        while not pacer.exhausted:
            cooled, visits = (pacer.progress - began) / max(1e-9, 1 - began), pacer.start_slice()
            state["softness"], state["goal"] = self.usual * SOFT * (SHARP / SOFT) ** cooled, pacer.least_makespan
            state["temperature"] = STAGE_HOT * (STAGE_COLD / STAGE_HOT) ** cooled
            stage_orders.sweep(orders, self.bits, visits)
            pacer.end_slice(visits)
            self._offer(state["best"], timed)
            yield
        self._offer(state["best"], timed)
