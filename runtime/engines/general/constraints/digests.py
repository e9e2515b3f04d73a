"""Hashes of what an activity's times depend on. Each construct adds its own part, for `timing/memo.py`."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import InstanceData
from schedlang.runtime.engines.kernels.jit import inlined, unsigned
from schedlang.runtime.engines.kernels.records import NONE, Array

_MULTIPLIER = 0x2545F4914F6CDD1D


@inlined
def mixed(digest: int, value: int) -> int:
    digest = (digest ^ value) * _MULTIPLIER
    # Without the mask the sign would be shifted in, and a number and its negative could come out alike.
    return digest ^ ((digest >> 32) & 0xFFFFFFFF)


@inlined
def of_cells(digest: int, free: Array, first: int, stop: int, since: int) -> int:
    """Times before `since` make no difference."""
    for cell in range(first, stop):
        digest = mixed(digest, max(since, free[unsigned(cell)]))
    return digest


@inlined
def of_members(digest: int, data: InstanceData, free: Array, notes: Array, first: int, count: int, since: int) -> int:
    for place in range(first, first + count):
        member = notes[unsigned(place)]
        digest = mixed(digest, member)
        if member != NONE:
            supply = data.resources[unsigned(member)]
            digest = of_cells(digest, free, supply.first_unit, supply.unit_stop, since)
    return digest
