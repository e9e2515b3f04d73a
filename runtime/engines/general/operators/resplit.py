"""Moves pieces from one share of a split step to another, which may be new."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import TRIAL, ActivityList, InstanceData, Rules
from schedlang.runtime.engines.general.constraints.splits import is_open_share
from schedlang.runtime.engines.general.operators.edits import move, set_mode, touch
from schedlang.runtime.engines.kernels.jit import any_size, below, compact, whole
from schedlang.runtime.engines.kernels.records import Array


@compact
def resplit(data: InstanceData, rules: Rules, solution: ActivityList, random: Array, at: int) -> bool:
    state, steps, notes = solution.states[0], solution.steps[TRIAL], solution.notes[TRIAL]
    spec = data.specs[data.extras[steps[at].mode].spec]
    split = data.splits[spec.split]
    other = split.first + (at - split.first + 1 + below(random, split.join - split.first - 1)) % (
        split.join - split.first
    )
    activity, is_new = data.activities[other], steps[other].mode == data.activities[other].absent
    mode = (
        activity.first_mode + below(random, activity.mode_stop - activity.first_mode)
        if is_new
        else whole(steps[other].mode)
    )
    if (
        not data.modes[mode].flags & the.SHARE
        or steps[split.first].position < state.low
        or steps[split.join].position >= state.size
    ):
        return False
    for share in range(split.first, split.join):
        if is_new and data.extras[steps[share].mode].on == data.extras[mode].on:
            return False
    its = data.specs[data.extras[mode].spec]
    had, has = notes[steps[at].first_note + the.PIECES], 0 if is_new else notes[steps[other].first_note + the.PIECES]
    ahead = steps[at].end - (steps[at].start + its.fixed / its.parts if is_new else steps[other].end)
    # So many would have the two end together.
    count = int(ahead / max(1e-9, spec.each / spec.parts + its.each / its.parts) + 0.5) if below(random, 2) else 0
    count = max(split.least - has, min(had - split.least, count + any_size(random, had) * (count == 0)))
    if had - count < split.least or count == 0:
        return False
    for share in range(split.first, split.join + 1):
        touch(state, steps[share].position)
        if is_open_share(data, steps[share]):
            notes[steps[share].first_note + the.STRETCH] = notes[steps[share].first_note + the.PIECES]
    notes[steps[at].first_note + the.STRETCH], notes[steps[other].first_note + the.STRETCH] = had - count, has + count
    if is_new:
        set_mode(data, rules, solution, other, mode)
        move(data, solution, other, steps[at].position + abs(any_size(random, 20)))
    return True
