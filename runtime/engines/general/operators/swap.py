"""Exchanges the places of two activities, on one machine or on two that both can use."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import TRIAL, ActivityList, InstanceData, Rules
from schedlang.runtime.engines.general.operators.delay import start_at
from schedlang.runtime.engines.general.operators.edits import carry, mode_on, move, relax, set_mode
from schedlang.runtime.engines.general.operators.neighbours import neighbour
from schedlang.runtime.engines.kernels.jit import compact, uniform, whole
from schedlang.runtime.engines.kernels.records import NONE, Array


@compact
def swap(
    data: InstanceData, rules: Rules, solution: ActivityList, random: Array, at: int, mode: int, distance: int
) -> bool:
    """With the activity that is so many places away on the machine of this mode."""
    state, step = solution.states[0], solution.steps[TRIAL, at]
    position, machine = whole(step.position), whole(step.machine)
    other = neighbour(solution, position, whole(data.modes[mode].machine), distance)
    if other == NONE:
        return False
    partner = solution.steps[TRIAL, other]
    target = whole(partner.position)
    if partner.machine != machine:
        theirs = mode_on(data, other, machine)
        if theirs == NONE or partner.start == NONE:
            return False
        set_mode(data, rules, solution, at, mode)
        set_mode(data, rules, solution, other, theirs)
    if uniform(random) < state.shares.carrying:
        carry(data, solution, at, target)
        carry(data, solution, other, position)
    else:
        move(data, solution, at, target)
        move(data, solution, other, position)
    relax(data, rules, solution, other)
    if state.traits.is_just_in_time:
        start, theirs = step.start, partner.start
        start_at(data, rules, solution, at, theirs)
        start_at(data, rules, solution, other, start)
    return True
