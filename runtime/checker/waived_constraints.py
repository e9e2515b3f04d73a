"""The rules that could not hold after the facts even with the plant to itself.

What could not hold without the facts either stays, so that a fault in the model shows as it did.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

from schedlang.compiler.problem import Dates, Mode, Number, Precedence, Problem, Requirement, Succession, WorkingLag
from schedlang.compiler.problem.formulas import Event, Measure, Work, work_named
from schedlang.compiler.problem.lags import soonest_after
from schedlang.compiler.problem.tables import FORBIDDEN
from schedlang.compiler.problem.windows import after_work
from schedlang.grammar.diagnostics import Span
from schedlang.runtime.checker import remaining_capacity
from schedlang.runtime.checker.constructs import orders
from schedlang.runtime.checker.expressions import Reader
from schedlang.runtime.checker.interval_arithmetic import Ranges
from schedlang.runtime.checker.relaxed_times import Outlook
from schedlang.runtime.checker.timeline import Layout, latest
from schedlang.runtime.checker.violations import Judge
from schedlang.runtime.schedule import ABSENT, Schedule, as_time, bounds_of
from schedlang.runtime.waivers import Waivers

_KEPT = "_waivers"


def waivers_of(problem: Problem, schedule: Schedule) -> Waivers:
    """They depend only on what the schedule tells of the facts, so the last ones are kept with the problem."""
    steps = [actual.step for actual in problem.actuals]
    told = [(schedule.choices[at], schedule.crews.get(at)) for at in steps], schedule.untold
    kept: tuple[object, Waivers] | None = vars(problem).get(_KEPT)
    if kept is None or kept[0] != told:
        kept = vars(problem)[_KEPT] = told, _BrokenRules(past_alone(problem, schedule)).waivers()
    return kept[1]


def past_alone(problem: Problem, schedule: Schedule) -> Layout:
    """The facts, and the pinned transports that fit between them."""
    choices, starts, ends = [ABSENT] * problem.activity_count, list(schedule.starts), list(schedule.ends)
    for actual in problem.actuals:
        choices[actual.step] = schedule.choices[actual.step]
    past = Schedule(choices, starts, ends, range(len(choices)), schedule.crews, untold=schedule.untold)
    for at, transport in enumerate(problem.transports, len(problem.steps)):
        choices[at] = ABSENT if transport.pinned is None else transport.pinned_vehicle or 0
    layout, rides = Layout(problem, past), {}
    for at, places in layout.rides.items():
        transport, loaded = problem.transport(at), problem.job_of(at).loaded
        if loaded and transport.pinned is not None and transport.feeds is not None and layout.is_past(at):
            drive = loaded.between(*places)
            if drive != FORBIDDEN and transport.pinned + drive <= bounds_of(starts[transport.feeds])[0]:
                rides[at] = places
                starts[at], ends[at] = (as_time(problem, transport.pinned + own) for own in (0, drive))
    for at in range(len(problem.steps), len(choices)):
        choices[at] = choices[at] if at in rides else ABSENT
    layout = Layout(problem, past) if problem.transports else layout
    layout.rides = rides
    return layout


def _quoted(span: Span) -> str:
    return f"`{' '.join(span.text.split())}` (line {span.line})"


class _BrokenRules:
    def __init__(self, past: Layout) -> None:
        self.past, self.problem, self.now = past, past.problem, past.problem.now
        self.judge = Judge(self.problem)
        self.steps, self.jobs = list(self.problem.steps), list(self.problem.jobs)
        self.transports = list(self.problem.transports)
        self.found = Waivers(self.problem)

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook(self.problem, remaining_capacity.taken_until(self.past), self.past)

    @cached_property
    def ranges(self) -> Ranges:
        return Ranges(self.outlook)

    @cached_property
    def without_facts(self) -> Ranges:
        return Ranges(Outlook(replace(self.problem, now=0, actuals=()), {}))

    def waivers(self) -> Waivers:
        problem, found = self.problem, self.found
        found.cleared = remaining_capacity.cleared(self.past)
        if problem.holdings:
            remaining_capacity.for_holds(self.outlook, found)
        if problem.stocks:
            remaining_capacity.in_stocks(self.outlook, found)
        self._pins()
        for number in self.past.progress:
            self._no_wait(number)
            self._budget(number)
        for machine in self.past.sequences:
            self._no_idle(machine)
        for work, dates in problem.dated_work:
            self._deadline(work, dates)
        for number, rule in enumerate(problem.same_orders):
            if orders.is_contradicted(self.past, rule, self.outlook.is_needed):
                found.overtaken.add(number)
                self._report(f"{_quoted(rule.span)} cannot hold, so jobs go on in the order in which they came")
        changes: dict[str, Any] = {
            "requirements": tuple(filter(self._binds, problem.requirements)),
            "precedences": tuple(filter(None, map(self._lag, problem.precedences))),
            "working_lags": tuple(filter(self._may_pass, problem.working_lags)),
            "successions": tuple(filter(self._may_follow, problem.successions)),
            "horizon": self._horizon(),
            "steps": tuple(self.steps),
            "jobs": tuple(self.jobs),
            "transports": tuple(self.transports),
        }
        found.notes[:] = dict.fromkeys(found.notes)
        found.in_force = replace(problem, **changes)
        return found

    def _report(self, what: str) -> None:
        self.found.notes.append(f"after what has happened, {what}")

    def _is_after(self, time: Any, limit: int) -> bool:
        return not self.judge.accepts(self.judge.degree(time, limit))

    def _pins(self) -> None:
        """A batch or a transport has no `actual`, so its pin may lie before `now`."""
        problem, past, shown = self.problem, self.past, self.judge.shown
        for at, step in enumerate(problem.steps):
            if step.pinned is None or at in past.facts or at in problem.batches:
                continue
            outlook = self.outlook
            if not outlook.is_open(at) or outlook.starts[at] > step.pinned >= self.without_facts.outlook.starts[at]:
                self.steps[at] = replace(step, pinned=None)
                self._report(f"{step.name} cannot start at {shown(step.pinned)}, where it is pinned")
        for at, transport in enumerate(problem.transports, len(problem.steps)):
            if transport.pinned is None or transport.job not in past.progress or at in past.rides:
                continue
            progress, feeds = past.progress[transport.job], transport.feeds
            before = (past.ends[step] for step in progress.facts if feeds is None or step < feeds)
            is_void = past.is_past(at) or (feeds is not None and feeds not in (*progress.facts, *progress.left))
            if is_void or any(self._is_after(end, transport.pinned) for end in before):
                self.transports[at - len(problem.steps)] = replace(transport, pinned=None, pinned_vehicle=None)
                if not is_void:
                    name = problem.activity_name(at)
                    self._report(f"{name} cannot start at {shown(transport.pinned)}, where it is pinned")

    def _no_wait(self, number: int) -> None:
        """The rest of the route may be as slow as its alternatives allow."""
        problem, job, progress = self.problem, self.jobs[number], self.past.progress[number]
        if not job.no_wait or not progress.in_order or self.past.is_settled(Event(Work(number, True), True)):
            return
        bound = -1 if problem.fuzziness and problem.fuzziness.spread is not None else 0
        end = bounds_of(latest(self.past.ends[step] for step in progress.in_order))[bound]
        rides = (at for at in job.activities if not problem.is_step(at) and not self.past.is_past(at))
        pins = [pin for at in rides if (pin := self.transports[at - len(self.steps)].pinned) is not None]
        needed = [step for step in progress.left if self.outlook.is_needed(Work(step))]
        is_due = needed or self.outlook.time_of(Event(Work(number, True), True)) > end
        must_wait = min(pins) != end if pins else end < self.now and is_due
        ride = job.loaded.largest if job.loaded else 0
        for step in progress.left:
            end += ride
            must_wait = must_wait or (self.outlook.is_needed(Work(step)) and self.outlook.starts[step] > end)
            if any(mode.stretch is None for mode in self.steps[step].modes):
                break
            end = max(self._latest_end(step, mode, end, bound) for mode in self.steps[step].modes)
        if must_wait and pins:
            self.jobs[number] = replace(job, no_wait=False)
            self._report(f"{job.name} has to wait, so its `no_wait` is not enforced")
        elif must_wait:
            self.found.waiting.add(number)
            self._report(f"{job.name} has to wait once, in spite of `no_wait`")

    def _latest_end(self, step: int, mode: Mode, start: int, bound: int) -> int:
        members = (member for crew in mode.crews for member in self.problem.groups[crew.group].members)
        used = [*(use.resource for use in mode.uses), *members] if self.steps[step].pausable else []
        return after_work(self.past.closed(used), start, mode.lengths[bound] + (mode.stretch or 0))

    @cached_property
    def _candidates(self) -> dict[int | None, list[int]]:
        """The open steps that may run on each machine."""
        candidates: dict[int | None, list[int]] = {}
        for step in filter(self.outlook.is_open, range(len(self.steps))):
            for on in {mode.on for mode in self.steps[step].modes}:
                candidates.setdefault(on, []).append(step)
        return candidates

    def _no_idle(self, number: int) -> None:
        problem, machine, steps = self.problem, self.problem.resources[number], self.past.sequences[number]
        if not machine.no_idle or not steps or remaining_capacity.still_blocks(self.past, steps[-1], self.found):
            return
        free, is_needed = self.past.freed(number, steps[-1]), False
        for at in self._candidates.get(number, ()):
            step = self.steps[at]
            gap = self.past.gap(machine, steps[-1], at)
            soonest = max(self.outlook.starts[at], problem.earliest_after_gap(step, number, gap))
            may_pause = gap > 0 and machine.attended and step.pausable
            if gap != FORBIDDEN and soonest <= free + gap:
                return
            if may_pause and (free >= self.now or step.planned is not None or step.pinned is not None):
                return
            is_needed |= self.outlook.is_needed(Work(at)) and all(mode.on == number for mode in step.modes)
        if is_needed:
            self.found.idling.add(number)
            self._report(f"{machine.name} has to stand idle once, in spite of `no_idle`")

    def _budget(self, number: int) -> None:
        job = self.jobs[number]
        if job.budget is None:
            return
        left = (self.steps[at] for at in self.past.progress[number].left if not self.steps[at].optional)
        needed = sum(min(map(self._least_cost, step.modes)) for step in left) * self.problem.resolution
        if self.ranges.so_far.of(Measure("cost", number)) + needed > job.budget:
            self.jobs[number] = replace(job, budget=None)
            self._report(f"{job.name} goes over its budget")

    @cached_property
    def _cheapest(self) -> list[Number]:
        return [min([own.rate, *(rate for _, rate in own.special_rates)]) * own.unit for own in self.problem.resources]

    def _least_cost(self, mode: Mode) -> Number:
        lengths = ((use, (mode.lengths[0] if use.until is None else use.until) - use.begin) for use in mode.uses)
        return sum(self._cheapest[use.resource] * use.amount * length for use, length in lengths if mode.duration)

    def _deadline(self, work: Work, dates: Dates) -> None:
        if (deadline := dates.deadline) is None:
            return
        end = Event(work, True)
        is_late = bool(self.past.activities(work)) and self._is_after(self.past.time_of(end), deadline)
        if not is_late and self.outlook.is_needed(work) and self.outlook.time_of(end) > deadline:
            is_late = self.without_facts.outlook.time_of(end) <= deadline
        if is_late:
            self._report(f"{self.problem.name_of(work)} misses its deadline of {self.judge.shown(deadline)}")
            owners: list[Any] = self.jobs if work.whole_job else self.steps
            owners[work.number] = replace(owners[work.number], dates=dates._replace(deadline=None))

    @cached_property
    def _is_over(self) -> bool:
        return all(self.past.is_settled(Event(Work(job, True), True)) for job in range(len(self.jobs)))

    def _binds(self, rule: Requirement) -> bool:
        named = work_named(rule.condition)
        if self._is_over:
            reader = Reader(self.past, self.ranges.so_far, self.judge)
            is_broken = all(map(self.past.activities, named)) and not self.judge.accepts(reader.degree(rule.condition))
        else:
            is_broken = all(map(self.outlook.is_needed, named)) and self.ranges.truth(rule.condition) is False
            is_touched = any(map(self.outlook.has_begun, named))
            is_broken = is_broken and (is_touched or self.without_facts.truth(rule.condition) is not False)
        if is_broken:
            self._report(f"{_quoted(rule.span)} cannot hold, and is not enforced")
        return not is_broken and not self._is_over

    def _lag(self, rule: Precedence) -> Precedence | None:
        """One between two facts says nothing any more. One from a fact keeps its least lag."""
        earlier, later = map(self.past.is_settled, (rule.earlier, rule.later))
        if earlier == later:
            return None if earlier else rule
        known, other, most = (
            (rule.earlier, rule.later, rule.most) if earlier else (rule.later, rule.earlier, -rule.least)
        )
        if most is None or not self.outlook.is_needed(other.work):
            return rule
        has_spread = self.problem.fuzziness and self.problem.fuzziness.spread is not None
        if self.outlook.time_of(other) <= bounds_of(self.past.time_of(known))[-1 if has_spread else 0] + most:
            return rule
        self._report(f"{_quoted(rule.span)} cannot hold, and is not enforced")
        return replace(rule, most=None) if earlier else None

    def _may_pass(self, rule: WorkingLag) -> bool:
        if not self.past.is_settled(rule.later):
            return True
        if self.past.is_settled(rule.earlier):
            return False
        soonest = soonest_after(self.problem, rule.parts, self.outlook.time_of(rule.earlier))
        if is_broken := self.outlook.is_needed(rule.earlier.work) and soonest > self.past.time_of(rule.later):
            self._report(f"{_quoted(rule.span)} cannot hold, and is not enforced")
        return not is_broken

    def _may_follow(self, rule: Succession) -> bool:
        facts = self.past.facts
        if (rule.first in facts) == (rule.second in facts):
            return True
        if rule.first in facts and (on := self.past.modes[rule.first].on) in self.past.sequences:
            if self.past.sequences[on][-1] == rule.first and any(m.on == on for m in self.steps[rule.second].modes):
                return True
        if is_broken := self.outlook.is_needed(Work(rule.second if rule.first in facts else rule.first)):
            self._report(f"{_quoted(rule.span)} cannot hold, and is not enforced")
        return not is_broken

    def _horizon(self) -> int | None:
        horizon, past = self.problem.horizon, self.past
        if horizon is None:
            return None
        done = [past.ends[step] for step in past.facts]
        homes = [time for at, time in past.returns.items() if at not in self._candidates]
        ends = [bounds_of(end)[-1] for end in (*done, *homes) if self._is_after(end, horizon)]
        widest = max(bounds_of(end)[-1] - bounds_of(end)[0] for end in done)
        for end in (Event(Work(job, True), True) for job in range(len(self.jobs))):
            if self.outlook.is_needed(end.work) and self.outlook.time_of(end) > horizon:
                if end.work.number in past.progress or self.without_facts.outlook.time_of(end) <= horizon:
                    ends.append(self.outlook.time_of(end) + widest)
        if ends:
            self._report(f"work goes on until {self.judge.shown(max(ends))} at least, so the horizon is moved there")
        return max(ends, default=horizon)
