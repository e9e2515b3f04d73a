"""The `tabu` engine: short searches from plans that are relinked out of a shared pool.

With vehicles, a first pool is bred as if there were a vehicle for every ride. That is a plain job shop, where tabu search
is at its best. Its members then get real vehicles, and each search begins with annealing, the more so the heavier
the transport. With fuzzy times, the first pool is bred at the expected times, which is several times as fast.
"""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.contract import Pacer, Search
from schedlang.runtime.engines.disjunctive_graph.annealing import anneal, assign_vehicles, new_window
from schedlang.runtime.engines.disjunctive_graph.arrays import LARGEST_TIME, Graph, Selection, shop_for
from schedlang.runtime.engines.disjunctive_graph.dispatching import (
    FIRST_RULES,
    MOST_WORK_REMAINING,
    NEVER,
    dispatch,
    new_queues,
    varied,
)
from schedlang.runtime.engines.disjunctive_graph.dual_resources import dual_resource_steps
from schedlang.runtime.engines.disjunctive_graph.elite_pool import ElitePool, Member, member_of, random_selection
from schedlang.runtime.engines.disjunctive_graph.longest_paths import load_selection, schedule_of
from schedlang.runtime.engines.disjunctive_graph.tabu_search import new_memory, new_state, tabu_steps
from schedlang.runtime.engines.features import Feature
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.kernels.jit import random_state
from schedlang.runtime.engines.list_scheduling.engine import first_schedule

TENURE, TENURE_WITH_GAPS, DUAL_TENURE = 4, 8, 20
# From so many nodes on, rules of dispatching are tried first: for this share of the time, or until so many fail in a row.
LARGE_SHOP, DISPATCHING_SHARE, FAILED_RULES = 2_000, 0.3, 200
# The first rule aims at the lower bound, and backtracks until it has looked this often at each node.
LOOKS_PER_NODE = 200
# A search ends after this many iterations per node without a new best.
PATIENCE = 10
# Each search draws from this range how much the time on scarce machines counts in a move.
BURDENS, DUAL_BURDENS = (0.2, 2.5), (0.3, 7)
POOL_GROWTH, POOL_GROWTH_WITH_RIDES = 0.15, 0.1
# Expected times have this share of the time, but no more iterations per node squared than the second number.
CRISP_SHARE, CRISP_ITERATIONS = 0.6, 30
# Shares of the whole time, and of the time left for one cooling.
RELAXED_SHARE, FILLING_SHARE, ANNEALING_SHARE = 0.2, 0.3, 0.7
# Transport counts as fully heavy where vehicles lengthen the makespan by a third.
HEAVINESS_PER_DELAY, WINDOWS_PER_NODE_SQUARED = 3, 0.5
# Temperatures are shares of the mean length of a ride.
HOT, COLD, REHEAT, HOTTEST = 0.13, 0.02, 0.5, 6
MANY_COOLINGS = 100
# With vehicles, a worker starts a pool of its own, of the second size, after so many searches per member without a new best.
STALE_PER_MEMBER, RESTART_SIZE = 4, 8
# A window's mean width, the moves tried in it, how many choose vehicles anew, and the weight of the vehicles' mean path.
WIDTH, MOVES, GREEDY_PERCENT, BALANCE = 32, 80, 50, 0.6


def search(incumbent: Incumbent, worker: int) -> Search:
    return _Worker(incumbent, worker).search()


