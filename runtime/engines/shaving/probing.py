"""Shaving, after Martin and Shmoys. Each activity in turn is held to its first starts, from either side of time."""

from __future__ import annotations

from schedlang.runtime.engines.kernels.jit import helper, kernel, whole
from schedlang.runtime.engines.shaving.arrays import KEPT, TRIED, Frame
from schedlang.runtime.engines.shaving.propagation import raise_head, settle

GOING, FINISHED, REFUTED = range(3)


@helper
def _copy(frame: Frame, source: int, target: int) -> None:
    for side in range(2):
        own, other = frame.heads[target, side], frame.heads[source, side]
        for at in range(len(own)):
            own[at] = other[at]


@helper
def _holds_with(frame: Frame, side: int, activity: int, head: int) -> bool:
    _copy(frame, whole(KEPT), whole(TRIED))
    frame.states[0].probes += 1
    return settle(frame, raise_head(frame, side, activity, head))


@kernel
def shave(frame: Frame, turns: int) -> int:
    """The first round of turns only propagates. It is finished once a whole round has changed nothing."""
    state, count = frame.states[0], len(frame.lengths)
    for _ in range(turns):
        activity, side = state.turn // 2 % count, state.turn % 2
        heads, room = frame.heads[KEPT, side], state.horizon - frame.lengths[activity]
        first, is_opening = heads[activity], state.turn < 2 * count
        state.turn += 1
        state.unchanged += not is_opening
        # All starts before `low` fail, and those up to `high` do not all.
        low, high = first, first if is_opening else room - frame.heads[KEPT, 1 - side, activity]
        while low < high:
            middle = low if low == first else (low + high) // 2 if high - low < 8 else low + (high - low) // 4
            if _holds_with(frame, 1 - side, activity, room - middle):
                high = middle
            else:
                low = middle + 1
        if low > first or is_opening:
            if not _holds_with(frame, side, activity, low):
                return REFUTED
            _copy(frame, whole(TRIED), whole(KEPT))
            state.unchanged = 0
        if state.unchanged >= 2 * count:
            return FINISHED
    return GOING
