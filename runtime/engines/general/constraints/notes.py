"""Where a constrained activity's notes lie, and who has to be timed again when they change."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import TRIAL, ActivityList, InstanceData
from schedlang.runtime.engines.kernels.jit import inlined, whole
from schedlang.runtime.engines.kernels.records import Array, Record


@inlined
def notes_of(solution: ActivityList, at: int) -> slice:
    """Where they lie. A kernel that counts no references cannot return an array."""
    return slice(whole(solution.steps[TRIAL, at].first_note), whole(solution.steps[TRIAL, at + 1].first_note))


@inlined
def revisit(state: Record, position: int) -> None:
    """Has the timing go on at least through this position."""
    state.stop = max(state.stop, min(state.size, position + 1))


@inlined
def is_void(data: InstanceData, steps: Array, hold: Record) -> bool:
    """Whether a hold's other step is absent, so that its notes mean nothing."""
    return bool(data.modes[steps[hold.other].mode].flags & the.ABSENT)
