"""Changes to the tried queue, of which the moves are made."""

from __future__ import annotations

from schedlang.runtime.engines.general.loading import first_of_load, joins_at, load_stop
from schedlang.runtime.engines.general.tables import FITTED, JOINS, KEPT, TRIED, Plant, Queue, Rules
from schedlang.runtime.engines.kernels.jit import compact, flag, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@inlined
def touch(state: Record, position: int) -> None:
    state.first, state.stop = min(state.first, position), max(state.stop, position + 1)


@compact
def leave_load(queue: Queue, at: int) -> None:
    """The rest of its load stays one load. The task has to be moved, or given another way."""
    state, step = queue.states[0], queue.steps[TRIED, at]
    if not step.whims & JOINS and joins_at(queue, step.position + 1):
        queue.steps[TRIED, queue.order[TRIED, step.position + 1]].whims &= ~JOINS
        touch(state, step.position + 1)
    step.whims &= ~JOINS
    touch(state, step.position)


@inlined
def _slide(queue: Queue, tasks: Array, arcs: Array, order: Array, steps: Array, at: int, target: int) -> None:
    """It stops short of cutting into a load, unless the move `handles_loads` itself."""
    state = queue.states[0]
    task, position = tasks[at], whole(steps[at].position)
    target = max(target, steps[task.previous].position + 1)
    if task.following < len(tasks):
        target = min(target, steps[task.following].position - 1)
    for index in range(task.first_in, task.arc_stop):
        if arcs[index].orders:
            other = steps[arcs[index].other].position
            target = max(target, other + 1) if index < task.first_out else min(target, other - 1)
    way = 1 if target > position else -1
    if state.has_loads and not state.handles_loads:
        while target != position and joins_at(queue, target + (way > 0)):
            target -= way
        if target != position:
            leave_load(queue, at)
    touch(state, position)
    touch(state, target)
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
        _slide(queue, tasks, plant.arcs, order, steps, last, target)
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
    if state.has_loads and not state.handles_loads and way != step.way:
        leave_load(queue, at)
    if (way == plant.tasks[at].absent) != (step.way == plant.tasks[at].absent):
        for keep in plant.keeps[plant.tasks[at].first_keep : plant.tasks[at].keep_stop]:
            touch(state, queue.steps[TRIED, keep.other].position)
    step.way = way
    touch(state, step.position)
    # Its place decides the rides on both sides, and its presence who is whose neighbour.
    for index in range(job.first_task, job.task_stop * job.interlocks):
        touch(state, queue.steps[TRIED, rules.members[index]].position)


@compact
def loosen(plant: Plant, rules: Rules, queue: Queue, at: int) -> None:
    """Forgets how far the task's cluster was pushed, since after a move it may need less."""
    state, step = queue.states[0], queue.steps[TRIED, at]
    if plant.ways[step.way].flags & FITTED:
        step.floor, step.leave, queue.pushes[at].loosened = step.not_before, NONE, state.trial
        touch(state, step.position)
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
def drag(plant: Plant, queue: Queue, at: int, anchor: int, is_behind: bool) -> None:
    """Puts the task right before or behind another. Its route gives way, to either side of that one's load."""
    state, tasks, steps = queue.states[0], plant.tasks, queue.steps[TRIED]
    is_earlier, handles_loads = steps[anchor].position < steps[at].position, state.handles_loads
    edge = (
        first_of_load(queue, whole(steps[anchor].position))
        if is_earlier
        else load_stop(queue, whole(steps[anchor].position)) - 1
    )
    last, state.handles_loads = at, False
    while True:
        ahead = tasks[last].previous if is_earlier else tasks[last].following
        if ahead == len(tasks) or (steps[ahead].position < edge if is_earlier else steps[ahead].position > edge):
            break
        last = ahead
    while last != at:
        move(plant, queue, last, edge)
        last = tasks[last].following if is_earlier else tasks[last].previous
    state.handles_loads = True
    move(plant, queue, at, steps[anchor].position + is_behind - (steps[at].position < steps[anchor].position))
    state.handles_loads = handles_loads


@compact
def shift_load(plant: Plant, queue: Queue, first: int, stop: int, anchor: int, is_behind: bool) -> None:
    """Puts the tasks at these positions, a load or a single one, right before or behind another."""
    order, steps, mates = queue.order[TRIED], queue.steps[TRIED], queue.mates
    if not queue.states[0].has_loads:
        move(plant, queue, order[first], steps[anchor].position + is_behind - (first < steps[anchor].position))
        return
    for position in range(first, stop):
        mates[position - first] = order[position]
        steps[order[position]].whims &= ~JOINS
    for index in range(stop - first):
        drag(plant, queue, mates[index], mates[index - 1] if index else anchor, flag(is_behind or index > 0))
        if index and steps[mates[index]].position == steps[mates[index - 1]].position + 1:
            steps[mates[index]].whims |= JOINS


@inlined
def _waits_at_end(plant: Plant, step: Record, other: Record) -> bool:
    """Whether the step may end on space or units that the other makes free, although that one starts later."""
    if not plant.ways[step.way].flags & plant.ways[other.way].flags & FITTED or other.start > step.end:
        return False
    spec, its, found = plant.specs[plant.extras[step.way].spec], plant.specs[plant.extras[other.way].spec], False
    for flow in plant.flows[spec.first_flow : spec.flow_stop]:
        for its_flow in plant.flows[its.first_flow : its.flow_stop * (flow.at_end and not flow.gives)]:
            found |= its_flow.channel == flow.channel
    for keep in plant.keeps[spec.first_keep : spec.keep_stop]:
        for its_keep in plant.keeps[its.first_keep : its.keep_stop * (keep.opens and keep.at_end)]:
            found |= its_keep.resource == keep.resource
    return found


@compact
def sort_by_time(plant: Plant, queue: Queue) -> None:
    """So that neighbours in the queue are neighbours in time."""
    state, order, steps = queue.states[0], queue.order[TRIED], queue.steps[TRIED]
    stop = 0
    for position in range(state.size):
        start, target = steps[order[position]].start, position
        if position < stop:
            continue
        stop = load_stop(queue, position)
        for earlier in range(position - 1, -1 if start != NONE else position, -1):
            other, stays = steps[order[earlier]], False
            for mover in order[position : stop * state.has_notes]:
                stays |= _waits_at_end(plant, steps[mover], other)
            if stays or start >= other.start != NONE:
                break
            target = earlier if other.start != NONE and not other.whims & JOINS else target
        if target < position:
            shift_load(plant, queue, position, stop, whole(order[target]), flag(False))


@inlined
def way_on(plant: Plant, at: int, machine: int) -> int:
    for way in range(plant.tasks[at].first_way, plant.tasks[at].way_stop):
        if plant.ways[way].machine == machine:
            return way
    return NONE
