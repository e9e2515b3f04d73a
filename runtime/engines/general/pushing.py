"""Rules that point backward, such as a maximum lag. They push an earlier task later, and the timing goes back to it."""

from __future__ import annotations

from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.placing import FIRST_TASK, overrun, previous_present
from schedlang.runtime.engines.general.tables import KEPT, TRIED, Plant, Queue
from schedlang.runtime.engines.kernels.jit import compact, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Record

# How often a task may be pushed in one trial, on top of twice the size of its cluster.
PATIENCE = 3
# Pushing ends once a trial has timed so many tasks again, and so many more for each task of the queue.
EFFORT, EFFORT_PER_TASK = 50_000, 4
LOOKS_BACK = the.LINKED | the.NO_WAIT | the.AFTER_BLOCKING | the.NO_IDLE | the.BATCH


@compact
def _may_push(state: Record, push: Record, task: Record, source: int, amount: int) -> bool:
    """The same push twice shows a loop, in which the pushed task only pushes the source."""
    if push.trial != state.trial:
        push.trial, push.count, push.amount = state.trial, 0, 0
    is_repeated = push.source == source and push.amount == amount
    push.source, push.amount, push.count = source, amount, push.count + 1
    if state.effort > state.patience * (EFFORT + EFFORT_PER_TASK * state.size):
        return False
    return bool(not is_repeated and push.count <= state.patience * (PATIENCE + 2 * (task.tied_stop - task.first_tied)))


@compact
def push_later(plant: Plant, queue: Queue, source: int, target: int, amount: int, leaves: int) -> int:
    """Has the target start later by the amount, or else leave or end at `leaves`. Returns the position to go back to."""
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
def look_back(plant: Plant, queue: Queue, at: int, flags: int, handover: int) -> int:
    """The position to go back to, or infinity if all that came before may stay as it is."""
    steps, task, back = queue.steps[TRIED], plant.tasks[at], INFINITE
    step = steps[at]
    for index in range(task.first_out, task.arc_stop):
        arc = plant.arcs[index]
        other = steps[arc.other]
        if other.position < step.position and other.start != NONE:
            amount = (step.end if arc.from_end else step.start) + arc.lag - (other.end if arc.to_end else other.start)
            if amount > 0:
                back = min(back, push_later(plant, queue, at, arc.other, amount, NONE))
    earlier = (
        previous_present(plant.tasks, steps, at) if flags & (the.NO_WAIT | the.AFTER_BLOCKING) else len(plant.tasks)
    )
    if earlier < len(plant.tasks):
        other, its_flags = steps[earlier], plant.ways[steps[earlier].way].flags
        wait, stay = step.start - other.end, step.start - max(other.end, other.leave)
        if flags & the.NO_WAIT and wait > 0:
            back = min(
                back, push_later(plant, queue, at, earlier, wait, step.start if its_flags & the.STRETCHES else NONE)
            )
        elif its_flags & the.BLOCKS and (stay > 0 or (stay < 0 and its_flags & the.NO_IDLE)):
            back = min(back, push_later(plant, queue, at, earlier, stay, step.start))
    if flags & the.NO_IDLE and step.before != NONE and step.start > handover:
        back = min(
            back, push_later(plant, queue, at, queue.free[step.machine + FIRST_TASK], step.start - handover, NONE)
        )
    if flags & the.BATCH and step.before != NONE and steps[step.before].leave != handover:
        back = min(
            back, push_later(plant, queue, at, whole(step.before), handover - steps[step.before].leave, handover)
        )
    return back
