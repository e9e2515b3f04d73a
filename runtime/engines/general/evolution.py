"""Changes genomes and keeps the better ones. A child takes its parent's place by the rule of annealing.

With a population of one that is plain annealing. The temperature steers itself so that a set share of the worse
children are accepted, which suits any measure in any unit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from schedlang.compiler.formulas import MEASURES
from schedlang.runtime.engines.general.arrays import JOB, MODE, NONE, NOT_BEFORE, ORDER, SKIPPED, SOONEST, Plant, Sheet
from schedlang.runtime.engines.general.builder import build, build_backward
from schedlang.runtime.engines.general.measures import weighted
from schedlang.runtime.engines.kernels.jit import allowed_loss, below, helper, inlined, kernel, uniform
from schedlang.runtime.engines.kernels.records import INFINITE, Array, Record, records

# The last two genomes are the child and the best so far.
CHILD, BEST = -2, -1


class Population(NamedTuple):
    """Row 0 of `weights` prices the measures; each further row is a sum that is to stay within its entry of `caps`.

    `starts` holds when each member's activities start.
    """

    states: Array
    genomes: Array
    scores: Array
    starts: Array
    weights: Array
    caps: Array
    keys: Array


def new_population(size: int, count: int, caps: int) -> Population:
    flags = dict.fromkeys(("size", "justifies", "waits", "fresh"), np.int64)
    return Population(
        records(1, **flags, temperature=float, acceptance=float, goal=float),
        np.zeros((size + 2, 4, count), np.int64),
        records(size + 2, fault=float, rating=float),
        np.zeros((size + 2, count), np.int64),
        np.zeros((1 + caps, len(MEASURES))),
        np.zeros(1 + caps),
        np.zeros((2, count), np.int64),
    )


@helper
def _copy(population: Population, source: int, target: int) -> None:
    for row in range(4):
        for index in range(population.genomes.shape[2]):
            population.genomes[target, row, index] = population.genomes[source, row, index]
    for index in range(population.genomes.shape[2]):
        population.starts[target, index] = population.starts[source, index]
    population.scores[target] = population.scores[source]


@helper
def _sort(plant: Plant, order: Array, keys: Array, pushes_later: bool) -> None:
    """Sorts a valid order by keys, once successors have been pushed later, or predecessors earlier, to keep it valid."""
    for at in order if pushes_later else order[::-1]:
        activity = plant.activities[at]
        for index in (
            range(activity.first_in, activity.in_stop) if pushes_later else range(activity.first_out, activity.out_stop)
        ):
            other = keys[plant.arcs[index].other]
            keys[at] = max(keys[at], other) if pushes_later else min(keys[at], other)
    for position in range(1, len(order)):
        at = order[position]
        while position and keys[order[position - 1]] > keys[at]:
            order[position], position = order[position - 1], position - 1
        order[position] = at


@helper
def _score(plant: Plant, sheet: Sheet, population: Population) -> None:
    child = len(population.scores) + CHILD
    score = population.scores[child]
    score.fault = build(plant, sheet, population.genomes[child])
    for row in range(len(population.weights)):
        total = weighted(sheet, population.weights[row])
        if row == 0:
            score.rating = total
        elif total > population.caps[row]:
            score.fault += (total - population.caps[row]) / (abs(total) + abs(population.caps[row]))
    for at in range(len(sheet.placed)):
        population.starts[child, at] = sheet.placed[at].start


@helper
def _justify(plant: Plant, sheet: Sheet, population: Population, random: Array) -> None:
    """Forward-backward improvement: pack everything late in the order of the ends, then early in that of the starts."""
    order, keys = population.genomes[len(population.scores) + CHILD, ORDER], population.keys[0]
    for at in range(len(keys)):
        keys[at] = 4 * sheet.placed[at].end + below(random, 4)
    _sort(plant, order, keys, True)
    build_backward(plant, sheet, order, keys)
    for at in range(len(keys)):
        keys[at] = 4 * keys[at] + below(random, 4)
    _sort(plant, order, keys, True)
    _score(plant, sheet, population)


@helper
def _cross(population: Population, mate: int, random: Array) -> None:
    """A stretch of the child's order is replaced by the next activities in its mate's, with their modes."""
    genome, theirs = population.genomes[len(population.scores) + CHILD], population.genomes[mate]
    order, taken, own = genome[ORDER], population.keys[0], population.keys[1]
    size = below(random, len(order)) * (below(random, 4) > 0)
    stop = min(len(order), size + 1 + below(random, len(order)) // 2 + len(order) // 8)
    for position in range(len(order)):
        own[position], taken[order[position]] = order[position], position < size
    for at in theirs[ORDER]:
        if size < stop and not taken[at]:
            order[size], taken[at], genome[MODE, at], size = at, True, theirs[MODE, at], size + 1
    for at in own:
        if not taken[at]:
            order[size], size = at, size + 1


@helper
def _shift(plant: Plant, population: Population, first: int, stop: int, distance: int) -> None:
    """Moves these activities along the child's order."""
    order, keys = population.genomes[len(population.scores) + CHILD, ORDER], population.keys[0]
    for position in range(len(order)):
        keys[order[position]] = 2 * position
    for at in range(first, stop):
        keys[at] += 2 * distance + (1 if distance > 0 else -1)
    _sort(plant, order, keys, distance > 0)


