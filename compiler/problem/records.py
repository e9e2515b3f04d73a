"""The records that a Problem is made of. Times are whole numbers of grid steps; all else is exact."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from schedlang.compiler.problem.formulas import Condition, Event
from schedlang.compiler.problem.tables import Table
from schedlang.compiler.problem.wall_clock import WallClock
from schedlang.grammar.diagnostics import Span

Number = int | Fraction
Window = tuple[int, int]


class Use(NamedTuple):
    """Holds `amount` from `begin` after the step's start until `until` after it, or else until its end."""

    resource: int
    amount: int
    begin: int = 0
    until: int | None = None

    def window(self, start: int, end: int) -> Window:
        """When it is held by a step with these times."""
        return start + self.begin, end if self.until is None else start + self.until


class Crew(NamedTuple):
    """A use of a `share` of each of `size` members of a group, whom the solver picks."""

    group: int
    size: int
    begin: int = 0
    until: int | None = None
    share: Number = 1


class Duty(NamedTuple):
    """A need from `begin` until `until` in a step's working time, and only then.

    It is `amount` of a named `resource`, or of each of `size` members of a `group`, who relieve each other.
    If it is `regular`, their overtime counts as closed.
    """

    resource: int | None
    group: int | None
    amount: Number = 1
    size: int = 1
    begin: int = 0
    until: int | None = None
    regular: bool = False


class Pace(NamedTuple):
    """How the time of a share follows from its pieces."""

    fixed: Number
    each: Number

    def length(self, pieces: Number) -> int:
        return math.ceil(self.fixed + self.each * pieces)


class Service(NamedTuple):
    """It takes `length`, and is due after `every` of work."""

    length: int
    every: int
    worked: int = 0


class Campaigns(NamedTuple):
    least: int
    most: int


class History(NamedTuple):
    """What the work before `now`, and that pinned before `since`, has left of a machine's campaign, and its services."""

    family: str | None = None
    run: int = 0
    is_first: bool = True
    services: tuple[Window, ...] = ()
    since: int = 0


@dataclass(frozen=True, slots=True)
class Group:
    name: str
    members: tuple[int, ...]


class Reduction(NamedTuple):
    """So much of a resource's greatest capacity is missing from `start` until `end`, or for ever."""

    start: int
    end: int | None
    amount: int


class LoadLimits(NamedTuple):
    least: Number
    most: Number


class Shift(NamedTuple):
    """It is on from `start` until `end`, in seconds after midnight, on some `days` of a `cycle`. Day 0 is that of `begins`."""

    cycle: int
    days: frozenset[int]
    start: Number
    end: Number


@dataclass(frozen=True, slots=True)
class Resource:
    """A `machine`, `resource`, `worker` or `executor`. Its capacity and all demands on it count `unit`s.

    `capacity` is the greatest that it ever has. `unavailable` has all its closed time, and `breakdowns` are among that.
    The shifts in which it `works` and `rests` say how that goes on beyond the horizon.
    Its `overtime` is open time. A step that keeps out of it also uses a resource that stands for the regular `hours_of` it.
    """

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
    reductions: tuple[Reduction, ...] = ()
    loads: LoadLimits | None = None
    first_family: str | None = None
    attended: bool = False
    setup_uses: tuple[Use, ...] = ()
    setup_crews: tuple[Crew, ...] = ()
    breakdowns: tuple[Window, ...] = ()
    works: tuple[Shift, ...] = field(default=(), compare=False)
    rests: tuple[Shift, ...] = field(default=(), compare=False)
    overtime: tuple[Window, ...] = ()
    hours_of: int | None = None
    unmixed: bool = False
    service: Service | None = None
    campaigns: Campaigns | None = None
    history: History = field(default_factory=History)
    on_arrival: bool = False

    @property
    def is_single(self) -> bool:
        """Whether it is one machine or person, and never shared."""
        return self.kind != "resource" and self.capacity == 1

    def parts(self, amount: Number = 1) -> int:
        return int(amount / self.unit)

    @property
    def setup_outages(self) -> tuple[Window, ...]:
        """The times in which a setup that nobody attends does not go on."""
        return self.breakdowns if self.setup and not self.attended else ()


@dataclass(frozen=True, slots=True)
class Purchase:
    """A `delivery` as it is stated, for `time`. The plan has it when it `arrives`. `columns` is what it carries."""

    time: int
    amount: int
    span: Span = field(compare=False, repr=False)
    arrives: int = 0
    columns: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True, slots=True)
class Stock:
    """`amount` is the level at time 0, or at the moment at which it was `counted`.

    `deliveries` are pairs of a time and an amount, in the order of time. They follow from `purchases` and `lead`.
    """

    name: str
    span: Span = field(compare=False, repr=False)
    amount: int
    unit: Number = 1
    capacity: int | None = None
    deliveries: tuple[tuple[int, int], ...] = ()
    purchases: tuple[Purchase, ...] = ()
    lead: int | None = None
    counted: int | None = None

    def is_overdue(self, purchase: Purchase) -> bool:
        return self.counted is not None and purchase.time < self.counted


