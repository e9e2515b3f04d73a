"""Who stands near an activity in the list, and how far a move goes."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import TRIAL, ActivityList
from schedlang.runtime.engines.kernels.jit import any_size, below, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record

# An activity's next neighbour on its machine is looked for this many positions away.
FARTHEST_NEIGHBOUR = 500
# Of this many moves, the state's `far_moves` go far. All others go past a few neighbours at most.
_FAR = 16


@inlined
def any_distance(state: Record, random: Array, usual: int) -> int:
    """Mostly small, with a random sign."""
    if below(random, _FAR) < state.traits.far_moves:
        return any_size(random, 12 * usual)
    return (1 + below(random, 1 + below(random, 1 + below(random, 2 * usual)))) * (2 * below(random, 2) - 1)


@inlined
def neighbour(solution: ActivityList, position: int, machine: int, distance: int) -> int:
    """The activity that many places later on the machine, or earlier if the distance is negative."""
    state, order, steps, direction = (
        solution.states[0],
        solution.order[TRIAL],
        solution.steps[TRIAL],
        1 if distance > 0 else -1,
    )
    end = (
        min(state.size, position + FARTHEST_NEIGHBOUR)
        if direction > 0
        else max(state.low, position - FARTHEST_NEIGHBOUR) - 1
    )
    while (end - position) * direction > 1:
        position += direction
        if steps[order[unsigned(position)]].machine == machine:
            distance -= direction
            if distance == 0:
                found: int = whole(order[position])
                return found
    return NONE
