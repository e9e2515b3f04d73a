"""Large-neighbourhood search: CP solves a part of the best schedule again, while the rest keeps its order."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from random import Random

from schedlang.compiler.cp.query import Query
from schedlang.compiler.problem.formulas import work_named
from schedlang.runtime.checker import Layout
from schedlang.runtime.engines.cp.solver_calls import Question, fixed_part_of, session_for
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.engines.run import Candidate
from schedlang.runtime.schedule import ABSENT, Schedule, bounds_of, core_of

NAME = "lns"
# A round costs about half a second before the search begins, so its search gets about as long.
ROUND_SECONDS = 0.7
FIRST_SIZE, LEAST_SIZE, GROWTH = 30.0, 4.0, 1.3


class Neighbourhoods:
    """Each kind of neighbourhood grows while CP can close it, and shrinks while it cannot."""

    def __init__(self, incumbent: Incumbent, worker: int) -> None:
        self.incumbent = incumbent
        self.problem = incumbent.problem
        self.worker = worker
        self.random = Random(f"{incumbent.run.options.seed} {worker}")
        self.kinds: list[Callable[[Schedule, int], set[int]]] = [self._stretch_of_time, self._jobs, self._resources]
        self.sizes = [FIRST_SIZE] * len(self.kinds)
        self.credits = [1.0] * len(self.kinds)
        self.current: Candidate | None = None
        self.rounds = 0

    def improve(self) -> None:
        """One round. A schedule that is only as good is taken too, so that the search keeps moving."""
        incumbent, session = self.incumbent, session_for(self.incumbent.run, self.worker)
        if self.current is None or self.current.cost(incumbent.cost) != incumbent.value:
            self.current = incumbent.best
        assert self.current is not None and incumbent.value is not None
        (kind,) = self.random.choices(range(len(self.kinds)), self.credits)
        schedule, before = self.current.schedule, incumbent.value
        free = self._with_partners(schedule, self.kinds[kind](schedule, int(self.sizes[kind])))
        frame = fixed_part_of(schedule, set(range(self.problem.activity_count)) - free)
        members = dict(frame.members)
        for number, crew in schedule.hold_crews.items():
            holding = self.problem.holdings[number]
            if free.isdisjoint((holding.begin.work.number, holding.end.work.number)):
                members["holding", number] = crew
        caps = (*incumbent.caps, (incumbent.cost, before)) if incumbent.cost else incumbent.caps
        query = Query(
            incumbent.cost,
            caps,
            incumbent.bound,
            session.solver.learns,
            frame=replace(frame, members=members),
            limits=self._limits(schedule, free),
        )
        question = Question(incumbent.run, session, query)
        # Under an iteration limit the clock has no say, so the rounds stay small enough to close.
        timed = incumbent.run.options.iterations is None
        with closing(question.schedules(lambda: incumbent.done, ROUND_SECONDS if timed else None)) as found:
            for better in found:
                self.current = incumbent.offer(better, NAME) or self.current
        gained = incumbent.value is not None and incumbent.value < before
        self.credits[kind] = 0.7 * self.credits[kind] + (1.0 if gained else 0.05)
        if timed:
            size = self.sizes[kind] * (GROWTH if question.exhausted else 1 / GROWTH)
            self.sizes[kind] = min(max(size, LEAST_SIZE), self.problem.activity_count)
        self.rounds += 1
        incumbent.run.count(NAME, rounds=1, improving_rounds=gained)

    def _by_time(self, schedule: Schedule) -> list[int]:
        return sorted((a for a, choice in enumerate(schedule.choices) if choice != ABSENT), key=schedule.position)

    def _stretch_of_time(self, schedule: Schedule, size: int) -> set[int]:
        present = self._by_time(schedule)
        first = max(0, min(self.random.randint(-size // 2, len(present)), len(present) - size))
        return set(present[first : first + size])

    def _jobs(self, schedule: Schedule, size: int) -> set[int]:
        """Jobs that end at about the same time, or any jobs. Rejected ones come in by chance."""
        jobs = list(self.problem.jobs)
        ends = {job.name: max(core_of(schedule.ends[a]) for a in job.activities) for job in jobs}
        latest = max(ends.values())
        centre, noise = self.random.choice([latest, *ends.values()]), latest * self.random.choice((0.1, 10))
        jobs.sort(
            key=lambda job: (
                abs(ends[job.name] - centre) * bool(ends[job.name])
                + self.random.uniform(0, noise + 1) * (1 if ends[job.name] else 4)
            )
        )
        free: set[int] = set()
        for job in jobs:
            if len(free) < size:
                free.update(self.random.sample(job.activities, min(len(job.activities), size)))
        return free

    def _resources(self, schedule: Schedule, size: int) -> set[int]:
        """A longer stretch of time, but only on some resources."""
        problem = self.problem
        chosen = set(self.random.sample(range(len(problem.resources)), (len(problem.resources) + 2) // 3))
        steps = (a for a in self._stretch_of_time(schedule, 3 * size) if problem.is_step(a))
        modes = self._layout.modes
        return {a for a in steps if any(use.resource in chosen for use in modes[a].uses)}

    @property
    def _layout(self) -> Layout:
        assert self.current is not None
        return self.current.verdict.layout

    def _with_partners(self, schedule: Schedule, free: set[int]) -> set[int]:
        """Adds what must change along with the free activities, if they are to change at all."""
        problem = self.problem
        for requirement in problem.requirements if len(problem.requirements) < 500 else ():
            named = [work.number for work in work_named(requirement.condition) if not work.whole_job]
            if len(named) <= 4 and not free.isdisjoint(named) and self.random.random() < 0.5:
                free.update(named)
        for holding in problem.holdings:
            ends = holding.begin.work.number, holding.end.work.number
            if not free.isdisjoint(ends) and self.random.random() < 0.5:
                free.update(ends)
        for job in {id(job): job for job in map(problem.job_of, free)}.values():
            if job.fleet is not None or any(schedule.choices[a] == ABSENT for a in job.activities):
                free.update(
                    a
                    for a in job.activities
                    if job.variants > 1 or not problem.is_step(a) or schedule.choices[a] == ABSENT
                )
            if job.variants > 1 and len(job.activities) < 40:
                free.update(job.activities)
        # A load is kept whole or not at all, since its other steps may have to join a free one.
        for load in (load for loads in self._layout.loads.values() for load in loads):
            if not free.isdisjoint(load):
                free.update(load)
        return free

    def _limits(self, schedule: Schedule, free: set[int]) -> dict[int, tuple[int, int]]:
        """In a large problem, kept work well before the free work stays put, and no other moves far."""
        present = self._by_time(schedule)
        if len(present) < 300 or self.problem.fuzziness:
            return {}
        starts, longest = schedule.starts, max(schedule.ends[a] - schedule.starts[a] for a in present)
        opens = min((starts[a] for a in free if schedule.choices[a] != ABSENT), default=0) - 4 * longest
        reach = max(8 * longest, bounds_of(schedule.ends[present[-1]])[-1] // 6)
        return {a: (starts[a],) * 2 if starts[a] < opens else (starts[a] - reach, starts[a] + reach) for a in present}
