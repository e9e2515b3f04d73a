"""Which work of an earlier plan has begun and still stands, and what is fixed about it."""

from __future__ import annotations

from itertools import pairwise

from schedlang.compiler.problem import Mode, Problem, Use
from schedlang.compiler.problem.duties import part_of, understaffed
from schedlang.compiler.problem.windows import total_length, within
from schedlang.grammar.diagnostics import Diagnostic
from schedlang.runtime.rescheduling.warm_start import Start
from schedlang.runtime.results.working_time import end_of, work_between
from schedlang.runtime.schedule import ABSENT


class StartedWork:
    """`activities` stay where they are. Each step among them has one of `modes`, at its least length by `now`."""

    def __init__(self, problem: Problem, start: Start) -> None:
        self.problem, self.start, self.plan, self.now = problem, start, start.plan, start.now
        self.warnings: list[Diagnostic] = []
        self.activities = {
            activity
            for activity, choice in enumerate(self.plan.choices)
            if choice != ABSENT and self.plan.starts[activity] < self.now and problem.job_of(activity).kind != "running"
        }
        self.modes = {step: self._so_far(step) for step in sorted(self.activities) if problem.is_step(step)}
        self.loads = start.begun_loads()
        for load in self.loads:
            self._end_together(load)
        self._load_of = {step: load for load in self.loads for step in load}
        for step, mode in list(self.modes.items()):
            if step in self.modes and (broken := self._interrupted_by(step, mode)):
                self._plan_again(step, f"`{broken}` is unavailable during it", "mark it `pausable` if it can resume")
            elif step in self.modes and self._is_better_moved(step, mode):
                advice = "book it with `actual` to keep the work that is done"
                self._plan_again(step, "its machine is down for longer than it has worked", advice)
        self._check_lots()
        self._check_capacities()

    def end(self, step: int) -> int:
        """The earliest that it can have."""
        return end_of(self.problem, step, self.modes[step], self.plan.starts[step])

    def _work(self, step: int, mode: Mode, until: int) -> int:
        return work_between(self.problem, step, mode, self.plan.starts[step], until)

    def _so_far(self, step: int) -> Mode:
        """One with a range keeps its length once it has ended. Until then it can still end at any time from `now`."""
        mode = self.start.mode_of(step)
        if step in self.start.lengths:
            return mode._replace(lengths=(self.start.lengths[step],), stretch=0)
        if mode.pace and step in self.plan.pieces:
            return mode._replace(lengths=(mode.pace.length(self.plan.pieces[step]),), stretch=0)
        if mode.stretch == 0:
            return mode
        if self.plan.ends[step] <= self.now:
            return _at_least(mode, self.start.ranged.get(step, 0))._replace(stretch=0)
        return _at_least(mode, self._work(step, mode, self.now - 1) + 1)

    def _end_together(self, load: list[int]) -> None:
        end = max(map(self.end, load))
        for step in load:
            self.modes[step] = _at_least(self.modes[step], self._work(step, self.modes[step], end))

    def _plan_again(self, step: int, reason: str, advice: str = "") -> None:
        """With it go its load and the rest of its route."""
        own = self.problem.steps[step]
        message = f"`{own.name}` had begun, but {reason}, so it is planned again"
        self.warnings.append(Diagnostic(own.span, message, advice, "warning"))
        job = self.problem.jobs[own.job]
        undone = job.activities[job.activities.index(step) :] if job.kind == "route" else (step,)
        undone = tuple(activity for activity in undone if activity in self.activities)
        self.activities -= set(undone)
        for activity in undone:
            self.modes.pop(activity, None)
        for activity in undone:
            for other in self._load_of.get(activity, ()):
                if other in self.activities:
                    self._plan_again(other, f"it shares a load with `{self.problem.steps[activity].name}`")

    def _held(self, step: int, use: Use) -> tuple[int, int]:
        return use.window(self.plan.starts[step], self.end(step))

    def _interrupted_by(self, step: int, mode: Mode) -> str | None:
        for use in mode.uses if mode.duration else ():
            resource, (begin, end) = self.problem.resources[use.resource], self._held(step, use)
            end = begin + 1 if self.problem.steps[step].pausable else end
            if any(closes < end and begin < opens for closes, opens in resource.unavailable):
                return resource.name
        start, is_pausable = self.plan.starts[step], self.problem.steps[step].pausable
        for duty in mode.duties:
            begin, until = part_of(duty, mode)
            until = min(until, 1) if is_pausable else until
            if begin < until and within(understaffed(self.problem, duty), start + begin, start + until):
                group = None if duty.group is None else self.problem.groups[duty.group]
                return (group or self.problem.resources[duty.resource or 0]).name
        return None

    def _is_better_moved(self, step: int, mode: Mode) -> bool:
        """Whether a pausable step loses less by starting anew elsewhere than by waiting for a repair."""
        if mode.on is None or all(own.on == mode.on for own in self.problem.steps[step].modes):
            return False
        outage = within(self.problem.resources[mode.on].breakdowns, self.now, max(self.now, self.end(step)))
        return bool(outage) and total_length(outage) > self._work(step, mode, self.now)

    def _check_lots(self) -> None:
        """A step that runs longer than planned hands its lots on later than the next step took them."""
        for job in (job for job in self.problem.jobs if job.lots > 1):
            for first, second in pairwise(step for step in job.activities if self.plan.choices[step] != ABSENT):
                if first not in self.modes or second not in self.modes:
                    break
                earlier, later = self.modes[first], self.modes[second]
                if self.end(first) <= self.plan.ends[first]:
                    continue
                longest = later.duration + (self.end(first) if later.stretch is None else later.stretch)
                for_last_lot = longest - self._work(second, later, self.end(first))
                for_first_lot = self._work(first, earlier, self.plan.starts[second])
                if for_first_lot * job.lots < earlier.duration or for_last_lot * job.lots < longest:
                    self._plan_again(second, f"the lots of `{self.problem.steps[first].name}` now come too late for it")

    def _check_capacities(self) -> None:
        """Where a capacity now falls below what begun steps use, the last of them to begin give way."""
        for number, resource in enumerate(self.problem.resources):
            uses = [
                (*self._held(step, use), use.amount, step)
                for step, mode in (self.modes.items() if resource.reductions else ())
                for use in mode.uses
                if use.resource == number and mode.duration
            ]
            for start, end, missing in resource.reductions if uses else ():
                within = sorted(use for use in uses if use[1] > start and (end is None or use[0] < end))
                for at, (begin, _, _, step) in enumerate(within):
                    held = sum(n for _, until, n, own in within[: at + 1] if until > begin and own in self.modes)
                    if step in self.modes and held > resource.capacity - missing:
                        self._plan_again(step, f"there is too little of `{resource.name}` during it")


def _at_least(mode: Mode, work: int) -> Mode:
    """Its longest time stays, unless that is less."""
    more = max(0, work - mode.duration)
    stretch = None if mode.stretch is None else max(0, mode.stretch - more)
    return mode._replace(lengths=(mode.duration + more,), stretch=stretch)
