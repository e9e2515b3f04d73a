"""Moves a whole job, a cluster or an order with its parts."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general.arrays import TRIAL, ActivityList, InstanceData, Rules
from schedlang.runtime.engines.general.operators.edits import gather, move, relatives
from schedlang.runtime.engines.kernels.jit import any_size, below, compact, whole
from schedlang.runtime.engines.kernels.records import NONE, Array


@compact
def relocate_job(data: InstanceData, rules: Rules, solution: ActivityList, random: Array, at: int) -> None:
    """The activity's job or cluster, in one piece. In a list that goes job by job, it passes or swaps with whole jobs."""
    state, activity, steps = solution.states[0], data.activities[at], solution.steps[TRIAL]
    job = data.jobs[activity.job]
    own = rules.members[job.first_activity : job.activity_stop]
    if not state.traits.by_jobs:
        own = (
            rules.members[activity.first_tied : activity.tied_stop] if activity.first_tied < activity.tied_stop else own
        )
        gather(data, solution, own, steps[at].position + any_size(random, 60))
        return
    position = steps[own[0]].position
    target = max(state.low, min(state.size - 1, position + any_size(random, len(data.jobs)) * len(own)))
    other = data.jobs[data.activities[solution.order[TRIAL, target]].job]
    theirs = rules.members[other.first_activity : other.activity_stop]
    is_later = target > position
    gather(
        data,
        solution,
        own,
        steps[theirs[len(theirs) - 1]].position + 1 - len(own) if is_later else whole(steps[theirs[0]].position),
    )
    if below(random, 3) == 0:
        gather(data, solution, theirs, whole(position) if is_later else position + len(own) - len(theirs))
    # Whatever the job has passed may now start sooner.
    for passed in solution.order[TRIAL, state.first : state.stop]:
        steps[passed].floor, steps[passed].leave = steps[passed].not_before, NONE


@compact
def shift_order(data: InstanceData, solution: ActivityList, random: Array, at: int) -> bool:
    """Shifts the activity and all that leads to it earlier, or all that follows from it later, by one distance."""
    state, steps, distance = solution.states[0], solution.steps[TRIAL], any_size(random, 100)
    job = data.jobs[data.activities[at].job]
    if below(random, 2):
        at = job.step_stop - 1 if distance < 0 else job.first_step
    limit = state.low if distance < 0 else state.size - 1
    for index in range(relatives(data, solution, at, limit, distance < 0)):
        member = solution.found[0, index]
        move(data, solution, member, steps[member].position + distance + 5 * np.sign(distance))
    return True
