"""Changes to the tried queue, of which the moves are made."""

from __future__ import annotations

from schedlang.runtime.engines.general.tables import KEPT, TRIED, Plant, Queue, Rules
from schedlang.runtime.engines.kernels.jit import compact, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@inlined
def touch(state: Record, position: int) -> None:
    state.first, state.stop = min(state.first, position), max(state.stop, position + 1)


@inlined
def _slide(state: Record, tasks: Array, arcs: Array, order: Array, steps: Array, at: int, target: int) -> None:
    task, position = tasks[at], whole(steps[at].position)
    target = max(target, steps[task.previous].position + 1)
    if task.following < len(tasks):
        target = min(target, steps[task.following].position - 1)
    for index in range(task.first_in, task.arc_stop):
        if arcs[index].orders:
            other = steps[arcs[index].other].position
            target = max(target, other + 1) if index < task.first_out else min(target, other - 1)
    touch(state, position)
    touch(state, target)
    way = 1 if target > position else -1
    while position != target:
        passed = order[unsigned(position)] = order[unsigned(position + way)]
        steps[passed].position, position = position, position + way
    order[target], steps[at].position = at, target


@compact
def _carry(plant: Plant, queue: Queue, at: int, target: int) -> None:
    state, tasks, order, steps = queue.states[0], plant.tasks, queue.order[TRIED], queue.steps[TRIED]
    target, last = max(0, min(state.size - 1, target)), at
    is_earlier = target < steps[at].position
    while True:
        ahead = tasks[last].previous if is_earlier else tasks[last].following
        if ahead == len(tasks) or (ahead < state.step_count and steps[ahead].start != NONE):
            break
        if steps[ahead].position < target if is_earlier else steps[ahead].position > target:
            break
        last = ahead
    while True:
        _slide(state, tasks, plant.arcs, order, steps, last, target)
        if last == at:
            return
        last = tasks[last].following if is_earlier else tasks[last].previous


@inlined
def move(plant: Plant, queue: Queue, at: int, target: int) -> None:
    """As near to the position as its predecessors and successors let it. Its route's rides and absent steps give way."""
    _carry(plant, queue, whole(at), whole(target))


@compact
def gather(plant: Plant, queue: Queue, members: Array, target: int) -> None:
    """Puts the tasks next to each other, from the position on."""
    for index in range(len(members) - 1, -1, -1):
        if queue.steps[TRIED, members[index]].position < target + index:
            move(plant, queue, members[index], target + index)
    for index in range(len(members)):
        if queue.steps[TRIED, members[index]].position > target + index:
            move(plant, queue, members[index], target + index)


@compact
def set_way(plant: Plant, rules: Rules, queue: Queue, at: int, way: int) -> None:
    state, step, job = queue.states[0], queue.steps[TRIED, at], plant.jobs[plant.tasks[at].job]
    step.way = way
    touch(state, step.position)
    # Its place decides the rides on both sides.
    for index in range(job.first_task, job.task_stop * job.carried):
        touch(state, queue.steps[TRIED, rules.members[index]].position)


@compact
def loosen(plant: Plant, rules: Rules, queue: Queue, at: int) -> None:
    """Forgets how far the task's cluster was pushed, since after a move it may need less."""
    state = queue.states[0]
    for index in range(plant.tasks[at].first_tied, plant.tasks[at].tied_stop):
        step = queue.steps[TRIED, rules.members[index]]
        step.floor, step.leave, queue.pushes[rules.members[index]].loosened = step.not_before, NONE, state.trial
        touch(state, step.position)


@compact
def position_at(queue: Queue, time: int) -> int:
    """About where in the kept queue this time lies."""
    order, steps, low, high = queue.order, queue.steps, 0, queue.states[0].size
    while low < high:
        middle = present = (low + high) >> 1
        while present < high and steps[KEPT, order[KEPT, present]].start == NONE:
            present += 1
        low, high = (
            (present + 1, high) if present < high and steps[KEPT, order[KEPT, present]].start < time else (low, middle)
        )
    position: int = low
    return position


@compact
def sort_by_time(plant: Plant, queue: Queue) -> None:
    """So that neighbours in the queue are neighbours in time."""
    state, order, steps = queue.states[0], queue.order[TRIED], queue.steps[TRIED]
    for position in range(1, state.size):
        start, target = steps[order[position]].start, position
        for earlier in range(position - 1, -1 if start != NONE else position, -1):
            if steps[order[earlier]].start > start:
                target = earlier
            elif steps[order[earlier]].start != NONE:
                break
        if target < position:
            move(plant, queue, order[position], target)
