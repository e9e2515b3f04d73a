"""The rules that pins break whatever the other work does. It needs no search, and names only what is certain."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from schedlang.compiler.problem import Mode, Problem, Step
from schedlang.compiler.problem.duties import pauses_of
from schedlang.compiler.problem.formulas import Event, Work, work_named
from schedlang.compiler.problem.tables import FORBIDDEN
from schedlang.compiler.problem.windows import after_work
from schedlang.compiler.structure.exclusions import whole_amount
from schedlang.grammar.diagnostics import Span
from schedlang.runtime.checker.interval_arithmetic import Ranges
from schedlang.runtime.checker.relaxed_times import Outlook
from schedlang.runtime.current_state import present_of
from schedlang.runtime.results.clock_times import date_at, moment


class Clash(NamedTuple):
    rule: str
    message: str


def said(problem: Problem, ticks: int) -> str:
    return date_at(problem, ticks) or str(moment(problem, ticks))


def _quoted(span: Span) -> str:
    return f"`{' '.join(span.text.split())}` (line {span.line})"


class Clashes:
    """`ahead` is the model from `now` on, with edits. Its first steps are the model's, under the same numbers."""

    def __init__(self, model: Problem, ahead: Problem) -> None:
        self.model, self.ahead = model, ahead
        self.facts = present.facts if (present := present_of(model)) else {}
        own = enumerate(ahead.steps[: len(model.steps)])
        self.pins = {at: step.pinned for at, step in own if step.pinned is not None and at not in self.facts}
        # Work under way that takes all of a resource.
        self.under_way = {
            use.resource: (min(until), fact.step)
            for fact in self.facts.values()
            for use, begin, until in fact.spans()
            if begin <= model.now < min(until) and use.amount >= model.resources[use.resource].capacity
            if not model.resources[use.resource].loads or use.resource == fact.mode.on
        }
        self.outlook = Outlook(ahead, {resource: until for resource, (until, _) in self.under_way.items()})

    def __iter__(self) -> Iterator[Clash]:
        """The plainest reasons come first."""
        for at in self.pins:
            yield from self._releases(at)
            yield from self._closed(at)
        yield from self._between_pins()
        for at in self.pins:
            yield from self._too_soon(at)
        yield from self._limits()

    def _time(self, ticks: int) -> str:
        return said(self.model, ticks)

    def _end(self, at: int, mode: Mode) -> int:
        breaks = pauses_of(self.ahead, at, mode, self.pins[at])
        return after_work(breaks, self.pins[at], mode.lengths[0])

    def _releases(self, at: int) -> Iterator[Clash]:
        step = self.model.steps[at]
        for work in (self.model.jobs[step.job], step):
            if self.pins[at] < work.dates.release:
                message = f"{work.name} is not released until {self._time(work.dates.release)}"
                yield Clash("release", f"{message}, so {step.name} cannot start at {self._time(self.pins[at])}.")

    def _closed(self, at: int) -> Iterator[Clash]:
        clashes = [next(self._closed_in(at, mode), None) for mode in self.ahead.steps[at].modes]
        if all(clashes):
            yield from filter(None, clashes[:1])

    def _closed_in(self, at: int, mode: Mode) -> Iterator[Clash]:
        step, start = self.ahead.steps[at], self.pins[at]
        for use in mode.uses if mode.lengths[0] else ():
            resource, begin = self.ahead.resources[use.resource], start + use.begin
            end = begin + 1 if step.pausable else start + (mode.lengths[0] if use.until is None else use.until)
            until, running = self.under_way.get(use.resource, (begin, 0))
            if begin < min(until, end):
                message = f"{self.model.steps[running].name} is under way on {resource.name} until {self._time(until)}"
                yield Clash("fact", f"{message}, so {step.name} cannot start there at {self._time(start)}.")
            for closes, opens in resource.unavailable:
                if max(closes, begin) < min(opens, end):
                    message = f"{resource.name} is closed from {self._time(closes)} to {self._time(opens)}"
                    runs = (
                        f"would run until {self._time(end)} and cannot pause" if begin < closes else "would start then"
                    )
                    yield Clash("closed", f"{message}. {step.name}, pinned at {self._time(start)}, {runs}.")

    def _between_pins(self) -> Iterator[Clash]:
        sharing: dict[int, list[int]] = {}
        for at in sorted(self.pins, key=self.pins.__getitem__):
            ways = [{use.resource for use in mode.uses if mode.lengths[0]} for mode in self.ahead.steps[at].modes]
            for resource in set.intersection(*ways) if ways else ():
                sharing.setdefault(resource, []).append(at)
        for resource, steps in sharing.items():
            for first, second in combinations(steps, 2):
                if self.pins[second] >= self.model.now:
                    yield from self._pair(resource, first, second)

    def _least_amount(self, step: Step, resource: int) -> int:
        """Of what it holds from its start to its end."""
        return min(whole_amount(mode, resource) for mode in step.modes)

    def _pair(self, number: int, first: int, second: int) -> Iterator[Clash]:
        resource, one, other = self.ahead.resources[number], self.ahead.steps[first], self.ahead.steps[second]
        end = min(self._end(first, mode) for mode in one.modes)
        may_share_load = resource.loads and self.pins[first] == self.pins[second]
        if may_share_load or self._least_amount(one, number) + self._least_amount(other, number) <= resource.capacity:
            return
        held = f"{one.name} is pinned on {resource.name} from {self._time(self.pins[first])} to {self._time(end)}"
        gap = self.pins[second] - end
        if gap < 0:
            yield Clash("pin", f"Two pins overlap: {held}, and {other.name} from {self._time(self.pins[second])}.")
        elif resource.setup:
            setup = resource.setup.between(one.family, other.family)
            if (setup == FORBIDDEN or gap < setup) and not self._fits_between(number, one, other, gap):
                ready = "is forbidden" if setup == FORBIDDEN else f"lasts until {self._time(end + setup)}"
                yield Clash("pin", f"{held}, and the changeover from it to {other.name} {ready}.")

    def _fits_between(self, machine: int, one: Step, other: Step, gap: int) -> bool:
        """A detour by a third step may be quicker than the changeover itself."""
        thirds = (step for step in self.ahead.steps if step is not one and step is not other)
        return any(mode.on == machine and mode.lengths[0] <= gap for step in thirds for mode in step.modes)

    def _too_soon(self, at: int) -> Iterator[Clash]:
        step, outlook = self.model.steps[at], self.outlook
        if outlook.starts[at] <= self.pins[at]:
            return
        cannot, job = f"{step.name} cannot start at {self._time(self.pins[at])}", self.model.jobs[step.job]
        path = [own for own in self.model.steps_of(job) if own < at and outlook.is_needed(Work(own))]
        for earlier in reversed(path) if job.kind == "route" and job.lots == 1 else ():
            end = self.facts[earlier].ends[0] if earlier in self.facts else outlook.ends[earlier]
            if end > self.pins[at]:
                how = "is under way and ends at" if earlier in self.facts else "cannot end before"
                how = "is pinned and ends at" if earlier in self.pins else how
                message = f"{self.model.steps[earlier].name} comes before it in its route, and {how} {self._time(end)}"
                yield Clash("route", f"{cannot}: {message}.")
                return
        if not any(self._lags(at)):
            soonest = self._time(outlook.starts[at])
            yield Clash("route", f"{cannot}: what has to come before it lets it start at {soonest} at the soonest.")

    def _latest(self, event: Event) -> int | None:
        """If a pin settles that."""
        work = event.work
        if work.whole_job and self.ahead.jobs[work.number].kind in ("route", "task"):
            work = Work(self.ahead.jobs[work.number].activities[-1 if event.at_end else 0])
        if work.whole_job or work.number not in self.pins or self.ahead.fuzziness:
            return None
        if event.work.whole_job and self.ahead.jobs[event.work.number].variants > 1:
            return None
        modes = self.ahead.steps[work.number].modes
        if not event.at_end:
            return self.pins[work.number]
        is_open = any(
            m.stretch != 0 or m.crews or (m.on is not None and self.ahead.resources[m.on].loads) for m in modes
        )
        return None if is_open else max(self._end(work.number, mode) for mode in modes)

    def _lags(self, step: int | None = None) -> Iterator[Clash]:
        """Those that hold back this step, or all."""
        outlook = self.outlook
        for rule in self.ahead.precedences:
            if step is not None and step not in self.ahead.activities_of(rule.later.work):
                continue
            if not (outlook.is_needed(rule.earlier.work) and outlook.is_needed(rule.later.work)):
                continue
            limits = [(rule.earlier, rule.later, rule.least)]
            limits += [] if rule.most is None else [(rule.later, rule.earlier, -rule.most)]
            for free, fixed, lag in limits:
                if (latest := self._latest(fixed)) is not None and (soonest := outlook.time_of(free) + lag) > latest:
                    event = f"{self.ahead.name_of(fixed.work)} cannot {'end' if fixed.at_end else 'start'}"
                    yield Clash("rule", f"Because of {_quoted(rule.span)}, {event} before {self._time(soonest)}.")

    def _limits(self) -> Iterator[Clash]:
        ahead, outlook, ranges = self.ahead, self.outlook, Ranges(self.outlook)
        yield from self._lags()
        limits = [(work, dates.deadline, "deadline") for work, dates in ahead.dated_work]
        limits += [(Work(at, True), ahead.horizon, "horizon") for at in range(len(self.model.jobs))]
        for work, limit, rule in limits:
            if limit is not None and outlook.is_needed(work) and (end := outlook.time_of(Event(work, True))) > limit:
                whose = "its deadline" if rule == "deadline" else "the horizon"
                yield Clash(
                    rule,
                    f"{ahead.name_of(work)} could not end before {self._time(end)}, and {whose} is {self._time(limit)}.",
                )
        for own in ahead.requirements:
            if all(map(outlook.is_needed, work_named(own.condition))) and ranges.truth(own.condition) is False:
                yield Clash("rule", f"{_quoted(own.span)} could not hold.")
