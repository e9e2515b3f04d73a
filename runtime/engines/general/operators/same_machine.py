"""After a move, brings along the steps that have to share its machine."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import TRIAL, ActivityList, InstanceData, Rules
from schedlang.runtime.engines.general.operators.edits import mode_on, move, set_mode
from schedlang.runtime.engines.kernels.jit import compact
from schedlang.runtime.engines.kernels.records import NONE


@compact
def bring_mates(data: InstanceData, rules: Rules, solution: ActivityList, at: int) -> None:
    """Onto the activity's machine, and beside it if one is to follow the other directly."""
    activity, steps = data.activities[at], solution.steps[TRIAL]
    machine = data.modes[steps[at].mode].machine
    for mate in rules.members[activity.first_mate : activity.mate_stop]:
        mode = mode_on(data, mate, machine)
        if mode != NONE and steps[mate].start != NONE and data.modes[steps[mate].mode].machine != machine:
            set_mode(data, rules, solution, mate, mode)
    for side in range(2):
        mate = activity.follower if side else activity.leader
        if mate != NONE:
            for mover in (mate, at):
                other = steps[at + mate - mover].position
                is_behind = (mover == mate) == (side == 1)
                move(data, solution, mover, other + is_behind - (steps[mover].position < other))
