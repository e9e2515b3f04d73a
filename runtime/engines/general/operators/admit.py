"""Brings an activity that was deferred into the window of a rolling horizon."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import DEFERRED, TRIAL, ActivityList, InstanceData, Rules
from schedlang.runtime.engines.general.operators.edits import carry, set_mode
from schedlang.runtime.engines.kernels.jit import below, compact, uniform, whole
from schedlang.runtime.engines.kernels.records import Array


@compact
def admit(data: InstanceData, rules: Rules, solution: ActivityList, random: Array, at: int, mode: int) -> bool:
    """Before one of the activities on the mode's machine, which may be sent behind all others."""
    state, steps, ready = solution.states[0], solution.steps[TRIAL], solution.states[0].low
    for other in data.linked[data.links[at].first_in : data.links[at].first_out]:
        if steps[other].start == DEFERRED and below(random, 4):
            return False
        ready = ready if steps[other].start == DEFERRED else max(ready, steps[other].position)
    if ready >= steps[at].position:
        return False
    target = ready + int((steps[at].position - ready) * (1 - uniform(random) ** 2))
    other = target
    while other >= ready and (
        steps[solution.order[TRIAL, other]].machine != data.modes[mode].machine
        or steps[solution.order[TRIAL, other]].start == DEFERRED
    ):
        other -= 1
    set_mode(data, rules, solution, at, mode)
    if other < ready:
        carry(data, solution, at, target)
        return True
    displaced, kind = whole(solution.order[TRIAL, other]), below(random, 5)
    carry(data, solution, at, other + (kind == 0))
    if kind > 2:
        carry(data, solution, displaced, state.size - 1)
    return True
