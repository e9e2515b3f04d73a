"""Moves that change who shares a load, and where loads stand."""

from __future__ import annotations

from schedlang.runtime.engines.general.loading import first_of_load, has_room, load_stop
from schedlang.runtime.engines.general.shifting import drag, leave_load, loosen, set_way, shift_load, way_on
from schedlang.runtime.engines.general.tables import JOINS, LOAD, TRIED, Plant, Queue, Rules
from schedlang.runtime.engines.kernels.jit import any_size, below, compact, flag, inlined, uniform, unsigned, whole
from schedlang.runtime.engines.kernels.records import NONE, Array

# Where each kind of move ends on a scale from 0 to 1. The rest shares out a whole load among others.
_JOINING, _EXCHANGING, _PARTING, _SHIFTING, _SWAPPING = 0.25, 0.5, 0.6, 0.82, 0.92
# Another load is looked for this many positions away, and is at most the last number of suitable ones away.
FARTHEST_LOAD, MOST_PASSED = 600, 12
_ANY, _OF_ITS_FAMILY, _WITH_ROOM = range(3)


@compact
def _another_load(plant: Plant, queue: Queue, random: Array, at: int, number: int, kind: int) -> int:
    """The first task of a load near the task's own, on this way's machine, or NONE."""
    order, steps, size, machine = (
        queue.order[TRIED],
        queue.steps[TRIED],
        queue.states[0].size,
        plant.ways[number].machine,
    )
    position, distance, found = first_of_load(queue, whole(steps[at].position)), any_size(random, MOST_PASSED), NONE
    way, family = 1 if distance > 0 else -1, plant.specs[plant.extras[number].spec].family
    for _ in range(FARTHEST_LOAD):
        position += way
        if not 0 <= position < size or distance == 0:
            break
        other = steps[order[unsigned(position)]]
        if other.whims & JOINS or plant.ways[other.way].machine != machine:
            continue
        if kind == _ANY or plant.specs[plant.extras[other.way].spec].family == family:
            if kind != _WITH_ROOM or has_room(plant, queue, position, load_stop(queue, position), number, whole(NONE)):
                found, distance = whole(order[position]), distance - way
    return found


@inlined
def _last_of(queue: Queue, at: int) -> int:
    last: int = whole(queue.order[TRIED, load_stop(queue, whole(queue.steps[TRIED, at].position)) - 1])
    return last


@compact
def _put(plant: Plant, rules: Rules, queue: Queue, at: int, number: int, anchor: int, joins: bool) -> None:
    """Behind the anchor's load, in it or as a load of its own."""
    steps, last = queue.steps[TRIED], _last_of(queue, anchor)
    last = whole(queue.order[TRIED, steps[at].position - 1]) if last == at else last
    leave_load(queue, at)
    set_way(plant, rules, queue, at, number)
    loosen(plant, rules, queue, at)
    loosen(plant, rules, queue, anchor)
    drag(plant, queue, at, last, flag(True))
    if joins and steps[at].position == steps[last].position + 1:
        steps[at].whims |= JOINS


@inlined
def _a_way(plant: Plant, queue: Queue, random: Array, at: int) -> int:
    task = plant.tasks[at]
    number: int = task.first_way + below(random, task.way_stop - task.first_way)
    return number if plant.ways[number].flags & LOAD else whole(queue.steps[TRIED, at].way)


@inlined
def _join_another(plant: Plant, rules: Rules, queue: Queue, random: Array, at: int) -> bool:
    number = _a_way(plant, queue, random, at)
    other = _another_load(plant, queue, random, at, number, whole(_WITH_ROOM))
    if other != NONE:
        _put(plant, rules, queue, at, number, other, flag(True))
    return bool(other != NONE)


