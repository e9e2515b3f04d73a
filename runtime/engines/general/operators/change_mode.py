"""Gives an activity another mode, or another place among those that share a resource with it."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import CONSTRAINED, TRIAL, ActivityList, InstanceData, Rules
from schedlang.runtime.engines.general.operators.edits import move, set_mode
from schedlang.runtime.engines.kernels.jit import compact


@compact
def change_mode(data: InstanceData, rules: Rules, solution: ActivityList, at: int, mode: int, distance: int) -> bool:
    """The distance counts positions of the list."""
    step, row = solution.steps[TRIAL, at], data.modes[mode]
    # In the same mode, a new place matters only to what the activity uses beside its machine.
    if mode == step.mode and row.first_use == row.use_stop and not row.flags & CONSTRAINED:
        return False
    set_mode(data, rules, solution, at, mode)
    move(data, solution, at, step.position + distance)
    return True
