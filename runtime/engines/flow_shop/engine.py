"""The `flow` engine."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.contract import Pacer, Search
from schedlang.runtime.engines.flow_shop import hybrid_flow_shop, iterated_greedy
from schedlang.runtime.engines.flow_shop.arrays import FlowInstance, stages_for
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.kernels.jit import random_state
from schedlang.runtime.engines.kernels.records import INFINITE, Array
from schedlang.runtime.schedule import Schedule

# Iterated greedy takes out this many jobs. Its temperature is this share of a usual step's time, as its authors found.
RUINED, WARMTH = 4, 0.04
# The same for annealing with several machines a stage, from start to end, and the weight of the machines' mean end.
HOT, COLD, SMOOTHING = 0.15, 0.015, 0.5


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

    def _offer(self, cost: int, order: Array) -> None:
        def schedule() -> Schedule:
            stage_times = hybrid_flow_shop.new_stage_times(self.flow, order, not self.floor.is_hybrid)
            hybrid_flow_shop.pass_through(self.flow, stage_times, hybrid_flow_shop.BEST)
            return self.floor.schedule_of(stage_times.ends, stage_times.machines, self.is_mirrored)

        if cost < INFINITE:
            self.pacer.offer(
                cost, schedule, cost <= self.pacer.least_makespan, self.incumbent.problem.horizon is not None
            )

    def _iterate(self) -> Search:
        sequence, pacer = iterated_greedy.new_sequence(self.flow), self.pacer
        state = sequence.states[0]
        state["ruined"], state["temperature"] = RUINED, WARMTH * self.usual
        while not pacer.exhausted or (state["best"] == INFINITE and not self.incumbent.done):
            insertions, state["goal"] = max(1, pacer.start_slice()), self.pacer.least_makespan
            iterated_greedy.iterate(self.flow, sequence, self.bits, insertions)
            pacer.end_slice(insertions)
            self._offer(state["best"], sequence.orders[iterated_greedy.BEST])
            yield
        self._offer(state["best"], sequence.orders[iterated_greedy.BEST])

    def _anneal(self) -> Search:
        """From jobs that are short at first and long at the end, to the reverse."""
        times, pacer, began = np.maximum(self.flow.times[:-1], 0), self.pacer, self.pacer.progress
        slopes = times @ np.linspace(1, -1, times.shape[1])
        stage_times = hybrid_flow_shop.new_stage_times(self.flow, np.lexsort((slopes, self.flow.releases[:-1])), False)
        state, scale = stage_times.states[0], self.usual * (len(self.flow.firsts) - 1) / self.flow.firsts[-1]
        state["smoothing"] = SMOOTHING
        while not pacer.exhausted:
            cooled, trials = (pacer.progress - began) / max(1e-9, 1 - began), pacer.start_slice()
            state["temperature"], state["goal"] = scale * HOT * (COLD / HOT) ** cooled, self.pacer.least_makespan
            hybrid_flow_shop.anneal(self.flow, stage_times, self.bits, trials)
            pacer.end_slice(trials)
            self._offer(state["best"], stage_times.orders[hybrid_flow_shop.BEST])
            yield
        self._offer(state["best"], stage_times.orders[hybrid_flow_shop.BEST])
