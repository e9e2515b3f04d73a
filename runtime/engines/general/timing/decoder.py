"""Serial schedule generation: times an activity list from its first change until all is as it was."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import CURRENT, DEFERRED, TRIAL, ActivityList, InstanceData
from schedlang.runtime.engines.general.constraints.loads import first_of_load
from schedlang.runtime.engines.general.constraints.precedences import LOOKS_BACK, look_back
from schedlang.runtime.engines.general.timing.constrained import place_constrained
from schedlang.runtime.engines.general.timing.placement import place
from schedlang.runtime.engines.kernels.jit import compact, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array


@inlined
def _load(free: Array, mark: Array) -> None:
    for cell in range(len(free)):
        free[cell] = mark[cell]


@compact
def retime(data: InstanceData, solution: ActivityList, allowed: float) -> float:
    """What the trial list's steps cost more than the current one's, or infinity if that is too much to go on.

    The state's `first` and `stop` say which positions have changed, and afterwards which were timed.
    """
    state, free, order = solution.states[0], solution.free, solution.order[TRIAL]
    steps, current_steps, size, stride = solution.steps[TRIAL], solution.steps[CURRENT], state.size, state.stride
    if state.traits.has_loads:
        # The activities on both sides may gain or lose a load's mate.
        state.first, state.stop = first_of_load(solution, max(0, state.first - 1)), min(size, state.stop + 1)
    mark = first_mark = state.first >> stride
    changed, reach, loss, hope = state.stop, state.stop, 0.0, 0.0
    state.first = position = mark << stride
    state.effort = 0
    _load(free, solution.marks[CURRENT, mark])
    while position < size:
        stop, back = min(size, (mark + 1) << stride), INFINITE
        while position < stop:
            at = order[unsigned(position)]
            step, current = steps[at], current_steps[at]
            mode, position = data.modes[step.mode], position + 1
            if mode.flags & the.CONSTRAINED:
                handover, back = place_constrained(data, solution, whole(at))
                if back < INFINITE:
                    break
            else:
                handover = place(data, state, free, steps, whole(at), step, mode)
            moved = (step.end != current.end) | (step.start != current.start)
            later = steps[mode.following].position
            reach = max(reach, (moved & (later < size)) * (later + 1))
            if mode.flags & LOOKS_BACK:
                for index in range(data.activities[at].first_in, data.activities[at].arc_stop * moved):
                    later = steps[data.arcs[index].other].position
                    reach = max(reach, (later < size) * (later + 1))
                if NONE < step.start < DEFERRED:
                    back = look_back(data, solution, whole(at), mode.flags, handover)
                    if back < INFINITE:
                        break
            loss += step.cost - current.cost
            if step.start == DEFERRED != current.start:
                # Another activity may take the room that it leaves.
                hope += step.cost - current.cost
        state.stop = max(state.stop, position)
        if back < INFINITE:
            back = first_of_load(solution, back) if state.traits.has_loads else back
            mark, changed = back >> stride, max(changed, position)
            state.effort += position - (mark << stride)
            first_mark, position = min(first_mark, mark), mark << stride
            state.first, loss = first_mark << stride, 0.0 if mark == first_mark else solution.losses[mark]
            _load(free, solution.marks[CURRENT if mark == first_mark else TRIAL, mark])
            continue
        mark, differences = mark + 1, 0
        solution.losses[mark], trial_mark, current_mark = (
            loss,
            solution.marks[TRIAL, mark],
            solution.marks[CURRENT, mark],
        )
        free[the.UNREAD] = 0
        for cell in range(len(free)):
            trial_mark[cell] = free[cell]
            differences |= free[cell] ^ current_mark[cell]
        if not differences and position >= max(reach, state.stop):
            break
        # A later gain could make up for it, but seldom does.
        if loss > allowed + hope + state.energy.leeway * (position < changed):
            return np.inf
    return loss


@compact
def copy_steps(solution: ActivityList, source: int, target: int, first: int, stop: int) -> None:
    order, steps = solution.order, solution.steps
    from_order, to_order, from_steps, to_steps = order[source], order[target], steps[source], steps[target]
    for position in range(first, stop):
        at = to_order[unsigned(position)] = from_order[unsigned(position)]
        to_steps[at] = from_steps[at]
    from_notes, to_notes = solution.notes[source], solution.notes[target]
    for at in from_order[first : stop * (len(from_notes) > 0)]:
        for note in range(from_steps[at].first_note, from_steps[at + 1].first_note):
            to_notes[note] = from_notes[note]


@inlined
def roll_back(solution: ActivityList) -> None:
    copy_steps(solution, whole(CURRENT), whole(TRIAL), solution.states[0].first, solution.states[0].stop)


@inlined
def commit(solution: ActivityList) -> None:
    state = solution.states[0]
    copy_steps(solution, whole(TRIAL), whole(CURRENT), state.first, state.stop)
    for mark in range((state.first >> state.stride) + 1, ((state.stop - 1) >> state.stride) + 2):
        _load(solution.marks[CURRENT, mark], solution.marks[TRIAL, mark])
