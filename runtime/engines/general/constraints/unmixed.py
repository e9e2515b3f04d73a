"""Unmixed resources. A cell holds the family that was served last, and another family waits for all units."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import FAR
from schedlang.runtime.engines.kernels.jit import inlined
from schedlang.runtime.engines.kernels.records import Array, Record


@inlined
def emptied(free: Array, supply: Record, family: int) -> int:
    """When no other family is in the way."""
    time: int = free[supply.unit_stop - 1] if supply.family_cell and free[supply.family_cell] != family else 0
    return time


@inlined
def fill_with(free: Array, supply: Record, family: int, begin: int) -> int:
    """Returns by how much it comes too soon."""
    if not supply.family_cell:
        return 0
    time, free[supply.family_cell] = emptied(free, supply, family), family
    for unit in range(supply.first_unit, supply.unit_stop * (time < FAR)):
        free[unit] = max(free[unit], time)
    return time - begin
