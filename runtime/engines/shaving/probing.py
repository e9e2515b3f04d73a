"""Shaving, after Martin and Shmoys. Each activity in turn is held to its first starts, from either side of time."""

from __future__ import annotations

from schedlang.runtime.engines.kernels.jit import helper, kernel, whole
from schedlang.runtime.engines.shaving.arrays import KEPT, TRIED, Domains
from schedlang.runtime.engines.shaving.propagation import raise_head, settle

GOING, FINISHED, REFUTED = range(3)


@helper
def _copy(domains: Domains, source: int, target: int) -> None:
    for side in range(2):
        own, other = domains.heads[target, side], domains.heads[source, side]
        for at in range(len(own)):
            own[at] = other[at]


@helper
def _holds_with(domains: Domains, side: int, activity: int, head: int) -> bool:
    _copy(domains, whole(KEPT), whole(TRIED))
    domains.states[0].probes += 1
    return settle(domains, raise_head(domains, side, activity, head))


@kernel
def shave(domains: Domains, turns: int) -> int:
    """The first round of turns only propagates. It is finished once a whole round has changed nothing."""
    state, count = domains.states[0], len(domains.lengths)
    for _ in range(turns):
        activity, side = state.turn // 2 % count, state.turn % 2
        heads, room = domains.heads[KEPT, side], state.horizon - domains.lengths[activity]
        first, is_opening = heads[activity], state.turn < 2 * count
        state.turn += 1
        state.unchanged += not is_opening
        # All starts before `low` fail, and those up to `high` do not all.
        low, high = first, first if is_opening else room - domains.heads[KEPT, 1 - side, activity]
        while low < high:
            middle = low if low == first else (low + high) // 2 if high - low < 8 else low + (high - low) // 4
            if _holds_with(domains, 1 - side, activity, room - middle):
                high = middle
            else:
                low = middle + 1
        if low > first or is_opening:
            if not _holds_with(domains, side, activity, low):
                return REFUTED
            _copy(domains, whole(TRIED), whole(KEPT))
            state.unchanged = 0
        if state.unchanged >= 2 * count:
            return FINISHED
    return GOING
