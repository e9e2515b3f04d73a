"""Anneals a queue: steps and jobs change places and machines."""

from __future__ import annotations

from typing import Any

import numpy as np

from schedlang.runtime.engines.general.arrays import NONE, Plant, Sheet
from schedlang.runtime.engines.general.builder import reset
from schedlang.runtime.engines.general.evolution import any_size
from schedlang.runtime.engines.general.measures import measure, weighted
from schedlang.runtime.engines.general.queues import BEST, KEPT, TRIED, Queue
from schedlang.runtime.engines.general.retiming import retime, settle
from schedlang.runtime.engines.general.timelines import book_lane
from schedlang.runtime.engines.kernels.jit import allowed_loss, below, helper, inlined, kernel, uniform
from schedlang.runtime.engines.kernels.records import Array

FARTHEST_NEIGHBOUR = 500
# Numba compiles a function anew for each type of integer that it is given.
_signed: Any = np.int64
# Where each kind of move ends on a scale from 0 to 1. The rest exchanges two jobs.
_PASSES, _EXCHANGES, _MODES, _SHIFTS = 0.33, 0.66, 0.89, 0.98


@helper
def _move(queue: Queue, at: int, target: int) -> None:
    """As near to the position `target` as the step's predecessors and successors let it."""
    state, order, steps, task = queue.states[0], queue.order[TRIED], queue.steps[TRIED], queue.tasks[at]
    position, blank = steps[at].position, len(steps) - 1
    target = max(target, 0 if task.previous == blank else steps[task.previous].position + 1)
    target = min(target, (len(order) if task.following == blank else steps[task.following].position) - 1)
    for arc in queue.arcs[task.first_in : task.in_stop]:
        target = max(target, steps[arc.other].position + 1)
    for arc in queue.arcs[task.first_out : task.out_stop]:
        target = min(target, steps[arc.other].position - 1)
    state.first, state.stop = min(state.first, position, target), max(state.stop, position + 1, target + 1)
    way = 1 if target > position else -1
    for passed in range(position, target, way):
        order[passed] = order[passed + way]
        steps[order[passed]].position = passed
    order[target], steps[at].position = at, target


@helper
def _sort(queue: Queue) -> None:
    """By start, so that neighbours in the queue are neighbours in time."""
    order, steps = queue.order[TRIED], queue.steps[TRIED]
    for position in range(1, len(order)):
        target = position
        while target and steps[order[target - 1]].start > steps[order[position]].start:
            target -= 1
        if target < position:
            _move(queue, _signed(order[position]), target)


@helper
def _neighbour(queue: Queue, position: int, machine: int, distance: int) -> int:
    """The step that many places later on the machine, or earlier if the distance is negative."""
    way, order = 1 if distance > 0 else -1, queue.order[KEPT]
    for place in range(position + way, max(-1, min(len(order), position + way * FARTHEST_NEIGHBOUR)), way):
        distance -= way * (queue.ways[queue.steps[KEPT, order[place]].mode].machine == machine)
        if distance == 0:
            found: int = _signed(order[place])
            return found
    return NONE


@inlined
def _pass(queue: Queue, at: int, other: int) -> bool:
    """Puts the step on the other side of another, which gives way if it must."""
    step, passed = queue.steps[TRIED, at], queue.steps[TRIED, other]
    was_before = step.position < passed.position
    _move(queue, at, passed.position)
    if (step.position < passed.position) == was_before:
        _move(queue, other, step.position)
    return bool((step.position < passed.position) != was_before)


@inlined
def _exchange(queue: Queue, at: int, mode: int, other: int) -> bool:
    """The step takes the other's place, in this mode, and the other takes its place if it can run there."""
    step, partner, task = queue.steps[TRIED, at], queue.steps[TRIED, other], queue.tasks[other]
    for theirs in range(task.first_mode, task.mode_stop):
        if queue.ways[theirs].machine == queue.ways[step.mode].machine:
            position, step.mode, partner.mode = step.position, mode, theirs
            _move(queue, at, partner.position)
            _move(queue, other, position)
            return True
    return False


@helper
def _shift_job(plant: Plant, queue: Queue, at: int, distance: int, whole: bool) -> None:
    """The whole job, or the step and those that lie in its way."""
    job = plant.jobs[plant.activities[at].job]
    first, last, way = (
        (job.first_step, job.step_stop - 1, 1) if distance < 0 else (job.step_stop - 1, job.first_step, -1)
    )
    for member in range(first, (last if whole else at) + way, way):
        if queue.steps[TRIED, member].mode != NONE:
            _move(queue, member, queue.steps[TRIED, member].position + distance)


