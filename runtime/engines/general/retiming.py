"""Times a changed queue, from the first change until all is as it was. So a trial costs only what it disturbs."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.fitting import fit
from schedlang.runtime.engines.general.loading import first_of_load
from schedlang.runtime.engines.general.placing import place
from schedlang.runtime.engines.general.pushing import LOOKS_BACK, look_back
from schedlang.runtime.engines.general.tables import KEPT, TRIED, Plant, Queue
from schedlang.runtime.engines.kernels.jit import compact, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array


@inlined
def _load(free: Array, mark: Array) -> None:
    for cell in range(len(free)):
        free[cell] = mark[cell]


@compact
def retime(plant: Plant, queue: Queue, allowed: float) -> float:
    """What the tried queue's steps cost more than the kept one's, or infinity if that is too much to go on.

    The state's `first` and `stop` say which positions have changed, and afterwards which were timed.
    """
    state, free, order = queue.states[0], queue.free, queue.order[TRIED]
    steps, kept_steps, size, stride = queue.steps[TRIED], queue.steps[KEPT], state.size, state.stride
    if state.has_loads:
        # The tasks on both sides may gain or lose a load's mate.
        state.first, state.stop = first_of_load(queue, max(0, state.first - 1)), min(size, state.stop + 1)
    mark = first_mark = state.first >> stride
    changed, reach, loss = state.stop, state.stop, 0.0
    state.first = position = mark << stride
    state.effort = 0
    _load(free, queue.marks[KEPT, mark])
    while position < size:
        stop, back = min(size, (mark + 1) << stride), INFINITE
        while position < stop:
            at = order[unsigned(position)]
            step, kept = steps[at], kept_steps[at]
            way, position = plant.ways[step.way], position + 1
            if way.flags & the.FITTED:
                handover, back = fit(plant, queue, whole(at))
                if back < INFINITE:
                    break
            else:
                handover = place(plant, state, free, steps, whole(at), step, way)
            moved = (step.end != kept.end) | (step.start != kept.start)
            reach = max(reach, moved * (steps[way.following].position + 1))
            if way.flags & LOOKS_BACK:
                for index in range(plant.tasks[at].first_in, plant.tasks[at].arc_stop * moved):
                    reach = max(reach, steps[plant.arcs[index].other].position + 1)
                if step.start != NONE:
                    back = look_back(plant, queue, whole(at), way.flags, handover)
                    if back < INFINITE:
                        break
            loss += step.cost - kept.cost
        state.stop = max(state.stop, position)
        if back < INFINITE:
            back = first_of_load(queue, back) if state.has_loads else back
            mark, changed = back >> stride, max(changed, position)
            state.effort += position - (mark << stride)
            first_mark, position = min(first_mark, mark), mark << stride
            state.first, loss = first_mark << stride, 0.0 if mark == first_mark else queue.losses[mark]
            _load(free, queue.marks[KEPT if mark == first_mark else TRIED, mark])
            continue
        mark, differences = mark + 1, 0
        queue.losses[mark], tried_mark, kept_mark = loss, queue.marks[TRIED, mark], queue.marks[KEPT, mark]
        free[the.UNREAD] = 0
        for cell in range(len(free)):
            tried_mark[cell] = free[cell]
            differences |= free[cell] ^ kept_mark[cell]
        if not differences and position >= max(reach, state.stop):
            break
        # A later gain could make up for it, but seldom does.
        if loss > allowed + state.leeway * (position < changed):
            return np.inf
    return loss


@compact
def copy_steps(queue: Queue, source: int, target: int, first: int, stop: int) -> None:
    order, steps = queue.order, queue.steps
    from_order, to_order, from_steps, to_steps = order[source], order[target], steps[source], steps[target]
    for position in range(first, stop):
        at = to_order[unsigned(position)] = from_order[unsigned(position)]
        to_steps[at] = from_steps[at]
    from_notes, to_notes = queue.notes[source], queue.notes[target]
    for at in from_order[first : stop * (len(from_notes) > 0)]:
        for note in range(from_steps[at].first_note, from_steps[at + 1].first_note):
            to_notes[note] = from_notes[note]


@inlined
def take_back(queue: Queue) -> None:
    copy_steps(queue, whole(KEPT), whole(TRIED), queue.states[0].first, queue.states[0].stop)


@inlined
def keep(queue: Queue) -> None:
    state = queue.states[0]
    copy_steps(queue, whole(TRIED), whole(KEPT), state.first, state.stop)
    for mark in range((state.first >> state.stride) + 1, ((state.stop - 1) >> state.stride) + 2):
        _load(queue.marks[KEPT, mark], queue.marks[TRIED, mark])
