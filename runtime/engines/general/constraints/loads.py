"""A load is a run of neighbours in the list, each but the first of which has decided to join."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import JOINS, TRIAL, ActivityList, InstanceData
from schedlang.runtime.engines.general.constraints.notes import revisit
from schedlang.runtime.engines.general.constraints.precedences import end_by_arcs, push_later, ready_for
from schedlang.runtime.engines.kernels.jit import compact, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Record


@inlined
def joins_at(solution: ActivityList, position: int) -> bool:
    return bool(
        position < solution.states[0].size
        and solution.steps[TRIAL, solution.order[TRIAL, unsigned(position)]].decisions & JOINS
    )


@inlined
def first_of_load(solution: ActivityList, position: int) -> int:
    while position > 0 and joins_at(solution, position):
        position -= 1
    return position


@inlined
def load_stop(solution: ActivityList, position: int) -> int:
    while joins_at(solution, position + 1):
        position += 1
    return position + 1


@compact
def has_room(data: InstanceData, solution: ActivityList, first: int, stop: int, number: int, without: int) -> bool:
    """Whether this mode can join the load at these positions, if the activity `without` leaves it."""
    mode, spec = data.modes[number], data.specs[data.extras[number].spec]
    size, least, most = spec.size, mode.length, spec.most
    for at in solution.order[TRIAL, first:stop]:
        other = solution.steps[TRIAL, at].mode
        if data.modes[other].machine != mode.machine or data.specs[data.extras[other].spec].family != spec.family:
            return False
        if at != without:
            its = data.specs[data.extras[other].spec]
            size, least, most = size + its.size, max(least, data.modes[other].length), min(most, its.most)
    return bool(size <= spec.most_load and least <= most)


@inlined
def follows_any(data: InstanceData, solution: ActivityList, at: int, first: int) -> bool:
    """Whether the activity has to wait for one from this position on."""
    steps, activity = solution.steps[TRIAL], data.activities[at]
    found: bool = steps[activity.previous].position >= first
    for arc in data.arcs[activity.first_in : activity.first_out]:
        is_later = arc.lag > 0 or (arc.from_end > arc.to_end and arc.lag == 0)
        found |= is_later and first <= steps[arc.other].position < steps[at].position
    return found


@inlined
def work_asked(data: InstanceData, solution: ActivityList, at: int, mode: Record, spec: Record) -> tuple[int, int]:
    """The least work that a step asks for, and the time until which it has to last."""
    if not mode.flags & the.STRETCHES:
        return mode.length, whole(0)
    step = solution.steps[TRIAL, at]
    until = max(0, step.leave, end_by_arcs(data, solution.steps[TRIAL], at) if mode.flags & the.LINKED else 0)
    return min(spec.most, mode.length + solution.notes[TRIAL, step.first_note + the.STRETCH]), until


@compact
def gather_load(
    data: InstanceData, solution: ActivityList, at: int, start: int, least: int, until: int
) -> tuple[int, int, int, int, bool]:
    """What the steps that join this one ask of their load. One that cannot join is told so."""
    steps, order, step = solution.steps[TRIAL], solution.order[TRIAL], solution.steps[TRIAL, at]
    mode, spec, stop = data.modes[step.mode], data.specs[data.extras[step.mode].spec], step.position + 1
    most, size, pauses = spec.most, spec.size, mode.flags & the.PAUSES
    while joins_at(solution, stop):
        other = whole(order[unsigned(stop)])
        mate = steps[other]
        its_mode = data.modes[mate.mode]
        if its_mode.machine != mode.machine or follows_any(data, solution, other, whole(step.position)):
            break
        its = data.specs[data.extras[mate.mode].spec]
        its_least, its_until = work_asked(data, solution, other, its_mode, its)
        if its.family != spec.family or size + its.size > spec.most_load or max(least, its_least) > min(most, its.most):
            break
        size, least, most = size + its.size, max(least, its_least), min(most, its.most)
        # Arcs from within the load are left to the step's own timing.
        mate.position = step.position
        start, until = max(start, ready_for(data, solution, other, its_mode)), max(until, its_until)
        # A setup under way at `now` serves only a load whose steps were all planned for it.
        start = max(start, min(solution.states[0].traits.now + data.gaps[step.cell], data.extras[mate.mode].limit))
        mate.position, pauses, stop = stop, pauses & its_mode.flags, stop + 1
    if joins_at(solution, stop):
        steps[order[stop]].decisions &= ~JOINS
        revisit(solution.states[0], stop)
    step.violation += (size < spec.least_load) * (2 - size / max(1, spec.least_load))
    return start, least, most, until, pauses != 0


@inlined
def keep_load_together(data: InstanceData, solution: ActivityList, at: int, leader: int) -> int:
    """Returns the position to go back to, if the load has to start later or last longer for this step."""
    step, load = solution.steps[TRIAL, at], solution.steps[TRIAL, leader]
    if at == leader:
        for position in range(step.position + 1, load_stop(solution, whole(step.position))):
            mate = solution.steps[TRIAL, solution.order[TRIAL, unsigned(position)]]
            if mate.start != step.start or mate.end != step.end:
                revisit(solution.states[0], position)
    elif step.start > load.start:
        return push_later(data, solution, at, leader, step.start - load.start, whole(NONE))
    elif step.end > load.end:
        return push_later(data, solution, at, leader, step.end - load.end, step.end)
    return INFINITE
