"""The `flow` engine."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.board import Board
from schedlang.runtime.engines.contract import Pacer, Search
from schedlang.runtime.engines.flow import dispatching, greedy
from schedlang.runtime.engines.flow.arrays import Floor, stages_for
from schedlang.runtime.engines.kernels.jit import random_state
from schedlang.runtime.engines.kernels.records import INFINITE, Array
from schedlang.runtime.schedule import Schedule

# Iterated greedy takes out this many jobs. Its temperature is this share of a usual step's time, as its authors found.
RUINED, WARMTH = 4, 0.04
# The same for annealing with several machines a stage, from start to end, and the weight of the machines' mean end.
HOT, COLD, SMOOTHING = 0.1, 0.015, 0.5


def search(board: Board, worker: int) -> Search:
    floor = board.run.shared("floor", lambda: Floor(board.run.network, stages_for(board.run) or []))
    return _Worker(board, floor, worker).search()


class _Worker:
    def __init__(self, board: Board, floor: Floor, number: int) -> None:
        self.board, self.floor = board, floor
        self.pacer, self.bits = Pacer(board, "flow"), random_state(board.run.options.seed, number)
        # Which end suits dispatching better depends on where the bottleneck lies, so workers try both.
        self.is_mirrored = floor.is_hybrid and number % 2 == 1 and not (floor.has_setups or floor.flow.releases.any())
        self.flow = floor.mirrored() if self.is_mirrored else floor.flow
        self.usual = float(self.flow.times[self.flow.times > 0].mean())

    def search(self) -> Search:
        return self._anneal() if self.floor.is_hybrid else self._iterate()

    def _offer(self, cost: int, order: Array) -> None:
        def schedule() -> Schedule:
            passage = dispatching.new_passage(self.flow, order, not self.floor.is_hybrid)
            dispatching.pass_through(self.flow, passage, dispatching.BEST)
            return self.floor.schedule_of(passage.ends, passage.machines, self.is_mirrored)

        if cost < INFINITE:
            self.pacer.offer(cost, schedule, cost <= self.pacer.least_makespan, self.board.problem.horizon is not None)

    def _iterate(self) -> Search:
        sequence, pacer = greedy.new_sequence(self.flow), self.pacer
        state = sequence.states[0]
        state["ruined"], state["temperature"] = RUINED, WARMTH * self.usual
        while not pacer.exhausted or (state["best"] == INFINITE and not self.board.done):
            insertions, state["goal"] = max(1, pacer.start_slice()), self.pacer.least_makespan
            greedy.iterate(self.flow, sequence, self.bits, insertions)
            pacer.end_slice(insertions)
            self._offer(state["best"], sequence.orders[greedy.BEST])
            yield
        self._offer(state["best"], sequence.orders[greedy.BEST])

    def _anneal(self) -> Search:
        """From jobs that are short at first and long at the end, to the reverse."""
        times, pacer, began = np.maximum(self.flow.times[:-1], 0), self.pacer, self.pacer.progress
        slopes = times @ np.linspace(1, -1, times.shape[1])
        passage = dispatching.new_passage(self.flow, np.lexsort((slopes, self.flow.releases[:-1])), False)
        state, scale = passage.states[0], self.usual * (len(self.flow.firsts) - 1) / self.flow.firsts[-1]
        state["smoothing"] = SMOOTHING
        while not pacer.exhausted:
            cooled, trials = (pacer.progress - began) / max(1e-9, 1 - began), pacer.start_slice()
            state["temperature"], state["goal"] = scale * HOT * (COLD / HOT) ** cooled, self.pacer.least_makespan
            dispatching.anneal(self.flow, passage, self.bits, trials)
            pacer.end_slice(trials)
            self._offer(state["best"], passage.orders[dispatching.BEST])
            yield
        self._offer(state["best"], passage.orders[dispatching.BEST])
