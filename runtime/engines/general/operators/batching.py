"""Moves that change who shares a load, and where loads stand."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import JOINS, LOAD, TRIAL, ActivityList, InstanceData, Rules
from schedlang.runtime.engines.general.constraints.loads import first_of_load, has_room, load_stop
from schedlang.runtime.engines.general.operators.edits import drag, leave_load, mode_on, relax, set_mode, shift_load
from schedlang.runtime.engines.kernels.jit import any_size, below, compact, flag, inlined, uniform, unsigned, whole
from schedlang.runtime.engines.kernels.records import NONE, Array

# Where each kind of move ends on a scale from 0 to 1. The rest shares out a whole load among others.
_JOINING, _EXCHANGING, _PARTING, _SHIFTING, _SWAPPING = 0.25, 0.5, 0.6, 0.82, 0.92
# Another load is looked for this many positions away, and is at most the last number of suitable ones away.
FARTHEST_LOAD, MOST_PASSED = 600, 12
_ANY, _OF_ITS_FAMILY, _WITH_ROOM = range(3)


@compact
def _another_load(data: InstanceData, solution: ActivityList, random: Array, at: int, number: int, kind: int) -> int:
    """The first activity of a load near the activity's own, on this mode's machine, or NONE."""
    order, steps, size, machine = (
        solution.order[TRIAL],
        solution.steps[TRIAL],
        solution.states[0].size,
        data.modes[number].machine,
    )
    position, distance, found = first_of_load(solution, whole(steps[at].position)), any_size(random, MOST_PASSED), NONE
    direction, family = 1 if distance > 0 else -1, data.specs[data.extras[number].spec].family
    for _ in range(FARTHEST_LOAD):
        position += direction
        if not 0 <= position < size or distance == 0:
            break
        other = steps[order[unsigned(position)]]
        if other.decisions & JOINS or data.modes[other.mode].machine != machine:
            continue
        if kind == _ANY or data.specs[data.extras[other.mode].spec].family == family:
            if kind != _WITH_ROOM or has_room(
                data, solution, position, load_stop(solution, position), number, whole(NONE)
            ):
                found, distance = whole(order[position]), distance - direction
    return found


@inlined
def _last_of(solution: ActivityList, at: int) -> int:
    last: int = whole(solution.order[TRIAL, load_stop(solution, whole(solution.steps[TRIAL, at].position)) - 1])
    return last


@compact
def _put(
    data: InstanceData, rules: Rules, solution: ActivityList, at: int, number: int, anchor: int, joins: bool
) -> None:
    """Behind the anchor's load, in it or as a load of its own."""
    steps, last = solution.steps[TRIAL], _last_of(solution, anchor)
    last = whole(solution.order[TRIAL, steps[at].position - 1]) if last == at else last
    leave_load(solution, at)
    set_mode(data, rules, solution, at, number)
    relax(data, rules, solution, at)
    relax(data, rules, solution, anchor)
    drag(data, solution, at, last, flag(True))
    if joins and steps[at].position == steps[last].position + 1:
        steps[at].decisions |= JOINS


@inlined
def _a_mode(data: InstanceData, solution: ActivityList, random: Array, at: int) -> int:
    activity = data.activities[at]
    number: int = activity.first_mode + below(random, activity.mode_stop - activity.first_mode)
    return number if data.modes[number].flags & LOAD else whole(solution.steps[TRIAL, at].mode)


@inlined
def _join_another(data: InstanceData, rules: Rules, solution: ActivityList, random: Array, at: int) -> bool:
    number = _a_mode(data, solution, random, at)
    other = _another_load(data, solution, random, at, number, whole(_WITH_ROOM))
    if other != NONE:
        _put(data, rules, solution, at, number, other, flag(True))
    return bool(other != NONE)


