"""The unavailable windows that work can meet, and the pauses that they cause."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from schedlang.compiler.cp.breaks import ALWAYS, Break, Need, Spell, breaks_among, open_time
from schedlang.compiler.cp.constructs.claims import Hold
from schedlang.compiler.cp.constructs.duties import Duties
from schedlang.compiler.cp.constructs.groups import Groups
from schedlang.compiler.cp.constructs.resources import Resources
from schedlang.compiler.cp.constructs.steps import Activities, Option
from schedlang.compiler.problem import Window
from schedlang.compiler.problem.units import bound_shares
from schedlang.compiler.problem.windows import breaks_of


class Calendars:
    def __init__(self, activities: Activities, resources: Resources, groups: Groups, duties: Duties) -> None:
        self.duties = duties
        self.groups = groups
        self.activities = activities
        self.resources = resources
        self.problem = activities.problem
        self._breaks: dict[int, list[Break]] = {}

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
            if activities.may_touch(hold.step, window, hold.last_offset)
        ]

    def pauses(self, option: Option) -> Iterator[Window]:
        """The breaks that a pausable step can meet."""
        reach_end = self.activities.latest[option.step] + option.mode.duration
        for closes, opens in breaks_of(self.problem, option.mode) if option.mode.duration else ():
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

    @cached_property
    def pausing_freely(self) -> dict[int, None]:
        """The steps that pause, and whose mode alone does not say for whom they do or how long they work."""
        pausing = (option for option in self.activities.options if self.problem.steps[option.step].pausable)
        return dict.fromkeys(option.step for option in pausing if option.mode.crews or option.mode.stretch != 0)

    def breaks_of_step(self, step: int) -> list[Break]:
        """Those that it may pause over, whatever its mode and crews."""
        if step not in self._breaks:
            self._breaks[step] = list(self._within_reach(step)) if self.problem.steps[step].pausable else []
        return self._breaks[step]

    def _within_reach(self, step: int) -> Iterator[Break]:
        activities, options = self.activities, self.activities.options_of[step]
        needs: list[Need] = [(pick.member, f"picked[{pick.number}]") for pick in self.groups.picks_of(step)]
        for option in options:
            for resource in {use.resource for use in option.mode.uses}:
                is_sure = all(other.mode.involves(resource) for other in options)
                needs.append((resource, ALWAYS if is_sure else f"chosen[{option.number}]"))
        reach_end = activities.latest[step] + max(map(activities.most_work, options), default=0)
        for own in breaks_among(self.problem, needs, activities.earliest[step], activities.horizon + 1):
            if own.closes < reach_end:
                reach_end += own.opens - own.closes
                yield own

    def breaks_of_hold(self, hold: Hold) -> list[Break]:
        """When it is kept but does no work. A load works whenever its machine is available."""
        if not (hold.seat and self.problem.steps[hold.step].pausable):
            return self.breaks_of_step(hold.step)
        since = self.activities.earliest[hold.step]
        return breaks_among(self.problem, [(hold.use.resource, ALWAYS)], since, self.activities.horizon)

    def spells_of(self, hold: Hold) -> list[Spell]:
        """When it works. `@` stands where a fuzzy time has its bound."""
        if hold.step in self.duties.steps and self.problem.steps[hold.step].pausable:
            return [phase.spell for phase in self.duties.phases_of[hold.option.number]]
        times = f"begin[{hold.number}@]", f"finish[{hold.number}@]"
        return [Spell(*times, f"holding[{hold.number}]", self.breaks_of_hold(hold))]

    def time_at_work(self, hold: Hold) -> tuple[str, int]:
        """As an expression, if it is held, and the most that it can be. Fuzzy times are summed by their shares."""
        if hold.seat and (breaks := self.breaks_of_hold(hold)):
            return open_time(f"begin[{hold.number}]", f"finish[{hold.number}]", breaks), self.activities.horizon
        if hold.stretches:
            worked = f"worked[{hold.step + 1}]"
            return f"({worked} - {hold.use.begin})" if hold.use.begin else worked, self.activities.horizon
        shares, use = bound_shares(self.problem), hold.use
        ends = hold.option.mode.lengths if use.until is None else [use.until] * len(shares)
        time = sum(share * (end - use.begin) for share, end in zip(shares, ends))
        return str(time), time
