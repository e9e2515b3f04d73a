"""The `multistage` engine. It pursues the whole goal at once, so one search answers every incumbent of a run."""

from __future__ import annotations

import time
from collections.abc import Generator
from fractions import Fraction
from itertools import count as counting

import numpy as np

from schedlang.runtime.engines.batch_sequencing.annealing import exchange_runs, new_walk
from schedlang.runtime.engines.batch_sequencing.arrays import BARRED, LineInstance
from schedlang.runtime.engines.batch_sequencing.costs import learn_order
from schedlang.runtime.engines.batch_sequencing.dynamic_programming import (
    Stages,
    expand,
    index_stage,
    new_stages,
    state_bytes,
)
from schedlang.runtime.engines.batch_sequencing.search_tree import as_dot
from schedlang.runtime.engines.contract import Pacer, Search
from schedlang.runtime.engines.incumbent import NOTHING, Incumbent
from schedlang.runtime.engines.kernels.jit import random_state
from schedlang.runtime.engines.kernels.records import INFINITE, Array

NAME = "multistage"
# Up to this many batches, a few narrow beams are followed by the exact search. Beyond, the beams grow on.
CLOSABLE, WARM_UP_WIDTH = 30, 256
# Reducing the matrix for every state takes quadratic time.
MOST_REDUCED = 30
_COUNTS = ("states_made", "removed_by_exhaustion", "removed_by_dominance", "removed_by_bounding", "final_states")
Finished = Generator[None, None, bool]


def search(incumbent: Incumbent, worker: int) -> Search:
    closed = incumbent.run.shared("line closed", list[bool])
    if not closed:
        finished = yield from _Worker(incumbent, worker).search()
        closed += [True] * finished
    if closed:
        incumbent.prove(NOTHING if incumbent.value is None else incumbent.value, NAME)


