"""What follows from a schedule: who is where, in which order, and for how long."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from schedlang.compiler.formulas import Event, Work
from schedlang.compiler.problem import Batch, Mode, Problem, Use, Window
from schedlang.runtime.schedule import ABSENT, Fuzzy, Schedule, Time


class Hold(NamedTuple):
    """A use in time. Work goes on until `end`; a blocking step keeps its machine until `release`."""

    step: int
    use: Use
    begin: Time
    end: Time
    release: Time


def latest(times: Iterable[Time]) -> Time:
    times = list(times)
    return Fuzzy(map(max, zip(*times))) if times and isinstance(times[0], Fuzzy) else max(times, default=0)


def earliest(times: Iterable[Time]) -> Time:
    times = list(times)
    return Fuzzy(map(min, zip(*times))) if isinstance(times[0], Fuzzy) else min(times)


class Layout:
    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self.problem = problem
        self.schedule = schedule
        self.starts, self.ends = schedule.starts, schedule.ends
        self.modes = {at: step.modes[k] for at, (step, k) in enumerate(zip(problem.steps, schedule.choices)) if k >= 0}
        # Each job's activities that take place.
        self.paths = [[a for a in job.activities if schedule.choices[a] != ABSENT] for job in problem.jobs]

    def activities(self, work: Work) -> list[int]:
        if work.whole_job:
            return self.paths[work.number]
        return [work.number] if work.number in self.modes else []

    def time_of(self, event: Event) -> Time:
        activities = self.activities(event.work)
        return (
            latest(self.ends[a] for a in activities) if event.at_end else earliest(self.starts[a] for a in activities)
        )

    def place(self, step: int) -> str | None:
        return self.problem.place_of(self.problem.steps[step], self.modes[step])

    @cached_property
    def rides(self) -> dict[int, tuple[str, str]]:
        """The transports that the chosen places call for, from where to where."""
        problem, rides = self.problem, {}
        for job, path in zip(problem.jobs, self.paths):
            if job.fleet is None or not path:
                continue
            here = job.origin
            for activity in job.activities:
                if problem.is_step(activity):
                    here = self.place(activity) if activity in self.modes else here
                    continue
                feeds = problem.transport(activity).feeds
                there = job.destination if feeds is None else self.place(feeds) if feeds in self.modes else None
                if here is not None and there is not None and here != there:
                    rides[activity] = here, there
        return rides

    @cached_property
    def leaves(self) -> list[Time]:
        """When each activity lets go of its machine."""
        leaves, steps = list(self.ends), self.problem.steps
        if any(step.blocking for step in steps):
            for path in self.paths:
                for activity, following in pairwise(path):
                    if activity < len(steps) and steps[activity].blocking:
                        leaves[activity] = max(self.ends[activity], self.starts[following])
        return leaves

    @cached_property
    def holds(self) -> list[list[Hold]]:
        """By resource, in the order of declaration."""
        holds: list[list[Hold]] = [[] for _ in self.problem.resources]
        starts, ends, leaves = self.starts, self.ends, self.leaves
        for step, mode in self.modes.items():
            start, on_machine = starts[step], mode.on is not None
            for use in mode.uses:
                end = ends[step] if use.until is None else start + use.until
                release = leaves[step] if on_machine else end
                if mode.lengths[-1] or (on_machine and release != end):
                    holds[use.resource].append(Hold(step, use, start + use.begin, end, release))
                on_machine = False
        return holds

    def breaks(self, mode: Mode) -> list[Window]:
        return sorted(window for use in mode.uses for window in self.problem.resources[use.resource].unavailable)

    def worked(self, step: int) -> Iterator[Window]:
        """The stretches in which a pausable step works, from its start until all is done."""
        time, left = self.starts[step], self.modes[step].duration
        for closes, opens in self.breaks(self.modes[step]):
            if opens <= time:
                continue
            if closes >= time + left:
                break
            if closes > time:
                yield time, closes
                left -= closes - time
            time = opens
        if left:
            yield time, time + left

    @cached_property
    def sequences(self) -> dict[int, list[int]]:
        """The steps of each resource on which order matters."""
        sequences: dict[int, list[int]] = {resource: [] for resource in sorted(self.problem.sequenced)}
        for step, mode in self.modes.items() if sequences else ():
            if mode.on in sequences:
                sequences[mode.on].append(step)
        return {resource: sorted(steps, key=self.schedule.position) for resource, steps in sequences.items()}

    @cached_property
    def vehicle_runs(self) -> dict[tuple[int, int], list[int]]:
        """The transports of each vehicle, by fleet and number."""
        runs: dict[tuple[int, int], list[int]] = {}
        for activity in sorted(self.rides, key=self.schedule.position):
            fleet = self.problem.job_of(activity).fleet
            assert fleet is not None
            runs.setdefault((fleet, self.schedule.choices[activity]), []).append(activity)
        return runs

    def empty_runs(self) -> Iterator[tuple[int | None, int, str | None, int]]:
        """Before each transport: the vehicle's previous one, this one, where the vehicle was, and the drive's length."""
        for (number, _), run in self.vehicle_runs.items():
            fleet = self.problem.fleets[number]
            for previous, activity in pairwise([None, *run]):
                assert activity is not None
                here = fleet.home if previous is None else self.rides[previous][1]
                yield previous, activity, here, fleet.empty.between(here, self.rides[activity][0])

    @cached_property
    def drives(self) -> dict[int, list[int]]:
        """For each executor that works: the drive to each of its steps, then the one home."""
        drives = {}
        for number, steps in self.sequences.items():
            executor = self.problem.resources[number]
            if executor.travel and steps:
                stops = [executor.base, *map(self.place, steps), executor.base]
                drives[number] = [executor.travel.between(*leg) for leg in pairwise(stops)]
        return drives

    @cached_property
    def returns(self) -> dict[int, Time]:
        return {number: self.leaves[self.sequences[number][-1]] + drives[-1] for number, drives in self.drives.items()}

    @cached_property
    def line_orders(self) -> list[list[Batch]]:
        """Each line's batches as they enter, the running one first."""
        return [
            ([line.running] if line.running else [])
            + sorted((b for b in line.batches if b.step in self.modes), key=lambda b: self.schedule.position(b.step))
            for line in self.problem.lines
        ]
