"""Changes to the trial list, of which the moves are made."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import (
    BATCH,
    CONSTRAINED,
    CURRENT,
    JOINS,
    SERVICED,
    TRIAL,
    ActivityList,
    InstanceData,
    Rules,
)
from schedlang.runtime.engines.general.constraints.loads import first_of_load, joins_at, load_stop
from schedlang.runtime.engines.kernels.jit import compact, flag, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record

# A move takes along no more activities than this.
MOST_RELATIVES = 48


@inlined
def touch(state: Record, position: int) -> None:
    if position < state.size:
        state.first, state.stop = min(state.first, position), max(state.stop, position + 1)


@compact
def leave_load(solution: ActivityList, at: int) -> None:
    """The rest of its load stays one load. The activity has to be moved, or given another mode."""
    state, step = solution.states[0], solution.steps[TRIAL, at]
    if not step.decisions & JOINS and joins_at(solution, step.position + 1):
        solution.steps[TRIAL, solution.order[TRIAL, step.position + 1]].decisions &= ~JOINS
        touch(state, step.position + 1)
    step.decisions &= ~JOINS
    touch(state, step.position)


@inlined
def _slide(
    solution: ActivityList, activities: Array, arcs: Array, order: Array, steps: Array, at: int, target: int
) -> None:
    """It stops short of cutting into a load, unless the move `handles_loads` itself."""
    state = solution.states[0]
    activity, position = activities[at], whole(steps[at].position)
    if not state.low <= position < state.size:
        return
    target = max(target, steps[activity.previous].position + 1)
    if activity.following < len(activities):
        target = min(target, steps[activity.following].position - 1)
    for index in range(activity.first_in, activity.arc_stop):
        if arcs[index].orders:
            other = steps[arcs[index].other].position
            target = max(target, other + 1) if index < activity.first_out else min(target, other - 1)
    direction = 1 if target > position else -1
    if state.traits.has_loads and not state.handles_loads:
        while target != position and joins_at(solution, target + (direction > 0)):
            target -= direction
        if target != position:
            leave_load(solution, at)
    touch(state, position)
    touch(state, target)
    while position != target:
        passed = order[unsigned(position)] = order[unsigned(position + direction)]
        steps[passed].position, position = position, position + direction
    order[target], steps[at].position = at, target


@compact
def _move(data: InstanceData, solution: ActivityList, at: int, target: int) -> None:
    state, activities, order, steps = solution.states[0], data.activities, solution.order[TRIAL], solution.steps[TRIAL]
    target, last = max(state.low, min(state.size - 1, target)), at
    is_earlier = target < steps[at].position
    while True:
        ahead = activities[last].previous if is_earlier else activities[last].following
        if ahead == len(activities) or (ahead < state.traits.step_count and steps[ahead].start != NONE):
            break
        if steps[ahead].position < target if is_earlier else steps[ahead].position > target:
            break
        last = ahead
    while True:
        _slide(solution, activities, data.arcs, order, steps, last, target)
        if last == at:
            return
        last = activities[last].following if is_earlier else activities[last].previous


@inlined
def move(data: InstanceData, solution: ActivityList, at: int, target: int) -> None:
    """As near to the position as its predecessors and successors let it. Its route's transports and absent steps give way."""
    _move(data, solution, whole(at), whole(target))


@compact
def relatives(data: InstanceData, solution: ActivityList, at: int, limit: int, is_earlier: bool) -> int:
    """Lists the activity and its ancestors, or descendants, up to this position: the farthest first. Returns how many."""
    state, steps, found, count, index = solution.states[0], solution.steps[TRIAL], solution.found[0], 1, 0
    state.stamp += 1
    found[0], sign = at, 1 if is_earlier else -1
    while index < count:
        links, index = data.links[found[index]], index + 1
        for other in (
            data.linked[links.first_in : links.first_out] if is_earlier else data.linked[links.first_out : links.stop]
        ):
            is_between = sign * limit <= sign * steps[other].position < sign * steps[at].position
            # A batch that is only taken along would keep the end that its old successor gave it.
            is_between &= data.modes[steps[other].mode].flags & BATCH == 0
            if is_between and solution.visits[other] != state.stamp and count < MOST_RELATIVES:
                solution.visits[other], found[count], count = state.stamp, other, count + 1
    for index in range(1, count):
        other = found[index]
        while index and sign * steps[found[index - 1]].position > sign * steps[other].position:
            found[index], index = found[index - 1], index - 1
        found[index] = other
    return count


@compact
def carry(data: InstanceData, solution: ActivityList, at: int, target: int) -> None:
    """To the position. Its predecessors or successors on the way go along."""
    state, is_earlier = solution.states[0], target < solution.steps[TRIAL, at].position
    target = max(state.low, min(state.size - 1, target))
    for index in range(relatives(data, solution, at, target, is_earlier)):
        move(data, solution, solution.found[0, index], target + index if is_earlier else target - index)


@compact
def gather(data: InstanceData, solution: ActivityList, members: Array, target: int) -> None:
    """Puts the activities next to each other, from the position on."""
    for index in range(len(members) - 1, -1, -1):
        if solution.steps[TRIAL, members[index]].position < target + index:
            move(data, solution, members[index], target + index)
    for index in range(len(members)):
        if solution.steps[TRIAL, members[index]].position > target + index:
            move(data, solution, members[index], target + index)


