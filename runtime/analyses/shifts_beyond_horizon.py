"""Open time beyond the horizon, where a Problem no longer spells out its shifts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from schedlang.compiler.problem import Mode, Problem, Shift, Window
from schedlang.compiler.problem.shifts import day_at, listed_days, moment_on, turns
from schedlang.compiler.problem.windows import closed_for, gaps, longest_gap, merged, total_length
from schedlang.compiler.structure.exclusions import is_whole


class Shifts:
    """The Problem's windows hold until `listed`. `closed` has, by resource, those of one `period` after that, from time 0."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.listed, self.period = problem, 0, 0
        self.closed: dict[int, list[Window]] = {}
        cycles = [shift.cycle for own in problem.resources for shift in (*own.works, *own.rests)]
        cycles += [shift.cycle for own in problem.calendars for shift in own.works]
        if not cycles or problem.horizon is None:
            return
        self.listed = self.period = max(1, problem.horizon)
        if (clock := problem.clock) and clock.begins:
            monday = listed_days(clock, problem.horizon * problem.resolution) - 7
            self.listed, end = (
                moment_on(clock, day) // problem.resolution for day in (monday, monday + max(7, *cycles))
            )
            self.period = max(1, end - self.listed)
        for number, own in enumerate(problem.resources):
            if own.works or own.rests:
                later = self._later(own.works, own.rests, self.listed + self.period)
                self.closed[number] = [(start - self.listed, end - self.listed) for start, end in later]

    @property
    def go_on(self) -> bool:
        return bool(self.period)

    def _later(self, works: Sequence[Shift], rests: Sequence[Shift], end: int) -> tuple[Window, ...]:
        """The closed time from where the Problem's own ends."""
        clock, tick, end = self.problem.clock, self.problem.resolution, max(end, self.listed)
        on, off = list[Window](), list[Window]()
        if clock and clock.begins:
            days = range(day_at(clock, self.listed * tick) - 2, day_at(clock, end * tick) + 1)
            on = [(math.ceil(a / tick), math.floor(b / tick)) for a, b in turns(clock, works, days)]
            off = [(math.floor(a / tick), math.ceil(b / tick)) for a, b in turns(clock, rests, days)]
        closed = gaps(merged(on), self.listed, end) if works else []
        return merged((*closed, *((max(self.listed, a), min(end, b)) for a, b in off)))

    def until(self, problem: Problem, horizon: int) -> Problem:
        """With this horizon, and shifts that last as long. A resource that has lost its windows gets none."""
        resources, end = list(problem.resources), horizon + self.period
        for number in (number for number in self.closed if resources[number].unavailable):
            own = resources[number]
            resources[number] = replace(
                own, unavailable=merged((*own.unavailable, *self._later(own.works, own.rests, end)))
            )
        calendars = (
            replace(own, closed=merged((*own.closed, *self._later(own.works, (), end)))) for own in problem.calendars
        )
        return replace(problem, horizon=horizon, resources=tuple(resources), calendars=tuple(calendars))

    def ample(self, problem: Problem) -> int:
        """A horizon by which the work that must be done could be, one step after another, each waiting for its shift."""
        dates = [self.listed + self.period, problem.now, *(dates.release for _, dates in problem.dated_work)]
        dates += [step.pinned or 0 for step in problem.steps]
        dates += [opens for resource in problem.resources for _, opens in resource.unavailable[-1:]]
        dates += [time for stock in problem.stocks for time, _ in stock.deliveries[-1:]]
        total = max(dates) + sum(max(0, rule.least) for rule in problem.precedences)
        for part in (part for rule in problem.working_lags for part in rule.parts if part.calendar is not None):
            closed = self._later(problem.calendars[part.calendar or 0].works, (), self.listed + self.period)
            total += -(-max(0, part.length) // max(1, self.period - total_length(closed))) * self.period
        for step in problem.steps:
            if not (step.optional or problem.jobs[step.job].optional):
                total += self.period + max(self._span(problem, mode, step.pausable) for mode in step.modes)
        return total

    def _span(self, problem: Problem, mode: Mode, pausable: bool) -> int:
        """As if it needed the member with the least working time. An attended setup may wait for a shift of its own."""
        named = [window for use in mode.uses for window in self.closed.get(use.resource, ())]
        members = {member for crew in mode.crews for member in problem.groups[crew.group].members}
        periods = [gaps(merged([*named, *self.closed.get(member, ())]), 0, self.period) for member in members or [-1]]
        hours = min((total_length(own) for own in periods if own), default=self.period)
        setup = self.period * (mode.on is not None and problem.resources[mode.on].attended)
        return setup + (-(-mode.duration // hours) * self.period if pausable and hours < self.period else mode.duration)


def longest_stretch(problem: Problem, mode: Mode) -> int | None:
    """The longest time before the horizon in which all that a mode holds throughout is open; None if that has no end."""
    closed = closed_for(problem, (use.resource for use in mode.uses if is_whole(use)))
    if problem.horizon is None or not closed:
        return None
    return longest_gap(closed, 0, problem.horizon)
