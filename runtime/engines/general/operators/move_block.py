"""Or-opt: moves a run of neighbours on a machine with setups to where it needs little setup.

Each place is judged in constant time by the setups that change, as in Subramanian and Farias' filter.
"""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general.arrays import DEFERRED, FAR, TRIAL, ActivityList, InstanceData, Rules
from schedlang.runtime.engines.general.operators.edits import carry, relax
from schedlang.runtime.engines.general.operators.neighbours import FARTHEST_NEIGHBOUR
from schedlang.runtime.engines.kernels.jit import any_size, below, compact, inlined, uniform, whole
from schedlang.runtime.engines.kernels.records import NONE, Array

# The block and its new place lie within so many neighbours on each side.
REACH, LONGEST_BLOCK = 60, 13


@inlined
def _gap(data: InstanceData, steps: Array, row: int, at: int) -> int:
    if at == NONE:
        return 0
    gap: int = data.gaps[row + data.modes[steps[at].mode].column]
    return gap if gap >= 0 else FAR >> 16


@inlined
def _neighbours(solution: ActivityList, at: int, reach: int) -> tuple[int, int]:
    """Lists those on the activity's machine around it, in their order. Returns where they begin and end."""
    state, steps, order, found = solution.states[0], solution.steps[TRIAL], solution.order[TRIAL], solution.found[1]
    machine, position, first, stop = steps[at].machine, steps[at].position, REACH, REACH
    for other in order[position : min(state.size, position + FARTHEST_NEIGHBOUR)]:
        if steps[other].machine == machine and steps[other].start < DEFERRED:
            found[stop], stop = other, stop + 1
            if stop > REACH + reach:
                break
    for earlier in range(position - 1, max(state.low, position - FARTHEST_NEIGHBOUR) - 1, -1):
        if steps[order[earlier]].machine == machine and steps[order[earlier]].start < DEFERRED:
            first -= 1
            found[first] = order[earlier]
            if first <= REACH - reach:
                break
    return first, stop


@compact
def move_block(data: InstanceData, rules: Rules, solution: ActivityList, random: Array, at: int) -> bool:
    """The block begins with the activity. It is moved, or changes places with a run that begins at the new place."""
    state, steps, found = solution.states[0], solution.steps[TRIAL], solution.found[1]
    first, stop = _neighbours(solution, at, int(state.shares.reach * (0.2 + 0.8 * uniform(random))) + 2)
    end = min(stop, REACH + abs(any_size(random, LONGEST_BLOCK)))
    other_length = abs(any_size(random, LONGEST_BLOCK // 2)) * (below(random, 3) == 0)
    head, last_row = found[REACH], whole(data.modes[steps[found[end - 1]].mode].row)
    own_row, behind = whole(steps[head].cell) - data.modes[steps[head].mode].column, found[end] if end < stop else NONE
    least, place = np.inf, NONE
    for index in range(first, stop + 1 - other_length):
        if REACH - other_length <= index <= end:
            continue
        follower = found[index + other_length] if index + other_length < stop else NONE
        row = whole(data.modes[steps[found[index - 1]].mode].row) if index > first else NONE
        row = whole(steps[found[index]].cell) - data.modes[steps[found[index]].mode].column if row == NONE else row
        added = _gap(data, steps, row, head) + _gap(data, steps, last_row, follower)
        if other_length:
            its_row = whole(data.modes[steps[found[index + other_length - 1]].mode].row)
            added += _gap(data, steps, own_row, found[index]) + _gap(data, steps, its_row, behind)
            added -= _gap(data, steps, row, found[index]) + _gap(data, steps, its_row, follower)
        else:
            added -= _gap(data, steps, row, follower)
        score = added + state.shares.setup_noise * uniform(random)
        if score < least:
            least, place = score, index
    if place == NONE:
        return False
    # Each run is carried past the activities that lie between the two.
    if place < REACH:
        _carry_run(data, rules, solution, whole(REACH), end, found[place])
        _carry_run(data, rules, solution, place, place + other_length, found[REACH - 1])
    else:
        _carry_run(data, rules, solution, whole(REACH), end, found[place + other_length - 1])
        _carry_run(data, rules, solution, place, place + other_length, found[end])
    return True


@compact
def _carry_run(data: InstanceData, rules: Rules, solution: ActivityList, first: int, stop: int, past: int) -> None:
    steps, found = solution.steps[TRIAL], solution.found[1]
    is_earlier = steps[past].position < steps[found[first]].position
    for count in range(stop - first):
        member = found[first + count if is_earlier else stop - 1 - count]
        carry(data, solution, member, whole(steps[past].position))
        relax(data, rules, solution, member)
