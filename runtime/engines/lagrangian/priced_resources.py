"""What gets a price: each resource, group, fleet and stock. And what an alternative of a step draws from them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from operator import or_
from typing import NamedTuple

import numpy as np

from schedlang.compiler.problem import Crew, Mode, Problem, Resource, Step, Use
from schedlang.runtime.engines.kernels.arcs import groups_of
from schedlang.runtime.engines.kernels.records import Array

# A machine with more families than this is priced without its setups.
MOST_FAMILIES = 16
# With more stocks than this, none gets a price.
MOST_STOCKS = 200
# The `begin` of a draw that lasts from time 0, and the `until` of one that lasts for ever.
FROM_THE_OUTSET, FOR_EVER = -1, 2**52


@dataclass
class Supply:
    """With a `tariff` its prices are fixed: what the resource's rate lies above its least one, times that."""

    members: tuple[Resource, ...]
    vehicles: int = 0
    tariff: float = 0
    # Work that pauses keeps a member while it is unavailable.
    is_kept_in_breaks: bool = False
    # A stock's capacity is all that has arrived, and all that steps may ever give. They draw that until they end.
    arrivals: tuple[tuple[int, int], ...] = ()

    def capacities(self, times: Array) -> Array:
        """0 where nobody is available."""
        there, available = np.full(len(times), float(self.vehicles)), np.full(len(times), float(self.vehicles))
        for time, amount in self.arrivals:
            available[_within(times, time, None)] += amount
        for member in self.members:
            own = np.full(len(times), float(member.loads.most if member.loads else member.capacity))
            for start, end, missing in () if member.loads else member.reductions:
                own[_within(times, start, end)] -= missing
            there += own
            for window in member.unavailable:
                own[_within(times, *window)] = 0
            available += own
        return np.where(available > 0, there, 0) if self.is_kept_in_breaks else available

    def surcharges(self, times: Array, reach: int) -> Array:
        """For each time, the least from `reach` before it until `reach` after it."""
        (resource,) = self.members
        least = least_rate(resource)
        rates = np.full(len(times), float(resource.rate - least))
        for (opens, closes), rate in resource.special_rates:
            rates[_within(times, opens + reach, closes - reach)] = float(rate - least)
        for (opens, closes), rate in resource.special_rates:
            touched = _within(times, opens - reach, closes + reach)
            rates[touched] = np.minimum(rates[touched], float(rate - least))
        return rates * self.tariff


def _within(times: Array, start: int, end: int | None) -> slice:
    last = int(times[-1]) + 1
    return slice(*np.searchsorted(times, [min(start, last), last if end is None else min(end, last)]))


def least_rate(resource: Resource) -> float:
    return float(min([resource.rate, *(rate for _, rate in resource.special_rates)]))


class Draw(NamedTuple):
    supply: int
    amount: float
    begin: int = 0
    until: int | None = None


class SetupMachine(NamedTuple):
    """A machine with setups has a supply for each family too, from `first` on, and offers one of them at a time."""

    first: int
    families: list[str | None]
    gaps: Array


def _least_gaps(machine: Resource, families: list[str | None]) -> Array:
    """Between work of two families, whatever else lies between them."""
    assert machine.setup is not None
    gaps = np.array([[machine.setup.between(one, other) for other in families] for one in families], float)
    gaps[gaps < 0] = np.inf
    np.fill_diagonal(gaps, 0)
    for between in range(len(gaps)):
        gaps = np.minimum(gaps, gaps[:, between, None] + gaps[between])
    return gaps


def _totals(flows: Iterable[tuple[int, int]]) -> Counter[int]:
    return sum((Counter({stock: amount}) for stock, amount in flows), Counter[int]())


def _work_centres(problem: Problem) -> dict[int | None, tuple[int, ...]]:
    """By machine: those that are alternatives to it, or to one of those, and have the same hours and rates."""
    members = (
        {member for group in problem.groups for member in group.members}
        if any(m.crews for s in problem.steps for m in s.modes)
        else set()
    )
    kinds = {
        at: (own.unavailable, own.rate, own.unit)
        for at, own in enumerate(problem.resources)
        if not (own.loads or own.special_rates or at in members)
    }
    choices = {tuple(mode.on for mode in step.modes) for step in problem.steps}
    centres: dict[object, list[int]] = {}
    for number, group in enumerate(
        groups_of(pair for own in choices for pair in pairwise(on for on in own if on in kinds))
    ):
        for machine in group:
            centres.setdefault((number, kinds[machine]), []).append(machine)
    return {machine: tuple(own) for own in centres.values() for machine in own}


