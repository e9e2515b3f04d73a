"""The `tsam` engine: the paper's search within TSAB's scheme of back jumps."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from schedlang.runtime.engines.contract import Pacer, Search
from schedlang.runtime.engines.disjunctive_graph.arrays import Selection, shop_for
from schedlang.runtime.engines.disjunctive_graph.longest_paths import load_selection, schedule_of
from schedlang.runtime.engines.disjunctive_graph.tsam import (
    CYCLING,
    DUMMY,
    IMPROVED,
    NO_MOVE,
    SLICE_OVER,
    insertion_start,
    new_search,
    tsam_steps,
)
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.kernels.jit import random_state
from schedlang.runtime.engines.kernels.records import Array

_NOTHING_TRIED = np.zeros(0, np.int64)


@dataclass
class _Landmark:
    """A record to jump back to, with the moves that have been made from it."""

    plan: Selection
    swaps: Array
    insertions: Array
    bits: Array
    tried: list[int] = field(default_factory=list)


def search(incumbent: Incumbent, worker: int) -> Search:
    return _Tsam(incumbent, worker).search()


class _Tsam:
    def __init__(self, incumbent: Incumbent, worker: int) -> None:
        options = incumbent.run.options
        self.incumbent = incumbent
        self.shop = shop_for(incumbent.run)
        self.pacer = Pacer(incumbent, "tsam", first_slice=2)
        self.graph, self.spare_graph = self.shop.new_graph(), self.shop.new_graph()
        self.bits = random_state(options.seed, worker)
        self.random = np.random.default_rng(self.bits)
        longest_period = min(options.number("max_delta", 100), 10_000)
        lengths = (min(options.number(name, usual), 10_000) for name, usual in (("max_s", 15), ("max_i", 5)))
        self.arrays = new_search(self.shop.count, *lengths, longest_period)  # type: ignore[call-arg]
        self.state = self.arrays.states[0]
        self.state["cycle_length"] = longest_period * options.number("max_c", 2)
        # The paper runs twice, with these two settings of patience.
        self.patience = options.number("maxiter", 30_000 if worker % 2 else 16_000)
        self.patience_after_jump = options.number("maxiter_back", 10_000 if worker % 2 else self.patience)
        self.most_landmarks = options.number("maxl", 5)
        self.runs = options.number("runs", 0, least=0)
        self.disturbed = worker > 1 or options.seed != 0

    def search(self) -> Search:
        run = 0
        while not run or (run != self.runs and not self.pacer.exhausted):
            yield from self._start(noise=0.3 if run or self.disturbed else 0)
            yield from self._descend()
            run += 1

    def _start(self, noise: float) -> Search:
        """The longest job goes in first, then all else by falling length."""
        shop, plan = self.shop, self.shop.blank_plan()
        load_selection(self.graph, plan)
        lengths = self.graph.layers[0, :-1]["length"] * self.random.uniform(1 - noise, 1 + noise, shop.count)
        longest_job = np.bincount(shop.job_numbers, lengths).argmax()
        turns = np.lexsort((-lengths, shop.job_numbers != longest_job))
        for first in range(0, shop.count, 200):
            self.state["cost"] = insertion_start(self.graph, self.arrays, turns, first, first + 200)
            if first + 200 < shop.count and self.incumbent.done:
                self.state["cost"] = load_selection(self.graph, plan)
                break
            yield
        self.state["best_cost"] = self.state["cost"]
        self.arrays.swaps[:] = self.arrays.insertions[:] = DUMMY

    def _descend(self) -> Search:
        state, pacer, count = self.state, self.pacer, self.incumbent.run.count
        landmarks: deque[_Landmark] = deque(maxlen=self.most_landmarks)
        event, best = IMPROVED, self.shop.blank_plan()
        while True:
            if event == IMPROVED:
                best = Selection(self.graph.order.copy(), self.graph.details["option"][:-1].copy())
                landmarks.append(
                    _Landmark(best, self.arrays.swaps.copy(), self.arrays.insertions.copy(), self.bits.copy())
                )
            over = pacer.exhausted or (event != SLICE_OVER and not landmarks)
            pacer.offer(
                state["best_cost"],
                partial(schedule_of, self.shop, self.spare_graph, best),
                over,
                self.shop.may_fail,
            )
            if over:
                return
            if event == SLICE_OVER:
                pacer.end_slice(tsam_steps(self.graph, self.arrays, _NOTHING_TRIED, self.bits, pacer.start_slice()))
            else:
                count("tsam", back_jumps=event != IMPROVED, cycles_detected=event == CYCLING)
                state["idle"], state["patience"] = 0, self.patience if event == IMPROVED else self.patience_after_jump
                self._leave(landmarks[-1])
                if state["event"] == NO_MOVE:
                    landmarks.pop()
            event = state["event"]
            yield

    def _leave(self, landmark: _Landmark) -> None:
        """Makes one move from the landmark that has not been made from it before."""
        self.state["cost"] = load_selection(self.graph, landmark.plan)
        self.arrays.swaps[:], self.arrays.insertions[:] = landmark.swaps, landmark.insertions
        self.pacer.start_slice()
        tsam_steps(self.graph, self.arrays, np.array(landmark.tried, np.int64), landmark.bits.copy(), 1)
        self.pacer.end_slice(1)
        landmark.tried.append(int(self.state["last_key"]))