@compact
def set_mode(data: InstanceData, rules: Rules, solution: ActivityList, at: int, mode: int) -> None:
    state, step, job = solution.states[0], solution.steps[TRIAL, at], data.jobs[data.activities[at].job]
    if not state.low <= step.position < state.size:
        return
    if state.traits.has_loads and not state.handles_loads and mode != step.mode:
        leave_load(solution, at)
    if (mode == data.activities[at].absent) != (step.mode == data.activities[at].absent):
        for hold in data.holds[data.activities[at].first_hold : data.activities[at].hold_stop]:
            touch(state, solution.steps[TRIAL, hold.other].position)
    step.mode = mode
    touch(state, step.position)
    # Its place decides the transports on both sides, and its presence who is whose neighbour.
    for index in range(job.first_activity, job.activity_stop * job.interlocks):
        touch(state, solution.steps[TRIAL, rules.members[index]].position)


@compact
def relax(data: InstanceData, rules: Rules, solution: ActivityList, at: int) -> None:
    """Forgets how far the activity's cluster was pushed, since after a move it may need less."""
    state, activity = solution.states[0], data.activities[at]
    is_constrained = data.modes[solution.steps[TRIAL, at].mode].flags & (CONSTRAINED | SERVICED) != 0
    for index in range(activity.first_tied - is_constrained, activity.tied_stop):
        member = at if index < activity.first_tied else rules.members[index]
        step = solution.steps[TRIAL, member]
        if state.low <= step.position < state.size:
            step.floor, step.leave, solution.pushes[member].relaxed = step.not_before, NONE, state.trial
            touch(state, step.position)


@compact
def position_at(solution: ActivityList, time: int) -> int:
    """About where in the current list this time lies."""
    order, steps, low, high = solution.order, solution.steps, 0, solution.states[0].size
    while low < high:
        middle = present = (low + high) >> 1
        while present < high and steps[CURRENT, order[CURRENT, present]].start == NONE:
            present += 1
        low, high = (
            (present + 1, high)
            if present < high and steps[CURRENT, order[CURRENT, present]].start < time
            else (low, middle)
        )
    position: int = low
    return position


@compact
def drag(data: InstanceData, solution: ActivityList, at: int, anchor: int, is_behind: bool) -> None:
    """Puts the activity right before or behind another. Its route gives way, to either side of that one's load."""
    state, activities, steps = solution.states[0], data.activities, solution.steps[TRIAL]
    is_earlier, handles_loads = steps[anchor].position < steps[at].position, state.handles_loads
    edge = (
        first_of_load(solution, whole(steps[anchor].position))
        if is_earlier
        else load_stop(solution, whole(steps[anchor].position)) - 1
    )
    last, state.handles_loads = at, False
    while True:
        ahead = activities[last].previous if is_earlier else activities[last].following
        if ahead == len(activities) or (steps[ahead].position < edge if is_earlier else steps[ahead].position > edge):
            break
        last = ahead
    while last != at:
        move(data, solution, last, edge)
        last = activities[last].following if is_earlier else activities[last].previous
    state.handles_loads = True
    move(data, solution, at, steps[anchor].position + is_behind - (steps[at].position < steps[anchor].position))
    state.handles_loads = handles_loads


@compact
def shift_load(data: InstanceData, solution: ActivityList, first: int, stop: int, anchor: int, is_behind: bool) -> None:
    """Puts the activities at these positions, a load or a single one, right before or behind another."""
    order, steps, mates = solution.order[TRIAL], solution.steps[TRIAL], solution.mates
    if not solution.states[0].traits.has_loads:
        move(data, solution, order[first], steps[anchor].position + is_behind - (first < steps[anchor].position))
        return
    for position in range(first, stop):
        mates[position - first] = order[position]
        steps[order[position]].decisions &= ~JOINS
    for index in range(stop - first):
        drag(data, solution, mates[index], mates[index - 1] if index else anchor, flag(is_behind or index > 0))
        if index and steps[mates[index]].position == steps[mates[index - 1]].position + 1:
            steps[mates[index]].decisions |= JOINS


@inlined
def _waits_at_end(data: InstanceData, step: Record, other: Record) -> bool:
    """Whether the step may end on space or units that the other makes free, although that one starts later."""
    if not data.modes[step.mode].flags & data.modes[other.mode].flags & CONSTRAINED or other.start > step.end:
        return False
    spec, its, found = data.specs[data.extras[step.mode].spec], data.specs[data.extras[other.mode].spec], False
    for flow in data.flows[spec.first_flow : spec.flow_stop]:
        for its_flow in data.flows[its.first_flow : its.flow_stop * (flow.at_end and not flow.gives)]:
            found |= its_flow.channel == flow.channel
    for hold in data.holds[spec.first_hold : spec.hold_stop]:
        for its_hold in data.holds[its.first_hold : its.hold_stop * (hold.opens and hold.at_end)]:
            found |= its_hold.resource == hold.resource
    return found


@compact
def sort_by_time(data: InstanceData, solution: ActivityList) -> None:
    """So that neighbours in the list are neighbours in time."""
    state, order, steps = solution.states[0], solution.order[TRIAL], solution.steps[TRIAL]
    stop = 0
    for position in range(state.low, state.size):
        start, target = steps[order[position]].start, position
        if position < stop:
            continue
        stop = load_stop(solution, position)
        for earlier in range(position - 1, state.low - 1 if start != NONE else position, -1):
            other, stays = steps[order[earlier]], False
            for mover in order[position : stop * state.traits.has_notes]:
                stays |= _waits_at_end(data, steps[mover], other)
            if stays or start >= other.start != NONE:
                break
            target = earlier if other.start != NONE and not other.decisions & JOINS else target
        if target < position:
            shift_load(data, solution, position, stop, whole(order[target]), flag(False))


@inlined
def mode_on(data: InstanceData, at: int, machine: int) -> int:
    for mode in range(data.activities[at].first_mode, data.activities[at].mode_stop):
        if data.modes[mode].machine == machine:
            return mode
    return NONE
