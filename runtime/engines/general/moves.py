"""Draws a move, and makes it in the tried queue."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general.choices import change_job, toggle_step, wait
from schedlang.runtime.engines.general.load_moves import change_load
from schedlang.runtime.engines.general.shifting import gather, loosen, move, set_way, touch, way_on
from schedlang.runtime.engines.general.tables import FITTED, KEPT, LOAD, TRIED, Plant, Queue, Rules
from schedlang.runtime.engines.general.whims import change_whim, forget_members
from schedlang.runtime.engines.kernels.jit import any_size, below, compact, inlined, uniform, unsigned, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record

# A task's next neighbour on its machine is looked for this many positions away.
FARTHEST_NEIGHBOUR = 500
# Where each kind of move ends on a scale from 0 to 1. The rest changes a way, or shifts a job.
_PASSES, _EXCHANGES = 0.28, 0.56
# The shares of a task's moves that are of these kinds, if it can have them.
_PRESENCE, _WAITING, _LEANING, _GATHERING = 0.15, 0.25, 0.3, 0.1
_LOADS = 0.85
# One move in this many goes far. All others go past a few neighbours at most.
_FAR = 16
SWEEP_WIDTH = 16
# A job that has a price is looked for so many times.
_LOOKS = 12


@inlined
def _distance(state: Record, random: Array, usual: int) -> int:
    """Mostly small, with a random sign."""
    if below(random, _FAR) < state.far_moves:
        return any_size(random, 12 * usual)
    return (1 + below(random, 1 + below(random, 1 + below(random, 2 * usual)))) * (2 * below(random, 2) - 1)


@inlined
def _neighbour(queue: Queue, position: int, machine: int, distance: int) -> int:
    """The task that many places later on the machine, or earlier if the distance is negative."""
    state, order, steps, way = queue.states[0], queue.order[KEPT], queue.steps[KEPT], 1 if distance > 0 else -1
    end = min(state.size, position + FARTHEST_NEIGHBOUR) if way > 0 else max(0, position - FARTHEST_NEIGHBOUR) - 1
    while (end - position) * way > 1:
        position += way
        if steps[order[unsigned(position)]].machine == machine:
            distance -= way
            if distance == 0:
                found: int = whole(order[position])
                return found
    return NONE


@compact
def _bring_mates(plant: Plant, rules: Rules, queue: Queue, at: int) -> None:
    """Onto the task's machine, and beside it if one is to follow the other directly."""
    task, steps = plant.tasks[at], queue.steps[TRIED]
    machine = plant.ways[steps[at].way].machine
    for mate in rules.members[task.first_mate : task.mate_stop]:
        way = way_on(plant, mate, machine)
        if way != NONE and steps[mate].start != NONE and plant.ways[steps[mate].way].machine != machine:
            set_way(plant, rules, queue, mate, way)
    for side in range(2):
        mate = task.follower if side else task.leader
        if mate != NONE:
            for mover in (mate, at):
                other = steps[at + mate - mover].position
                is_behind = (mover == mate) == (side == 1)
                move(plant, queue, mover, other + is_behind - (steps[mover].position < other))


@compact
def _move_whole(plant: Plant, rules: Rules, queue: Queue, random: Array, at: int) -> None:
    """The task's job or cluster, in one piece. In a queue that goes job by job, it passes or swaps with whole jobs."""
    state, task, steps = queue.states[0], plant.tasks[at], queue.steps[TRIED]
    job = plant.jobs[task.job]
    own = rules.members[job.first_task : job.task_stop]
    if not state.by_jobs:
        own = rules.members[task.first_tied : task.tied_stop] if task.first_tied < task.tied_stop else own
        gather(plant, queue, own, steps[at].position + any_size(random, 60))
        return
    position = steps[own[0]].position
    target = max(0, min(state.size - 1, position + any_size(random, len(plant.jobs)) * len(own)))
    other = plant.jobs[plant.tasks[queue.order[TRIED, target]].job]
    theirs = rules.members[other.first_task : other.task_stop]
    is_later = target > position
    gather(
        plant,
        queue,
        own,
        steps[theirs[len(theirs) - 1]].position + 1 - len(own) if is_later else whole(steps[theirs[0]].position),
    )
    if below(random, 3) == 0:
        gather(plant, queue, theirs, whole(position) if is_later else position + len(own) - len(theirs))
    # Whatever the job has passed may now start sooner.
    for passed in queue.order[TRIED, state.first : state.stop]:
        steps[passed].floor, steps[passed].leave = steps[passed].not_before, NONE


