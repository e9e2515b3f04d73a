"""The soonest that work can be done, each step as if it had the plant to itself."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import product

from schedlang.compiler.problem import Job, Lag, Mode, Precedence, Problem
from schedlang.compiler.problem.formulas import Event, Work
from schedlang.compiler.problem.lags import soonest_after
from schedlang.compiler.problem.windows import after_work, first_gap
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.schedule import ABSENT, Schedule, bounds_of


class Outlook:
    """A fuzzy time counts with its lowest bound. `busy` says until when a resource is wholly taken.

    With a `past`, the facts have their times, and a pin says nothing of how soon its step can start.
    """

    def __init__(self, problem: Problem, busy: Mapping[int, int], past: Layout | None = None) -> None:
        count = problem.activity_count
        self.problem, self.busy = problem, busy
        self.past = past or Layout(problem, Schedule([ABSENT] * count, [0] * count, [0] * count, [0] * count))
        self.facts, self.progress = (past.facts, past.progress) if past else ({}, {})
        self._left = {step for own in self.progress.values() for step in own.left}
        self._pinned = [
            {problem.steps[at].variant for at in problem.steps_of(job) if problem.steps[at].pinned is not None}
            for job in problem.jobs
        ]
        self.starts = [self._release(at) for at in range(len(problem.steps))]
        self.ends = list(self.starts)
        # When its route has done with each step: a fact that came out of order waits for its turn.
        self._passed = list(self.starts)
        self._previous: dict[int, int] = {}
        self._rides = {self._fed(at): at for at in range(len(self.starts), count)}
        self._job_ends: dict[int, int] = {}
        self._lags: dict[int, list[tuple[Event, tuple[Lag, ...]]]] = {}
        rules: list[tuple[Precedence, tuple[Lag, ...]]] = [(rule, (Lag(rule.least),)) for rule in problem.precedences]
        for rule, parts in (*rules, *((rule.elapsed, rule.parts) for rule in problem.working_lags if rule.is_forward)):
            earlier, later = rule.earlier, rule.later.work
            if not rule.later.at_end and self.is_needed(earlier.work) and not self.has_begun(later):
                if earlier.at_end or not earlier.work.whole_job or self.has_begun(earlier.work):
                    for step in self._steps(later):
                        self._lags.setdefault(step, []).append((earlier, parts))
        for number in (number for number, job in enumerate(problem.jobs) if job.kind == "route"):
            for path in self.paths(number):
                last = None
                for step in path:
                    self._previous |= {} if last is None else {step: last}
                    last = last if self.is_optional(step) else step
        for step in self._in_order():
            self._time(step)
        self._job_ends.clear()

    def _fed(self, activity: int) -> tuple[int, int | None]:
        return self.problem.transport(activity).job, self.problem.transport(activity).feeds

    def _steps(self, work: Work) -> list[int]:
        return self.problem.steps_of(self.problem.jobs[work.number]) if work.whole_job else [work.number]

    def has_begun(self, work: Work) -> bool:
        return work.number in (self.progress if work.whole_job else self.facts)

    def is_optional(self, step: int) -> bool:
        return self.problem.steps[step].optional and step not in self.facts

    def is_open(self, step: int) -> bool:
        """Whether it has not begun, and still may."""
        return step in self._left or self.problem.steps[step].job not in self.progress

    def is_needed(self, work: Work) -> bool:
        """Whether leaving it out is no way around a rule."""
        if self.has_begun(work):
            return True
        if work.whole_job:
            return bool(self._pinned[work.number]) or not self.problem.jobs[work.number].optional
        step = self.problem.steps[work.number]
        if not self.is_open(work.number) or step.pinned is not None or step.optional:
            return self.is_open(work.number) and step.pinned is not None
        if step.job in self.progress or step.variant in self._pinned[step.job]:
            return True
        return step.variant is None and not self.problem.jobs[step.job].optional

    def paths(self, job: int) -> list[list[int]]:
        """The steps of each alternative route that the job can still take."""
        if own := self.progress.get(job):
            return [sorted((*own.facts, *own.left))]
        paths: dict[int | None, list[int]] = {}
        for step in self._steps(Work(job, True)):
            paths.setdefault(self.problem.steps[step].variant, []).append(step)
        return [path for variant, path in paths.items() if variant in (self._pinned[job] or paths)]

    def _release(self, at: int) -> int:
        problem, step = self.problem, self.problem.steps[at]
        job, soonest = problem.jobs[step.job], problem.now
        if job.kind == "running":
            soonest = 0
        elif step.pinned is not None and (not self.facts or at in problem.batches):
            soonest = step.pinned
        return max(soonest, job.dates.release, step.dates.release)

    def _in_order(self) -> Iterator[int]:
        """Each step after those that it waits for. Where negative lags close a loop, some wait is met too early."""
        count = len(self.starts)
        seen = [False] * (count + len(self.problem.jobs))
        stack = [(step, False) for step in reversed(range(count))]
        while stack:
            node, is_ready = stack.pop()
            if is_ready and node < count:
                yield node
            elif not is_ready and not seen[node]:
                seen[node] = True
                works = (event.work for event, _ in self._lags.get(node, ()))
                before = [work.number + count * work.whole_job for work in works]
                before += [self._previous[node]] if node in self._previous else []
                before += self._steps(Work(node - count, True)) if node >= count else []
                stack += [(node, True), *((own, False) for own in before)]

    def _time(self, at: int) -> None:
        problem, step, previous = self.problem, self.problem.steps[at], self._previous.get(at)
        passed = None if previous is None else self._passed[previous]
        if at in self.facts:
            self.starts[at], self.ends[at] = bounds_of(self.past.starts[at])[0], bounds_of(self.past.ends[at])[0]
        else:
            lagged = (soonest_after(problem, parts, self.time_of(event)) for event, parts in self._lags.get(at, ()))
            start = max([self.starts[at], *lagged])
            if problem.jobs[step.job].lots == 1:
                start = max(start, self._arrival(step.job, previous, at))
            elif previous is not None:
                start = max(start, self.starts[previous])
            self.starts[at], self.ends[at] = self._soonest(at, start)
            self.ends[at] = max(self.ends[at], passed or 0)
        self._passed[at] = self.ends[at] if passed is None else max(passed, self.ends[at])

    def _soonest(self, at: int, start: int) -> tuple[int, int]:
        if at in self.problem.batches:
            line, batch = self.problem.batches[at]
            return start, start + (batch.size + line.stations * (batch is not line.running)) * batch.cycle
        step, times = self.problem.steps[at], []
        for mode in sorted(step.modes, key=lambda mode: mode.lengths[0]):
            times.append(self._fitted(mode, step.pausable, start))
            if times[-1] == (start, start + mode.lengths[0]):
                break
        return min(own for own, _ in times), min(end for _, end in times)

    def _fitted(self, mode: Mode, pauses: bool, start: int) -> tuple[int, int]:
        if not (length := mode.lengths[0]):
            start = max(start, self.busy.get(mode.on, 0)) if mode.on in self.problem.sequenced else start
            return start, start
        whole = [use.resource for use in mode.uses if not use.begin and use.until is None]
        breaks = self.past.closed(whole)
        start = first_gap(breaks, max([start, *(self.busy.get(at, 0) for at in whole)]), 1 if pauses else length)
        return start, after_work(breaks, start, length)

    def _places(self, step: int) -> set[str | None]:
        own = self.problem.steps[step]
        return {self.past.stop(step)} if step in self.facts else {self.problem.place_of(own, m) for m in own.modes}

    def _least_ride(self, job: Job, previous: int | None, step: int | None) -> int:
        """From one step to the next, where None is the origin or the destination."""
        assert job.loaded is not None
        steps = self.problem.steps_of(job)
        bounds = (steps[0] - 1 if previous is None else previous), (steps[-1] + 1 if step is None else step)
        if bounds[1] - bounds[0] > 1:
            return 0
        origins = {job.origin} if previous is None else self._places(previous)
        targets = {job.destination} if step is None else self._places(step)
        return min(0 if a == b else max(0, job.loaded.between(a, b)) for a, b in product(origins, targets))

    def _arrival(self, number: int, previous: int | None, step: int | None) -> int:
        """At a step or at the route's destination."""
        job, time = self.problem.jobs[number], 0 if previous is None else self._passed[previous]
        if job.fleet is None or (ride := self._rides.get((number, step))) is None:
            return time
        length = self._least_ride(job, previous, step)
        leaves = self.problem.now if (pinned := self.problem.pinned_start(ride)) is None else pinned
        return max(time, leaves, job.dates.release) + length if length else time

    def time_of(self, event: Event) -> int:
        problem, number = self.problem, event.work.number
        if not event.work.whole_job:
            return (self.ends if event.at_end else self.starts)[number]
        job = problem.jobs[number]
        if event.at_end:
            if number not in self._job_ends:
                self._job_ends[number] = min(self._end_by(number, path) for path in self.paths(number))
            return self._job_ends[number]
        if number in self.progress:
            return bounds_of(self.past.time_of(event))[0]
        rides = (problem.pinned_start(at) for at in job.activities if not problem.is_step(at) and job.origin)
        leaves = (max(problem.now, job.dates.release) if pinned is None else pinned for pinned in rides)
        return min([*leaves, *(self.starts[at] for at in problem.steps_of(job))])

    def _end_by(self, job: int, path: list[int]) -> int:
        sure = [step for step in path if not self.is_optional(step)]
        if not sure:
            return 0
        end = max(self.ends[step] for step in sure)
        return max(end, self._arrival(job, sure[-1], None)) if self.problem.jobs[job].destination else end
