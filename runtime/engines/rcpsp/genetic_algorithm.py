"""Crossover and mutation of activity lists. An offspring replaces its parent by the Metropolis rule.

The temperature steers itself so that a set share of the worse children are accepted.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from schedlang.runtime.engines.kernels.bundles import Bundle
from schedlang.runtime.engines.kernels.jit import (
    allowed_loss,
    any_size,
    below,
    compact,
    flag,
    inlined,
    kernel,
    uniform,
    unsigned,
    whole,
)
from schedlang.runtime.engines.kernels.records import Array, Record, Rows, records
from schedlang.runtime.engines.rcpsp.arrays import BACKWARD, FORWARD, PartialSchedule, Project
from schedlang.runtime.engines.rcpsp.schedule_generation import change_mode, pack, shortage

# The rows of a genome, and the first three genomes, which are no members.
ORDER, MODE, START = range(3)
CHILD, SPARE, BEST, FIRST_MEMBER = range(4)
# A shortage is mended by the best of this many changes of mode, at most so many times.
TRIED_MODES, MOST_MENDINGS = 12, 60


@dataclass(frozen=True)
class Population(Bundle):
    states: Array
    genomes: Array
    scores: Array
    keys: Array


def new_population(size: int, count: int) -> Population:
    states = Rows("size fresh goal patience has_modes", "temperature acceptance greed haste most_greed usual_haste")
    states.add()
    genomes = np.zeros((FIRST_MEMBER + size, 3, count), np.int64)
    scores = records(len(genomes), fault=np.int64, makespan=np.int64, digest=np.int64, rating=float)
    return Population(states.array(), genomes, scores, np.zeros((2, count), np.int64))


@compact
def _copy(population: Population, source: int, target: int) -> None:
    for row in range(3):
        own, other = population.genomes[target, row], population.genomes[source, row]
        for index in range(len(own)):
            own[index] = other[index]
    population.scores[target] = population.scores[source]


@compact
def _sort(project: Project, order: Array, keys: Array, pushes_later: bool) -> None:
    """Sorts a valid order by keys, once successors have been pushed later, or predecessors earlier, to keep it valid."""
    steps, arcs = project.steps[FORWARD], project.arcs[FORWARD]
    for position in range(len(order)):
        at = unsigned(order[position if pushes_later else len(order) - 1 - position])
        first, stop = (
            (steps[at].first_in, steps[at].first_out) if pushes_later else (steps[at].first_out, steps[at].arc_stop)
        )
        for index in range(first, stop):
            arc = arcs[unsigned(index)]
            if arc.orders:
                other = keys[unsigned(arc.other)]
                keys[at] = max(keys[at], other) if pushes_later else min(keys[at], other)
    for position in range(1, len(order)):
        moved = order[position]
        key = keys[moved]
        while position and keys[unsigned(order[unsigned(position - 1)])] > key:
            order[unsigned(position)], position = order[unsigned(position - 1)], position - 1
        order[position] = moved


@compact
def _score(project: Project, partial_schedule: PartialSchedule, population: Population, random: Array) -> None:
    genome, score = population.genomes[CHILD], population.scores[CHILD]
    fault = pack(project, partial_schedule, population.states[0], genome[ORDER], genome[MODE], whole(FORWARD), random)
    makespan = digest = 0
    for at in range(len(partial_schedule.placed)):
        placed = partial_schedule.placed[at]
        fault, makespan = fault + max(0, placed.end - project.steps[FORWARD, at].deadline), max(makespan, placed.end)
        genome[START, at], digest = placed.start, digest * 1_000_003 + placed.start + 31 * placed.end
    last_steps = 0
    for placed in partial_schedule.placed:
        last_steps += placed.end == makespan
    # With modes many schedules share a makespan, and one in which fewer steps end last is nearer to the next.
    score.rating = makespan - population.states[0].has_modes / (1 + last_steps / 4)
    score.fault, score.makespan, score.digest = fault + shortage(project, partial_schedule, 0, 0), makespan, digest


@inlined
def _is_better(one: Record, other: Record) -> bool:
    return bool(one.fault < other.fault or (one.fault == other.fault and one.rating < other.rating))


@inlined
def _justify(project: Project, partial_schedule: PartialSchedule, population: Population, random: Array) -> None:
    """Forward-backward improvement: pack everything late in the order of the ends, then early in that of the starts."""
    genome, keys, state = population.genomes[CHILD], population.keys[0], population.states[0]
    # Without lags and modes it never makes a schedule worse.
    may_lose = state.patience or state.has_modes
    if may_lose:
        _copy(population, whole(CHILD), whole(SPARE))
    for at in range(len(keys)):
        keys[at] = 4 * partial_schedule.placed[at].end + below(random, 4)
    _sort(project, genome[ORDER], keys, flag(True))
    pack(project, partial_schedule, state, genome[ORDER], genome[MODE], whole(BACKWARD), random)
    for at in range(len(keys)):
        keys[at] = below(random, 4) - 4 * partial_schedule.placed[at].end
    _sort(project, genome[ORDER], keys, flag(True))
    _score(project, partial_schedule, population, random)
    if may_lose and _is_better(population.scores[SPARE], population.scores[CHILD]):
        _copy(population, whole(SPARE), whole(CHILD))


@inlined
def _cross(population: Population, mate: int, random: Array) -> None:
    """A stretch of the child's order is replaced by the next steps in its mate's, with their modes."""
    genome, theirs = population.genomes[CHILD], population.genomes[mate]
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


@inlined
def _mutate(project: Project, population: Population, random: Array) -> None:
    genome, keys = population.genomes[CHILD], population.keys[0]
    at = below(random, len(keys))
    step = project.steps[FORWARD, at]
    if step.mode_stop - step.first_mode > 1 and below(random, 2):
        genome[MODE, at] = step.first_mode + below(random, step.mode_stop - step.first_mode)
        return
    for position in range(len(keys)):
        keys[genome[ORDER, position]] = 2 * position
    distance = any_size(random, min(len(keys), 200))
    keys[at] += 4 * distance + np.sign(distance)
    _sort(project, genome[ORDER], keys, distance > 0)


@inlined
def _mend_shortages(project: Project, partial_schedule: PartialSchedule, modes: Array, random: Array) -> None:
    """By the changes of mode that save the most for what they lose in worth."""
    for stock in range(len(project.stocks)):
        partial_schedule.used[stock] = 0
        for mode in modes:
            partial_schedule.used[stock] += project.takes[mode, stock]
    for _ in range(MOST_MENDINGS):
        lacking, least, chosen, chosen_mode = shortage(project, partial_schedule, 0, 0), np.inf, 0, modes[0]
        if not lacking:
            return
        for _try in range(TRIED_MODES):
            at = below(random, len(modes))
            for mode in range(project.steps[FORWARD, at].first_mode, project.steps[FORWARD, at].mode_stop):
                saved = lacking - shortage(project, partial_schedule, modes[at], mode)
                if saved > 0 and (project.modes[mode].worth - project.modes[modes[at]].worth) / saved < least:
                    least, chosen, chosen_mode = (
                        (project.modes[mode].worth - project.modes[modes[at]].worth) / saved,
                        at,
                        mode,
                    )
        change_mode(project, partial_schedule, modes[chosen], chosen_mode)
        modes[chosen] = chosen_mode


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


@kernel
def evolve(
    project: Project, partial_schedule: PartialSchedule, population: Population, random: Array, children: int
) -> None:
    """While `fresh` is above 0, members are only scored, from the last of them down."""
    state, scores = population.states[0], population.scores
    for _ in range(children):
        if scores[BEST].fault == 0 and scores[BEST].makespan <= state.goal:
            return
        parent = FIRST_MEMBER + (state.fresh - 1 if state.fresh else below(random, state.size))
        _copy(population, parent, whole(CHILD))
        if not state.fresh:
            crosses = state.size > 1 and below(random, 5) > 0
            if crosses:
                one, two = FIRST_MEMBER + below(random, state.size), FIRST_MEMBER + below(random, state.size)
                _cross(population, two if _is_better(scores[two], scores[one]) else one, random)
            for _change in range(below(random, 3) + (not crosses)):
                _mutate(project, population, random)
        if state.has_modes:
            state.greed, state.haste = (
                state.most_greed * uniform(random) ** 2,
                state.usual_haste * 16 ** (uniform(random) - 0.5),
            )
        _mend_shortages(project, partial_schedule, population.genomes[CHILD, MODE], random)
        _score(project, partial_schedule, population, random)
        if state.fresh or below(random, 20):
            _justify(project, partial_schedule, population, random)
        if _is_better(scores[CHILD], scores[BEST]):
            _copy(population, whole(CHILD), whole(BEST))
        is_kept = state.fresh > 0 or _accepts(state, scores[CHILD], scores[parent], random)
        for member in range(FIRST_MEMBER, FIRST_MEMBER + state.size * (is_kept and not state.fresh)):
            is_kept &= scores[member].digest != scores[CHILD].digest
        if is_kept:
            _copy(population, whole(CHILD), parent)
        state.fresh = max(0, state.fresh - 1)
