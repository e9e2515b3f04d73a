"""Times a changed queue, from the first change until all is as it was. So a trial costs only what it disturbs."""

from __future__ import annotations

import numpy as np

from schedlang.compiler.tables import FORBIDDEN
from schedlang.runtime.engines.general.arrays import NONE, Plant
from schedlang.runtime.engines.general.queues import KEPT, TRIED, UNREAD, Queue
from schedlang.runtime.engines.general.timelines import after_gap, first_ending_after, open_from, over_breaks
from schedlang.runtime.engines.kernels.jit import helper, inlined
from schedlang.runtime.engines.kernels.records import INFINITE, Record


@inlined
def _opening(plant: Plant, calendar: Record, begin: int, length: int) -> int:
    if begin < calendar.opens or begin + length > calendar.closes:
        begin = open_from(plant, calendar, begin, length)
        window = first_ending_after(plant.windows, calendar.first_window, calendar.window_stop, begin)
        calendar.opens = plant.windows[window - 1].end if window > calendar.first_window else 0
        calendar.closes = plant.windows[window].start if window < calendar.window_stop else INFINITE
    return begin


@inlined
def _ready(queue: Queue, task: Record, step: Record, length: int) -> int:
    start: int = max(task.release, step.not_before, queue.steps[TRIED, task.previous].end)
    for index in range(task.first_in, task.in_stop):
        arc = queue.arcs[index]
        other = queue.steps[TRIED, arc.other]
        start = max(start, (other.end if arc.from_end else other.start) + arc.lag - length * arc.to_end)
    return start


@inlined
def _fit(plant: Plant, queue: Queue, task: Record, step: Record, way: Record, start: int) -> None:
    """Sets the step's times: from `start` on, when enough units are free and the calendars allow."""
    for index in range(way.first_hold, way.hold_stop):
        hold = queue.holds[index]
        start = max(start, queue.free[hold.first_unit + hold.amount - 1] - hold.begin)
    if task.pausable:
        step.start, step.end = over_breaks(plant, plant.modes[step.mode], start)
        return
    while True:
        start = settled = _opening(plant, queue.calendars[way.calendar], start, way.length)
        for index in range(way.first_hold, way.hold_stop):
            hold = queue.holds[index]
            if hold.calendar != NONE:
                length = (way.length if hold.until == NONE else hold.until) - hold.begin
                start = _opening(plant, queue.calendars[hold.calendar], start + hold.begin, length) - hold.begin
        if start == settled:
            step.start, step.end = start, start + way.length
            return


@inlined
def _take(queue: Queue, step: Record, way: Record) -> None:
    """A hold takes the units that have been free the longest."""
    free = queue.free
    free[way.writes], free[way.last_row] = step.end, way.row
    for index in range(way.first_hold, way.hold_stop):
        hold = queue.holds[index]
        unit, end = hold.first_unit, step.end if hold.until == NONE else step.start + hold.until
        while unit + hold.amount < hold.unit_stop and free[unit + hold.amount] < end:
            free[unit], unit = free[unit + hold.amount], unit + 1
        for taken in range(unit, unit + hold.amount):
            free[taken] = end


@inlined
def _place(plant: Plant, queue: Queue, task: Record, step: Record) -> bool:
    """False if the step breaks a rule."""
    way = queue.ways[np.uint32(step.mode)]
    cell = np.uint32(queue.free[way.last_row] + way.column)
    gap = plant.gaps[cell]
    free = after_gap(queue.free[way.reads], gap, way.now, way.gap_limit)
    _fit(plant, queue, task, step, way, max(_ready(queue, task, step, way.length), free))
    _take(queue, step, way)
    late = step.end - task.due
    step.price = task.end_price * step.end + task.tardy_price * max(0, late) + task.late_price * (late > 0)
    step.price += task.move_price * abs(step.start - task.planned)
    state = queue.states[0]
    step.push = state.pressure * step.end + state.guidance * task.urgency * max(0, step.end - task.urgent_from)
    step.price += step.push + way.price + way.gap_price * gap + way.cost_price * plant.gaps[cell + way.costs_at]
    return bool(gap != FORBIDDEN and step.end <= task.deadline)


@helper
def retime(plant: Plant, queue: Queue, allowed: float) -> float:
    """What the tried queue's steps cost more than the kept one's, or infinity if it breaks a rule or is given up.

    The state's `first` and `stop` say which positions have changed, and afterwards which were timed.
    """
    state, free, size = queue.states[0], queue.free, queue.order.shape[1]
    mark, reach, loss = state.first >> state.stride, state.stop, 0.0
    state.first = position = mark << state.stride
    for cell in range(len(free)):
        free[cell] = queue.marks[KEPT, mark, cell]
    while position < size:
        mark += 1
        for at in queue.order[TRIED, position : mark << state.stride]:
            task, step, kept = queue.tasks[at], queue.steps[TRIED, at], queue.steps[KEPT, at]
            position += 1
            if not _place(plant, queue, task, step):
                state.stop = max(state.stop, position)
                return np.inf
            loss += step.price - kept.price
            moved = (step.end != kept.end) | (step.start != kept.start)
            reach = max(reach, moved * (queue.steps[TRIED, task.following].position + 1))
            for index in range(task.first_out, task.out_stop):
                reach = max(reach, moved * (queue.steps[TRIED, queue.arcs[index].other].position + 1))
        differences = 0
        for cell in range(len(free) + UNREAD):
            queue.marks[TRIED, mark, cell] = free[cell]
            differences |= free[cell] ^ queue.marks[KEPT, mark, cell]
        if position >= state.stop:
            state.stop = position
            if not differences and position >= reach:
                break
            # A later gain could make up for it, but seldom does.
            if loss > allowed:
                return np.inf
    return loss


@helper
def settle(queue: Queue, source: int, target: int) -> None:
    """Copies the positions from the state's `first` to its `stop`."""
    state = queue.states[0]
    for position in range(state.first, state.stop):
        at = queue.order[target, position] = queue.order[source, position]
        queue.steps[target, at] = queue.steps[source, at]
    if target == KEPT:
        for mark in range((state.first >> state.stride) + 1, ((state.stop - 1) >> state.stride) + 2):
            for cell in range(len(queue.free)):
                queue.marks[KEPT, mark, cell] = queue.marks[TRIED, mark, cell]
