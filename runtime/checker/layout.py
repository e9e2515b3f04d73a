"""What follows from a schedule: who is where, in which order, and for how long."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

from schedlang.compiler.formulas import Event, Work
from schedlang.compiler.problem import Batch, Crew, Mode, Problem, Use, Window
from schedlang.compiler.windows import gaps, merged
from schedlang.runtime.schedule import ABSENT, Fuzzy, Schedule, Time, bounds_of


class Hold(NamedTuple):
    """A use in time. Work goes on until `end`; a blocking step keeps its machine until `release`."""

    step: int
    use: Use
    begin: Time
    end: Time
    release: Time


class Claim(NamedTuple):
    """Whatever counts against a resource's capacity."""

    name: str
    amount: int
    begin: Time
    release: Time


class Kept(NamedTuple):
    """What a holding, by its number, keeps of one resource."""

    holding: int
    resource: int
    amount: int
    begin: Time
    end: Time


class Setup(NamedTuple):
    """The setup that leads to a step, or to its load. It lies just before the step, and works in `stretches`."""

    machine: int
    step: int
    previous: int | None
    family: str | None
    length: int
    uses: tuple[Use, ...]
    stretches: list[Window]


def picked(crews: Sequence[Crew], members: Iterable[int]) -> tuple[Use, ...]:
    places = (crew for crew in crews for _ in range(crew.size))
    return tuple(Use(member, 1, crew.begin, crew.until) for crew, member in zip(places, members))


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
        chosen = {at: step.modes[k] for at, (step, k) in enumerate(zip(problem.steps, schedule.choices)) if k >= 0}
        self.stated_modes = chosen
        # In these, the members of crews are uses like any other.
        self.modes = chosen | {
            at: mode._replace(uses=mode.uses + picked(mode.crews, schedule.crews.get(at, ())), crews=())
            for at, mode in (chosen.items() if problem.groups else ())
            if mode.crews
        }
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
        """By resource, in the order of declaration. A load holds its machine once, through its first step."""
        holds: list[list[Hold]] = [[] for _ in self.problem.resources]
        starts, ends, leaves = self.starts, self.ends, self.leaves
        riders = {step for loads in self.loads.values() for load in loads for step in load[1:]}
        for step, mode in self.modes.items():
            start, on_machine = starts[step], mode.on is not None and step not in riders
            for use in mode.uses[1:] if step in riders else mode.uses:
                end = ends[step] if use.until is None else start + use.until
                release = leaves[step] if on_machine else end
                if mode.lengths[-1] or (on_machine and release != end):
                    holds[use.resource].append(Hold(step, use, start + use.begin, end, release))
                on_machine = False
        return holds

    @cached_property
    def kept(self) -> list[Kept]:
        """Of the holdings that are not empty."""
        kept = []
        for number, holding in enumerate(self.problem.holdings):
            if holding.begin.work.number in self.modes and holding.end.work.number in self.modes:
                begin, end = self.time_of(holding.begin), self.time_of(holding.end)
                if any(low < high for low, high in zip(bounds_of(begin), bounds_of(end))):
                    members = [(member, 1) for member in self.schedule.hold_crews.get(number, ())]
                    held = members if holding.resource is None else [(holding.resource, holding.amount)]
                    kept += [Kept(number, *pair, begin, end) for pair in held] or [Kept(number, ABSENT, 0, begin, end)]
        return kept

    @cached_property
    def loads(self) -> dict[int, list[list[int]]]:
        """For each machine that works in loads, in the order of time. Steps that cannot pause come first in a load."""
        steps = self.problem.steps
        on: dict[int, list[int]] = {at: [] for at, machine in enumerate(self.problem.resources) if machine.loads}
        for step, mode in self.modes.items() if on else ():
            if mode.on in on:
                on[mode.on].append(step)
        for own in on.values():
            own.sort(key=lambda step: (self.starts[step], steps[step].pausable))
        return {at: [list(load) for _, load in groupby(own, self.starts.__getitem__)] for at, own in on.items()}

    @cached_property
    def setups(self) -> list[Setup]:
        """One for each step or load on a machine with a `setup` table. In a fuzzy model none has stretches."""
        problem, setups = self.problem, []
        for number, steps in self.sequences.items():
            machine = problem.resources[number]
            loads = self.loads.get(number) or [[step] for step in steps]
            for previous, load in zip([None, *steps], loads) if machine.setup else ():
                assert machine.setup is not None
                family = machine.first_family if previous is None else problem.steps[previous].family
                length = max(0, machine.setup.between(family, problem.steps[load[0]].family))
                members = next(filter(None, map(self.schedule.setup_crews.get, load)), ())
                uses = machine.setup_uses + picked(machine.setup_crews, members) if length else ()
                pauses = machine.attended and problem.steps[load[0]].pausable
                closed = [number, *(use.resource for use in uses)] if pauses else []
                stretches = [] if problem.fuzziness else self._worked_until(self.starts[load[0]], length, closed)
                setups.append(Setup(number, load[0], previous, family, length, uses, stretches))
        return setups

    def _worked_until(self, end: int, length: int, resources: Iterable[int]) -> list[Window]:
        stretches: list[Window] = []
        for closes, opens in reversed(merged(w for at in resources for w in self.problem.resources[at].unavailable)):
            if closes < end and opens > end - length and length:
                stretches += [(opens, end)] * (opens < end)
                length, end = length - max(0, end - opens), closes
        return [*stretches, *[(end - length, end)] * (length > 0)][::-1]

    def stretches(self, step: int) -> list[Window]:
        """When a step of a crisp model works, going by its start and its end."""
        breaks = merged(self.breaks(self.modes[step])) if self.problem.steps[step].pausable else ()
        return gaps(breaks, self.starts[step], self.ends[step])

    def working(self, hold: Hold) -> list[Window]:
        """When a use is at work. A load works whenever its machine is available."""
        resource = self.problem.resources[hold.use.resource]
        if not self.problem.steps[hold.step].pausable:
            return [(hold.begin, hold.end)]
        return gaps(resource.unavailable, hold.begin, hold.end) if resource.loads else self.stretches(hold.step)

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
        """The steps of each resource on which order matters. A load stands there as its first step."""
        sequences: dict[int, list[int]] = {resource: [] for resource in sorted(self.problem.sequenced)}
        for step, mode in self.modes.items() if sequences else ():
            if mode.on in sequences:
                sequences[mode.on].append(step)
        in_order = {resource: sorted(steps, key=self.schedule.position) for resource, steps in sequences.items()}
        return in_order | {machine: [load[0] for load in loads] for machine, loads in self.loads.items()}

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
