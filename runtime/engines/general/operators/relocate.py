"""Moves an activity past neighbours on its machine."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import TRIAL, ActivityList, InstanceData, Rules
from schedlang.runtime.engines.general.operators.delay import start_at
from schedlang.runtime.engines.general.operators.edits import carry, move, relax
from schedlang.runtime.engines.general.operators.neighbours import neighbour
from schedlang.runtime.engines.kernels.jit import compact, uniform, whole
from schedlang.runtime.engines.kernels.records import NONE, Array


@compact
def relocate(data: InstanceData, rules: Rules, solution: ActivityList, random: Array, at: int, distance: int) -> bool:
    """A negative distance goes earlier."""
    state, step = solution.states[0], solution.steps[TRIAL, at]
    other = neighbour(solution, whole(step.position), whole(step.machine), distance)
    if other == NONE:
        return False
    partner = solution.steps[TRIAL, other]
    if uniform(random) < state.shares.carrying:
        carry(data, solution, at, whole(partner.position))
    else:
        move(data, solution, at, partner.position)
        if (step.position < partner.position) == (distance > 0):
            # It cannot get past the other, so the other gives way.
            move(data, solution, other, step.position)
    relax(data, rules, solution, other)
    if (step.position < partner.position) == (distance > 0):
        return False
    if state.traits.is_just_in_time:
        room = int((step.end - step.start) * min(1.0, max(0.0, 2 * uniform(random) - 0.5)))
        if distance > 0:
            start_at(data, rules, solution, at, partner.end - room)
            start_at(data, rules, solution, other, partner.start - room)
        else:
            start_at(data, rules, solution, at, partner.start - room)
    return True
