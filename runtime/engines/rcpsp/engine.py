"""The `projects` engine."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from schedlang.runtime.engines.contract import Pacer, Search
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.kernels.activity_order import ranks_in_time
from schedlang.runtime.engines.kernels.jit import random_state
from schedlang.runtime.engines.kernels.records import INFINITE, Array
from schedlang.runtime.engines.rcpsp.arrays import ProjectInstance, instance_for
from schedlang.runtime.engines.rcpsp.genetic_algorithm import (
    BEST,
    FIRST_MEMBER,
    MODE,
    ORDER,
    START,
    evolve,
    new_population,
)

# The share of worse children that are accepted, at the start and at the end.
LOOSE, STRICT = 0.03, 0.001
# Children per step for each member of a population, and per step squared for one cooling of a small problem.
CHILDREN_PER_MEMBER, CHILDREN_PER_COOLING = 5, 300
MOST_MEMBERS, MOST_GENES = 400, 200_000
# The first population is this small, and has this share of the time, to find out how many children there will be.
SCOUTS, SCOUTING_SHARE = 8, 0.02
# For maximum lags, a list may book each step again this many times on average.
PATIENCE = 20
# The greatest chance that a step looks for a better mode; and what ending one usual step sooner is worth, in usual works.
GREED, HASTE = 0.6, 1.0
# Prices on resources and stocks are adjusted this often, by at most this share. A mode's length counts this much beside them.
PRICING_ROUNDS, PRICING_STEP, LENGTH_WEIGHT = 60, 0.5, 0.3


def search(incumbent: Incumbent, worker: int) -> Search:
    return _Worker(incumbent, worker).search()


def _cheapest(instance: ProjectInstance, worths: Array) -> Array:
    owners = np.repeat(np.arange(instance.count), np.diff(instance.firsts))
    return np.lexsort((worths, owners))[instance.firsts[:-1]]


def _worths(instance: ProjectInstance) -> Array:
    """What each mode costs, 1 for a usual one, at prices under which the cheapest modes load all evenly and fit the stocks."""
    project, lengths = instance.project, instance.project.modes["length"]
    loads = instance.amounts * lengths[:, None] / [max(1, resource.capacity) for resource in instance.problem.resources]
    loads, takes = (
        loads / max(1e-9, loads.mean(0).max(initial=0)),
        project.takes / np.maximum(1e-9, project.takes.mean(0)),
    )
    stocks = project.stocks / np.maximum(1e-9, project.takes.mean(0))
    shares, prices = np.ones(loads.shape[1]) / max(1, loads.shape[1]), np.zeros(len(stocks))
    for round_ in range(PRICING_ROUNDS):
        worths = loads @ shares + takes @ prices + LENGTH_WEIGHT * lengths / max(1, lengths.mean())
        chosen, step = _cheapest(instance, worths), PRICING_STEP * (1 - round_ / PRICING_ROUNDS)
        load = loads[chosen].sum(0)
        shares *= np.exp(4 * step * (load / max(1e-9, load.max(initial=0)) - 1))
        shares /= shares.sum()
        prices = np.maximum(
            0, prices + step * (1 + prices) * np.clip(3 * (takes[chosen].sum(0) - stocks) / instance.count, -1, 1)
        )
    return worths


class _Worker:
    def __init__(self, incumbent: Incumbent, number: int) -> None:
        self.incumbent = incumbent
        self.instance = instance = instance_for(incumbent.run)
        self.pacer = Pacer(incumbent, "projects", first_slice=1)
        self.bits = random_state(incumbent.run.options.seed, number)
        self.random = np.random.default_rng(self.bits)
        self.project, self.partial_schedule = (
            replace(instance.project, modes=instance.project.modes.copy()),
            instance.new_partial_schedule(),
        )
        self.population = new_population(max(SCOUTS, min(MOST_MEMBERS, MOST_GENES // instance.count)), instance.count)
        self.population.scores[BEST]["fault"] = INFINITE
        self.state = state = self.population.states[0]
        state["patience"], state["has_modes"] = (
            PATIENCE * instance.count * instance.has_ties,
            len(instance.modes) > instance.count,
        )
        state["most_greed"], state["usual_haste"] = GREED, HASTE / max(1, self.project.modes["length"].mean())
        if state["has_modes"]:
            self.project.modes["worth"] = incumbent.run.shared("worths", lambda: _worths(instance))
        self.tails = self._tails()

    def _tails(self) -> Array:
        """The longest path from each step's start to the end of all, over the arcs that point forward."""
        instance, steps, arcs = self.instance, self.instance.project.steps[0], self.instance.project.arcs[0].tolist()
        lengths = instance.network.shortest()
        latest = max(instance.network.deadlines.values(), default=0)
        tails = [length + latest - instance.network.deadlines.get(at, latest) for at, length in enumerate(lengths)]
        for at in instance.ordering.natural[::-1].tolist():
            for other, lag, from_end, to_end, orders in arcs[steps[at]["first_out"] : steps[at]["arc_stop"]]:
                tails[at] = max(
                    tails[at], orders * (lag + lengths[at] * from_end - lengths[other] * to_end + tails[other])
                )
        return np.array(tails, float)

    def search(self) -> Search:
        pacer, count, began = self.pacer, self.instance.count, self.pacer.progress
        yield from self._enter(SCOUTS, with_best=True)
        yield from self._evolve(SCOUTING_SHARE * (1 - began) + pacer.progress, CHILDREN_PER_COOLING * count)
        enough = CHILDREN_PER_COOLING * count**2
        while not pacer.exhausted:
            expected = min(enough, pacer.spent / max(1e-4, pacer.progress - began) * (1 - pacer.progress))
            size = min(len(self.population.scores) - FIRST_MEMBER, int(expected / CHILDREN_PER_MEMBER / count))
            yield from self._enter(max(1, size), with_best=size <= SCOUTS)
            yield from self._evolve(1, enough)

    def _enter(self, size: int, with_best: bool) -> Search:
        """Members with orders around the latest start times, and modes around the cheapest."""
        instance, genomes, worths = self.instance, self.population.genomes[FIRST_MEMBER:], self.project.modes["worth"]
        for genome in genomes[:size]:
            noise = self.random.uniform(0.05, 0.4) * (self.tails.max() + 1) * (0.2 if instance.has_ties else 1)
            genome[ORDER] = instance.ordering.by(self.random.normal(-self.tails, noise))
            genome[MODE] = (
                _cheapest(instance, self.random.normal(worths, 0.1))
                if self.state["has_modes"]
                else instance.firsts[:-1]
            )
        if with_best and self.incumbent.best:
            schedule = self.incumbent.best.schedule
            genomes[0, ORDER] = instance.ordering.by(ranks_in_time(schedule))
            genomes[0, MODE] = _cheapest(
                instance, instance.choices != np.repeat(schedule.choices, np.diff(instance.firsts))
            )
        self.state["size"] = self.state["fresh"] = size
        while self.state["fresh"] and not (self.pacer.exhausted and self.pacer.spent):
            self._slice(int(self.state["fresh"]))
            yield

    def _evolve(self, until: float, most: int) -> Search:
        pacer, began, spent = self.pacer, self.pacer.progress, self.pacer.spent
        # A large problem has no time to recover from loose steps.
        loose = LOOSE * min(1, 200 / self.instance.count)
        while not pacer.exhausted:
            cooled = max((pacer.progress - began) / max(1e-9, until - began), (pacer.spent - spent) / most)
            if cooled >= 1:
                break
            self.state["acceptance"] = loose * (STRICT / LOOSE) ** cooled
            self._slice(most // 20 + 1)
            yield
        self._offer(True)
        yield

    def _slice(self, most: int) -> None:
        children, self.state["goal"] = min(most, self.pacer.start_slice()), self.pacer.least_makespan
        evolve(self.project, self.partial_schedule, self.population, self.bits, children)
        self.pacer.end_slice(children)
        self._offer(self.population.scores[BEST]["makespan"] <= self.state["goal"])

    def _offer(self, urgent: bool) -> None:
        score, genome = self.population.scores[BEST], self.population.genomes[BEST]
        if not score["fault"]:
            self.pacer.offer(score["makespan"], lambda: self.instance.schedule_of(genome[START], genome[MODE]), urgent)
