"""The model from `now` on, while it is being made."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from schedlang.compiler.problem import (
    NO_DATES,
    Dates,
    Job,
    Mode,
    Precedence,
    Problem,
    Requirement,
    Resource,
    Step,
    Succession,
    Use,
    Window,
    WorkingLag,
)
from schedlang.compiler.problem.formulas import Condition, Done, Event, Logic, Usage, Work
from schedlang.compiler.problem.windows import between, total_length
from schedlang.grammar.diagnostics import Span
from schedlang.runtime.actuals.facts import Fact
from schedlang.runtime.waivers import Waivers

# A moment as an event of the remainder, and how long after that event it is.
Anchored = tuple[Event, int]


class BegunJob(NamedTuple):
    """Of the alternative route that a job's latest fact lies on: its facts, and the steps that may still be done.

    `in_order` are the facts before all of those, and `last` is the one of them that ends last.
    """

    facts: list[Fact]
    left: list[int]
    in_order: list[Fact]

    @property
    def last(self) -> Fact:
        return max(self.in_order, key=lambda fact: (fact.end, fact.step))


class Remainder:
    """Steps keep their numbers, and one that has begun becomes a marker that holds nothing.

    *Stand-ins* come after them: jobs of no weight that keep a resource, or are there for rules to refer to.
    """

    def __init__(self, facts: dict[int, Fact], waivers: Waivers) -> None:
        self.model = model = waivers.in_force
        self.facts, self.waivers, self.now = facts, waivers, model.now
        self.width, self.span = len(model.bound_weights), model.steps[next(iter(facts))].span
        self.steps, self.jobs, self.resources = list(model.steps), list(model.jobs), list(model.resources)
        self.transports, self.holdings, self.groups = list(model.transports), list(model.holdings), list(model.groups)
        self.stocks, self.goal = list(model.stocks), model.goal
        self.precedences: list[Precedence] = []
        self.working_lags: list[WorkingLag] = []
        self.requirements: list[Requirement] = []
        self.successions: list[Succession] = []
        self.last_end = max(fact.end for fact in facts.values())
        self.by_job: dict[int, list[Fact]] = {}
        for fact in facts.values():
            self.by_job.setdefault(model.steps[fact.step].job, []).append(fact)
        self.begun = {job: self._begun(job, own) for job, own in self.by_job.items()}
        self._left = {step for own in self.begun.values() for step in own.left}
        # The markers and stand-ins that are not pinned, each after those that it waits for.
        self.floating: list[int] = []
        # The fact that a stand-in is there for, and by job of a stand-in the transport of the past that it repeats.
        self.stands_for: dict[int, int] = {}
        self.rides: dict[int, int] = {}
        # By a stand-in that passes an order on, the machine and the steps that it waits for there.
        self.gates: dict[int, tuple[int, list[int]]] = {}
        self._ends: dict[tuple[int, tuple[int, ...]], Event] = {}
        self._moments: dict[int, Event] = {}

    def _begun(self, number: int, facts: list[Fact]) -> BegunJob:
        job, steps = self.model.jobs[number], self.model.steps
        variant = steps[max(facts, key=lambda fact: fact.start).step].variant
        facts = sorted((fact for fact in facts if steps[fact.step].variant == variant), key=lambda fact: fact.step)
        left = [at for at in self.model.steps_of(job) if at not in self.facts and steps[at].variant == variant]
        if job.kind == "route":
            left = [at for at in left if at > facts[-1].step or not steps[at].optional]
        return BegunJob(facts, left, [fact for fact in facts if not left or fact.step < left[0]])

    def problem(self) -> Problem:
        first, added = len(self.model.steps), len(self.steps) - len(self.model.steps)
        jobs = list(self.jobs)
        for number, job in enumerate(self.model.jobs):
            if job.fleet is not None:
                jobs[number] = replace(
                    jobs[number], activities=tuple(at + added * (at >= first) for at in job.activities)
                )
        for ride, number in enumerate(self.rides, len(self.steps) + len(self.model.transports)):
            jobs[number] = replace(jobs[number], activities=(ride, *jobs[number].activities))
        names = "steps resources transports holdings groups stocks precedences working_lags requirements successions"
        parts: dict[str, Any] = {name: tuple(getattr(self, name)) for name in names.split()}
        return replace(self.model, **parts, jobs=tuple(jobs), goal=self.goal, actuals=())

    @cached_property
    def watched(self) -> frozenset[Usage]:
        """The `busy`, `idle` and `peak` that a rule or the goal looks at."""
        return frozenset(replace(term, windows=()) for term in self.model.terms() if isinstance(term, Usage))

    @cached_property
    def open_steps(self) -> list[int]:
        return list(filter(self.is_open, range(len(self.model.steps))))

    def is_open(self, step: int) -> bool:
        """Whether it has not begun, and still may."""
        return step in self._left or self.model.steps[step].job not in self.begun

    def is_sure(self, step: int) -> bool:
        """Whether an open step is done in every schedule."""
        own = self.model.steps[step]
        return not own.optional if own.job in self.begun else not self.model.may_be_absent(own)

    def require(self, condition: Condition, span: Span) -> None:
        self.requirements.append(Requirement(condition, span))

    def leave_out(self, step: int, span: Span) -> None:
        self.require(Logic("not", (Done(Work(step)),)), span)

    def lasting(self, start: int, ends: Sequence[int]) -> Mode:
        return Mode(tuple(max(0, end - start) for end in ends))

    @property
    def instant(self) -> Mode:
        return Mode((0,) * self.width)

    def paced(self, mode: Mode, work: Sequence[Window]) -> Mode:
        """For a pausable step that works in just these stretches. It uses a resource that is closed between them."""
        pauses = tuple(between(work))
        self.resources.append(
            Resource(f"the pauses at {len(self.resources)}", "resource", self.span, unavailable=pauses)
        )
        return mode._replace(lengths=(total_length(work),), uses=(*mode.uses, Use(len(self.resources) - 1, 1)))

    def stand_in(
        self, name: str, mode: Mode, pinned: int | None, fact: int | None = None, dates: Dates = NO_DATES, **fields: Any
    ) -> int:
        number = len(self.steps)
        self.steps.append(Step(name, len(self.jobs), (mode,), self.span, dates, pinned=pinned, **fields))
        self.jobs.append(Job(name, "task", (number,), self.span, Dates(weight=0)))
        self.stands_for |= {} if fact is None else {number: fact}
        self.floating += [number] * (pinned is None)
        return number

    def follow(self, stand_in: int, name: str, pinned: int | None = None) -> int:
        """Adds a second step to the last stand-in."""
        self.steps.append(Step(name, len(self.jobs) - 1, (self.instant,), self.span, pinned=pinned))
        self.jobs[-1] = replace(self.jobs[-1], kind="route", activities=(stand_in, stand_in + 1))
        self.floating += [stand_in + 1] * (pinned is None)
        return stand_in + 1

    def origin(self) -> Event:
        """Time 0, from which moments of the past are counted. At `now` it would lengthen a makespan that is over."""
        return self.moment(0)

    def moment(self, time: int) -> Event:
        if time not in self._moments:
            name = "the beginning of the plan" if not time else "now" if time == self.now else f"the moment {time}"
            self._moments[time] = Event(Work(self.stand_in(name, self.instant, time)), False)
        return self._moments[time]

    def end_of(self, fact: Fact) -> Event:
        """Of a step that is under way."""
        if (key := (fact.step, fact.ends)) not in self._ends:
            name, start = f"the rest of {self.model.steps[fact.step].name}", max(0, fact.start)
            self._ends[key] = Event(Work(self.stand_in(name, self.lasting(start, fact.ends), start, fact.step)), True)
        return self._ends[key]

    def has_begun(self, work: Work) -> bool:
        return work.number in (self.begun if work.whole_job else self.facts)

    def place_of(self, fact: Fact) -> str | None:
        """Where the work is, as far as its route's vehicles know that place."""
        step = self.model.steps[fact.step]
        job, place = self.model.jobs[step.job], self.model.place_of(step, fact.mode)
        if job.fleet is None or job.loaded is None:
            return None
        return place if place in job.loaded.index and place in self.model.fleets[job.fleet].empty.index else None

    def is_over(self, job: int) -> bool:
        """Whether nothing of a job that has begun is left to plan."""
        begun, destination = self.begun[job], self.model.jobs[job].destination
        return not begun.left and (destination is None or self.place_of(begun.last) in (None, destination))

    def is_known(self, event: Event) -> bool:
        work = event.work
        return self.has_begun(work) and not (work.whole_job and event.at_end and not self.is_over(work.number))

    def _facts_of(self, work: Work) -> list[Fact]:
        return self.by_job[work.number] if work.whole_job else [self.facts[work.number]]

    def time_of(self, event: Event) -> int | None:
        """In a crisp model. None if the event is still open."""
        if not self.is_known(event):
            return None
        if event.at_end:
            return max(fact.end for fact in self._facts_of(event.work))
        return (self.anchored(event) or (event, 0))[1]

    def anchored(self, event: Event) -> Anchored | None:
        """None if the event is still open."""
        if not self.is_known(event):
            return None
        work, facts = event.work, self._facts_of(event.work)
        if not event.at_end:
            rides = (at for at in self.model.activities_of(work) if not self.model.is_step(at))
            pins = (pin for at in rides if (pin := self.model.pinned_start(at)) is not None)
            return self.origin(), min([*pins, *(fact.start for fact in facts)])
        last = max(facts, key=lambda fact: fact.end)
        last = last._replace(ends=tuple(map(max, zip(*(fact.ends for fact in facts)))))
        return (self.end_of(last), 0) if last.end > self.now else (self.origin(), last.end)