@helper
def _change(plant: Plant, queue: Queue, random: Array) -> bool:
    """False if the move that was drawn cannot be made."""
    position, kind = below(random, queue.order.shape[1]), uniform(random)
    at = _signed(queue.order[TRIED, position])
    task, step = queue.tasks[at], queue.steps[TRIED, at]
    mode = task.first_mode + below(random, task.mode_stop - task.first_mode)
    if queue.states[0].waits and task.planned != NONE and below(random, 4) == 0:
        # It waits for its planned start, or no longer does.
        step.not_before = task.planned * (step.not_before < task.planned)
        _move(queue, at, position + any_size(random, 10) * below(random, 2))
        return True
    if kind < _PASSES:
        other = _neighbour(queue, position, queue.ways[step.mode].machine, any_size(random, 4))
        return other != NONE and _pass(queue, at, other)
    if kind < _EXCHANGES:
        other = _neighbour(queue, position, queue.ways[mode].machine, any_size(random, 4))
        return other != NONE and _exchange(queue, at, mode, other)
    if kind < _MODES:
        # In the same mode, a new place matters only to what the step holds beside its machine.
        changes, step.mode = mode != step.mode or queue.ways[mode].first_hold < queue.ways[mode].hold_stop, mode
        if changes:
            _move(queue, at, position + any_size(random, 10))
        return bool(changes)
    if kind < _SHIFTS:
        distance = any_size(random, 100)
        _shift_job(plant, queue, at, distance + 5 * np.sign(distance), below(random, 2) == 0)
        return True
    other = _neighbour(queue, position, queue.ways[step.mode].machine, any_size(random, 8))
    if other != NONE:
        distance, whole = queue.steps[TRIED, other].position - position, below(random, 2) == 0
        _shift_job(plant, queue, at, distance, whole)
        _shift_job(plant, queue, other, -distance, whole)
    return other != NONE


@kernel
def write_out(plant: Plant, sheet: Sheet, queue: Queue, version: int) -> float:
    """Fills the sheet with a version of the queue. Returns its rating, or infinity if it breaks a rule or a cap."""
    reset(plant, sheet)
    for at in queue.order[version]:
        step, placed = queue.steps[version, at], sheet.placed[at]
        placed.start, placed.end, placed.choice = step.start, step.end, step.mode
        sheet.jobs[plant.activities[at].job].steps_done += 1
        mode = plant.modes[step.mode]
        if mode.lane != NONE:
            slot = plant.lanes[mode.lane].offset + sheet.lane_sizes[mode.lane]
            book_lane(plant, sheet, mode.lane, slot, at, mode.row, mode.column)
    if measure(plant, sheet):
        return np.inf
    for row in range(1, len(queue.weights)):
        if weighted(sheet, queue.weights[row]) > queue.caps[row]:
            return np.inf
    return weighted(sheet, queue.weights[0])


@inlined
def _push(queue: Queue) -> float:
    """The part of a trial's loss that is only the guide's."""
    state, later = queue.states[0], 0.0
    for at in queue.order[TRIED, state.first : state.stop]:
        later += queue.steps[TRIED, at].push - queue.steps[KEPT, at].push
    return later


@helper
def _try(plant: Plant, sheet: Sheet, queue: Queue, allowed: float) -> None:
    """Keeps the tried queue if it loses no more than is allowed, and otherwise puts it back."""
    state = queue.states[0]
    loss, rating, push = retime(plant, queue, allowed), np.inf, 0.0
    if loss < np.inf:
        push = _push(queue)
        # A whole new timing is measured anew, so that rounding errors do not add up.
        rating = (
            state.rating + loss - push
            if state.adds_up and allowed < np.inf
            else write_out(plant, sheet, queue, _signed(TRIED))
        )
    if rating == np.inf or rating + push - state.rating > allowed:
        settle(queue, KEPT, TRIED)
        return
    if state.is_best and rating > state.best:
        _save_best(queue)
    settle(queue, TRIED, KEPT)
    state.rating = rating
    if rating < state.best - 1e-9 * abs(rating):
        state.best, state.is_best = rating, True


@helper
def _save_best(queue: Queue) -> None:
    state = queue.states[0]
    first, stop = state.first, state.stop
    state.first, state.stop, state.is_best = 0, queue.order.shape[1], False
    settle(queue, KEPT, BEST)
    state.first, state.stop = first, stop


@kernel
def anneal(plant: Plant, sheet: Sheet, queue: Queue, random: Array, trials: int) -> None:
    """A new queue has an infinite rating. It stays so if its order cannot be timed within the rules."""
    state, size = queue.states[0], queue.order.shape[1]
    for trial in range(trials):
        state.first, state.stop = size, 0
        # This also brings the prices in line with the guidance.
        if trial % (size + 20) == 0:
            state.first, state.stop = 0, size
            _sort(queue)
            _try(plant, sheet, queue, np.inf)
        elif _change(plant, queue, random):
            _try(plant, sheet, queue, allowed_loss(random, state.temperature))
        else:
            settle(queue, KEPT, TRIED)
        if state.rating == np.inf or state.best <= state.goal:
            break
    if state.is_best:
        _save_best(queue)
