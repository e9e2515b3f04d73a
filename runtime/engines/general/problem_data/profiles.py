"""Which resources and stocks get a profile, and which activities make entries there."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from schedlang.compiler.problem.formulas import HighestLevel, Usage
from schedlang.runtime.engines.general.arrays import NEVER
from schedlang.runtime.engines.general.problem_data.instance import Instance
from schedlang.runtime.engines.kernels.records import NONE, Array, Rows, records

# A resource's uses are expected to be cut by each of the model's windows at most this often.
CUTS_PER_WINDOW = 16


class Profiles:
    """Its subjects are the resources, and then the stocks."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.problem = problem = instance.problem
        self.numbers: dict[int, int] = {}
        # For each part of a `busy`: its whole, and where the edges of its windows stand.
        self._parts: list[tuple[int, int, int]] = []
        self._asked: set[int] = set()
        self._with_levels: set[int] = set()
        self._with_work: set[int] = set()
        current = {holding.resource for holding in problem.holdings}
        self._limited = {at for at, resource in enumerate(problem.resources) if resource.reductions and at in current}
        self._limited |= {
            len(problem.resources) + at for at in problem.flowing if instance.constraints.stocks.may_overflow(at)
        }
        for subject in sorted(self._limited):
            self._with_levels.add(subject)
            self.numbers[subject] = len(self.numbers)

    def subject_of(self, term: Usage | HighestLevel) -> int:
        return term.resource if isinstance(term, Usage) else len(self.problem.resources) + term.stock

    def profile_for(self, term: Usage | HighestLevel) -> int:
        subject = self.subject_of(term)
        self._asked.add(subject)
        if not isinstance(term, Usage) or term.name == "peak":
            self._with_levels.add(subject)
        elif term.name == "idle" or term.windows or not self.problem.resources[subject].is_single:
            self._with_work.add(subject)
        return self.numbers.setdefault(subject, len(self.numbers))

    def part_for(self, term: Usage, edges: tuple[int, int]) -> int:
        """These profiles come last, and are counted from the end."""
        self._parts.append((self.profile_for(term), *edges))
        return -len(self._parts)

    def _subjects_of(self, activity: int) -> Iterator[int]:
        problem = self.problem
        for mode in problem.steps[activity].modes:
            machine = None if mode.on is None else problem.resources[mode.on]
            yield from (use.resource for use in (*mode.uses, *(machine.setup_uses if machine else ())))
            for crew in (*mode.crews, *(machine.setup_crews if machine else ())):
                yield from problem.groups[crew.group].members
            yield from (resource for duty in mode.duties for resource in problem.candidates_for(duty))
            yield from (len(problem.resources) + stock for stock, _ in (*mode.consumes, *mode.gives))

    @cached_property
    def _bookings(self) -> dict[int, list[int]]:
        """For each subject its activities, once for each mode in which they may touch it."""
        bookings: dict[int, list[int]] = {}
        for activity in range(len(self.problem.steps)):
            for subject in self._subjects_of(activity):
                bookings.setdefault(subject, []).append(activity)
        for holding in self.problem.holdings:
            for subject in self.problem.candidates_for(holding):
                bookings.setdefault(subject, []).extend((holding.begin.work.number, holding.end.work.number))
        return bookings

    def activities_on(self, subject: int) -> list[int]:
        return list(dict.fromkeys(self._bookings.get(subject, ())))

    def booked_activities(self, of_stocks: bool) -> list[int]:
        subjects = (at for at in self.numbers if (at >= len(self.problem.resources)) == of_stocks)
        return [activity for subject in subjects for activity in self.activities_on(subject)]

    def timed_activities(self) -> list[int]:
        """Those that a profile may want to wait. For a stock's capacity alone, activities push each other."""
        asked = {subject for subject in self._asked if subject in self._with_levels or subject in self._with_work}
        fixed = self.problem.stocks
        resources = len(self.problem.resources)
        limited = {at for at in self._limited if at < resources or fixed[at - resources].deliveries}
        return [activity for subject in asked | limited for activity in self.activities_on(subject)]

    def arrays(self) -> tuple[Array, ...]:
        problem, data, room = self.problem, self.instance.data, 0
        profiles = Rows(
            "first stop limit capacity first_change change_stop calendar is_stock has_levels has_work idle peak"
            " whole first_edge edge_stop",
            "busy violation",
        )
        profile_of = np.full(len(problem.resources) + len(problem.stocks), NONE)
        for subject, number in self.numbers.items():
            stock, has_work = subject - len(problem.resources), subject in self._with_work
            fixed = (
                data.resources[subject]
                if stock < 0
                else data.channels[self.instance.constraints.stocks.goods_of(stock)]
            )
            capacity = (problem.resources[subject] if stock < 0 else problem.stocks[stock]).capacity
            first, profile_of[subject] = room, number
            room += 6 * len(self._bookings.get(subject, ())) + (
                has_work or bool(problem.duties)
            ) * CUTS_PER_WINDOW * len(data.windows)
            profiles.add(
                first=first,
                limit=room,
                capacity=capacity if subject in self._limited else NEVER,
                first_change=fixed["first_change"],
                change_stop=fixed["change_stop"],
                calendar=fixed["calendar"] if stock < 0 else 0,
                is_stock=stock >= 0,
                has_levels=subject in self._with_levels,
                has_work=has_work,
            )
        for whole, first_edge, edge_stop in reversed(self._parts):
            profiles.add(whole=whole, first_edge=first_edge, edge_stop=edge_stop)
        return (
            profiles.array(),
            profiles.array(),
            profile_of,
            records(room, time=np.int64, amount=np.int64, kind=np.int32, activity=np.int32),
        )
