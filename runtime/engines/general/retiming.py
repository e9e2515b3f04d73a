"""Times a changed queue, from the first change until all is as it was. So a trial costs only what it disturbs.

A rule that points backward, such as a maximum lag, pushes an earlier task later, and the timing goes back to that task.
"""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.placing import FIRST_TASK, overrun, place, previous_present
from schedlang.runtime.engines.general.tables import KEPT, TRIED, Plant, Queue
from schedlang.runtime.engines.kernels.jit import compact, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Record

# How often a task may be pushed in one trial, on top of twice the size of its cluster.
PATIENCE = 3
_LOOKS_BACK = the.LINKED | the.NO_WAIT | the.AFTER_BLOCKING | the.NO_IDLE | the.BATCH


@compact
def _may_push(state: Record, push: Record, task: Record, source: int, amount: int) -> bool:
    """The same push twice shows a loop, in which the pushed task only pushes the source."""
    if push.trial != state.trial:
        push.trial, push.count, push.amount = state.trial, 0, 0
    is_repeated = push.source == source and push.amount == amount
    push.source, push.amount, push.count = source, amount, push.count + 1
    return bool(not is_repeated and push.count <= state.patience * (PATIENCE + 2 * (task.tied_stop - task.first_tied)))


@compact
def _push(plant: Plant, queue: Queue, source: int, target: int, amount: int, leaves: int) -> int:
    """Has the target start later by the amount, or else leave at `leaves`. Returns the position to go back to."""
    state, step, pushed = queue.states[0], queue.steps[TRIED, source], queue.steps[TRIED, target]
    # A rule that is already broken is tried again only by a move of its own tasks.
    is_given_up = queue.steps[KEPT, source].fault > 0 and queue.pushes[source].loosened != state.trial
    if is_given_up or not _may_push(state, queue.pushes[target], plant.tasks[target], source, amount):
        fault = overrun(state, abs(amount))
        step.fault, step.cost = step.fault + fault, step.cost + state.penalty * fault
        return INFINITE
    if leaves == NONE:
        pushed.floor = max(pushed.floor, pushed.start + amount)
    else:
        pushed.leave = leaves
    position: int = whole(pushed.position)
    return position


@compact
def _look_back(plant: Plant, queue: Queue, at: int, flags: int, handover: int) -> int:
    """The position to go back to, or infinity if all that came before may stay as it is."""
    steps, task, back = queue.steps[TRIED], plant.tasks[at], INFINITE
    step = steps[at]
    for index in range(task.first_out, task.arc_stop):
        arc = plant.arcs[index]
        other = steps[arc.other]
        if other.position < step.position and other.start != NONE:
            amount = (step.end if arc.from_end else step.start) + arc.lag - (other.end if arc.to_end else other.start)
            if amount > 0:
                back = min(back, _push(plant, queue, at, arc.other, amount, NONE))
    earlier = (
        previous_present(plant.tasks, steps, at) if flags & (the.NO_WAIT | the.AFTER_BLOCKING) else len(plant.tasks)
    )
    if earlier < len(plant.tasks):
        other, its_flags = steps[earlier], plant.ways[steps[earlier].way].flags
        wait, stay = step.start - other.end, step.start - max(other.end, other.leave)
        if flags & the.NO_WAIT and wait > 0:
            back = min(back, _push(plant, queue, at, earlier, wait, NONE))
        elif its_flags & the.BLOCKS and (stay > 0 or (stay < 0 and its_flags & the.NO_IDLE)):
            back = min(back, _push(plant, queue, at, earlier, stay, step.start))
    if flags & the.NO_IDLE and step.before != NONE and step.start > handover:
        back = min(back, _push(plant, queue, at, queue.free[step.machine + FIRST_TASK], step.start - handover, NONE))
    if flags & the.BATCH and step.before != NONE and steps[step.before].leave != handover:
        back = min(back, _push(plant, queue, at, whole(step.before), handover - steps[step.before].leave, handover))
    return back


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
    mark = first_mark = state.first >> stride
    changed, reach, loss = state.stop, state.stop, 0.0
    state.first = position = mark << stride
    _load(free, queue.marks[KEPT, mark])
    while position < size:
        stop, back = min(size, (mark + 1) << stride), INFINITE
        while position < stop:
            at = order[unsigned(position)]
            step, kept = steps[at], kept_steps[at]
            way, position = plant.ways[step.way], position + 1
            handover = place(plant, state, free, steps, whole(at), step, way)
            moved = (step.end != kept.end) | (step.start != kept.start)
            reach = max(reach, moved * (steps[way.following].position + 1))
            if way.flags & _LOOKS_BACK:
                for index in range(plant.tasks[at].first_in, plant.tasks[at].arc_stop * moved):
                    reach = max(reach, steps[plant.arcs[index].other].position + 1)
                if step.start != NONE:
                    back = _look_back(plant, queue, whole(at), way.flags, handover)
                    if back < INFINITE:
                        break
            loss += step.cost - kept.cost
        state.stop = max(state.stop, position)
        if back < INFINITE:
            mark, changed = back >> stride, max(changed, position)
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
def copy_steps(order: Array, steps: Array, source: int, target: int, first: int, stop: int) -> None:
    from_order, to_order, from_steps, to_steps = order[source], order[target], steps[source], steps[target]
    for position in range(first, stop):
        at = to_order[unsigned(position)] = from_order[unsigned(position)]
        to_steps[at] = from_steps[at]


@inlined
def take_back(queue: Queue) -> None:
    copy_steps(queue.order, queue.steps, whole(KEPT), whole(TRIED), queue.states[0].first, queue.states[0].stop)


@inlined
def keep(queue: Queue) -> None:
    state = queue.states[0]
    copy_steps(queue.order, queue.steps, whole(TRIED), whole(KEPT), state.first, state.stop)
    for mark in range((state.first >> state.stride) + 1, ((state.stop - 1) >> state.stride) + 2):
        _load(queue.marks[KEPT, mark], queue.marks[TRIED, mark])
