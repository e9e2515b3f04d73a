"""An `actual` with its alternative and its members, and the times that follow from them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from schedlang.compiler.problem import Actual, Crew, Mode, Problem, Use, Window
from schedlang.compiler.problem.windows import after_work, before_work, breaks_of, gaps
from schedlang.runtime.schedule import ABSENT, Schedule, as_time


class Execution(NamedTuple):
    """What an `actual` may leave open, as a schedule holds it."""

    choice: int
    members: tuple[int, ...] = ()
    is_untold: bool = False


class Fact(NamedTuple):
    """`ends` has one bound, or those of a fuzzy time. `mode` is how it was really done, and `work` is when."""

    step: int
    start: int
    ends: tuple[int, ...]
    mode: Mode
    way: Execution
    work: Sequence[Window]

    @property
    def end(self) -> int:
        return self.ends[-1]

    def spans(self) -> Iterator[tuple[Use, int, tuple[int, ...]]]:
        """Each use, with its beginning and its end."""
        for use in self.mode.uses if self.end > self.start else ():
            until = self.ends if use.until is None else (self.start + use.until,) * len(self.ends)
            if self.start + use.begin < until[-1]:
                yield use, self.start + use.begin, until


def places_of(mode: Mode) -> list[Crew]:
    return [crew for crew in mode.crews for _ in range(crew.size)]


class Recorder:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._breaks: dict[tuple[int, ...], tuple[Window, ...]] = {}

    def fact(self, actual: Actual, way: Execution) -> Fact:
        problem, mode = self.problem, self._mode(actual, way)
        width, breaks = len(problem.bound_weights), self._pauses(actual.step, mode)
        if actual.end is not None:
            start = before_work(breaks, actual.end, mode.lengths[0]) if actual.start is None else actual.start
            return self._timed(actual.step, mode, way, start, (actual.end,) * width)
        start = problem.now if actual.start is None else actual.start
        since, work = (start, mode.lengths) if actual.remaining is None else (problem.now, actual.remaining)
        ends = tuple(max(problem.now, after_work(breaks, since, own)) for own in work * (width // len(work)))
        return self._timed(actual.step, mode, way, start, ends)

    def facts(self, ways: Mapping[int, Execution]) -> dict[int, Fact]:
        """By step, in the order in which they are stated."""
        facts = {actual.step: self.fact(actual, ways[actual.step]) for actual in self.problem.actuals}
        loads: dict[tuple[int, int | None], list[Actual]] = {}
        for actual in self.problem.actuals:
            if (on := facts[actual.step].mode.on) is not None and self.problem.resources[on].loads:
                loads.setdefault((on, actual.end), []).append(actual)
        for actuals in loads.values():
            facts |= self._in_loads(actuals, facts)
        return facts

    def _in_loads(self, actuals: list[Actual], facts: Mapping[int, Fact]) -> dict[int, Fact]:
        """All these are under way on one machine, or ended there at one time. One without a start joins the last load."""
        stated = [actual.start for actual in actuals if actual.start is not None]
        last = max(stated) if stated else min(facts[actual.step].start for actual in actuals)
        loads: dict[int, list[Fact]] = {}
        for actual in actuals:
            loads.setdefault(last if actual.start is None else actual.start, []).append(facts[actual.step])
        ends = {start: max(fact.ends for fact in load) for start, load in loads.items()}
        return {
            fact.step: self._timed(fact.step, fact.mode, fact.way, start, ends[start])
            for start, load in loads.items()
            for fact in load
        }

    def _mode(self, actual: Actual, way: Execution) -> Mode:
        mode = self.problem.steps[actual.step].modes[way.choice]
        seats = zip(places_of(mode), way.members)
        crew = tuple(self.problem.use_of(member, place) for place, member in seats if member != ABSENT)
        mode = mode._replace(uses=mode.uses + crew, crews=(), duties=())
        if way.is_untold or (actual.on is not None and not mode.involves(actual.on)):
            machine = () if actual.on is None else (self._unit_of(actual.on),)
            mode = mode._replace(on=actual.on, uses=machine + mode.uses[mode.on is not None :])
        further = tuple(self._unit_of(member) for member in actual.members if not mode.involves(member))
        return mode._replace(uses=mode.uses + further)

    def _unit_of(self, resource: int) -> Use:
        return Use(resource, self.problem.resources[resource].parts())

    def _pauses(self, step: int, mode: Mode) -> tuple[Window, ...]:
        if not self.problem.steps[step].pausable:
            return ()
        key = tuple(use.resource for use in mode.uses)
        if key not in self._breaks:
            self._breaks[key] = breaks_of(self.problem, mode)
        return self._breaks[key]

    def _timed(self, step: int, mode: Mode, way: Execution, start: int, ends: tuple[int, ...]) -> Fact:
        """Work that starts or ends in closed time has run through all of it."""
        work = gaps(self._pauses(step, mode), start, ends[-1])
        if not work or (work[0][0], work[-1][1]) != (start, ends[-1]):
            work = [(start, ends[-1])] * (start < ends[-1])
        return Fact(step, start, ends, mode, way, work)


def ways_in(problem: Problem, schedule: Schedule) -> dict[int, Execution]:
    steps = (actual.step for actual in problem.actuals)
    return {
        at: Execution(schedule.choices[at], tuple(schedule.crews.get(at, ())), at in schedule.untold) for at in steps
    }


def with_facts(problem: Problem, facts: Mapping[int, Fact], schedule: Schedule) -> Schedule:
    choices, starts, ends = list(schedule.choices), list(schedule.starts), list(schedule.ends)
    for step, fact in facts.items():
        choices[step] = fact.way.choice
        starts[step] = as_time(problem, fact.start)
        ends[step] = as_time(problem, fact.ends)
    crews = {step: members for step, members in schedule.crews.items() if step not in facts}
    crews |= {step: fact.way.members for step, fact in facts.items() if fact.way.members}
    untold = frozenset(step for step, fact in facts.items() if fact.way.is_untold)
    return replace(schedule, choices=choices, starts=starts, ends=ends, crews=crews, untold=untold)
