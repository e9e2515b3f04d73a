"""Finds what makes a costly activity end late, so that a move can go there."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import CURRENT, DEFERRED, TRIAL, ActivityList, InstanceData
from schedlang.runtime.engines.general.operators.neighbours import neighbour
from schedlang.runtime.engines.kernels.jit import any_size, below, compact, whole
from schedlang.runtime.engines.kernels.records import NONE, Array


@compact
def list_costly(data: InstanceData, solution: ActivityList) -> None:
    """Those that are late or whose end has a price, and under a goal that does not add up the last to end."""
    state, steps, last = solution.states[0], solution.steps[CURRENT], NONE
    state.costly = 0
    for at in solution.order[CURRENT, state.low : state.size]:
        mode, end = data.modes[steps[at].mode], steps[at].end
        if NONE < steps[at].start < DEFERRED:
            last = at if last == NONE or end > steps[last].end else last
            is_late = end > mode.due and (mode.tardy_price > 0 or data.extras[steps[at].mode].late_price > 0)
            if is_late or (mode.flags & the.ENDS_PROJECT and end > data.jobs[data.activities[at].job].priced_due):
                solution.costly[state.costly], state.costly = at, state.costly + 1
    if not state.costly and last != NONE and not state.traits.adds_up:
        solution.costly[0], state.costly = last, 1


@compact
def critical_activity(data: InstanceData, solution: ActivityList, random: Array) -> int:
    """One on the longest path to a costly activity that waits for its machine or another resource, or NONE."""
    state, steps, chosen, count = solution.states[0], solution.steps[TRIAL], NONE, 0
    at = solution.costly[below(random, state.costly)]
    for _ in range(abs(any_size(random, int(state.shares.path_length)))):
        step, feeder = steps[at], NONE
        for other in data.linked[data.links[at].first_in : data.links[at].first_out]:
            feeder = other if feeder == NONE or steps[other].end > steps[feeder].end else feeder
        ready = data.modes[step.mode].release if feeder == NONE else steps[feeder].end
        if step.start > ready:
            count += 1
            chosen = at if below(random, count) == 0 else chosen
            before = neighbour(solution, whole(step.position), whole(step.machine), whole(-1))
            # What waits on the way counts too: a queue is no shorter for arriving sooner, but one can get ahead in it.
            if before != NONE and steps[before].end > ready and (feeder == NONE or below(random, 4)):
                feeder = before
        if feeder == NONE or steps[feeder].position < state.low:
            break
        at = feeder
    return chosen