@inlined
def _reorder(plant: Plant, rules: Rules, queue: Queue, random: Array, at: int) -> bool:
    state, task, step, kind = queue.states[0], plant.tasks[at], queue.steps[TRIED, at], uniform(random)
    position, machine = whole(step.position), whole(step.machine)
    way = task.first_way + below(random, task.way_stop - task.first_way)
    if kind < _EXCHANGES:
        other = _neighbour(
            queue, position, machine if kind < _PASSES else whole(plant.ways[way].machine), _distance(state, random, 2)
        )
        if other == NONE:
            return False
        partner = queue.steps[TRIED, other]
        target = whole(partner.position)
        if kind >= _PASSES and partner.machine != machine:
            theirs = way_on(plant, other, machine)
            if theirs == NONE or partner.start == NONE:
                return False
            set_way(plant, rules, queue, at, way)
            set_way(plant, rules, queue, other, theirs)
        move(plant, queue, at, target)
        # If it cannot get past the other, the other gives way.
        if kind >= _PASSES or (step.position < partner.position) == (position < target):
            move(plant, queue, other, position if kind >= _PASSES else step.position)
        loosen(plant, rules, queue, other)
        return bool(kind >= _PASSES or (step.position < partner.position) != (position < target))
    if kind < 1 - state.shifting:
        # In the same way, a new place matters only to what the task holds beside its machine.
        if (
            way == step.way
            and plant.ways[way].first_hold == plant.ways[way].hold_stop
            and not plant.ways[way].flags & FITTED
        ):
            return False
        set_way(plant, rules, queue, at, way)
        move(plant, queue, at, position + _distance(state, random, state.stir))
        return True
    job, distance, is_whole = plant.jobs[task.job], any_size(random, 100), below(random, 2)
    for index in range(job.task_stop - job.first_task):
        member = rules.members[job.first_task + index if distance < 0 else job.task_stop - 1 - index]
        move(plant, queue, member, queue.steps[TRIED, member].position + distance + 5 * np.sign(distance))
        if member == at and not is_whole:
            break
    return True


@inlined
def _change_task(plant: Plant, rules: Rules, queue: Queue, random: Array, at: int, lack: float) -> bool:
    state, task, step = queue.states[0], plant.tasks[at], queue.steps[TRIED, at]
    if not state.is_plain:
        job, is_absent = plant.jobs[task.job], step.start == NONE or step.way == task.absent
        loosen(plant, rules, queue, at)
        if is_absent or uniform(random) < _PRESENCE * (1 + 2 * (lack >= 0)):
            if task.optional and (not job.droppable or below(random, 2)):
                state.is_choice = True
                return toggle_step(plant, rules, queue, random, at)
            if (job.droppable or job.variant_stop - job.first_variant > 1) and below(
                random, job.step_stop - job.first_step
            ) < 2:
                state.is_choice = True
                return change_job(plant, rules, queue, random, task.job)
            if is_absent:
                return False
        if rules.roles[at].waits and uniform(random) < _WAITING:
            state.is_choice = not state.adds_up
            wait(plant, queue, random, at, max(0.0, lack))
            return True
        if state.is_fuzzy and state.leans and uniform(random) < _LEANING:
            step.lean = below(random, state.leans + 1)
            touch(state, step.position)
            return True
        if plant.ways[step.way].flags & FITTED:
            state.is_choice = state.members_matter and not state.adds_up
            if uniform(random) < state.whimsy and change_whim(plant, queue, random, at, max(0.0, lack)):
                return True
            if uniform(random) < state.whimsy:
                forget_members(queue, at)
            if plant.ways[step.way].flags & LOAD and uniform(random) < _LOADS:
                is_made = change_load(plant, rules, queue, random, at)
                state.handles_loads = False
                return is_made
        if state.by_jobs or (uniform(random) < _GATHERING and (task.first_tied < task.tied_stop or lack >= 0)):
            if state.by_jobs and task.way_stop - task.first_way > 1 and below(random, 2):
                set_way(plant, rules, queue, at, task.first_way + below(random, task.way_stop - task.first_way))
                return True
            _move_whole(plant, rules, queue, random, at)
            return True
    is_made = _reorder(plant, rules, queue, random, at)
    if task.first_mate < task.mate_stop and below(random, 5):
        _bring_mates(plant, rules, queue, at)
        return True
    return is_made


@compact
def _near_costly_work(plant: Plant, rules: Rules, queue: Queue, random: Array, at: int) -> int:
    """A task of a job that has a price, or the one before it on its machine. Failing that, the one given."""
    for _ in range(_LOOKS):
        job = plant.jobs[below(random, len(plant.jobs))]
        if job.last != NONE and queue.steps[KEPT, job.last].price > 0:
            at = rules.members[job.first_task + below(random, job.task_stop - job.first_task)]
            step = queue.steps[KEPT, at]
            other = (
                _neighbour(queue, whole(step.position), whole(step.machine), whole(-1)) if below(random, 2) else NONE
            )
            return at if other == NONE else other
    return at


@inlined
def change(plant: Plant, rules: Rules, queue: Queue, random: Array) -> bool:
    """False if the move that was drawn cannot be made. While a rule is broken, half of the moves go to its tasks."""
    state, lack = queue.states[0], -1.0
    # Moves sweep along the queue, so that the processor finds what they touch in its cache, and knows their branches.
    position = (state.trial // state.dwelling + below(random, SWEEP_WIDTH)) % state.size
    at = whole(queue.order[TRIED, position])
    if state.focus and uniform(random) < state.focus:
        at = _near_costly_work(plant, rules, queue, random, at)
    if state.culprits and below(random, 2):
        culprit = rules.suspects[1, below(random, state.culprits)]
        at, lack = culprit.task, culprit.amount
    state.is_choice = False
    for _ in range(2):
        if not _change_task(plant, rules, queue, random, at, lack):
            return False
        # What a rule ties together often has to change together.
        role = rules.roles[at]
        if state.is_plain or role.first_partner == role.partner_stop or below(random, 3):
            break
        at, lack = rules.members[role.first_partner + below(random, role.partner_stop - role.first_partner)], 0.0
    return bool(state.first < state.stop)
