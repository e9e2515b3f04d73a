"""The `tabu` engine: short searches from plans relinked out of a shared pool."""

from __future__ import annotations

import os
import numpy as np

from schedlang.runtime.board import Board
from schedlang.runtime.engine import Pacer, Search
from schedlang.runtime.features import Feature
from schedlang.runtime.graph.arrays import Plan, Shop
from schedlang.runtime.graph.paths import load_plan
from schedlang.runtime.graph.pool import Pool, member_of, random_plan
from schedlang.runtime.graph.tabu import new_memory, new_state, tabu_steps
from schedlang.runtime.jit import random_state
from schedlang.runtime.listing import first_schedule
from schedlang.runtime.schedule import Schedule

E=lambda k,d: float(os.environ.get(k,d))
import schedlang.runtime.graph.pool as P
P.SEPARATION=E("SEP",0.3)

def shop_of(board: Board) -> Shop:
    return board.run.shared("shop", lambda: Shop(board.run.network))


def search(board: Board, worker: int) -> Search:
    return _Worker(board, worker).search()


class _Worker:
    def __init__(self, board: Board, number: int) -> None:
        self.board = board
        self.number = number
        self.shop = shop = shop_of(board)
        self.pool = board.run.shared("pool", lambda: Pool(shop))
        self.pacer = Pacer(board, "tabu", first_slice=4)
        self.graph, self.spare_graph = shop.new_graph(), shop.new_graph()
        self.bits = random_state(board.run.options.seed, number)
        self.random = np.random.default_rng(self.bits)
        self.states, self.memory = new_state(), new_memory()
        self.may_fail = shop.forbids or Feature.HORIZON in board.run.features

    def search(self) -> Search:
        start = first_schedule(self.board)
        plan = self.shop.plan_of(start) if start else random_plan(self.shop, self.random)
        while True:
            yield from self._improve(plan)
            if self.pacer.exhausted:
                return
            filling = len(self.pool.members) < self._pool_size() and self.pacer.progress < 0.3 and self._pool_size() > 2
            plan = random_plan(self.shop, self.random) if filling else self.pool.child(self.random)

    def _budget(self) -> float:
        """The iterations that all workers will have made in the end, per node."""
        expected = self.pacer.spent / max(self.pacer.progress - self.began, 1e-4) * (1 - self.began)
        return expected * self.board.run.options.worker_count / self.shop.count

    began = 0.0

    def _pool_size(self) -> int:
        return int(np.clip(E("PS",0.1) * self._budget() ** 0.5, 2, 30))

    def _improve(self, plan: Plan) -> Search:
        board, pacer, state = self.board, self.pacer, self.states[0]
        if not pacer.spent and not pacer.limit:
            self.began = pacer.progress
        state["cost"] = state["best_cost"] = load_plan(self.graph, plan)
        state["idle"], state["tenure"] = 0, int(E("TEN",4))
        state["iteration"] += 1000
        state["goal"] = board.whole.at_least(board.bound) if board.bound is not None and board.cost else 0
        moving = True
        while True:
            pacer.offer(state["best_cost"], lambda: self._schedule(plan), not moving or state["best_cost"] <= state["goal"], self.may_fail)
            patience = max(E("PAT",30) * self.shop.count,0)
            if not moving or pacer.exhausted or state["idle"] >= patience:
                break
            asked = min(pacer.start_slice(), int(patience - state["idle"]) + 100)
            made = tabu_steps(self.graph, self.states, self.memory, plan, self.bits, asked)
            pacer.end_slice(max(1, made))
            moving = made == asked
            yield
        pacer.offer(state["best_cost"], lambda: self._schedule(plan), True, self.may_fail)
        load_plan(self.graph, plan)
        self.pool.add(member_of(self.shop, self.graph, int(state["best_cost"]), plan), self._pool_size(), pacer.progress)
        yield

    def _schedule(self, plan: Plan) -> Schedule:
        load_plan(self.spare_graph, plan)
        return self.shop.schedule_of(self.spare_graph)
