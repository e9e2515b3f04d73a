"""The one description of a scheduling problem that every engine and the checker read.

Times are whole numbers of grid steps. Weights, values and rates are exact, in the model's own units.
Steps and transports are both *activities*: the steps come first, and a transport's number follows on from them.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from schedlang.compiler.formulas import Condition, Event, Goal, Work
from schedlang.compiler.tables import Table
from schedlang.grammar.diagnostics import Diagnostic, Span

Number = int | Fraction
Window = tuple[int, int]


@dataclass(frozen=True, slots=True)
class Resource:
    """A `machine`, `resource` or `executor`. Its capacity and all demands on it count `unit`s."""

    name: str
    kind: str
    span: Span = field(compare=False, repr=False)
    capacity: int = 1
    unit: Number = 1
    unavailable: tuple[Window, ...] = ()
    rate: Number = 0
    special_rates: tuple[tuple[Window, Number], ...] = ()
    setup: Table | None = None
    setup_cost: Table | None = None
    base: str | None = None
    travel: Table | None = None
    no_idle: bool = False


@dataclass(frozen=True, slots=True)
class Stock:
    name: str
    span: Span = field(compare=False, repr=False)
    amount: int
    unit: Number = 1


class Use(NamedTuple):
    """Holds `amount` from `begin` after the step's start until `until` after it, or else until its end."""

    resource: int
    amount: int
    begin: int = 0
    until: int | None = None


class Mode(NamedTuple):
    """One alternative of a step. `uses` includes the resource that it runs `on`.

    `lengths` is the duration: one number, or in a fuzzy model the bounds of its cuts in rising order.
    """

    lengths: tuple[int, ...]
    on: int | None = None
    uses: tuple[Use, ...] = ()
    consumes: tuple[tuple[int, int], ...] = ()

    @property
    def duration(self) -> int:
        return self.lengths[-1]

    def involves(self, resource: int) -> bool:
        """Whether it runs on the resource or uses it, which is what `on` asks."""
        return any(use.resource == resource for use in self.uses)


class Dates(NamedTuple):
    release: int = 0
    deadline: int | None = None
    due: int | None = None
    weight: Number = 1


NO_DATES = Dates()


@dataclass(frozen=True, slots=True)
class Step:
    """`variant` numbers the alternative route that holds the step.

    `planned` and `planned_on` are when and on which machine an earlier plan had it.
    """

    name: str
    job: int
    modes: tuple[Mode, ...]
    span: Span = field(compare=False, repr=False)
    dates: Dates = NO_DATES
    family: str | None = None
    place: str | None = None
    optional: bool = False
    variant: int | None = None
    pausable: bool = False
    blocking: bool = False
    pinned: int | None = None
    planned: int | None = None
    planned_on: int | None = None


@dataclass(frozen=True, slots=True)
class Transport:
    """A possible ride to the step `feeds`, or to the route's destination. It happens only between different places."""

    job: int
    feeds: int | None
    pinned: int | None = None
    pinned_vehicle: int | None = None


@dataclass(frozen=True, slots=True)
class Job:
    """A `route`, `project`, `task`, `batch` or `running` batch. `activities` are in the order written."""

    name: str
    kind: str
    activities: tuple[int, ...]
    span: Span = field(compare=False, repr=False)
    dates: Dates = NO_DATES
    optional: bool = False
    value: Number = 0
    budget: Number | None = None
    variants: int = 1
    no_wait: bool = False
    fleet: int | None = None
    loaded: Table | None = None
    origin: str | None = None
    destination: str | None = None


@dataclass(frozen=True, slots=True)
class Fleet:
    name: str
    span: Span = field(compare=False, repr=False)
    count: int
    empty: Table
    home: str | None = None


class Batch(NamedTuple):
    """`after` holds the steps of the batches that come anywhere earlier on the line."""

    step: int
    label: str
    size: int
    cycle: int
    after: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class Line:
    name: str
    span: Span = field(compare=False, repr=False)
    stations: int
    batches: tuple[Batch, ...]
    running: Batch | None = None
    setup_cost: Table | None = None


@dataclass(frozen=True, slots=True)
class Precedence:
    """`later` comes at least `least` and at most `most` after `earlier`."""

    earlier: Event
    later: Event
    span: Span = field(compare=False, repr=False)
    least: int = 0
    most: int | None = None

    @property
    def end_to_start(self) -> bool:
        return self.earlier.at_end and not self.later.at_end and self.least >= 0