class _Worker:
    def __init__(self, incumbent: Incumbent, number: int) -> None:
        self.incumbent = incumbent
        self.number = number
        self.options = options = incumbent.run.options
        self.instance = instance = incumbent.run.shared(
            "multistage instance", lambda: LineInstance(incumbent.run.network)
        )
        self.data, self.front = instance.data, instance.new_front()
        self.pacer = Pacer(incumbent, NAME, first_slice=2)
        self.bits = random_state(options.seed, number)
        self.random = np.random.default_rng(self.bits)
        self.known: set[tuple[int, int] | int] = set()
        self.next_sharing = 0.0
        asks_for_exact = {"stage_limit", "selection", "tree"} & options.settings.keys()
        self.mode = options.word(
            "mode", ("exact", "auto", "beam", "local") if asks_for_exact else ("auto", "exact", "beam", "local")
        )
        self.selection = options.word("selection", ("llb", "fifo", "lifo"))
        fitting = options.number("memory", 1024) * 2**20 // (max(1, instance.count) * state_bytes(instance.count))
        self.limit = max(1, min(options.number("stage_limit", 2**21), fitting))
        self.logged = min(options.number("tree", 0, least=0), 100_000)

    def search(self) -> Finished:
        """True if everything has been searched."""
        if self.instance.count == 0:
            self.incumbent.offer(self.instance.schedule_of([]), NAME, may_fail=True)
            return True
        if self.mode == "exact":
            return self.number == 0 and (yield from self._exact())
        if self.mode == "local" or (self.number and self.mode == "auto"):
            while not self.pacer.exhausted:
                yield from self._anneal(0.06 if self.instance.count < 100 else 0.25)
            return False
        for width in (4**power for power in counting()) if self.number == 0 else ():
            if (yield from self._beam(min(width, max(1, self.limit // 3)))):
                return True
            if self.pacer.exhausted:
                break
            closable = self.instance.count <= CLOSABLE and width >= WARM_UP_WIDTH
            if self.mode == "auto" and width >= WARM_UP_WIDTH and not closable and self._local_search_pays():
                yield from self._anneal(0.25)
            if (closable and self.mode == "auto") or 3 * width >= self.limit:
                return self.mode == "auto" and (yield from self._exact())
        return False

    def _local_search_pays(self) -> bool:
        """Beams do well where precedences narrow the choice, and otherwise only on short lines."""
        return self.options.worker_count == 1 or (
            self.instance.count > 100 and (self.data.changes == BARRED).mean() < 0.3
        )

    def _share(self, urgent: bool = True) -> None:
        """Offers this worker's new points, and learns those of the others."""
        if not urgent and not self.pacer.limit and time.monotonic() < self.next_sharing:
            return
        began, front = time.monotonic(), self.front
        for candidate in list(self.incumbent.run.archive):
            if id(candidate) not in self.known:
                self.known.add(id(candidate))
                learn_order(self.data, front, self.instance.order_of(candidate.schedule))
        wholes = self.instance.wholes
        posted = {
            tuple(w.at_most(cost) for w, cost in zip(wholes, (*c.costs, Fraction(0), Fraction(0))))
            for c in self.incumbent.run.archive
        }
        for costs, order in zip(front.costs[: front.size[0]].tolist(), front.orders):
            if tuple(costs) not in posted:
                self.incumbent.offer(self.instance.schedule_of(order), NAME)
        self.next_sharing = time.monotonic() + 15 * (time.monotonic() - began)

    def _new_stages(self, limit: int, logged: int = 0) -> Stages:
        stages, batches = new_stages(self.instance.count, limit, logged and logged + 1), self.data.batches
        root = stages.states[0, 0]
        root["last"], root["values"] = self.instance.count, batches["entering"].sum() + batches["leaving"].sum()
        stages.sizes[0] = 1
        return stages

    def _expand(self, stages: Stages, stage: int, selected: Array, limit: int) -> Generator[None, None, Array]:
        """Returns the states that still wait, for room or because the time is up."""
        reducing = self.instance.count <= MOST_REDUCED
        while len(selected) and not self.pacer.exhausted:
            asked = min(len(selected), self.pacer.start_slice(), max(1, 2_000_000 // self.instance.count**2))
            through = expand(self.data, self.front, stages, stage, selected[:asked], limit, reducing)
            self.pacer.end_slice(through, whole=through == asked > 50)
            selected = selected[through:]
            self._share(urgent=False)
            yield
            if through < asked:
                break
        return selected

    def _conclude(self, stages: Stages, open_bound: int) -> bool:
        """`open_bound` is the least bound of the states that were dropped or never reached."""
        self._share()
        incumbent = self.incumbent
        incumbent.run.count(NAME, **dict(zip(_COUNTS, stages.counts.tolist())))
        if self.front.size[1]:
            incumbent.run.note("the front has more points than the engine keeps")
            return False
        if (
            open_bound < INFINITE
            and incumbent.criterion is not None
            and incumbent.criterion is incumbent.problem.goal.criteria[0]
            and not incumbent.caps
        ):
            bound: Fraction = self.instance.wholes[0].value(open_bound)
            incumbent.prove(bound if incumbent.value is None else min(bound, incumbent.value), NAME)
        return open_bound >= INFINITE

    def _beam(self, width: int) -> Finished:
        """One pass that keeps only the most promising states of each stage. It is exact if it never has to drop any."""
        stages, dropped = self._new_stages(3 * width), INFINITE
        second_share = self._second_share()
        for stage in range(self.instance.count):
            selected = np.arange(stages.sizes[stage])
            while len(selected):
                if stage + 1 < self.instance.count:
                    index_stage(stages, stage + 1)
                selected = yield from self._expand(stages, stage, selected, 3 * width)
                if self.pacer.exhausted:
                    return self._conclude(stages, 0)
                if (size := stages.sizes[stage + 1]) > width:
                    states, done = stages.states[stage + 1], stages.done[stage + 1]
                    ranking = np.argpartition(
                        states["first_bound"][:size] + second_share * states["second_bound"][:size], width
                    )
                    dropped = min(dropped, int(states["first_bound"][ranking[width:]].min()))
                    states[:width], done[:width] = states[ranking[:width]], done[ranking[:width]]
                    stages.sizes[stage + 1] = width
        return self._conclude(stages, dropped)

    def _second_share(self) -> float:
        """What a unit of the second criterion is worth in the first: little in rank order, and anything on a front."""
        costs = self.front.costs[: self.front.size[0]]
        spans = np.ptp(costs, axis=0) + 1 if len(costs) > 1 else np.ones(2)
        return (
            float(spans[0] / spans[1] * np.exp(self.random.uniform(-3, 3)))
            if self.incumbent.problem.goal.pareto
            else 1e-4
        )

    def _exact(self) -> Finished:
        """Fills a stage, works through all that follows from it, and only then lets the waiting states go on."""
        count = self.instance.count
        # Small lines cannot fill large stages, whose index would only be slow to clear.
        limit = min(self.limit, 2**count * count)
        stages = self._new_stages(limit, self.logged)
        waiting = [np.arange(1)]
        while waiting and not self.pacer.exhausted:
            stage = len(waiting) - 1
            if not len(waiting[stage]):
                waiting.pop()
                continue
            if stage + 1 < count:
                stages.sizes[stage + 1] = 0
                index_stage(stages, stage + 1)
            waiting[stage] = yield from self._expand(stages, stage, waiting[stage], limit)
            if stage + 1 < count:
                waiting.append(self._selected(stages.states[stage + 1, : stages.sizes[stage + 1]]))
        if self.logged:
            self.incumbent.run.tree = as_dot(self.instance, stages)
        bounds = (int(stages.states["first_bound"][stage][own].min()) for stage, own in enumerate(waiting) if len(own))
        return self._conclude(stages, min(bounds, default=INFINITE))

    def _selected(self, states: Array) -> Array:
        if self.selection == "llb":
            return np.lexsort((states["second_bound"], states["first_bound"]))
        return np.arange(len(states)) if self.selection == "fifo" else np.arange(len(states) - 1, -1, -1)

    def _anneal(self, share: float) -> Search:
        walk, front, pacer, batches = new_walk(self.data), self.front, self.pacer, self.data.batches[:-1]
        state = walk.states[0]
        self._share()
        state["first_share"], state["second_share"], state["first_cap"] = 1, self._second_share(), INFINITE
        tolerance = self.data.facts[0]["tolerance"]
        if front.size[0]:
            costs = front.costs[: front.size[0]]
            if 0 < tolerance < INFINITE and self.random.random() < 0.5:
                state["first_cap"], state["second_share"] = (
                    costs[:, 0].min() + tolerance,
                    np.exp(self.random.uniform(-2, 1)),
                )
            walk.order[:] = front.orders[np.argmin(costs @ [1, state["second_share"]])]
        else:
            walk.order[:] = self._by_urgency()
        scale = self._step_size(state["second_share"])
        state["penalty"], state["lateness"] = 4 * scale, 1 / max(1, batches["work"].mean())
        began, hot = pacer.progress, scale * np.exp(self.random.uniform(-3.5, -1))
        while not pacer.exhausted and (cooled := (pacer.progress - began) / share) < 1:
            state["temperature"] = hot * (0.01 * scale / hot) ** cooled
            moves = min(pacer.start_slice(), 20_000)
            exchange_runs(self.data, front, walk, self.bits, 20 * moves)
            pacer.end_slice(moves)
            self._share(urgent=False)
            yield
        self._share()

    def _step_size(self, second_share: float) -> float:
        """About how much one move changes the rating."""
        data, batches = self.data, self.data.batches[:-1]
        changes, work = data.changes[data.changes < BARRED], batches["work"].mean()
        sizes = {
            "setup_cost": np.percentile(changes, 40) if len(changes) else 0,
            "makespan": data.facts[0]["stations"] * batches["cycle"].std(),
            "tardiness": work * batches["weight"].mean(),
            "late_jobs": batches["weight"].mean(),
            "flow_time": work * batches["flow_weight"].mean(),
        }
        return max(1.0, sum(float(data.factors[name] @ [1, second_share]) * size for name, size in sizes.items()))

    def _by_urgency(self) -> Array:
        """Earliest deadline first, where a predecessor inherits the deadlines of what follows it."""
        batches, count = self.data.batches[:-1], self.instance.count
        precedes = np.unpackbits(self.data.before.view(np.uint8), 1, bitorder="little")[:, :count].astype(bool)
        urgency = np.minimum(batches["deadline"], batches["due"])
        inherited = np.minimum(urgency, np.where(precedes, urgency[:, None], INFINITE).min(0))
        return np.lexsort((batches["release"], precedes.sum(1), inherited))