class _Worker:
    def __init__(self, incumbent: Incumbent, number: int) -> None:
        self.incumbent = incumbent
        self.number = number
        self.shop = shop = shop_for(incumbent.run)
        self.pool, self.relaxed_pool = incumbent.run.shared("pools", lambda: (ElitePool(shop), ElitePool(shop)))
        self.pacer = Pacer(incumbent, "tabu", first_slice=4)
        self.graph, self.spare_graph = shop.new_graph(), shop.new_graph()
        self.bits = random_state(incumbent.run.options.seed, number)
        self.random = np.random.default_rng(self.bits)
        self.states, self.memory, self.window = new_state(), new_memory(), new_window(shop)
        self.began = self.pacer.progress
        # How many windows annealing would get through in the whole time.
        self.pace = float("inf")
        self.target = shop.serial if shop.network.deadlines else None
        # The best plan that meets the deadlines, with its makespan.
        self.in_time: tuple[int, Selection] | None = None

    def search(self) -> Search:
        is_plain = len(self.shop.gaps) == len(self.graph.layers) == 1 and not len(self.shop.arcs)
        dispatches = self.shop.count >= LARGE_SHOP and is_plain and self.target is None
        if dispatches and self.incumbent.best is None and len(self.shop.options) == self.shop.count:
            plan = self.shop.blank_plan()
        else:
            start = first_schedule(self.incumbent)
            plan = self.shop.plan_of(start) if start else random_selection(self.shop, self.random)
            self._aim(plan)
            self._offer(self.states[0]["cost"], plan, start is None)
        if len(self.shop.rides):
            yield from self._breed_relaxed(Selection(plan.order.copy(), plan.options.copy()))
            yield from self._breed_with_rides(plan)
            return
        seeds = [plan]
        if dispatches:
            yield from self._dispatch(plan)
        if len(self.graph.layers) > 1:
            yield from self._breed_crisp(plan)
            members = self.relaxed_pool.members
            own = members[self.number :: self.incumbent.run.options.worker_count] or members[:1]
            seeds = [Selection(*(part.copy() for part in member.plan)) for member in own]
        while True:
            plan = seeds.pop(0) if seeds else self._next_plan(self.pool, FILLING_SHARE)
            yield from self._tabu(self.graph, plan, self.pool)
            if self.pacer.exhausted:
                return

    def _dispatch(self, plan: Selection) -> Search:
        """Climbs through the weights of a rule, each worker in one direction of time. `plan` becomes the best."""
        pacer, backward = self.pacer, self.number % 2 == 1
        cost, until = load_selection(self.graph, plan), pacer.progress + DISPATCHING_SHARE * (1 - pacer.progress)
        queues = new_queues(self.graph.layers[0], len(self.graph.sequences), backward)
        rules, failures = [np.array(rule, float) for rule in (*reversed(FIRST_RULES), MOST_WORK_REMAINING)], 0
        best, shortest, target = rules[0], LARGEST_TIME, pacer.least_makespan
        while cost > pacer.least_makespan and failures < FAILED_RULES:
            is_owed = shortest == LARGEST_TIME and self.incumbent.best is None
            if (pacer.exhausted or pacer.progress >= until) and not is_owed:
                break
            pacer.start_slice()
            weights = rules.pop() if rules else varied(best, self.random)
            makespan, target = dispatch(queues, weights, backward, target, LOOKS_PER_NODE * self.shop.count), NEVER
            failures = 0 if makespan < shortest else failures + 1
            if makespan <= shortest:
                best, shortest = weights, makespan
            if not failures:
                found = Selection(self.shop.ordering.by(queues.steps["start"][:-1]), plan.options)
                if (own := load_selection(self.graph, found)) < cost:
                    cost, plan.order[:] = own, found.order
                    # Checking takes longer than all rules together, so one first schedule is enough.
                    if cost <= pacer.least_makespan or (self.incumbent.best is None and not self.number):
                        self._offer(cost, plan, True)
            pacer.end_slice(1)
            yield
        self._offer(cost, plan, True)
        pacer.forget_pace()

    def _next_plan(self, pool: ElitePool, filling_until: float) -> Selection:
        filling = len(pool.members) < self._pool_size(pool) > 2 and self.pacer.progress < filling_until
        return random_selection(self.shop, self.random) if filling else pool.child(self.random)

    def _pool_size(self, pool: ElitePool) -> int:
        """It grows with the iterations per node that all workers will have made in the end."""
        if pool is not self.pool and pool is not self.relaxed_pool:
            return RESTART_SIZE
        expected = self.pacer.spent / max(self.pacer.progress - self.began, 1e-4) * (1 - self.began)
        if pool is self.relaxed_pool and not len(self.shop.rides):
            expected = min(expected * CRISP_SHARE, CRISP_ITERATIONS * self.shop.count**2)
        expected *= self.incumbent.run.options.worker_count / self.shop.count
        return int(np.clip((POOL_GROWTH_WITH_RIDES if len(self.shop.rides) else POOL_GROWTH) * expected**0.5, 2, 30))

    def _breed_crisp(self, plan: Selection) -> Search:
        graph, pacer = self.shop.expected_graph(), self.pacer
        while True:
            yield from self._tabu(graph, plan, self.relaxed_pool)
            self._offer(load_selection(self.graph, plan), plan, False)
            if pacer.exhausted or self._progress_of(self.relaxed_pool) >= 1:
                return
            plan = self._next_plan(self.relaxed_pool, FILLING_SHARE * CRISP_SHARE)

    def _progress_of(self, pool: ElitePool) -> float:
        pacer = self.pacer
        if pool is not self.relaxed_pool or len(self.shop.rides):
            return pacer.progress
        return max(pacer.progress / CRISP_SHARE, pacer.spent / (CRISP_ITERATIONS * self.shop.count**2))

    def _breed_relaxed(self, plan: Selection) -> Search:
        graph, rides = self.shop.relaxed_graph(), slice(len(self.shop.problem.steps), self.shop.count)
        while True:
            plan.options[rides] = self.shop.details["first_option"][rides]
            yield from self._tabu(graph, plan, self.relaxed_pool)
            if self.pacer.exhausted or self.pacer.progress > RELAXED_SHARE:
                return
            plan = self._next_plan(self.relaxed_pool, RELAXED_SHARE / 2)

    def _breed_with_rides(self, start: Selection) -> Search:
        pool, workers = self.pool, self.incumbent.run.options.worker_count
        seeds: list[Member] = self.relaxed_pool.members[self.number :: workers]
        least, bred_from = self.relaxed_pool.members[0].cost, self.relaxed_pool
        while not self.pacer.exhausted:
            if pool.failures > STALE_PER_MEMBER * self._pool_size(pool):
                # The best plans without vehicles may all lie where vehicles do harm, so it begins again without them.
                pool = bred_from = ElitePool(self.shop)
                seeds.clear()
            if bred_from is pool and len(pool.members) < RESTART_SIZE:
                plan = random_selection(self.shop, self.random)
            elif seeds and (len(pool.members) < self._pool_size(pool) or self.random.random() < 0.3):
                seed = seeds.pop(0)
                plan = Selection(self.shop.ordering.by(seed.times), seed.plan.options.copy())
            elif not pool.members:
                plan = start
            else:
                fresh = len(pool.members) < self._pool_size(pool) or self.random.random() < 0.1
                plan = (bred_from if fresh else pool).child(self.random)
            if plan is not start:
                assign_vehicles(self.graph, self.window, plan)
            # A plan that has only just been given vehicles overstates the delay about twofold.
            delay = pool.members[0].cost - least if pool.members else (load_selection(self.graph, plan) - least) / 2
            heaviness = (
                1
                if Feature.MOVABLE_RIDES in self.incumbent.run.features
                else min(1, HEAVINESS_PER_DELAY * delay / max(1, least))
            )
            windows, heat = int(WINDOWS_PER_NODE_SQUARED * (heaviness * self.shop.count) ** 2), 1.0
            if self.pace > MANY_COOLINGS * windows and pool.members:
                # There is time for many coolings, so some can afford to forget more of their start.
                heat = self.random.uniform(1, HOTTEST)
            if pool.members and self.pace * (1 - self.pacer.progress) < windows:
                # There is no time left to cool a new plan, so the best is warmed a little.
                plan, heat = Selection(*(part.copy() for part in pool.members[0].plan)), REHEAT
            if len(self.graph.layers) == 1:
                yield from self._anneal(plan, windows + 20, heat)
            yield from self._tabu(self.graph, plan, pool)

    def _offer(self, cost: int, plan: Selection, urgent: bool) -> None:
        value = self.incumbent.value if self.shop.count >= LARGE_SHOP and self.incumbent.cost else None
        if value is not None and self.target is None and len(self.graph.layers) == 1:
            if cost > self.incumbent.whole.at_most(value):
                return
        if self.target is not None:
            if cost <= self.target:
                self.in_time = load_selection(self.spare_graph, plan), Selection(plan.order.copy(), plan.options.copy())
            if self.in_time is None:
                return
            cost, plan = self.in_time
        self.pacer.offer(cost, lambda: schedule_of(self.shop, self.spare_graph, plan), urgent, self.shop.may_fail)

    def _aim(self, plan: Selection) -> None:
        """With deadlines, the search goes for a makespan just below the best that meets them, and then for the next."""
        incumbent, state = self.incumbent, self.states[0]
        if self.target is not None:
            known = [self.in_time[0] - 1] if self.in_time else []
            known += (
                [incumbent.whole.at_most(incumbent.value) - 1] if incumbent.cost and incumbent.value is not None else []
            )
            self.target = min([self.target, *known])
            self.shop.aim(self.graph, self.target)
            state["goal"] = self.target
        state["cost"] = state["best_cost"] = load_selection(self.graph, plan)

    def _tabu(self, graph: Graph, plan: Selection, pool: ElitePool) -> Search:
        """`plan` becomes the best that the search finds, and joins the pool."""
        pacer, state, is_real = self.pacer, self.states[0], graph is self.graph
        patience = PATIENCE * self.shop.count
        state["cost"] = state["best_cost"] = load_selection(graph, plan)
        state["idle"], state["goal"] = 0, self.pacer.least_makespan if is_real else -1
        if self.target is not None:
            self._aim(plan)
        has_gaps = (is_real or not len(self.shop.rides)) and len(self.shop.gaps) > 1
        state["tenure"] = DUAL_TENURE if self.shop.seconds else TENURE_WITH_GAPS if has_gaps else TENURE
        state["iteration"] += 1000
        burden = self.random.uniform(*(DUAL_BURDENS if self.shop.seconds else BURDENS))
        graph.burdens[:] = np.rint(self.shop.scarce_time * burden)
        moving = True
        while moving and not pacer.exhausted and state["idle"] < patience and (is_real or pacer.progress < CRISP_SHARE):
            if is_real:
                self._offer(state["best_cost"], plan, False)
            asked = min(pacer.start_slice(), int(patience - state["idle"]) + 100)
            made = (dual_resource_steps if self.shop.seconds else tabu_steps)(
                graph, self.states, self.memory, plan, self.bits, asked
            )
            moving = made == asked
            pacer.end_slice(max(1, made), whole=moving or self.target is None)
            if self.target is not None and state["best_cost"] <= self.target:
                self._offer(state["best_cost"], plan, False)
                self._aim(plan)
                moving = self.target >= pacer.least_makespan
            yield
        if is_real:
            self._offer(state["best_cost"], plan, True)
        cost = load_selection(graph, plan)
        pool.add(member_of(self.shop, graph, cost, plan), self._pool_size(pool), min(1, self._progress_of(pool)))
        yield

    def _anneal(self, plan: Selection, most: int, heat: float) -> Search:
        """Cools over `most` windows, or most of the time left. `plan` becomes the best that it finds."""
        pacer, window = self.pacer, self.window
        window.plan.order[:], window.plan.options[:] = plan
        state = window.states[0]
        state["best_cost"], state["goal"] = load_selection(self.graph, plan), self.pacer.least_makespan
        state["width"], state["moves"], state["greedy"], state["balance"] = WIDTH, MOVES, GREEDY_PERCENT, BALANCE
        scale = max(1.0, float(self.graph.layers[0, len(self.shop.problem.steps) : -1]["length"].mean()))
        began, windows, share = pacer.progress, 0, max(0.01, ANNEALING_SHARE * (1 - pacer.progress))
        while not pacer.exhausted and state["best_cost"] > state["goal"]:
            cooled = max((pacer.progress - began) / share, windows / most)
            if cooled >= 1:
                self.pace = windows / max(1e-6, pacer.progress - began)
                return
            state["temperature"] = scale * heat * HOT * (COLD / HOT / min(1, heat)) ** cooled
            made = max(1, anneal(self.graph, window, plan, self.bits, min(pacer.start_slice(), most // 20 + 1, 200)))
            pacer.end_slice(made)
            windows += made
            yield
