"""Queues to begin with: from schedules that are known, and from the dispatching rule."""

from __future__ import annotations

from functools import cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from schedlang.compiler.interruption import checkpoint
from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.annealer import Annealer
from schedlang.runtime.engines.general.dispatching import dispatch
from schedlang.runtime.engines.general.tables import NEVER
from schedlang.runtime.engines.general.transcribing import Snapshot, with_notes_of
from schedlang.runtime.engines.kernels.ordering import ranks_in_time
from schedlang.runtime.engines.kernels.records import NONE, Array, records
from schedlang.runtime.schedule import ABSENT, Schedule, bounds_of

LINGERING = 0.3
KEENNESS, FORESIGHT = (0.3, 0.6, 0.15), (5, 2.5, 10)
# Where a step waits for several things, starting one late for its priority's sake keeps more of them idle.
FITTED_RULES = (2.5, 5, 1.2), (0.15, 0.07, 0.3)
# A setting is varied by about this share, or by favouring one in so many jobs.
VARIATION, JOBS_PER_FAVOUR, FAVOURING_THE_COSTLY = 0.3, 60, 0.5
# In a child this many jobs are shifted, on average, by up to so many usual lengths.
SHIFTED_JOBS, LONGEST_SHIFT = 1, 16
# In this share of children a costly job is hurried, to take at most so many times its work.
HURRIED, SLOWEST_PACE = 0.7, 1.6
_AGENDA = ("latest", "waiting", "ready", "origin", "shortest", "is_fixed", "ticket", "load", "began", "soonest")
# The rule looks at this many tasks at a time, or at fewer so as to look this often in all.
MOST_CANDIDATES, MOST_LOOKS = 1_000, 30_000_000
TASKS_PER_CALL = 200
# A deadline makes a job as important as this many times the heaviest weight.
DEADLINE_WEIGHT = 20


def _first_choices(annealer: Annealer, takes_all: bool) -> Array:
    """Each job's first route, with no more optional steps than it needs. Unless it `takes_all`, no optional job."""
    tasks, jobs, variants = annealer.plant.tasks, annealer.plant.jobs, annealer.rules.variants
    is_wanted = (tasks["absent"] == NONE) | (tasks["pinned"] != NONE)
    can_be_done = tasks["first_way"] < tasks["way_stop"]
    has_choice = np.bincount(tasks["job"], ~is_wanted, len(jobs)) > 0
    for job in jobs[
        has_choice & (jobs["first_variant"] < jobs["variant_stop"]) & (takes_all | (jobs["droppable"] == 0))
    ]:
        first, stop = variants[job["first_variant"]].tolist()
        is_wanted[first:stop] |= tasks["optional"][first:stop] == 0
        is_wanted[first + can_be_done[first:stop].argmax()] |= not is_wanted[first:stop].any()
    return np.where(is_wanted & can_be_done, tasks["first_way"], tasks["absent"])


def from_schedule(annealer: Annealer, schedule: Schedule, is_whole: bool = True) -> Snapshot:
    """Unless it `is_whole`, the schedule only guides: it may lack new work, or have modes that are ruled out."""
    plant, factory, choices = annealer.plant, annealer.factory, np.array(schedule.choices)
    tasks, snapshot, is_present = plant.tasks, annealer.blank(), choices != ABSENT
    ways = _first_choices(annealer, True)
    is_settled = is_whole | np.bincount(tasks["job"], is_present).astype(bool)[tasks["job"]]
    ways = np.where(
        is_settled & ~is_present & (tasks["absent"] != NONE) & (tasks["pinned"] == NONE), tasks["absent"], ways
    )
    matching = np.flatnonzero(
        (plant.extras["choice"] == choices[plant.extras["task"]]) & (plant.extras["choice"] != NONE)
    )
    ways[plant.extras["task"][matching]] = matching
    ranks = np.where(is_present, ranks_in_time(schedule), np.where(is_settled, NONE, factory.count))
    if annealer.state["by_jobs"]:
        first = np.full(len(plant.jobs), factory.count)
        np.minimum.at(first, tasks["job"][is_present], ranks[is_present])
        ranks = first[tasks["job"]] * len(plant.jobs) + tasks["job"]
    starts, steps = np.array([bounds_of(start)[0] for start in schedule.starts]), snapshot.steps[:-1]
    steps["way"] = ways
    waits = annealer.rules.roles["waits"] == 1
    steps["not_before"] = np.where(waits & is_present, starts, 0)
    is_tied = (tasks["first_tied"] < tasks["tied_stop"]) & (plant.ways["flags"][ways] & the.BATCH == 0)
    is_tied |= plant.ways["flags"][ways] & the.FITTED != 0
    steps["floor"] = np.where(is_tied & is_present & is_whole, starts, steps["not_before"])
    if annealer.state["has_notes"]:
        return with_notes_of(schedule, factory, snapshot, ranks, is_whole)
    return snapshot._replace(order=factory.ordering.by(ranks))