@dataclass(frozen=True, slots=True)
class Requirement:
    condition: Condition
    span: Span = field(compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Succession:
    """`second` is the next step on the machine that runs `first`."""

    first: int
    second: int
    span: Span = field(compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class SameOrder:
    """Any two jobs pass these machines in the same order."""

    machines: tuple[int, ...]
    span: Span = field(compare=False, repr=False)


@dataclass(frozen=True)
class Fuzziness:
    levels: tuple[Fraction, ...]
    certainty: Fraction = Fraction(1)
    spread: int | None = None

    @cached_property
    def weights(self) -> tuple[Fraction, ...]:
        """Each bound's share in the expected value: the trapezoid rule over the midpoints of the cuts."""
        if len(self.levels) == 1:
            return Fraction(1, 2), Fraction(1, 2)
        gaps = [Fraction(0), *(upper - lower for lower, upper in pairwise(self.levels)), Fraction(0)]
        shares = [(below + above) / (4 * (self.levels[-1] - self.levels[0])) for below, above in pairwise(gaps)]
        return (*shares, *reversed(shares))

    def cuts(self, support: tuple[int, int], core: tuple[int, int]) -> tuple[int, ...]:
        """The bounds of a trapezoid."""
        lows = [support[0] - (-level * (core[0] - support[0])) // 1 for level in self.levels]
        highs = [support[1] + (-level * (support[1] - core[1])) // 1 for level in self.levels]
        return (*lows, *reversed(highs))


class Clock(NamedTuple):
    """The length of one time unit, and the moment that time 0 stands for."""

    unit_seconds: Number
    begins: datetime | None = None


@dataclass(frozen=True)
class Problem:
    name: str = ""
    resolution: Fraction = Fraction(1)
    horizon: int | None = None
    now: int = 0
    clock: Clock | None = None
    fuzziness: Fuzziness | None = None
    resources: tuple[Resource, ...] = ()
    stocks: tuple[Stock, ...] = ()
    places: tuple[str, ...] = ()
    coordinates: tuple[tuple[str, Number, Number], ...] = ()
    fleets: tuple[Fleet, ...] = ()
    lines: tuple[Line, ...] = ()
    jobs: tuple[Job, ...] = ()
    steps: tuple[Step, ...] = ()
    transports: tuple[Transport, ...] = ()
    precedences: tuple[Precedence, ...] = ()
    requirements: tuple[Requirement, ...] = ()
    successions: tuple[Succession, ...] = ()
    same_orders: tuple[SameOrder, ...] = ()
    goal: Goal = field(default_factory=Goal)
    horizon_span: Span | None = field(default=None, compare=False)
    files: tuple[Path, ...] = field(default=(), compare=False)
    warnings: tuple[Diagnostic, ...] = field(default=(), compare=False)

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {len(self.jobs)} jobs, {len(self.steps)} steps>"

    @property
    def activity_count(self) -> int:
        return len(self.steps) + len(self.transports)

    @property
    def bound_weights(self) -> tuple[Fraction, ...]:
        return self.fuzziness.weights if self.fuzziness else (Fraction(1),)

    def transport(self, activity: int) -> Transport:
        return self.transports[activity - len(self.steps)]

    def is_step(self, activity: int) -> bool:
        return activity < len(self.steps)

    def job_of(self, activity: int) -> Job:
        return self.jobs[(self.steps[activity] if self.is_step(activity) else self.transport(activity)).job]

    def pinned_start(self, activity: int) -> int | None:
        return (self.steps[activity] if self.is_step(activity) else self.transport(activity)).pinned

    def steps_of(self, job: Job) -> list[int]:
        return [activity for activity in job.activities if activity < len(self.steps)]

    def activities_of(self, work: Work) -> tuple[int, ...]:
        return self.jobs[work.number].activities if work.whole_job else (work.number,)

    def name_of(self, work: Work) -> str:
        return (self.jobs if work.whole_job else self.steps)[work.number].name

    def fed_name(self, activity: int) -> str:
        """A transport is known by the step that it feeds, or at the end of a route by the route."""
        feeds = self.transport(activity).feeds
        return self.job_of(activity).name if feeds is None else self.steps[feeds].name

    def activity_name(self, activity: int) -> str:
        return self.steps[activity].name if self.is_step(activity) else f"transport({self.fed_name(activity)})"

    def place_of(self, step: Step, mode: Mode) -> str | None:
        if step.place is None and mode.on is not None and self.resources[mode.on].kind == "machine":
            return self.resources[mode.on].name
        return step.place

    def may_be_absent(self, step: Step) -> bool:
        return step.optional or step.variant is not None or self.jobs[step.job].optional

    @cached_property
    def _last_planned_end(self) -> int:
        planned = ((step.planned, step.modes) for step in self.steps)
        return max(start + max(1, mode.duration) for start, modes in planned if start is not None for mode in modes)

    def displacement_by_choice(self, step: Step, mode: Mode | None) -> int:
        """What counts as moved if a planned step changes its machine or, with no mode, is left out."""
        if step.planned is None:
            return 0
        if mode is None:
            return self._last_planned_end
        return 0 if step.planned_on is None or mode.involves(step.planned_on) else max(1, mode.duration)

    def has_begun(self, activity: int) -> bool:
        pinned = self.pinned_start(activity)
        return pinned is not None and pinned < self.now

    def earliest_after_gap(self, step: Step, on: int | None, gap: int) -> int:
        """A setup or drive cannot begin before `now`, unless the plan so far had it under way on this machine."""
        if step.pinned is not None or not self.now:
            return 0
        if step.planned is not None and step.planned >= self.now and step.planned_on in (None, on):
            return min(self.now + gap, step.planned)
        return self.now + gap

    @cached_property
    def has_pins(self) -> bool:
        return any(step.pinned is not None for step in self.steps) or any(t.pinned is not None for t in self.transports)

    @cached_property
    def dated_work(self) -> tuple[tuple[Work, Dates], ...]:
        """Every job and step that states a date."""
        jobs = [(Work(at, True), job.dates) for at, job in enumerate(self.jobs) if job.dates != NO_DATES]
        return (*jobs, *((Work(at), step.dates) for at, step in enumerate(self.steps) if step.dates != NO_DATES))

    @cached_property
    def sequenced(self) -> frozenset[int]:
        """The resources on which it matters which step directly follows which."""
        chosen = {at for at, r in enumerate(self.resources) if r.setup or r.setup_cost or r.travel or r.no_idle}
        for succession in self.successions:
            shared = {mode.on for mode in self.steps[succession.first].modes}
            chosen.update(m.on for m in self.steps[succession.second].modes if m.on in shared and m.on is not None)
        return frozenset(chosen.union(*(rule.machines for rule in self.same_orders)))

    @cached_property
    def batches(self) -> dict[int, tuple[Line, Batch]]:
        """By step, running batches included."""
        return {b.step: (line, b) for line in self.lines for b in (line.running, *line.batches) if b is not None}