class Mode(NamedTuple):
    """One alternative of a step. `uses` includes the resource that it runs `on`.

    `lengths` is the duration: one number, or in a fuzzy model the bounds of its cuts in rising order.
    The step may work up to `stretch` longer, or with None for as long as it likes. One of length 0 never does.
    A step with `duties` has no crews and no stretch. A share of a split step has a `pace`.
    """

    lengths: tuple[int, ...]
    on: int | None = None
    uses: tuple[Use, ...] = ()
    consumes: tuple[tuple[int, int], ...] = ()
    gives: tuple[tuple[int, int], ...] = ()
    crews: tuple[Crew, ...] = ()
    stretch: int | None = 0
    duties: tuple[Duty, ...] = ()
    pace: Pace | None = None

    @property
    def duration(self) -> int:
        return self.lengths[-1]

    @property
    def needs(self) -> tuple[Use | Crew, ...]:
        return (*self.uses, *self.crews)

    def involves(self, resource: int) -> bool:
        """Whether it runs on the resource or uses it, whoever is picked for its crews."""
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
    size: Number = 1
    quantity: Number | None = None


@dataclass(frozen=True, slots=True)
class Transport:
    """A possible ride to the step `feeds`, or to the route's destination. It happens only between different places."""

    job: int
    feeds: int | None
    pinned: int | None = None
    pinned_vehicle: int | None = None


@dataclass(frozen=True, slots=True)
class Job:
    """A `route`, `project`, `task`, `batch` or `running` batch. `activities` are in the order written.

    `columns` are the titles and texts that it carries into the result. Scrap leaves a `shortfall` of its `quantity`.
    """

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
    lots: int = 1
    columns: tuple[tuple[str, str], ...] = ()
    quantity: Number | None = None
    shortfall: Number = field(default=0, compare=False)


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
class Calendar:
    """When the time of a lag stands still. It is that of a shift or a resource, which `works` on beyond the horizon."""

    closed: tuple[Window, ...]
    name: str = field(default="", compare=False)
    works: tuple[Shift, ...] = field(default=(), compare=False)


class Lag(NamedTuple):
    """So much open time of a calendar, or else elapsed time."""

    length: int
    calendar: int | None = None


@dataclass(frozen=True, slots=True)
class WorkingLag:
    """`later` comes no sooner than when the `parts` have passed after `earlier`. A most lag is a negative one backward."""

    earlier: Event
    later: Event
    parts: tuple[Lag, ...]
    span: Span = field(compare=False, repr=False)

    @property
    def is_forward(self) -> bool:
        """Whether it comes with the Precedence that says the same in `elapsed` time."""
        return all(part.length > 0 for part in self.parts if part.calendar is not None)

    @property
    def elapsed(self) -> Precedence:
        return Precedence(self.earlier, self.later, self.span, sum(part.length for part in self.parts))


@dataclass(frozen=True, slots=True)
class Holding:
    """Holds `amount` of a resource, or that many members of a group, between two events of steps.

    Its `family` is that of the first step, where that matters.
    """

    begin: Event
    end: Event
    amount: int
    span: Span = field(compare=False, repr=False)
    resource: int | None = None
    group: int | None = None
    family: str | None = None


class Stay(NamedTuple):
    """A hold on a machine with setups, as a step that is on that machine, uses nothing, and is tied to the hold's events."""

    step: int
    holding: Holding


class Split(NamedTuple):
    """The steps from `first` up to `join` share the pieces. No share starts before the first, and the others are optional.

    `join` has the name of the whole, takes no time, and comes as the last share ends. A share's own `quantity` is fixed.
    """

    first: int
    join: int
    quantity: int
    least: int = 1

    @property
    def shares(self) -> range:
        return range(self.first, self.join)


@dataclass(frozen=True, slots=True)
class Actual:
    """What has really happened to a step. With no `end` it is under way. `remaining` is like a mode's `lengths`.

    One that `goes_on` ends at `now` only in name: the next step is its rest, and needs no setup.
    """

    step: int
    span: Span = field(compare=False, repr=False)
    start: int | None = None
    end: int | None = None
    remaining: tuple[int, ...] | None = None
    on: int | None = None
    members: tuple[int, ...] = ()
    goes_on: bool = False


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
    """The length of one time unit, the moment that time 0 stands for, and the length of a stated `workday`."""

    unit_seconds: Number
    begins: datetime | None = None
    workday_seconds: Number | None = None
    zone: str | None = None

    @property
    def wall(self) -> WallClock:
        assert self.begins is not None
        return WallClock(self.begins, self.zone)
