"""Open time beyond the horizon, where a Problem no longer spells out its weekly shifts."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime, time
from fractions import Fraction

from schedlang.compiler.problem import Mode, Problem, Window
from schedlang.compiler.problem.windows import closed_for, gaps, merged

WEEK_SECONDS = 7 * 86_400


class Shifts:
    """Shifts are unrolled into the calendar week after the horizon's, and the weekly pattern is read off that.

    Time counts as closed every week unless some week shows it open, so what fits this calendar fits the true one.
    """

    def __init__(self, problem: Problem) -> None:
        self.week = self.monday = 0
        self.closed: dict[int, list[Window]] = {}
        clock = problem.clock
        if clock is None or clock.begins is None or problem.horizon is None:
            return
        tick = Fraction(problem.resolution * clock.unit_seconds)
        if (WEEK_SECONDS / tick).denominator != 1:
            return
        into_week = clock.begins.weekday() * 86_400 + (clock.begins - datetime.combine(clock.begins, time())).seconds
        self.week = int(WEEK_SECONDS / tick)
        self.monday = (((problem.horizon * tick + into_week) // WEEK_SECONDS + 1) * WEEK_SECONDS - into_week) // tick
        for number, resource in enumerate(problem.resources):
            windows = resource.unavailable
            if any(closes < self.monday + self.week and opens >= self.monday for closes, opens in windows):
                if pattern := self._pattern(windows):
                    self.closed[number] = pattern

    def _pattern(self, windows: tuple[Window, ...]) -> list[Window]:
        """The closed time of one week that begins at time 0."""
        week, seen = self.week, max(self.monday, min(self.week, windows[-1][1]))
        free = (
            (opens - at, closes - at)
            for at in range(0, seen, week)
            for opens, closes in gaps(windows, at, min(seen, at + week))
        )
        return gaps(merged(free), 0, week)

    def until(self, problem: Problem, horizon: int) -> Problem:
        """With this horizon, and shifts that last as long. A resource that has lost its windows gets none."""
        resources = list(problem.resources)
        for number, pattern in self.closed.items():
            if own := resources[number].unavailable:
                weeks = range(self.monday // self.week * self.week, horizon + 2 * self.week, self.week)
                later = ((max(self.monday, at + closes), at + opens) for at in weeks for closes, opens in pattern)
                resources[number] = replace(resources[number], unavailable=merged((*own, *later)))
        return replace(problem, horizon=horizon, resources=tuple(resources))

    def ample(self, problem: Problem) -> int:
        """A horizon by which the work that must be done could be, one step after another, each waiting for its shift."""
        dates = [self.monday + self.week, problem.now, *(dates.release for _, dates in problem.dated_work)]
        dates += [step.pinned or 0 for step in problem.steps]
        dates += [opens for resource in problem.resources for _, opens in resource.unavailable[-1:]]
        total = max(dates) + sum(max(0, rule.least) for rule in problem.precedences)
        for step in problem.steps:
            if not (step.optional or problem.jobs[step.job].optional):
                total += self.week + max(self._span(problem, mode, step.pausable) for mode in step.modes)
        return total

    def _span(self, problem: Problem, mode: Mode, pausable: bool) -> int:
        """As if it needed the member with the least working time. An attended setup may wait for a shift of its own."""
        named = [window for use in mode.uses for window in self.closed.get(use.resource, ())]
        members = {member for crew in mode.crews for member in problem.groups[crew.group].members}
        weeks = [gaps(merged([*named, *self.closed.get(member, ())]), 0, self.week) for member in members or [-1]]
        weekly = min((sum(closes - opens for opens, closes in week) for week in weeks if week), default=self.week)
        setup = self.week * (mode.on is not None and problem.resources[mode.on].attended)
        return setup + (-(-mode.duration // weekly) * self.week if pausable and weekly < self.week else mode.duration)


def longest_stretch(problem: Problem, mode: Mode) -> int | None:
    """The longest time before the horizon in which all that a mode holds throughout is open; None if that has no end."""
    held = (use for use in mode.uses if not use.begin and use.until is None)
    closed = closed_for(problem, (use.resource for use in held))
    if problem.horizon is None or not closed:
        return None
    return max((closes - opens for opens, closes in gaps(closed, 0, problem.horizon)), default=0)