class Supplies:
    """If `is_pooled`, the machines of a work centre are one supply, and have no setups."""

    def __init__(self, problem: Problem, on_rates: float, is_pooled: bool) -> None:
        self.problem = problem
        self.on_rates, self.is_pooled = on_rates, is_pooled
        self.listed: list[Supply] = []
        self._numbers: dict[tuple[str, object], int] = {}
        asked = {crew.group for step in problem.steps for mode in step.modes for crew in mode.crews}
        teams = {at: frozenset(problem.groups[at].members) for at in sorted(asked)}
        self._teams = {at: team for at, team in teams.items() if not any(problem.resources[m].loads for m in team)}
        self._pools = list(dict.fromkeys(self._teams.values()))
        self.changers: dict[int, SetupMachine] = {}
        self.centres = _work_centres(problem) if is_pooled else {}
        self._add_changers()
        self._stocks = self._add_stocks() if 0 < len(problem.flowing) <= MOST_STOCKS else {}

    def _add_stocks(self) -> dict[int, int]:
        given = Counter[int]()
        for step in self.problem.steps:
            given.update(reduce(or_, map(_totals, {mode.gives for mode in step.modes})))
        numbers = {}
        for at in sorted(self.problem.flowing):
            arrivals = (0, self.problem.stocks[at].amount), *self.problem.stocks[at].deliveries, (0, given[at])
            if all(amount >= 0 for _, amount in arrivals):
                numbers[at] = self._number(("stock", at), Supply((), arrivals=arrivals))
        return numbers

    def _add_changers(self) -> None:
        resources = self.problem.resources
        served = {at: dict[str | None, None]() for at, own in enumerate(resources) if own.setup and not own.loads}
        for step in self.problem.steps if served else ():
            for on in (mode.on for mode in step.modes if mode.on is not None and mode.on in served):
                served[on][step.family] = None
        for at, families in served.items():
            if 1 < len(families) <= MOST_FAMILIES and resources[at].capacity == 1 and not self.is_pooled:
                self.changers[at] = SetupMachine(len(self.listed), [*families], _least_gaps(resources[at], [*families]))
                self.listed += [Supply((resources[at],)) for _ in families]

    def _number(self, key: tuple[str, object], supply: Supply) -> int:
        if key not in self._numbers:
            self._numbers[key] = len(self.listed)
            self.listed.append(supply)
        return self._numbers[key]

    def of_fleet(self, fleet: int) -> Draw:
        return Draw(self._number(("fleet", fleet), Supply((), self.problem.fleets[fleet].count)), 1)

    def distinct(self, step: Step) -> Iterable[Mode]:
        """Of modes that differ only in their time and in the machine of one centre, the shortest stands for all."""
        shortest: dict[object, Mode] = {}
        for number, mode in enumerate(step.modes):
            centre = self.centres.get(mode.on) if mode.uses and mode.uses[0].resource == mode.on else None
            key = (
                (centre[0], mode.uses[0][1:], mode.uses[1:], mode.crews, mode.consumes, mode.gives)
                if centre
                else number
            )
            if key not in shortest or mode.duration < shortest[key].duration:
                shortest[key] = mode
        return shortest.values()

    def draws(self, step: Step, mode: Mode) -> list[Draw]:
        draws = [draw for draw in self._draws(step, mode) if draw.amount] if mode.duration else []
        for draw in draws if step.pausable else ():
            self.listed[draw.supply].is_kept_in_breaks = True
        for flows, times in ((mode.consumes, (0, FOR_EVER)), (mode.gives, (FROM_THE_OUTSET, None))):
            draws += [Draw(self._stocks[at], amount, *times) for at, amount in flows if amount and at in self._stocks]
        return draws

    def _draws(self, step: Step, mode: Mode) -> Iterator[Draw]:
        if mode.on is not None and (changer := self.changers.get(mode.on)):
            yield Draw(changer.first + changer.families.index(step.family), 1)
        for use in mode.uses:
            resource, times = self.problem.resources[use.resource], (use.begin, use.until)
            centre = self.centres.get(use.resource, (use.resource,))
            own = self._number(("resource", centre[0]), Supply(tuple(map(self.problem.resources.__getitem__, centre))))
            if resource.loads:
                yield Draw(own, float(step.size) * (use is mode.uses[0] and use.resource == mode.on), *times)
                continue
            yield Draw(own, use.amount, *times)
            yield from self._from_pools(frozenset({use.resource}), use.amount, use)
            if self.on_rates and resource.special_rates and not step.pausable:
                tariff = Supply((resource,), tariff=self.on_rates * float(resource.unit))
                yield Draw(self._number(("tariff", use.resource), tariff), use.amount, *times)
        for crew in mode.crews:
            if team := self._teams.get(crew.group):
                least = min(self.problem.resources[at].parts(crew.share) for at in team)
                yield from self._from_pools(team, crew.size * least, crew)

    def _from_pools(self, members: frozenset[int], amount: int, need: Use | Crew) -> Iterator[Draw]:
        for pool in self._pools:
            if members <= pool:
                supply = Supply(tuple(self.problem.resources[member] for member in pool))
                yield Draw(self._number(("pool", pool), supply), amount, need.begin, need.until)

    def least_cost(self, step: Step, mode: Mode) -> float:
        """At the least rates. A load pays for its machine once, so its steps pay nothing here."""
        if not (self.on_rates and mode.duration):
            return 0.0

        def unit_rate(number: int) -> float:
            resource = self.problem.resources[number]
            return 0.0 if resource.loads else least_rate(resource) * float(resource.unit)

        rates: list[tuple[Use | Crew, float]] = [(use, use.amount * unit_rate(use.resource)) for use in mode.uses]
        rates += [
            (c, c.size * min(map(unit_rate, self.problem.groups[c.group].members), default=0)) for c in mode.crews
        ]
        lengths = (max(0, (mode.duration if need.until is None else need.until) - need.begin) for need, _ in rates)
        paid = (min(length, mode.duration) if step.pausable else length for length in lengths)
        return self.on_rates * sum(rate * length for (_, rate), length in zip(rates, paid))
