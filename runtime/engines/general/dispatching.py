"""Builds a first queue by a dispatching rule that knows setups and due dates, after the apparent tardiness cost."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.calendars import opening
from schedlang.runtime.engines.general.placing import previous_present, ready_by_arcs
from schedlang.runtime.engines.general.retiming import keep, retime
from schedlang.runtime.engines.general.tables import KEPT, TRIED, Plant, Queue
from schedlang.runtime.engines.kernels.jit import inlined, kernel, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Record

# A setup counts this much on top of the delay that it causes, since the machine loses that time for good.
SETUP_AVERSION = 0.5


@inlined
def _best_way(plant: Plant, queue: Queue, entry: Record, at: int) -> tuple[float, int]:
    """The way that starts soonest, counting the time that it wastes."""
    task, free, least, best = plant.tasks[at], queue.free, np.inf, whole(queue.steps[TRIED, at].way)
    if best == task.absent:
        return -np.inf, best
    for number in range(best, best + 1) if entry.is_fixed else range(task.first_way, task.way_stop):
        way = plant.ways[number]
        gap = plant.gaps[free[way.last_row] + (entry.origin if way.flags & the.RIDE else way.column)]
        start = max(entry.ready, free[way.reads] + gap)
        for hold in plant.holds[way.first_hold : way.hold_stop]:
            start = max(start, free[hold.first_unit + hold.amount - 1] - hold.begin)
        start = opening(
            plant.windows, plant.calendars[way.calendar], start, 1 if way.flags & the.PAUSES else way.length
        )
        score = start + way.length - entry.shortest + SETUP_AVERSION * gap + (gap < 0) * float(INFINITE >> 12)
        if way.flags & the.PINNED:
            score += task.pinned - start - queue.states[0].usual_length
        score += plant.extras[number].moved
        if score < least:
            least, best = score, number
    return least, best


@inlined
def _admit(plant: Plant, queue: Queue, agenda: Array, ready: Array, at: int) -> None:
    """Notes that one of the task's predecessors is placed."""
    state, steps, entry = queue.states[0], queue.steps[TRIED], agenda[at]
    entry.waiting -= 1
    if entry.waiting == 0:
        way, earlier = plant.ways[steps[at].way], previous_present(plant.tasks, steps, at)
        entry.ready = max(
            way.release, steps[at].floor, steps[way.previous].end, ready_by_arcs(plant, steps, at, way.length)
        )
        place = (
            plant.jobs[plant.tasks[at].job].origin
            if earlier == len(plant.tasks)
            else plant.extras[steps[earlier].way].place
        )
        entry.origin, ready[state.candidates] = max(0, place), at
        state.candidates += 1


@kernel
def dispatch(plant: Plant, queue: Queue, agenda: Array, ready: Array, count: int) -> None:
    """Places that many more tasks. `ready` is a stack, of which the state's `breadth` topmost are looked at.

    A task's score is when it could start, plus its `base`, plus its `haste` for each moment that it could still wait.
    A cluster goes on as soon as it can, since what comes between its tasks may leave them no way to meet their rules.
    """
    state, order, steps = queue.states[0], queue.order[TRIED], queue.steps[TRIED]
    if state.size == 0:
        for at in order[::-1]:
            _admit(plant, queue, agenda, ready, whole(at))
    for position in range(state.size, min(len(order), state.size + count)):
        least, chosen, chosen_way = np.inf, 0, 0
        for index in range(
            state.candidates - 1, max(0, state.candidates - (1 if state.is_tied else state.breadth)) - 1, -1
        ):
            entry = agenda[ready[index]]
            score, way = _best_way(plant, queue, entry, ready[index])
            score += entry.base + entry.haste * max(0, entry.latest - state.clock)
            if score < least or least == np.inf:
                least, chosen, chosen_way = score, index, way
        at, state.candidates = ready[chosen], state.candidates - 1
        ready[chosen], task, displaced = ready[state.candidates], plant.tasks[at], order[position]
        if task.feeds != NONE and not agenda[task.feeds].is_fixed:
            # A ride has to know where it goes.
            agenda[task.feeds].ready = agenda[at].ready
            steps[task.feeds].way, agenda[task.feeds].is_fixed = (
                _best_way(plant, queue, agenda[task.feeds], task.feeds)[1],
                True,
            )
        order[steps[at].position], steps[displaced].position = displaced, steps[at].position
        order[position], steps[at].position, steps[at].way = at, position, chosen_way
        state.first, state.stop, state.size, state.trial = position, position + 1, position + 1, state.trial + 1
        queue.steps[KEPT, at].fault = 0
        retime(plant, queue, np.inf)
        keep(queue)
        state.clock, before = (
            state.clock if state.is_tied or steps[at].start == NONE else steps[at].start,
            state.candidates,
        )
        for arc in plant.arcs[task.first_out : task.arc_stop]:
            if arc.orders:
                _admit(plant, queue, agenda, ready, arc.other)
        if task.following < len(order):
            _admit(plant, queue, agenda, ready, task.following)
        state.is_tied = False
        if state.candidates > before:
            following = plant.tasks[ready[state.candidates - 1]]
            in_cluster = task.first_tied < task.tied_stop and (task.first_tied, task.tied_stop) == (
                following.first_tied,
                following.tied_stop,
            )
            state.is_tied = (in_cluster and not plant.ways[chosen_way].flags & the.TRACKED) or following.leader == at