@inlined
def _exchange(
    data: InstanceData, rules: Rules, solution: ActivityList, random: Array, at: int, first: int, stop: int
) -> bool:
    order, steps, number = solution.order[TRIAL], solution.steps[TRIAL], _a_mode(data, solution, random, at)
    leader = _another_load(data, solution, random, at, number, whole(_OF_ITS_FAMILY))
    if leader == NONE:
        return False
    its_first = whole(steps[leader].position)
    its_stop = load_stop(solution, its_first)
    other = whole(order[its_first + below(random, its_stop - its_first)])
    theirs = mode_on(data, other, whole(data.modes[steps[at].mode].machine))
    if (
        theirs == NONE
        or not has_room(data, solution, its_first, its_stop, number, other)
        or not has_room(data, solution, first, stop, theirs, at)
    ):
        return False
    # The other comes first, so that the activity's load keeps its place even if the activity was alone in it.
    mate = whole(order[its_first + (leader == other)]) if its_stop - its_first > 1 else NONE
    before = whole(order[its_first - 1]) if its_first else NONE
    if mate == NONE and (before == NONE or first <= its_first - 1 < stop):
        return False
    _put(data, rules, solution, other, theirs, at, flag(True))
    _put(data, rules, solution, at, number, before if mate == NONE else mate, flag(mate != NONE))
    return True


@compact
def _shift(
    data: InstanceData, rules: Rules, solution: ActivityList, at: int, machine: int, anchor: int, is_behind: bool
) -> bool:
    """The activity's whole load, to this machine and beside the anchor's load."""
    first = first_of_load(solution, whole(solution.steps[TRIAL, at].position))
    stop = load_stop(solution, first)
    for mate in solution.order[TRIAL, first:stop]:
        number = mode_on(data, whole(mate), machine)
        if number == NONE:
            return False
        set_mode(data, rules, solution, whole(mate), number)
        relax(data, rules, solution, whole(mate))
    shift_load(data, solution, first, stop, _last_of(solution, anchor) if is_behind else anchor, is_behind)
    return True


@compact
def change_load(data: InstanceData, rules: Rules, solution: ActivityList, random: Array, at: int) -> bool:
    order, steps, kind = solution.order[TRIAL], solution.steps[TRIAL], uniform(random)
    first = first_of_load(solution, whole(steps[at].position))
    stop, own = load_stop(solution, first), whole(data.modes[steps[at].mode].machine)
    solution.states[0].handles_loads = True
    if kind < _JOINING:
        return _join_another(data, rules, solution, random, at)
    if kind < _EXCHANGING:
        return _exchange(data, rules, solution, random, at, first, stop)
    if kind >= _SWAPPING:
        for _ in range(stop - first - 1):
            first = first_of_load(solution, whole(steps[at].position))
            mate = whole(order[first] if order[first] != at else order[min(first + 1, len(order) - 1)])
            if not _join_another(data, rules, solution, random, mate) and not _join_another(
                data, rules, solution, random, mate
            ):
                return False
        return _join_another(data, rules, solution, random, at)
    number = _a_mode(data, solution, random, at) if below(random, 2) else whole(steps[at].mode)
    machine, other = whole(data.modes[number].machine), _another_load(data, solution, random, at, number, whole(_ANY))
    if kind < _PARTING:
        if other == NONE and stop - first == 1:
            set_mode(data, rules, solution, at, number)
            return True
        mate = whole(order[first + (order[first] == at)]) if stop - first > 1 and below(random, 2) else other
        if mate != NONE:
            _put(data, rules, solution, at, number, mate, flag(False))
        return bool(mate != NONE)
    if other == NONE:
        for mate in order[first : stop * (machine != own)]:
            if mode_on(data, whole(mate), machine) == NONE:
                return False
            set_mode(data, rules, solution, whole(mate), mode_on(data, whole(mate), machine))
        return True
    is_later = steps[other].position > first
    if kind < _SHIFTING:
        return _shift(data, rules, solution, at, machine, other, flag(is_later if machine == own else below(random, 2)))
    # The other goes beside this load first, to take over its place.
    leader, its_first = whole(order[first]), whole(steps[other].position)
    beyond = load_stop(solution, its_first) if is_later else its_first - 1
    if not 0 <= beyond < len(order):
        return False
    anchor = whole(order[beyond])
    return _shift(data, rules, solution, other, own, leader, flag(not is_later)) and _shift(
        data, rules, solution, at, machine, anchor, flag(not is_later)
    )
