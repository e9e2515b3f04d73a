"""What a sum can still come to, and whether a condition is settled, going by an outlook."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from schedlang.compiler.problem.formulas import (
    REGULAR_MEASURES,
    Comparison,
    Condition,
    Done,
    Event,
    Greatest,
    HighestLevel,
    Lateness,
    Logic,
    Measure,
    RunsOn,
    SameMachine,
    Sum,
    Term,
    Usage,
    Work,
    work_named,
)
from schedlang.runtime.checker.constructs import holds, resources, stocks, usage
from schedlang.runtime.checker.constructs.measures import Measures
from schedlang.runtime.checker.relaxed_times import Outlook
from schedlang.runtime.checker.timeline import Claim, Layout
from schedlang.runtime.schedule import ABSENT, Schedule, as_time, bounds_of

Range = tuple[Fraction | float, Fraction | float]


class Ranges:
    def __init__(self, outlook: Outlook) -> None:
        self.outlook, self.problem, self.past = outlook, outlook.problem, outlook.past
        self.so_far = Measures(self.past)
        self._usages: dict[Usage, Range] = {}

    def truth(self, condition: Condition) -> bool | None:
        """None if it is open."""
        if isinstance(condition, Logic):
            truths = [self.truth(part) for part in condition.parts]
            if condition.operator == "not":
                return None if truths[0] is None else not truths[0]
            decisive = condition.operator == "or"
            return decisive if decisive in truths else None if None in truths else not decisive
        if isinstance(condition, Comparison):
            return self._compared(condition)
        if isinstance(condition, Done):
            work, outlook = condition.work, self.outlook
            if outlook.facts and outlook.is_needed(work):
                return True
            return None if work.whole_job or outlook.is_open(work.number) else False
        return self._runs_on(condition) if isinstance(condition, RunsOn) else self._same_machine(condition)

    def _runs_on(self, condition: RunsOn) -> bool | None:
        if condition.step in self.outlook.facts:
            return self.past.modes[condition.step].involves(condition.resource)
        modes = self.problem.steps[condition.step].modes
        if all(mode.involves(condition.resource) for mode in modes):
            return True
        return None if any(self.problem.may_involve(mode, condition.resource) for mode in modes) else False

    def _same_machine(self, condition: SameMachine) -> bool | None:
        first, second = (
            {self.past.modes[at].on} if at in self.outlook.facts else {mode.on for mode in self.problem.steps[at].modes}
            for at in (condition.first, condition.second)
        )
        return False if not (first & second) - {None} else True if len(first | second) == 1 else None

    def _compared(self, comparison: Comparison) -> bool | None:
        low, high = self._range(comparison.difference)
        if comparison.relation in ("=", "!="):
            is_equal = True if low == high == 0 else False if low > 0 or high < 0 else None
            return is_equal if is_equal is None else is_equal == (comparison.relation == "=")
        is_strict = comparison.relation == "<"
        if high < 0 or (high == 0 and not is_strict):
            return True
        return False if low > 0 or (low == 0 and is_strict) else None

    def _range(self, total: Sum) -> Range:
        ranges = [sorted(factor * limit for limit in self._range_of(term)) for factor, term in total.terms]
        return total.constant + sum(low for low, _ in ranges), total.constant + sum(high for _, high in ranges)

    def _range_of(self, term: Term) -> Range:
        if isinstance(term, Event):
            return self._times(term)
        if isinstance(term, Lateness):
            if not self.outlook.is_needed(term.work):
                return 0, math.inf
            low, high = (end - term.due * self.problem.resolution for end in self._times(Event(term.work, True)))
            return (max(0, -high), max(0, -low)) if term.early else (max(0, low), max(0, high))
        if isinstance(term, Measure):
            return self._measure(term)
        if isinstance(term, Usage):
            if term not in self._usages:
                self._usages[term] = self._usage(term) if self.outlook.facts else (0, math.inf)
            return self._usages[term]
        if isinstance(term, HighestLevel):
            stock, course = self.problem.stocks[term.stock], self._levels[term.stock]
            return max([stock.amount, *(n for time, n in course if time < self.problem.now)]) * stock.unit, math.inf
        if isinstance(term, Greatest):
            ranges = [self._range(option) for option in term.options]
            needed = (not term.of_present or all(map(self.outlook.is_needed, work_named(o))) for o in term.options)
            sure = [low for (low, _), is_sure in zip(ranges, needed) if is_sure]
            return max(sure, default=-math.inf), max(-math.inf if sure else 0, *(high for _, high in ranges))
        return (0, 1) if (truth := self.truth(term)) is None else (int(truth), int(truth))

    def _times(self, event: Event) -> Range:
        problem, tick = self.problem, self.problem.resolution
        if self.outlook.facts and self.past.is_settled(event):
            bounds = bounds_of(self.past.time_of(event))
            return bounds[0] * tick, bounds[-1] * tick
        soonest, step = self.outlook.time_of(event), None if event.work.whole_job else problem.steps[event.work.number]
        is_fixed = step and step.pinned is not None and len(step.modes) == 1 and not step.modes[0].needs
        is_fixed = (
            is_fixed
            and step
            and step.modes[0].stretch == 0
            and not step.modes[0].duties
            and event.work.number not in problem.batches
        )
        return soonest * tick, soonest * tick if is_fixed and not (
            problem.fuzziness or self.outlook.facts
        ) else math.inf

    @cached_property
    def _levels(self) -> list[list[tuple[int, int]]]:
        return stocks.levels(self.past) if self.outlook.facts else [[] for _ in self.problem.stocks]

    @cached_property
    def _soonest(self) -> Measures:
        problem, outlook = self.problem, self.outlook
        rides = [ABSENT] * len(problem.transports)
        choices = [0 if outlook.is_needed(Work(at)) else ABSENT for at in range(len(problem.steps))] + rides
        starts, ends = ([as_time(problem, time) for time in (*own, *rides)] for own in (outlook.starts, outlook.ends))
        layout = Layout(replace(problem, actuals=()), Schedule(choices, starts, ends, range(len(choices))))
        # Who drives home from where is still open.
        layout.returns = {}
        return Measures(layout)

    def _measure(self, term: Measure) -> Range:
        if term.name in REGULAR_MEASURES:
            return self._soonest[term.name], math.inf
        if term.name == "value":
            return -math.inf, math.inf
        if not self.outlook.facts or term.name not in ("cost", "setup_time", "setup_cost", "accepted", "travel"):
            return 0, math.inf
        spent = self.so_far.of(term)
        if term.name == "travel":
            spent -= sum(drives[-1] for drives in self.past.drives.values()) * self.problem.resolution
        is_over = term.job is not None and self.past.is_settled(Event(Work(term.job, True), True))
        return spent, spent if is_over else math.inf

    @cached_property
    def _users(self) -> dict[int, list[int]]:
        """By resource, the open steps that may use it."""
        problem, users = self.problem, dict[int, list[int]]()
        for at in filter(self.outlook.is_open, range(len(problem.steps))):
            modes = problem.steps[at].modes
            members = {member for mode in modes for crew in mode.crews for member in problem.groups[crew.group].members}
            members.update(own for mode in modes for duty in mode.duties for own in problem.candidates_for(duty))
            for resource in members.union(use.resource for mode in modes for use in mode.uses):
                users.setdefault(resource, []).append(at)
        return users

    @cached_property
    def _claims(self) -> list[list[Claim]]:
        """With the holds that have lasted until `now`."""
        claims, now = resources.claims_on(self.past), self.problem.now
        for number, holding in enumerate(self.problem.holdings):
            is_going = holding.begin.work.number in self.past.facts and holding.end.work.number not in self.past.facts
            if is_going and holding.resource is not None and self.outlook.is_needed(holding.end.work):
                claim = Claim(holds.name_of(self.past, number), holding.amount, self.past.time_of(holding.begin), now)
                claims[holding.resource] += [claim] * (claim.begin < now)
        return claims

    @cached_property
    def _setters(self) -> set[int]:
        machines, groups = self.problem.resources, self.problem.groups
        members = {
            member for machine in machines for crew in machine.setup_crews for member in groups[crew.group].members
        }
        return members.union(use.resource for machine in machines for use in machine.setup_uses)

    @cached_property
    def _has_plan(self) -> bool:
        return any(step.planned is not None or step.pinned is not None for step in self.problem.steps)

    def _usage(self, term: Usage) -> Range:
        problem, users = self.problem, self._users.get(term.resource, [])
        if term.name == "peak":
            return usage.highest(self._claims[term.resource]) * problem.resources[term.resource].unit, math.inf
        if term.name == "busy":
            return self.so_far.of(term), math.inf if users else self.so_far.of(term)
        goes_on = any(
            self.outlook.is_needed(Work(at))
            and all(mode.lengths[0] and mode.involves(term.resource) for mode in problem.steps[at].modes)
            for at in users
        )
        # A setup or a drive that is under way fills time before `now`.
        if self._has_plan:
            if term.resource in self._setters:
                return 0, math.inf
            goes_on = goes_on and not (
                problem.resources[term.resource].setup or problem.resources[term.resource].travel
            )
        return self.so_far.usages.idle(term.resource, problem.now, goes_on) * problem.resolution, math.inf
