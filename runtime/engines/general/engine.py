"""The `general` engine."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from schedlang.compiler.formulas import MEASURES, REGULAR_MEASURES, Sum
from schedlang.runtime.engines.board import Board
from schedlang.runtime.engines.contract import Pacer, Search
from schedlang.runtime.engines.features import Feature
from schedlang.runtime.engines.general.arrays import JOB, MODE, NONE, NOT_BEFORE, ORDER, SKIPPED, SOONEST, factory_for
from schedlang.runtime.engines.general.builder import build
from schedlang.runtime.engines.general.evolution import BEST, evolve, new_population
from schedlang.runtime.engines.general.queue_engine import Cooling
from schedlang.runtime.engines.general.queues import unit_counts
from schedlang.runtime.engines.kernels.jit import random_state
from schedlang.runtime.engines.kernels.ordering import ranks_in_time
from schedlang.runtime.engines.kernels.records import INFINITE, Array
from schedlang.runtime.schedule import ABSENT, Schedule, core_of

# The share of worse children that are accepted, at the start and at the end.
LOOSE, STRICT = 0.03, 0.001
# Children per activity for each member of a population, and per activity squared for one cooling of a small problem.
CHILDREN_PER_MEMBER, CHILDREN_PER_COOLING = 5, 300
MOST_MEMBERS, TRIAL_STARTS = 200, 12
# Trials per activity squared for one cooling of a queue, and the units of all resources that a queue can keep track of.
TRIALS_PER_COOLING, STAGES, MOST_UNITS = 400, 4, 2_000
# On a problem this small, or with optional work, the list has this share of the time before the queue.
SMALL, LIST_SHARE = 150, 0.7
_CHOICES_OF_WORK = {Feature.OPTIONAL_JOBS, Feature.OPTIONAL_STEPS, Feature.VARIANTS}
_BEYOND_JUSTIFYING = {Feature.SETUPS, Feature.EXECUTORS, Feature.VEHICLES, Feature.PINS, Feature.START_LAGS}


def search(board: Board, worker: int) -> Search:
    return _Worker(board, worker).search()


class _Worker:
    def __init__(self, board: Board, number: int) -> None:
        self.board = board
        self.problem = problem = board.problem
        self.factory = factory = factory_for(board.run)
        self.plant, self.sheet = factory.plant, factory.new_sheet()
        self.count, self.rounds, self.may_fail = problem.activity_count, 0, problem.fuzziness is not None
        self.pacer = Pacer(board, "general", first_slice=1)
        self.bits = random_state(board.run.options.seed, number)
        self.random = np.random.default_rng(self.bits)
        self.justifies = board.measures <= {"makespan"} and not board.run.features & _BEYOND_JUSTIFYING
        room = max(TRIAL_STARTS, min(MOST_MEMBERS, 200_000 // self.count) * self.justifies)
        self.population = population = new_population(room, self.count, len(board.caps))
        self.state = population.states[0]
        for row, (cost, most) in enumerate([(board.cost or Sum(), Fraction(0)), *board.caps]):
            population.weights[row] = [float(cost.weights.get(name, 0)) for name in MEASURES] * factory.measure_scales()
            population.caps[row] = float(most - cost.constant) + 1e-9 * (abs(float(most)) + 1e-3)
        rated_by_time = any(resource.special_rates for resource in problem.resources)
        delays = any(
            (population.weights[:, MEASURES.index(name)] < 0).any() for name in (*REGULAR_MEASURES, "displacement")
        )
        waits_freely = delays or rated_by_time or "earliness" in board.measures
        self.state["waits"] = waits_freely or "displacement" in board.measures
        self.state["justifies"] = self.justifies
        population.scores[BEST] = np.inf, np.inf
        fits_queue = not (waits_freely or problem.transports) and unit_counts(factory).sum() <= MOST_UNITS
        self.reorders = fits_queue and not self.justifies and not board.measures <= {"value", "accepted"}

    def search(self) -> Search:
        began = self.pacer.progress
        yield from self._enter(self._starts(), TRIAL_STARTS)
        self._keep_best_only()
        yield from self._evolve(0.02 * (1 - began) + self.pacer.progress, CHILDREN_PER_COOLING * self.count)
        enough = CHILDREN_PER_COOLING * self.count**2
        while not self.pacer.exhausted:
            if self.reorders:
                yield from self._round()
                continue
            expected = min(
                enough, self.pacer.spent / max(1e-4, self.pacer.progress - began) * (1 - self.pacer.progress)
            )
            size = min(len(self.population.scores) - 2, int(expected / CHILDREN_PER_MEMBER / self.count))
            if self.justifies and size > 3:
                yield from self._enter(self._random_starts(), size)
            elif self.board.best and self.pacer.progress > 0.1:
                yield from self._enter(iter([self._genome_of(self.board.best.schedule)]), 1)
            yield from self._evolve(1, enough)

    def _round(self) -> Search:
        """The queue is much the quicker, but only the list mends broken rules, fills gaps and chooses optional work."""
        board, pacer = self.board, self.pacer
        if board.best is None or self.rounds or self.count <= SMALL or board.run.features & _CHOICES_OF_WORK:
            if board.best and self.rounds:
                yield from self._enter(iter([self._genome_of(board.best.schedule)]), 1)
            share = LIST_SHARE if board.best else 0.1
            yield from self._evolve(pacer.progress + share * (1 - pacer.progress), CHILDREN_PER_COOLING * self.count**2)
        if board.best:
            self.rounds += 1
            yield from self._reorder()
            pacer.forget_pace()

    def _reorder(self) -> Search:
        """At each stage, a worker that has fallen behind goes on from the best schedule of all."""
        board, pacer, began, spent = self.board, self.pacer, self.pacer.progress, self.pacer.spent
        enough = TRIALS_PER_COOLING * self.count**2
        cooling: Cooling | None = None
        for stage in range(1, STAGES + 1):
            if cooling is None or float((board.value or 0) - board.whole.constant) < cooling.best - 1e-6:
                cooling = self._cooling()
            if cooling is None:
                return
            while not pacer.exhausted and (cooled := self._cooled(began, 1, spent, enough)) < stage / STAGES:
                trials = min(enough // 20, pacer.start_slice())
                cooling.advance(cooled, self._goal(), self.bits, trials)
                pacer.end_slice(trials)
                if cooling.best == np.inf:
                    return
                pacer.offer(cooling.best, cooling.best_schedule, cooling.best <= self._goal(), self.may_fail)
                yield
            if cooling.best < np.inf:
                pacer.offer(cooling.best, cooling.best_schedule, True, self.may_fail)
            if pacer.exhausted:
                return

    def _cooling(self) -> Cooling | None:
        assert self.board.best is not None
        genome = self._genome_of(self.board.best.schedule)
        build(self.plant, self.sheet, genome)
        order = genome[ORDER][self.sheet.placed["choice"][genome[ORDER]] != NONE]
        if len(order) < 2:
            return None
        return Cooling(self.factory, self.sheet, order, self.population.weights, self.population.caps)

    def _cooled(self, began: float, until: float, spent: int, most: int) -> float:
        """The share that has gone of the time between two points of progress, or of `most` iterations since `spent`."""
        return max((self.pacer.progress - began) / max(1e-9, until - began), (self.pacer.spent - spent) / most)

    def _goal(self) -> float:
        """The rating that meets the bound."""
        board = self.board
        exact = board.cost is not None and board.bound is not None and not self.problem.fuzziness
        return float((board.bound or 0) - board.whole.constant) if exact else -np.inf

    def _enter(self, genomes: Iterator[Array], most: int) -> Search:
        """Makes these the members."""
        size = 0
        for size, genome in zip(range(1, most + 1), genomes):
            self.population.genomes[size - 1] = genome
        self.state["size"] = self.state["fresh"] = size
        self.population.scores["fault"][:size] = np.inf
        while self.state["fresh"] and not (self.pacer.exhausted and self.pacer.spent):
            self._slice(int(self.state["fresh"]))
            yield

    def _keep_best_only(self) -> None:
        for array in (self.population.genomes, self.population.scores, self.population.starts):
            array[0] = array[BEST]
        self.state["size"], self.state["fresh"] = 1, 0

    def _evolve(self, until: float, most: int) -> Search:
        pacer, began, spent = self.pacer, self.pacer.progress, self.pacer.spent
        # A large problem has no time to recover from loose steps.
        loose = LOOSE * min(1, 200 / self.count)
        while not pacer.exhausted and (cooled := self._cooled(began, until, spent, most)) < 1:
            self.state["acceptance"] = loose * (STRICT / LOOSE) ** cooled
            self._slice(most // 20 + 1)
            yield
        self._offer(True)
        yield

    def _slice(self, most: int) -> None:
        children, self.state["goal"] = min(most, self.pacer.start_slice()), self._goal()
        evolve(self.plant, self.sheet, self.population, self.bits, children)
        self.pacer.end_slice(children)
        self._offer(self.population.scores[BEST]["rating"] <= self.state["goal"])

    def _offer(self, urgent: bool) -> None:
        fault, rating = self.population.scores[BEST].tolist()
        if fault == 0:
            self.pacer.offer(rating, self._best_schedule, urgent, self.may_fail)

    def _best_schedule(self) -> Schedule:
        build(self.plant, self.sheet, self.population.genomes[BEST])
        return self.factory.schedule_of(self.sheet)

    def _genome(self, keys: Array) -> Array:
        """Activities by rising key, each in its soonest mode. Optional steps are left out where a job has others."""
        activities, genome = self.plant.activities, np.zeros((4, self.count), np.int64)
        genome[ORDER], genome[MODE] = self.factory.ordering.by(keys), SOONEST
        is_first = self.plant.jobs["first_step"][activities["job"]] == np.arange(self.count)
        genome[MODE, (activities["optional"] == 1) & (activities["pinned"] == NONE) & ~is_first] = SKIPPED
        settled = (activities["pinned"] != NONE) & (activities["variant"] != NONE)
        genome[JOB, activities["job"][settled]] = activities["variant"][settled]
        if "displacement" in self.board.measures and self.random.random() < 0.7:
            genome[NOT_BEFORE] = np.maximum(0, activities["planned"])
        return genome

    def _genome_of(self, schedule: Schedule, keeps_all: bool = True) -> Array:
        """With `keeps_all` false, the schedule only guides: it may lack new work, and rule out modes."""
        activities, choices = self.plant.activities, np.array(schedule.choices)
        starts = np.array(list(map(core_of, schedule.starts)))
        genome = self._genome(np.where(choices == ABSENT, -1 if keeps_all else self.count, ranks_in_time(schedule)))
        if keeps_all:
            genome[JOB], genome[NOT_BEFORE] = NONE, starts * self.state["waits"]
            genome[MODE, activities["optional"] == 1] = SKIPPED
        for at in np.flatnonzero(choices != ABSENT):
            activity = activities[at]
            usable = self.factory.choices[activity["first_mode"] : activity["mode_stop"]]
            genome[MODE, at] = (
                choices[at] if activity["is_ride"] else usable.index(choices[at]) if choices[at] in usable else SOONEST
            )
            genome[JOB, activity["job"]] = max(genome[JOB, activity["job"]], activity["variant"], 0)
        return genome

    def _starts(self) -> Iterator[Array]:
        """Known schedules, and orders by urgency: job after job, or with all jobs advancing together."""
        run, activities = self.board.run, self.plant.activities
        jobs, network = self.plant.jobs[activities["job"]], run.network
        for known in [self.board.best] if self.board.best else run.archive[:2]:
            yield self._genome_of(known.schedule)
        if run.hint is not None:
            yield self._genome_of(run.hint, keeps_all=False)
        lengths = np.array(network.shortest(-1), float)
        heads, tails = np.array(network.heads(lengths.tolist())), np.array(network.tails(lengths.tolist()))
        work = np.bincount(activities["job"], lengths)[activities["job"]]
        due = np.minimum.reduce([activities["due"], activities["deadline"], jobs["due"]]).astype(float)
        dated = due < INFINITE
        due[~dated] = due[dated].max(initial=0) + 1
        by_weight = work / np.maximum(jobs["weight"], 1e-9)
        spread = max(float(np.ptp(due)), work.mean()) / max(1e-9, float(np.median(by_weight)))
        yield from map(self._genome, (due - tails - lengths, heads, by_weight))
        for share in (0, 0.05, 0.1, 0.2, 0.4, 0.8):
            yield self._genome(due + share * spread * by_weight)
        genome = self._genome(due)
        genome[JOB, : len(self.plant.jobs)][self.plant.jobs["optional"] == 1] = NONE
        yield genome

    def _random_starts(self) -> Iterator[Array]:
        """Around the latest finish times."""
        network = self.board.run.network
        tails = np.array(network.tails(network.shortest(-1)), float)
        while True:
            yield self._genome(self.random.normal(-tails, self.random.uniform(0.05, 0.4) * (tails.max() + 1)))
