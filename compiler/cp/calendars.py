"""The unavailable windows that work can meet, and the pauses that they cause."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from schedlang.compiler.cp.resources import Resources
from schedlang.compiler.cp.steps import Activities, Option
from schedlang.compiler.problem import Mode, Window
from schedlang.compiler.windows import merged


class Calendars:
    def __init__(self, activities: Activities, resources: Resources) -> None:
        self.activities = activities
        self.resources = resources
        self.problem = activities.problem

    @cached_property
    def closures(self) -> list[tuple[int, int, int]]:
        """Each hold with each unavailable window that it could run into."""
        activities = self.activities
        return [
            (hold.number, window[0], activities.clipped(window[1], hold.use.until or 0))
            for resource, holds in zip(self.problem.resources, self.resources.holds_of)
            for hold in (holds if resource.unavailable else ())
            if hold.length and not self.problem.steps[hold.step].pausable
            for window in resource.unavailable
            if activities.may_touch(hold.step, window, hold.use.begin + hold.length)
        ]

    def breaks(self, mode: Mode) -> tuple[Window, ...]:
        return merged(window for use in mode.uses for window in self.problem.resources[use.resource].unavailable)

    def pauses(self, option: Option) -> Iterator[Window]:
        """The breaks that a pausable step can meet."""
        reach_end = self.activities.latest[option.step] + option.mode.duration
        for closes, opens in self.breaks(option.mode) if option.mode.duration else ():
            if opens > self.activities.earliest[option.step] and closes < min(reach_end, self.activities.horizon):
                reach_end += opens - closes
                yield closes, self.activities.clipped(opens)

    def longest_with_pauses(self, option: Option) -> int:
        breaks = list(self.pauses(option))
        longest = work = option.mode.duration
        for first in range(len(breaks)):
            paused = 0
            for closes, opens in breaks[first:]:
                if closes - breaks[first][0] - paused + 1 >= work:
                    break
                paused += opens - closes
            longest = max(longest, work + paused)
        return min(longest, self.activities.horizon)