@inlined
def _exchange(plant: Plant, rules: Rules, queue: Queue, random: Array, at: int, first: int, stop: int) -> bool:
    order, steps, number = queue.order[TRIED], queue.steps[TRIED], _a_way(plant, queue, random, at)
    leader = _another_load(plant, queue, random, at, number, whole(_OF_ITS_FAMILY))
    if leader == NONE:
        return False
    its_first = whole(steps[leader].position)
    its_stop = load_stop(queue, its_first)
    other = whole(order[its_first + below(random, its_stop - its_first)])
    theirs = way_on(plant, other, whole(plant.ways[steps[at].way].machine))
    if (
        theirs == NONE
        or not has_room(plant, queue, its_first, its_stop, number, other)
        or not has_room(plant, queue, first, stop, theirs, at)
    ):
        return False
    # The other comes first, so that the task's load keeps its place even if the task was alone in it.
    mate = whole(order[its_first + (leader == other)]) if its_stop - its_first > 1 else NONE
    before = whole(order[its_first - 1]) if its_first else NONE
    if mate == NONE and (before == NONE or first <= its_first - 1 < stop):
        return False
    _put(plant, rules, queue, other, theirs, at, flag(True))
    _put(plant, rules, queue, at, number, before if mate == NONE else mate, flag(mate != NONE))
    return True


@compact
def _shift(plant: Plant, rules: Rules, queue: Queue, at: int, machine: int, anchor: int, is_behind: bool) -> bool:
    """The task's whole load, to this machine and beside the anchor's load."""
    first = first_of_load(queue, whole(queue.steps[TRIED, at].position))
    stop = load_stop(queue, first)
    for mate in queue.order[TRIED, first:stop]:
        number = way_on(plant, whole(mate), machine)
        if number == NONE:
            return False
        set_way(plant, rules, queue, whole(mate), number)
        loosen(plant, rules, queue, whole(mate))
    shift_load(plant, queue, first, stop, _last_of(queue, anchor) if is_behind else anchor, is_behind)
    return True


@compact
def change_load(plant: Plant, rules: Rules, queue: Queue, random: Array, at: int) -> bool:
    order, steps, kind = queue.order[TRIED], queue.steps[TRIED], uniform(random)
    first = first_of_load(queue, whole(steps[at].position))
    stop, own = load_stop(queue, first), whole(plant.ways[steps[at].way].machine)
    queue.states[0].handles_loads = True
    if kind < _JOINING:
        return _join_another(plant, rules, queue, random, at)
    if kind < _EXCHANGING:
        return _exchange(plant, rules, queue, random, at, first, stop)
    if kind >= _SWAPPING:
        for _ in range(stop - first - 1):
            first = first_of_load(queue, whole(steps[at].position))
            mate = whole(order[first] if order[first] != at else order[min(first + 1, len(order) - 1)])
            if not _join_another(plant, rules, queue, random, mate) and not _join_another(
                plant, rules, queue, random, mate
            ):
                return False
        return _join_another(plant, rules, queue, random, at)
    number = _a_way(plant, queue, random, at) if below(random, 2) else whole(steps[at].way)
    machine, other = whole(plant.ways[number].machine), _another_load(plant, queue, random, at, number, whole(_ANY))
    if kind < _PARTING:
        if other == NONE and stop - first == 1:
            set_way(plant, rules, queue, at, number)
            return True
        mate = whole(order[first + (order[first] == at)]) if stop - first > 1 and below(random, 2) else other
        if mate != NONE:
            _put(plant, rules, queue, at, number, mate, flag(False))
        return bool(mate != NONE)
    if other == NONE:
        for mate in order[first : stop * (machine != own)]:
            if way_on(plant, whole(mate), machine) == NONE:
                return False
            set_way(plant, rules, queue, whole(mate), way_on(plant, whole(mate), machine))
        return True
    is_later = steps[other].position > first
    if kind < _SHIFTING:
        return _shift(plant, rules, queue, at, machine, other, flag(is_later if machine == own else below(random, 2)))
    # The other goes beside this load first, to take over its place.
    leader, its_first = whole(order[first]), whole(steps[other].position)
    beyond = load_stop(queue, its_first) if is_later else its_first - 1
    if not 0 <= beyond < len(order):
        return False
    anchor = whole(order[beyond])
    return _shift(plant, rules, queue, other, own, leader, flag(not is_later)) and _shift(
        plant, rules, queue, at, machine, anchor, flag(not is_later)
    )