class Setting(NamedTuple):
    """`keenness` weighs priority against a soon start, and due dates are felt `foresight` usual lengths ahead.

    `favours` adds to each job's priority. The rule looks at `breadth` tasks at a time; with 1 it goes job by job.
    A load waits for further steps for `lingering` times its length.
    """

    keenness: float
    foresight: float
    favours: Array
    breadth: int
    takes_all: bool = True
    lingering: float = LINGERING
    is_cautious: bool = False


class Dispatcher:
    def __init__(self, annealer: Annealer) -> None:
        self.annealer = annealer
        plant, prices, count = annealer.plant, annealer.prices, annealer.factory.count
        tasks, left = plant.tasks, prices.tails + prices.shortest + 1
        has_deadline = tasks["deadline"] < (annealer.problem.horizon or NEVER)
        job_deadlines = np.full(len(plant.jobs), NEVER)
        np.minimum.at(job_deadlines, tasks["job"][has_deadline], tasks["deadline"][has_deadline])
        deadline = job_deadlines[tasks["job"]]
        is_span = prices.has_span and not prices.goal[the.MAKESPAN + 1 :].any() and not prices.has_own_dates
        due = np.minimum(deadline, NEVER if is_span else prices.due)
        weight = (
            np.where(deadline < NEVER, DEADLINE_WEIGHT * prices.weight.max(), 1 if is_span else prices.weight) + 1e-9
        )
        worth = np.log(weight * left if is_span else weight / left)
        self.is_free, self.unworthiness = tasks["pinned"] == NONE, worth.max() - worth
        self.agenda = records(count, base=float, haste=float, **dict.fromkeys(_AGENDA, np.int64))
        self.agenda["latest"] = np.where(due < NEVER, due - 2 * left, 0 if is_span else due[due < NEVER].max(initial=0))
        targets = np.array(
            [later for _, later, _ in (*annealer.factory.arcs.ordering_arcs, *annealer.factory.holdbacks)], np.int64
        )
        self.agenda["shortest"], self.agenda["waiting"] = prices.shortest, 1 + np.bincount(targets, minlength=count)
        is_planned = (tasks["planned"] != NONE) & (annealer.rules.roles["waits"] == 1)
        self.not_before = np.where(is_planned & prices.weights[:, the.DISPLACEMENT].any(), tasks["planned"], 0)
        self.breadth = 1 if annealer.state["by_jobs"] else min(MOST_CANDIDATES, MOST_LOOKS // len(plant.ways) + 1)
        self.agenda["ticket"] = self.agenda["load"] = NONE
        self.tickets = records(len(annealer.queue.free), is_ordered=np.int64, issued=np.int64, served=np.int64)
        self.tickets["is_ordered"][annealer.rules.machine_pairs.view(np.int64)] = True
        self.first_pins = np.full(len(plant.jobs), NEVER)
        np.minimum.at(self.first_pins, tasks["job"][~self.is_free], tasks["pinned"][~self.is_free])
        self.ways = cache(partial(_first_choices, annealer))

    def usual_settings(self) -> list[Setting]:
        """The likeliest first."""
        plant = self.annealer.plant
        rules = product(*(FITTED_RULES if self.annealer.state["has_notes"] else (FORESIGHT, KEENNESS)))
        first, *others = (Setting(k, f, np.zeros(len(plant.jobs)), self.breadth) for f, k in rules)
        without_optional = [first._replace(takes_all=False)] * bool(plant.jobs["droppable"].any())
        cautious = [first._replace(is_cautious=True)] * bool(self.annealer.factory.cautions)
        return [*cautious, first, first._replace(breadth=1, is_cautious=True), *without_optional, *others]

    def varied(self, setting: Setting, outcome: Snapshot, random: np.random.Generator) -> Setting:
        costs = np.bincount(self.annealer.plant.tasks["job"], outcome.steps["price"][:-1].clip(0))
        if self.annealer.state["has_notes"] and costs.any() and random.random() < FAVOURING_THE_COSTLY:
            return setting._replace(favours=setting.favours + random.random(len(costs)) * np.sqrt(costs / costs.max()))
        if random.random() < 0.5:
            keenness, foresight = np.array(setting[:2]) * np.exp(random.normal(0, VARIATION, 2))
            lingering = setting.lingering * np.exp(random.normal(0, 2 * VARIATION))
            return setting._replace(keenness=keenness, foresight=foresight, lingering=lingering)
        favours = setting.favours.copy()
        favours[random.integers(len(favours), size=1 + len(favours) // JOBS_PER_FAVOUR)] += random.normal(0, 1)
        return setting._replace(favours=favours)

    def dispatch(self, setting: Setting) -> Snapshot:
        annealer, agenda = self.annealer, self.agenda.copy()
        tasks, snapshot = annealer.plant.tasks, annealer.blank()
        keenness = setting.keenness * self.is_free
        agenda["base"] = keenness * annealer.prices.usual_length * (self.unworthiness - setting.favours[tasks["job"]])
        agenda["haste"] = keenness / setting.foresight
        snapshot.steps["way"][:-1] = self.ways(setting.takes_all)
        snapshot.steps["not_before"][:-1] = snapshot.steps["floor"][:-1] = self.not_before
        annealer.state["lingering"] = setting.lingering
        for _, later, _ in annealer.factory.cautions if setting.is_cautious else ():
            agenda["waiting"][later] += 1
        return self._run(snapshot, agenda, setting.breadth, setting.is_cautious)

    def child_of(self, one: Snapshot, other: Snapshot, random: np.random.Generator) -> Snapshot:
        """Each job comes from either parent, in its ways and at about its place; a few are put sooner or later."""
        annealer, agenda, snapshot = self.annealer, self.agenda.copy(), self.annealer.blank()
        jobs, count, usual = annealer.plant.tasks["job"], len(annealer.plant.jobs), annealer.prices.usual_length
        from_one = (random.random(count) < random.choice([0.5, 1]))[jobs]
        genes = np.where(from_one, one.steps[:-1], other.steps[:-1])
        steps = snapshot.steps[:-1]
        steps["way"], steps["lean"] = genes["way"], genes["lean"]
        steps["whims"] = genes["whims"] & ~the.JOINS
        snapshot.notes[:] = np.where(np.repeat(from_one, np.diff(snapshot.steps["first_note"])), one.notes, other.notes)
        steps["not_before"] = steps["floor"] = genes["not_before"]
        positions, is_present = genes["position"].astype(float), genes["start"] != NONE
        side_by_side = max(1, (genes["end"] - genes["start"])[is_present].sum() / max(1, genes["end"].max()))
        shifts = random.uniform(-LONGEST_SHIFT, LONGEST_SHIFT, count) * (random.random(count) < SHIFTED_JOBS / count)
        positions += np.maximum(shifts[jobs] * side_by_side * self.is_free, -positions / 2)
        costs, starts = np.bincount(jobs, np.maximum(genes["price"], 0), count), np.sort(genes["start"])
        if costs.any() and random.random() < HURRIED:
            own = (jobs == random.choice(count, p=costs / costs.sum())) & self.is_free
            positions[own] = np.searchsorted(starts, self._hurried(own, genes["end"], random))
        agenda["base"] = usual * positions / side_by_side
        agenda["is_fixed"] = True
        # A step whose job has kept its place looks for the load that it had.
        is_moved = (positions != genes["position"]) | (from_one != from_one[0]).any()
        agenda["load"] = np.where(is_moved, NONE, genes["start"])
        return self._run(snapshot, agenda, self.breadth)

    def _hurried(self, own: Array, ends: Array, random: np.random.Generator) -> Array:
        """Starts for a job's tasks that have it end sooner, with little waiting."""
        prices = self.annealer.prices
        left = (prices.tails + prices.shortest)[own]
        pace, release = (
            random.uniform(1, SLOWEST_PACE),
            self.annealer.plant.ways["release"][self.annealer.plant.tasks["first_way"][own]],
        )
        soonest = release.max(initial=0) + pace * left.max(initial=0)
        latest = min(
            ends[own].max(initial=0),
            prices.due[own].min(initial=NEVER) + prices.usual_length * LONGEST_SHIFT * random.random() ** 2,
        )
        return random.uniform(soonest, max(soonest, latest)) - pace * left

    def _run(self, snapshot: Snapshot, agenda: Array, breadth: int, is_cautious: bool = False) -> Snapshot:
        annealer = self.annealer
        state, queue, tasks = annealer.state, annealer.queue, annealer.plant.tasks
        urgency = np.where(self.is_free, agenda["base"] + agenda["haste"] * agenda["latest"], -np.inf)
        # Job by job, nothing can make room for a pin later on, so the jobs with pins go first.
        pins = self.first_pins[tasks["job"]] if breadth == 1 else np.where(self.is_free, NEVER, tasks["pinned"])
        annealer.put(snapshot._replace(order=np.lexsort((urgency, pins))))
        queue.free[:] = queue.marks[the.KEPT, 0]
        state["size"] = state["candidates"] = state["clock"] = state["is_tied"] = 0
        state["breadth"], state["patience"] = breadth, 2
        state["caution"], tickets, ready = (
            the.CAUTIOUS if is_cautious else 1,
            self.tickets.copy(),
            np.zeros(len(agenda), np.int64),
        )
        while state["size"] < len(agenda):
            checkpoint()
            dispatch(annealer.plant, annealer.rules, queue, agenda, tickets, ready, TASKS_PER_CALL)
        return annealer.snapshot(the.TRIED)
