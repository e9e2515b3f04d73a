"""The model from `now` on, while it is being made."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from schedlang.compiler.formulas import Event, Work
from schedlang.compiler.problem import NO_DATES, Dates, Job, Mode, Precedence, Problem, Requirement, Step
from schedlang.runtime.past.facts import Fact, recorded

# A moment as an event of the remainder, and how long after that event it is.
Anchored = tuple[Event, int]


class Remainder:
    """Steps keep their numbers, and one that has begun becomes a marker that holds nothing.

    *Stand-ins* come after them: pinned jobs of no weight that keep a machine, or are there for rules to refer to.
    """

    def __init__(self, model: Problem, facts: dict[int, Fact]) -> None:
        self.model, self.facts, self.now = model, facts, model.now
        self.stated = stated = recorded(model, facts.values())
        self.width = len(stated.bound_weights)
        self.steps, self.jobs, self.resources = list(stated.steps), list(stated.jobs), list(stated.resources)
        self.transports = list(stated.transports)
        self.precedences: list[Precedence] = []
        self.requirements: list[Requirement] = []
        self.changes: dict[str, Any] = {}
        self.notes: list[str] = []
        # The facts of each job that has any, and the markers and stand-ins that are not pinned.
        self.begun: dict[int, list[Fact]] = {}
        self.floating: list[int] = []
        for fact in facts.values():
            self.begun.setdefault(stated.steps[fact.step].job, []).append(fact)
        self._events: dict[int, Event] = {}
        self._moments: dict[int, Event] = {}

    def problem(self) -> Problem:
        first, added = len(self.stated.steps), len(self.steps) - len(self.stated.steps)
        jobs = [
            replace(job, activities=tuple(at + added * (at >= first) for at in job.activities))
            if job.fleet is not None
            else job
            for job in self.jobs
        ]
        parts: dict[str, Any] = {
            "steps": self.steps,
            "jobs": jobs,
            "resources": self.resources,
            "transports": self.transports,
        }
        rules: dict[str, Any] = {"precedences": self.precedences, "requirements": self.requirements}
        lists: dict[str, Any] = {name: tuple(items) for name, items in {**parts, **rules}.items()}
        return replace(self.stated, **lists, **self.changes)

    def shown(self, time: int) -> str:
        return f"{float(time * self.stated.resolution):.12g}"

    def lasting(self, ends: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(max(0, end - self.now) for end in ends)

    @property
    def instant(self) -> tuple[Mode, ...]:
        return (Mode((0,) * self.width),)

    def stand_in(self, name: str, mode: Mode, dates: Dates = NO_DATES, **fields: Any) -> int:
        number, span = len(self.steps), self.stated.steps[next(iter(self.facts))].span
        self.steps.append(Step(name, len(self.jobs), (mode,), span, dates, **{"pinned": self.now, **fields}))
        self.jobs.append(Job(name, "task", (number,), span, Dates(weight=0)))
        return number

    def follow(self, stand_in: int, name: str) -> int:
        """Adds to the last stand-in a second step, which is not pinned."""
        self.steps.append(Step(name, len(self.jobs) - 1, self.instant, self.steps[stand_in].span))
        self.jobs[-1] = replace(self.jobs[-1], kind="route", activities=(stand_in, stand_in + 1))
        self.floating.append(stand_in + 1)
        return stand_in + 1

    def origin(self) -> Event:
        """Time 0, from which moments of the past are counted. At `now` it would lengthen a makespan that is over."""
        return self.moment(0)

    def moment(self, time: int) -> Event:
        if time not in self._moments:
            name = "now" if time else "the beginning of the plan"
            self._moments[time] = Event(Work(self.stand_in(name, self.instant[0], pinned=time)), False)
        return self._moments[time]

    def time_of(self, event: Event) -> int:
        """Of a stand-in, at its latest."""
        step = self.steps[event.work.number]
        return (step.pinned or 0) + step.modes[0].duration * event.at_end

    def rest_of(self, step: int) -> Event:
        """The end of a step that is under way."""
        if step not in self._events:
            mode = Mode(self.lasting(self.facts[step].ends))
            self._events[step] = Event(Work(self.stand_in(f"the rest of {self.stated.steps[step].name}", mode)), True)
        return self._events[step]

    def left_to_do(self, job: int) -> list[int]:
        """Of the alternative route that the latest of its facts lies on."""
        steps = self.stated.steps
        variant = steps[max(self.begun[job], key=lambda fact: fact.start).step].variant
        return [
            at
            for at in self.stated.steps_of(self.stated.jobs[job])
            if at not in self.facts and steps[at].variant == variant
        ]

    def has_begun(self, work: Work) -> bool:
        return work.number in (self.begun if work.whole_job else self.facts)

    def anchored(self, event: Event) -> Anchored | None:
        """None if the event is still open."""
        work = event.work
        if not self.has_begun(work) or (work.whole_job and event.at_end and self.left_to_do(work.number)):
            return None
        facts = self.begun[work.number] if work.whole_job else [self.facts[work.number]]
        last = max(facts, key=lambda fact: fact.end)
        if event.at_end and last.end > self.now:
            return self.rest_of(last.step), 0
        return self.origin(), last.end if event.at_end else min(fact.start for fact in facts)
