"""Uniform crossover by jobs, with a mutation that shifts or expedites a job. The offspring is dispatched."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import NEVER
from schedlang.runtime.engines.general.construction.priority_rules import Dispatcher
from schedlang.runtime.engines.general.parameters import RECOMBINATION
from schedlang.runtime.engines.general.solution import Snapshot
from schedlang.runtime.engines.kernels.records import NONE, Array


def offspring(dispatcher: Dispatcher, one: Snapshot, other: Snapshot, random: np.random.Generator) -> Snapshot:
    """Each order comes from either parent, in its modes and at about its place."""
    annealer, entries, own = dispatcher.annealer, dispatcher.entries(), RECOMBINATION
    jobs, count, snapshot = dispatcher.orders, len(annealer.data.jobs), annealer.blank()
    jobs = (
        annealer.data.activities["job"]
        if dispatcher.is_span or (annealer.data.activities["absent"] != NONE).any()
        else jobs
    )
    from_one = (random.random(count) < random.choice([0.5, 1]))[jobs]
    genes, steps = np.where(from_one, one.steps[:-1], other.steps[:-1]), snapshot.steps[:-1]
    steps["mode"], steps["lean"], steps["decisions"] = genes["mode"], genes["lean"], genes["decisions"] & ~the.JOINS
    snapshot.notes[:] = np.where(np.repeat(from_one, np.diff(snapshot.steps["first_note"])), one.notes, other.notes)
    steps["not_before"] = steps["floor"] = genes["not_before"]
    positions, is_present = genes["position"].astype(float), genes["start"] != NONE
    side_by_side = max(1, (genes["end"] - genes["start"])[is_present].sum() / max(1, genes["end"].max()))
    shifts = random.uniform(-own.longest_shift, own.longest_shift, count) * (
        random.random(count) < own.shifted_jobs / count
    )
    positions += np.maximum(shifts[jobs] * side_by_side * dispatcher.is_free, -positions / 2)
    costs = np.bincount(jobs, np.maximum(genes["price"], 0), count)
    if costs.any() and random.random() < own.expedited:
        chosen = (jobs == random.choice(count, p=costs / costs.sum())) & dispatcher.is_free
        positions[chosen] = np.searchsorted(
            np.sort(genes["start"]), _expedited(dispatcher, chosen, genes["end"], random)
        )
    entries["base"], entries["is_fixed"] = annealer.objective.usual_length * positions / side_by_side, True
    # A step whose job has kept its place looks for the load that it had.
    is_moved = (positions != genes["position"]) | (from_one != from_one[0]).any()
    entries["load"] = np.where(is_moved, NONE, genes["start"])
    return dispatcher.run(snapshot, entries, dispatcher.breadth)


def _expedited(dispatcher: Dispatcher, chosen: Array, ends: Array, random: np.random.Generator) -> Array:
    """Starts for an order's activities that have it end sooner, with little waiting."""
    data, left, pace = dispatcher.annealer.data, dispatcher.path[chosen], random.uniform(1, RECOMBINATION.slowest_pace)
    soonest = data.modes["release"][data.activities["first_mode"][chosen]].max(initial=0) + pace * left.max(initial=0)
    leeway = dispatcher.annealer.objective.usual_length * RECOMBINATION.longest_shift * random.random() ** 2
    latest = min(ends[chosen].max(initial=0), dispatcher.due[chosen].min(initial=NEVER) + leeway)
    return random.uniform(soonest, max(soonest, latest)) - pace * left