@inlined
def any_size(random: Array, most: int) -> int:
    """From 1 to about `most`, every order of magnitude alike, with a random sign."""
    return int((most + 1.0) ** uniform(random)) * (2 * below(random, 2) - 1)


@helper
def _wait(plant: Plant, genome: Array, starts: Array, at: int, random: Array) -> None:
    """Where being early can cost, a step may be held back: to its old start, its due date, or another rate."""
    step = plant.activities[at]
    job, kind = plant.jobs[step.job], below(random, 6)
    if step.first_mode == step.mode_stop:
        return
    mode = plant.modes[
        step.first_mode
        + (genome[MODE, at] if genome[MODE, at] >= 0 else below(random, step.mode_stop - step.first_mode))
    ]
    time = 0 if kind == 0 else starts[at] + any_size(random, starts[at] + 4 * mode.length)
    if kind in (1, 2) and step.planned != NONE:
        time = step.planned
    elif kind in (1, 3) and min(step.due, job.due) != INFINITE:
        time = min(step.due, job.due) - mode.length
    elif kind in (2, 4) and mode.first_use < mode.use_stop:
        resource = plant.resources[plant.uses[mode.first_use + below(random, mode.use_stop - mode.first_use)].resource]
        if resource.first_price < resource.price_stop:
            price = plant.windows[resource.first_price + below(random, resource.price_stop - resource.first_price)]
            time = price.end if price.rate > 0 else price.start
    genome[NOT_BEFORE, at] = max(0, time)


@helper
def _mutate(plant: Plant, population: Population, random: Array) -> int:
    """Returns the job that it touched."""
    child = len(population.scores) + CHILD
    genome, count = population.genomes[child], len(plant.activities)
    at, kind = below(random, count), below(random, 100)
    activity = plant.activities[at]
    job = plant.jobs[activity.job]
    choices = job.vehicle_stop - job.first_vehicle if activity.is_ride else activity.mode_stop - activity.first_mode
    if (job.optional or job.variants > 1) and (kind < 20 or genome[JOB, activity.job] == NONE):
        rejects = job.optional and genome[JOB, activity.job] != NONE and (job.variants == 1 or below(random, 2))
        genome[JOB, activity.job] = NONE if rejects else below(random, job.variants)
        _shift(plant, population, job.first_step, job.step_stop, any_size(random, count))
    elif activity.optional and (kind < 40 or genome[MODE, at] == SKIPPED):
        genome[MODE, at] = SOONEST if genome[MODE, at] == SKIPPED else SKIPPED
    elif choices > 1 and 40 <= kind < 60:
        genome[MODE, at] = SOONEST if genome[MODE, at] >= 0 and below(random, 3) else below(random, choices)
    elif population.states[0].waits and kind % 3 == 0 and not activity.is_ride:
        _wait(plant, genome, population.starts[child], at, random)
    elif job.step_stop - job.first_step > 1 and len(plant.jobs) > 1 and kind % 2:
        # The whole job, or its first or last part.
        part = job.first_step + below(random, job.step_stop - job.first_step) * below(random, 2)
        distance = any_size(random, count)
        distance += (job.step_stop - job.first_step) * (1 if distance > 0 else -1)
        _shift(
            plant,
            population,
            part if distance > 0 else job.first_step,
            job.step_stop if distance > 0 or part == job.first_step else part,
            distance,
        )
    else:
        _shift(plant, population, at, at + 1, 2 * any_size(random, min(count, 200)))
    touched: int = activity.job
    return touched


