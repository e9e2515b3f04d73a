"""Renewable resources. Each unit has a cell that says when it is free, in the order of time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import cache
from itertools import accumulate

from schedlang.compiler.problem import Use
from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import NEVER, UNTIL_END, UNTIL_LEAVING, InstanceData
from schedlang.runtime.engines.general.constraints.calendars import first_ending_after
from schedlang.runtime.engines.general.constraints.equipment import Equipment
from schedlang.runtime.engines.kernels.jit import compact, inlined, unsigned
from schedlang.runtime.engines.kernels.records import NONE, Array, Record, Rows


class ResourceTable:
    """`claims` are a mode's uses as stated. `changes` are running totals of what happens at fixed times."""

    def __init__(self, equipment: Equipment) -> None:
        self.equipment, self.problem = equipment, equipment.problem
        self.changes = Rows("time total")
        self.claims = Rows("resource amount units begin until")
        self.claims_for = cache(self._add_claims)
        self.rows = self._rows()

    def add_changes(self, changes: Iterable[tuple[int, int]], first_total: int = 0) -> tuple[int, int]:
        """The first row stands for all time before 0."""
        by_time, first = Counter[int](), len(self.changes)
        for time, amount in changes:
            by_time[time] += amount
        times = sorted(by_time)
        for time, total in zip([-NEVER, *times], accumulate(map(by_time.__getitem__, times), initial=first_total)):
            self.changes.add(time=time, total=total)
        return first, len(self.changes)

    def _rows(self) -> Array:
        equipment = self.equipment
        supply = Rows(
            "first_unit unit_stop calendar first_reduction reduction_stop first_change change_stop first_rate rate_stop"
            " first_toll toll_stop parts family_cell",
            "rate busy_price",
        )
        for number, resource in enumerate(self.problem.resources):
            pool, first = equipment.pools.get(number), len(equipment.windows)
            ends = [(start, NEVER if end is None else end, amount) for start, end, amount in resource.reductions]
            for start, end, amount in ends if pool else ():
                equipment.windows.add(start=start, end=end, amount=pool.units_for(amount) if pool else 0)
            reductions = first, len(equipment.windows)
            changes = self.add_changes(c for start, end, amount in ends for c in ((start, amount), (end, -amount)))
            names = ["first_reduction", "reduction_stop", "first_change", "change_stop", "first_rate", "rate_stop"]
            supply.add(
                **dict(zip(names, (*reductions, *changes, *equipment.special_rates[number]))),
                first_unit=pool.cell if pool else the.ALWAYS_FREE,
                unit_stop=pool.cell + pool.units if pool else the.ALWAYS_FREE,
                calendar=equipment.calendar([number]),
                parts=resource.capacity,
                family_cell=equipment.add_cells(NONE) if resource.unmixed and pool else 0,
                rate=float(resource.rate * resource.unit),
            )
        return supply.array()

    def units(self, resource: int, amount: int) -> int:
        pool = self.equipment.pools.get(resource)
        return pool.units_for(amount) if pool else 0

    def _add_claims(self, uses: tuple[Use, ...]) -> tuple[int, int]:
        first = len(self.claims)
        for resource, amount, begin, until in uses:
            limits = {"begin": begin, "until": UNTIL_END if until is None else until}
            self.claims.add(resource=resource, amount=amount, units=self.units(resource, amount), **limits)
        return first, len(self.claims)


@compact
def within_capacity(data: InstanceData, free: Array, supply: Record, units: int, begin: int, length: int) -> int:
    """The first time from `begin` on at which a pool has the units for this long, whatever its capacity then is."""
    if units > supply.unit_stop - supply.first_unit:
        return NEVER if supply.first_unit < supply.unit_stop else begin
    begin = max(begin, free[supply.first_unit + units - 1]) if units else begin
    first = first_ending_after(data.windows, supply.first_reduction, supply.reduction_stop, begin)
    for window in data.windows[first : supply.reduction_stop]:
        if window.start >= begin + length:
            break
        unit = supply.first_unit + units + window.amount - 1
        comes = free[unit] if unit < supply.unit_stop else NEVER
        if comes > max(begin, window.start):
            begin = min(comes, window.end)
    return begin


@inlined
def take_units(free: Array, first: int, stop: int, amount: int, begin: int, until: int) -> None:
    """Takes those that came free last, which leaves the most for others. A pool's units stay in the order of time."""
    for unit in range(first, stop - amount):
        own, later = free[unsigned(unit)], free[unsigned(unit + amount)]
        free[unsigned(unit)] = own if later <= begin else min(max(own, until), later)
    for unit in range(max(first, stop - amount), stop):
        free[unsigned(unit)] = max(free[unsigned(unit)], until)


@inlined
def held_until(use: Record, step: Record) -> int:
    until: int = step.end
    if use.until != UNTIL_END:
        until = max(step.end, step.leave) if use.until == UNTIL_LEAVING else step.start + use.until
    return until


@inlined
def claim_units(free: Array, first: int, stop: int, units: int, begin: int, until: int) -> int:
    """Returns by how much it comes too soon, as it may if one activity draws twice on a pool."""
    lack: int = free[first + units - 1] - begin if 0 < units <= stop - first else 0
    take_units(free, first, stop, units, begin, until)
    return lack
