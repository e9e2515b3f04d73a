"""Resources as cells of a list's state: units, sequences with their gaps, and calendars."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from schedlang.compiler.interruption import watched
from schedlang.compiler.problem import Duty, Mode, Number, Resource, Use, Window
from schedlang.compiler.problem.duties import understaffed
from schedlang.compiler.problem.tables import FORBIDDEN, Table
from schedlang.compiler.problem.windows import closed_for, merged
from schedlang.compiler.structure.network import Network
from schedlang.runtime.engines.general.arrays import FIRST_CELL
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Rows, appended

# A resource has a cell for each unit. One with more than it needs for this many cells for each of its users at a time,
# within these limits, is counted in coarser units, and demands are rounded up.
CELLS_PER_USER, FEWEST_CELLS, MOST_CELLS = 8, 256, 4096


class MachineSequence(NamedTuple):
    """Its cells are when it is free, its last row, and if it is tracked its last and first activity."""

    number: int
    cell: int
    offset: int
    width: int
    costs_at: int
    cost_unit: float


class UnitPool(NamedTuple):
    cell: int
    units: int
    capacity: int

    def units_for(self, amount: int) -> int:
        """More than it has, if the amount can never be had."""
        if amount > self.capacity:
            return self.units + 1
        return min(self.units, -(-amount * self.units // max(1, self.capacity)))


def segments(mode: Mode) -> Iterator[Use]:
    """The mode's uses, added up where they overlap."""
    if len(mode.uses) == 1:
        yield mode.uses[0]
        return
    for resource in dict.fromkeys(use.resource for use in mode.uses):
        own = [use for use in mode.uses if use.resource == resource]
        if len(own) == 1 or not mode.duration:
            yield own[0]
            continue
        spans = [(use.begin, mode.duration if use.until is None else use.until, use.amount) for use in own]
        for begin, until in pairwise(sorted({edge for span in spans for edge in span[:2]})):
            if amount := sum(units for first, last, units in spans if first <= begin < last):
                yield Use(resource, amount, begin, None if until == mode.duration else until)


