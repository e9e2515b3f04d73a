"""Machines that work in loads. One step leads each load: it alone holds the machine, and the others join it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from schedlang.compiler.cp.breaks import any_of
from schedlang.compiler.cp.constructs.steps import Activities, Option
from schedlang.compiler.cp.query import TooLarge, fitting
from schedlang.compiler.problem.units import common_unit

MOST_JOINS = 200_000


class Seat(NamedTuple):
    """A step's possible place on a machine. Its work there takes from `shortest` to `longest`."""

    number: int
    step: int
    family: str | None
    size: int
    condition: str
    shortest: int
    longest: float


class BatchMachine(NamedTuple):
    """Its limits and its seats' sizes count one unit."""

    machine: int
    least: int
    most: int
    seats: list[Seat]

    @property
    def families(self) -> list[list[int]]:
        numbers: dict[str | None, list[int]] = {}
        for seat in self.seats:
            numbers.setdefault(seat.family, []).append(seat.number)
        return list(numbers.values())


class Join(NamedTuple):
    rider: int
    leader: int


class Loads:
    def __init__(self, activities: Activities) -> None:
        self.activities = activities
        self.problem = problem = activities.problem
        self.ovens: list[BatchMachine] = []
        self.seats: list[Seat] = []
        self.joins: list[Join] = []
        # By machine and step, the seats that may lead a load.
        self.leaders: dict[tuple[int, int], int] = {}
        # Of the loads that are kept from an earlier schedule.
        self.kept_leaders: list[int] = []
        options: dict[int, dict[int, list[Option]]] = {at: {} for at, r in enumerate(problem.resources) if r.loads}
        for option in activities.options if options else ():
            if option.mode.on in options:
                options[option.mode.on].setdefault(option.step, []).append(option)
        for machine, own in options.items():
            if own:
                self._add_oven(machine, own)

    def may_lead(self, machine: int, step: int) -> bool:
        """On any other machine, each step is a load of its own."""
        return not self.problem.resources[machine].loads or (machine, step) in self.leaders

    def _add_oven(self, machine: int, options: dict[int, list[Option]]) -> None:
        steps, limits = self.problem.steps, self.problem.resources[machine].loads
        assert limits is not None
        unit, seats = common_unit(steps[step].size for step in options), list[Seat]()
        for step in sorted(options, key=lambda step: self._rank(machine, options[step])):
            modes = [option.mode for option in options[step]]
            seats.append(
                Seat(
                    len(self.seats) + len(seats) + 1,
                    step,
                    steps[step].family,
                    int(steps[step].size / unit),
                    any_of(f"chosen[{option.number}]" for option in options[step]),
                    min(mode.duration for mode in modes),
                    max(math.inf if mode.stretch is None else mode.duration + mode.stretch for mode in modes),
                )
            )
        total = sum(seat.size for seat in seats)
        fitting((total + 1) * len(seats), f"the loads of {self.problem.resources[machine].name}")
        oven = BatchMachine(
            machine, min(math.ceil(limits.least / unit), total + 1), min(limits.most // unit, total), seats
        )
        self.ovens.append(oven)
        self.seats += seats
        for join in self._joins(oven):
            self.joins.append(join)
            if len(self.joins) > MOST_JOINS:
                raise TooLarge(f"more than {MOST_JOINS:,} pairs of its steps could share a load")

    def _rank(self, machine: int, options: list[Option]) -> tuple[int, ...]:
        """The first step of a load in this order leads it, so that no load can be formed in two ways."""
        problem, step = self.problem, options[0].step
        # A load pauses only if all its steps do. Whether its setup may lie before `now` goes by the first one written.
        if problem.now and problem.resources[machine].setup:
            return problem.steps[step].pausable, step
        shortest = min(option.mode.duration for option in options)
        return problem.steps[step].pausable, step not in self.activities.kept, -shortest, step

    def _joins(self, oven: BatchMachine) -> Iterator[Join]:
        frame = self.activities.query.frame
        spans, kept_loads = frame.spans if frame else {}, dict[int, int]()
        leaders: dict[str | None, list[Seat]] = {}
        for seat in oven.seats:
            if seat.step not in spans:
                earlier = leaders.get(seat.family, ())
                yield from (Join(seat.number, lead.number) for lead in earlier if self._may_share(oven, lead, seat))
            elif (leader := kept_loads.setdefault(spans[seat.step][0], seat.number)) != seat.number:
                yield Join(seat.number, leader)
                continue
            else:
                self.kept_leaders.append(seat.number)
            leaders.setdefault(seat.family, []).append(seat)
            self.leaders[oven.machine, seat.step] = seat.number

    def _may_share(self, oven: BatchMachine, first: Seat, second: Seat) -> bool:
        activities = self.activities
        return first.size + second.size <= oven.most and all(
            activities.earliest[one.step] <= activities.latest[other.step]
            and (one.shortest <= other.longest or self.problem.steps[other.step].pausable)
            for one, other in ((first, second), (second, first))
        )
