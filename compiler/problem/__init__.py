"""The one description of a scheduling problem that every engine and the checker read.

Times are whole numbers of grid steps. Weights, values and rates are exact, in the model's own units.
Steps and transports are both *activities*: the steps come first, and a transport's number follows on from them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path

from schedlang.compiler.problem.formulas import Condition, Event, Goal, Term, Work, terms_in
from schedlang.compiler.problem.records import (
    NO_DATES,
    Actual,
    Batch,
    Calendar,
    Campaigns,
    Clock,
    Crew,
    Dates,
    Duty,
    Fleet,
    Fuzziness,
    Group,
    History,
    Holding,
    Job,
    Lag,
    Line,
    LoadLimits,
    Mode,
    Number,
    Pace,
    Precedence,
    Purchase,
    Reduction,
    Requirement,
    Resource,
    SameOrder,
    Service,
    Shift,
    Split,
    Stay,
    Step,
    Stock,
    Succession,
    Transport,
    Use,
    Window,
    WorkingLag,
)
from schedlang.compiler.problem.tables import Table
from schedlang.grammar.diagnostics import Diagnostic, Span

__all__ = [
    "NO_DATES",
    "Actual",
    "Batch",
    "Calendar",
    "Campaigns",
    "Clock",
    "Condition",
    "Crew",
    "Dates",
    "Duty",
    "Event",
    "Fleet",
    "Fuzziness",
    "Goal",
    "Group",
    "History",
    "Holding",
    "Job",
    "Lag",
    "Line",
    "LoadLimits",
    "Mode",
    "Number",
    "Pace",
    "Precedence",
    "Problem",
    "Purchase",
    "Reduction",
    "Requirement",
    "Resource",
    "SameOrder",
    "Service",
    "Shift",
    "Split",
    "Stay",
    "Step",
    "Stock",
    "Succession",
    "Table",
    "Transport",
    "Use",
    "Window",
    "Work",
    "WorkingLag",
]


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
    groups: tuple[Group, ...] = ()
    holdings: tuple[Holding, ...] = ()
    actuals: tuple[Actual, ...] = ()
    # The buffer of `just_in_time`, or None without that wish.
    just_in_time: int | None = None
    working_lags: tuple[WorkingLag, ...] = ()
    calendars: tuple[Calendar, ...] = ()
    splits: tuple[Split, ...] = ()
    stays: tuple[Stay, ...] = ()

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

    def job_number(self, activity: int) -> int:
        return (self.steps[activity] if self.is_step(activity) else self.transport(activity)).job

    def job_of(self, activity: int) -> Job:
        return self.jobs[self.job_number(activity)]

    def job_around(self, work: Work) -> int:
        """The number of the job that the work is, or is a step of."""
        return work.number if work.whole_job else self.steps[work.number].job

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

    def may_involve(self, mode: Mode, resource: int) -> bool:
        return mode.involves(resource) or any(resource in self.groups[crew.group].members for crew in mode.crews)

    def candidates_for(self, holding: Holding | Duty) -> tuple[int, ...]:
        return self.groups[holding.group or 0].members if holding.resource is None else (holding.resource,)

    def use_of(self, member: int, crew: Crew) -> Use:
        return Use(member, self.resources[member].parts(crew.share), crew.begin, crew.until)

    def is_history(self, step: int, machine: Resource) -> bool:
        """Whether the machine's wear and campaign have the step in them already."""
        pinned = self.steps[step].pinned
        return pinned is not None and pinned < max(self.now, machine.history.since)

    def may_be_absent(self, step: Step) -> bool:
        return step.optional or step.variant is not None or self.jobs[step.job].optional

    @cached_property
    def _last_planned_end(self) -> int:
        planned = ((step.planned, step.modes) for step in self.steps)
        return max(start + max(1, mode.duration) for start, modes in planned if start is not None for mode in modes)

    def displaced_from(self, step: Step) -> int | None:
        """The start against which its displacement counts. A hold moves with its steps, and does not count again."""
        return None if step.job in self.hidden_jobs else step.planned

    def displacement_by_choice(self, step: Step, mode: Mode | None) -> int:
        """What counts as moved if a planned step changes its machine or, with no mode, is left out."""
        if self.displaced_from(step) is None:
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

    def terms(self) -> Iterator[Term]:
        """Every term of the requirements and the goal, at any depth."""
        for formula in (*(rule.condition for rule in self.requirements), *(own.cost for own in self.goal.criteria)):
            yield from terms_in(formula)

    def with_warning(self, span: Span, message: str, advice: str = "") -> Problem:
        return replace(self, warnings=(*self.warnings, Diagnostic(span, message, advice, "warning")))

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
        chosen = {
            at for at, r in enumerate(self.resources) if r.setup or r.setup_cost or r.travel or r.no_idle or r.loads
        }
        chosen.update(at for at, r in enumerate(self.resources) if r.service or r.campaigns)
        chosen.update(at for stay in self.stays for at in self.candidates_for(stay.holding))
        for succession in self.successions:
            shared = {mode.on for mode in self.steps[succession.first].modes}
            chosen.update(m.on for m in self.steps[succession.second].modes if m.on in shared and m.on is not None)
        return frozenset(chosen.union(*(rule.machines for rule in self.same_orders)))

    @cached_property
    def hidden_jobs(self) -> frozenset[int]:
        """Those that stand for holds."""
        return frozenset(self.steps[stay.step].job for stay in self.stays)

    @cached_property
    def hidden_steps(self) -> frozenset[int]:
        """Those that no result lists as operations."""
        held = (at for job in self.hidden_jobs for at in self.jobs[job].activities)
        return frozenset((*held, *(split.join for split in self.splits)))

    @cached_property
    def steps_without_setup(self) -> frozenset[int]:
        """Those that go on from work under way."""
        return frozenset(actual.step + 1 for actual in self.actuals if actual.goes_on)

    def family_to_set_up(self, step: int) -> str | None:
        return None if step in self.steps_without_setup else self.steps[step].family

    @cached_property
    def first_shares(self) -> dict[int, int]:
        """By share. All that a split step waits for leads to its first share."""
        return {share: split.first for split in self.splits for share in split.shares}

    @property
    def stated_resources(self) -> list[Resource]:
        """They come before those that stand for regular hours."""
        return [own for own in self.resources if own.hours_of is None]

    @cached_property
    def duties(self) -> frozenset[Duty]:
        return frozenset(duty for step in self.steps for mode in step.modes for duty in mode.duties)

    @cached_property
    def flowing(self) -> frozenset[int]:
        """The stocks that are ever filled, so that it matters when steps take from them."""
        given = {stock for step in self.steps for mode in step.modes for stock, _ in mode.gives} if self.stocks else ()
        return frozenset(at for at, stock in enumerate(self.stocks) if stock.deliveries or at in given)

    @cached_property
    def batches(self) -> dict[int, tuple[Line, Batch]]:
        """By step, running batches included."""
        return {b.step: (line, b) for line in self.lines for b in (line.running, *line.batches) if b is not None}