class Equipment:
    def __init__(self, network: Network) -> None:
        self.problem = problem = network.problem
        self.free = [0] * FIRST_CELL
        self._families: dict[str | None, int] = {None: NONE}
        self._blocks: list[Array] = [np.zeros(1, np.int64)]
        self._offsets: dict[object, int] = {}
        self._gap_count = 1
        self.windows = Rows("start end amount", "rate")
        self.calendars = Rows("first_window window_stop window opens closes")
        self._calendar_numbers: dict[frozenset[int], int] = {}
        self._by_windows: dict[tuple[Window, ...], int] = {}
        self.calendar(())
        alike: dict[tuple[Window, ...], int] = {}
        self._first_alike = [alike.setdefault(r.unavailable, at) for at, r in enumerate(problem.resources)]
        self.special_rates = [self._special_rates(resource) for resource in problem.resources]
        self.sequences = Rows("returns home_column deadline last")
        self.tracked = {
            m.on for rule in problem.successions for m in problem.steps[rule.second].modes if m.on is not None
        }
        self.tracked |= {at for at, resource in enumerate(problem.resources) if resource.no_idle}
        self.machines = {number: self._machine(number) for number in sorted(problem.sequenced)}
        self.places = sorted({place for pairs in network.rides.values() for pair in pairs for place in pair if place})
        self.place_number = {place: number for number, place in enumerate(self.places)}
        self.vehicles = [[self._sequence(self.places, f.home, f.empty) for _ in range(f.count)] for f in problem.fleets]
        self.lines = {
            line.name: self._sequence(
                line.setup_cost.labels if line.setup_cost else (), None, None, line.setup_cost, True
            )
            for line in problem.lines
        }
        self.pools = self._pools()

    @property
    def gaps(self) -> Array:
        return np.concatenate(self._blocks)

    def add_cells(self, *values: int) -> int:
        """Returns the first."""
        return appended(self.free, map(int, values))[0]

    def family_number(self, family: str | None) -> int:
        return self._families.setdefault(family, len(self._families))

    def block(
        self,
        labels: Sequence[str],
        home: str | None,
        times: Table | None,
        costs: Table | None = None,
        returns: bool = False,
    ) -> int:
        """Where a square of gaps lies, with a last row and column for `home`. The same square of costs follows it.

        Unless the sequence `returns` home, the last column is 0, and serves steps that have no gap.
        """
        key = id(times), id(costs), home, id(labels), returns
        if key not in self._offsets:
            self._offsets[key] = self._gap_count
            blank = np.broadcast_to(np.int64(0), (len(labels) + 1,) * 2)
            gaps, amounts = (table.among([*labels, home]) if table else blank for table in (times, costs))
            squares = [np.where(amounts == FORBIDDEN, FORBIDDEN, gaps), *[np.maximum(amounts, 0)] * (costs is not None)]
            for square in squares if not returns else ():
                square[:, -1] = 0
            self._blocks += [square.ravel() for square in squares]
            self._gap_count += sum(square.size for square in squares)
        return self._offsets[key]

    def _sequence(
        self,
        labels: Sequence[str],
        home: str | None,
        times: Table | None,
        costs: Table | None = None,
        tracked: bool = False,
        returns: bool = False,
    ) -> MachineSequence:
        offset, width, horizon = self.block(labels, home, times, costs, returns), len(labels) + 1, self.problem.horizon
        number = self.sequences.add(
            returns=returns, home_column=width - 1, deadline=INFINITE if horizon is None else horizon
        )
        sequence = MachineSequence(
            number, len(self.free), offset, width, width**2 * bool(costs), float(costs.unit) if costs else 0
        )
        self.free += [0, offset + (width - 1) * width, *[NONE, NONE] * tracked]
        return sequence

    def _machine(self, number: int) -> MachineSequence:
        machine = self.problem.resources[number]
        table = machine.travel or machine.setup or machine.setup_cost
        times, moves = machine.travel or machine.setup, machine.travel is not None
        home = machine.base or machine.first_family
        return self._sequence(
            table.labels if table else (), home, times, machine.setup_cost, number in self.tracked, moves
        )

    def _pools(self) -> dict[int, UnitPool]:
        """A resource that has enough for all its users at once has none."""
        amounts: list[list[int]] = [[] for _ in self.problem.resources]
        for step in watched(self.problem.steps):
            for mode in (mode for mode in step.modes if len(mode.uses) > 1 or mode.on not in self.machines):
                for use in segments(mode) if mode.duration or step.blocking else ():
                    amounts[use.resource].append(use.amount)
        for number, amount in self._further_demands():
            amounts[number].append(amount)
        pools = {}
        for number, (resource, own) in enumerate(zip(self.problem.resources, amounts)):
            if number in self.machines or sum(own) <= resource.capacity * (not resource.unmixed):
                continue
            common, least = math.gcd(*own), min(own)
            capacity = resource.capacity // common * common
            users = min(len(own), capacity // least)
            most = min(MOST_CELLS, max(FEWEST_CELLS, CELLS_PER_USER * users))
            units = 1 if users <= 1 else min(capacity // common, most)
            pools[number] = UnitPool(len(self.free), units, capacity)
            self.free += [0] * units
        return pools

    def _further_demands(self) -> Iterator[tuple[int, int]]:
        """Members of groups and what setups use count often enough to get a pool."""
        problem = self.problem
        crews = {crew for step in problem.steps for mode in step.modes for crew in mode.crews} if problem.groups else ()
        setters = (crew for machine in problem.resources for crew in machine.setup_crews)
        shares: set[tuple[int | None, Number]] = {(crew.group, crew.share) for crew in (*crews, *setters)}
        shares |= {(duty.group, duty.amount) for duty in problem.duties} | {(own.group, 1) for own in problem.holdings}
        for group, share in shares:
            for member in problem.groups[group].members if group is not None else ():
                own = problem.resources[member]
                yield from [(member, own.capacity), *[(member, own.parts(share))] * min(MOST_CELLS, int(1 / share))]
        for step in problem.steps if problem.duties else ():
            named = {(duty.resource, duty) for mode in step.modes for duty in mode.duties if duty.resource is not None}
            yield from ((at, problem.resources[at].parts(duty.amount)) for at, duty in named)
        yield from ((holding.resource, holding.amount) for holding in problem.holdings if holding.resource is not None)
        for number, resource in enumerate(problem.resources):
            yield from ((number, reduction.amount) for reduction in resource.reductions)
            for use in resource.setup_uses:
                yield from [use[:2]] * min(
                    len(problem.steps) + 1, problem.resources[use.resource].capacity // use.amount + 1
                )

    def calendar(self, resources: Sequence[int]) -> int:
        """The windows of all these resources. Each calendar remembers the open stretch that was last asked for."""
        key = frozenset([self._first_alike[at] for at in resources if self.problem.resources[at].unavailable])
        if key not in self._calendar_numbers:
            self._calendar_numbers[key] = self.calendar_of(closed_for(self.problem, key))
        return self._calendar_numbers[key]

    def calendar_with(self, resources: Sequence[int], duties: Sequence[Duty]) -> int:
        """It also closes while a duty that lasts throughout has too few members at work."""
        whole = [understaffed(self.problem, duty) for duty in duties if not duty.begin and duty.until is None]
        if not any(whole):
            return self.calendar(resources)
        return self.calendar_of(merged(chain(closed_for(self.problem, frozenset(resources)), *whole)))

    def calendar_of(self, closed: tuple[Window, ...]) -> int:
        if closed not in self._by_windows:
            first = len(self.windows)
            for start, end in closed:
                self.windows.add(start=start, end=end)
            self._by_windows[closed] = self.calendars.add(
                first_window=first, window_stop=len(self.windows), window=first, closes=NONE
            )
        return self._by_windows[closed]

    def _special_rates(self, resource: Resource) -> tuple[int, int]:
        """Windows with what they cost above the usual rate."""
        first = len(self.windows)
        for (start, end), rate in sorted(resource.special_rates):
            self.windows.add(start=start, end=end, rate=float((rate - resource.rate) * resource.unit))
        return first, len(self.windows)