@helper
def _reject_faulty(plant: Plant, sheet: Sheet, genome: Array, spared: int) -> bool:
    """Gives up the optional jobs that break a rule. Returns whether there were any."""
    found = False
    for number in range(len(plant.jobs)):
        if (
            sheet.jobs[number].fault
            and plant.jobs[number].optional
            and number != spared
            and genome[JOB, number] != NONE
        ):
            genome[JOB, number], found = NONE, True
    return found


@inlined
def _accepts(state: Record, child: Record, parent: Record, random: Array) -> bool:
    if child.fault != parent.fault:
        return bool(
            child.fault < parent.fault or uniform(random) < state.acceptance * (0.02 if parent.fault == 0 else 0.5)
        )
    loss = child.rating - parent.rating
    if loss <= 0:
        return True
    if state.temperature == 0:
        state.temperature = loss / 50
    accepted: bool = loss <= allowed_loss(random, state.temperature)
    state.temperature *= np.exp(0.1 * (state.acceptance - accepted))
    return accepted


@inlined
def _has_twin(population: Population, child: int) -> bool:
    for member in range(population.states[0].size):
        same = population.scores[member].rating == population.scores[child].rating
        for at in range(population.starts.shape[1] * same):
            same = same and population.starts[member, at] == population.starts[child, at]
        if same:
            return True
    return False


@kernel
def evolve(plant: Plant, sheet: Sheet, population: Population, random: Array, children: int) -> None:
    """While `fresh` is above 0, members are only scored, from the last of them down."""
    state, scores = population.states[0], population.scores
    child, best = len(scores) + CHILD, len(scores) + BEST
    for _ in range(children):
        if scores[best].fault == 0 and scores[best].rating <= state.goal:
            return
        parent = state.fresh - 1 if state.fresh else below(random, state.size)
        _copy(population, parent, child)
        touched = NONE
        if not state.fresh:
            crosses = state.size > 1 and below(random, 5) > 0
            if crosses:
                one, two = below(random, state.size), below(random, state.size)
                _cross(
                    population,
                    one if (scores[one].fault, scores[one].rating) <= (scores[two].fault, scores[two].rating) else two,
                    random,
                )
            for _change in range(below(random, 3) + (not crosses) if state.justifies else 1 + (below(random, 4) == 0)):
                touched = _mutate(plant, population, random)
        _score(plant, sheet, population)
        if scores[child].fault and _reject_faulty(plant, sheet, population.genomes[child], touched):
            _score(plant, sheet, population)
        if state.justifies and (state.fresh or below(random, 20)):
            _justify(plant, sheet, population, random)
        if (scores[child].fault, scores[child].rating) < (scores[best].fault, scores[best].rating):
            _copy(population, child, best)
        if state.fresh or (
            _accepts(state, scores[child], scores[parent], random)
            and (state.size == 1 or not _has_twin(population, child))
        ):
            _copy(population, child, parent)
        state.fresh = max(0, state.fresh - 1)
