"""What follows from a schedule: who is where, in which order, and for how long."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

from schedlang.compiler.problem import Batch, Crew, Duty, Mode, Problem, Resource, Table, Use, Window
from schedlang.compiler.problem.duties import part_of, work_of
from schedlang.compiler.problem.formulas import Event, Work
from schedlang.compiler.problem.windows import gaps, merged, within
from schedlang.runtime.checker.started_steps import Progress, as_done, progress_of
from schedlang.runtime.schedule import ABSENT, Fuzzy, Schedule, Time, Turn, bounds_of, core_of
from schedlang.runtime.waivers import Waivers


class Hold(NamedTuple):
    """A use in time. Work goes on until `end`; a blocking step keeps its machine until `release`."""

    step: int
    use: Use
    begin: Time
    end: Time
    release: Time


class Claim(NamedTuple):
    """Whatever counts against a resource's capacity. One that `stands` is a given, and may go beyond it."""

    name: str
    amount: int
    begin: Time
    release: Time
    stands: bool = False
    family: str | None = None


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


def picked(problem: Problem, crews: Sequence[Crew], members: Iterable[int]) -> tuple[Use, ...]:
    places = (crew for crew in crews for _ in range(crew.size))
    return tuple(problem.use_of(member, crew) for crew, member in zip(places, members))


def latest(times: Iterable[Time]) -> Time:
    times = list(times)
    return Fuzzy(map(max, zip(*times))) if times and isinstance(times[0], Fuzzy) else max(times, default=0)


def earliest(times: Iterable[Time]) -> Time:
    times = list(times)
    return Fuzzy(map(min, zip(*times))) if isinstance(times[0], Fuzzy) else min(times)


def cell(table: Table | None, origin: str | None, target: str | None) -> int:
    """A fact may have a family or a place that the table lacks. That is no way from any other."""
    return table.between(origin, target) if table and origin in table.index and target in table.index else 0


def _stretches_until(end: int, length: int, breaks: Sequence[Window]) -> list[Window]:
    stretches = list[Window]()
    for at in reversed(range(bisect_left(breaks, end, key=itemgetter(0)))):
        closes, opens = breaks[at]
        if opens <= end - length or not length:
            break
        stretches += [(opens, end)] * (opens < end)
        length, end = length - max(0, end - opens), closes
    return [*stretches, *[(end - length, end)] * (length > 0)][::-1]


class Layout:
    def __init__(self, problem: Problem, schedule: Schedule, waivers: Waivers | None = None) -> None:
        self.problem = problem
        self.waivers = waivers or Waivers(problem)
        self.schedule = schedule
        self.starts, self.ends = schedule.starts, schedule.ends
        chosen = {at: step.modes[k] for at, (step, k) in enumerate(zip(problem.steps, schedule.choices)) if k >= 0}
        self.stated_modes = chosen
        # In these, the members of crews are uses like any other.
        self.modes = chosen | {
            at: mode._replace(uses=mode.uses + picked(problem, mode.crews, schedule.crews.get(at, ())), crews=())
            for at, mode in (chosen.items() if problem.groups else ())
            if mode.crews
        }
        # Each job's activities that take place.
        self.paths = [[a for a in job.activities if schedule.choices[a] != ABSENT] for job in problem.jobs]
        self._closed: dict[tuple[int, ...], tuple[Window, ...]] = {}
        self._times: dict[Event, Time] = {}
        self.facts = {actual.step: actual for actual in problem.actuals}
        self._paused: set[int] = set()
        for step in (step for step in self.facts if step in chosen):
            self._put_in_fact(step)

    def _put_in_fact(self, step: int) -> None:
        """It has paused over closed time only if it both starts and ends outside of it."""
        schedule, start, end = self.schedule, self.starts[step], self.ends[step]
        members, is_untold = schedule.crews.get(step, ()), step in schedule.untold
        mode = as_done(self.problem, self.facts[step], self.stated_modes[step], members, is_untold)
        lengths = tuple(high - low for low, high in zip(bounds_of(start), bounds_of(end)))
        stretches = gaps(self.breaks(mode), start, end) if self.problem.steps[step].pausable else []
        if len(stretches) > 1 and (stretches[0][0], stretches[-1][1]) == (start, end):
            self._paused.add(step)
            lengths = (sum(stops - starts for starts, stops in stretches),)
        self.modes[step] = mode._replace(lengths=lengths)

    def pauses(self, step: int) -> bool:
        return step in self._paused if step in self.facts else self.problem.steps[step].pausable

    @cached_property
    def progress(self) -> dict[int, Progress]:
        """Of each job that has begun."""
        return progress_of(self.problem, self.schedule, self.facts)

    @cached_property
    def _in_order(self) -> set[int]:
        return {step for own in self.progress.values() for step in own.in_order}

    def is_past(self, activity: int) -> bool:
        """Whether it is a fact, or the transport to one that came in order."""
        if not self.facts or self.problem.is_step(activity):
            return activity in self.facts
        return self.problem.transport(activity).feeds in self._in_order

    def is_settled(self, event: Event) -> bool:
        """Whether the facts give its time."""
        if not event.work.whole_job:
            return event.work.number in self.facts
        progress = self.progress.get(event.work.number)
        if progress is None or not event.at_end:
            return progress is not None
        destination = self.problem.jobs[event.work.number].destination
        return not progress.left and (destination is None or self._whereabouts(progress) in (None, destination))

    def activities(self, work: Work) -> list[int]:
        if work.whole_job:
            return self.paths[work.number]
        return [work.number] if work.number in self.modes else []

    def time_of(self, event: Event) -> Time:
        activities, times = self.activities(event.work), self.ends if event.at_end else self.starts
        if len(activities) == 1:
            return times[activities[0]]
        # Thousands of precedences may name one project.
        if event not in self._times:
            self._times[event] = (latest if event.at_end else earliest)(times[a] for a in activities)
        return self._times[event]

    def place(self, step: int) -> str | None:
        return self.problem.place_of(self.problem.steps[step], self.modes[step])

    def stop(self, step: int) -> str | None:
        """Its place, as far as its route's vehicles know it."""
        job, place = self.problem.job_of(step), self.place(step)
        if step not in self.facts or job.fleet is None or job.loaded is None:
            return place
        return place if place in job.loaded.index and place in self.problem.fleets[job.fleet].empty.index else None

    def _whereabouts(self, progress: Progress) -> str | None:
        """Where the facts that came in order leave the work."""
        return self.stop(max(reversed(progress.in_order), key=lambda step: bounds_of(self.ends[step])[-1]))

    @cached_property
    def rides(self) -> dict[int, tuple[str, str]]:
        """The transports that the chosen places call for, from where to where. Of the past, only pins tell."""
        problem, rides = self.problem, {}
        for number, (job, path) in enumerate(zip(problem.jobs, self.paths)):
            if job.fleet is None or not path:
                continue
            here, progress, stops = job.origin, self.progress.get(number), set(self.route(number))
            for activity in job.activities:
                if problem.is_step(activity):
                    if progress and progress.in_order[-1:] == [activity]:
                        here = self._whereabouts(progress)
                    elif activity in stops:
                        here = self.stop(activity)
                    continue
                if self.is_past(activity) and (activity not in stops or problem.pinned_start(activity) is None):
                    continue
                feeds = problem.transport(activity).feeds
                there = job.destination if feeds is None else self.stop(feeds) if feeds in stops else None
                if here is not None and there is not None and here != there:
                    rides[activity] = here, there
        return rides

    def route(self, job: int) -> list[int]:
        """Its path, without the facts on alternative routes that it has given up."""
        if not self.facts or (progress := self.progress.get(job)) is None:
            return self.paths[job]
        steps = self.problem.steps
        return [at for at in self.paths[job] if at not in self.facts or steps[at].variant == progress.variant]

    @cached_property
    def leaves(self) -> list[Time]:
        """When each activity lets go of its machine."""
        leaves, steps = list(self.ends), self.problem.steps
        if any(step.blocking for step in steps):
            for job in range(len(self.paths)):
                for activity, following in pairwise(self.route(job)):
                    if activity < len(steps) and steps[activity].blocking:
                        if activity not in self.waivers.cleared or self.is_past(following):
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
                # A fact may have ended before a use was to begin.
                is_late = use.begin and use.until is None and use.begin >= mode.lengths[-1] and step in self.facts
                if (mode.lengths[-1] and not is_late) or (on_machine and release != end):
                    holds[use.resource].append(Hold(step, use, start + use.begin, end, release))
                on_machine = False
        for step, turns in self.turns.items():
            for duty, member, begin, end in turns:
                amount = self.problem.resources[member].parts(self.modes[step].duties[duty].amount)
                use = Use(member, amount, begin - starts[step], end - starts[step])
                holds[member].append(Hold(step, use, begin, end, end))
        return holds

    def on_duty(self, step: int, duty: Duty) -> Sequence[Window]:
        """When the step does the part of its work that has the duty."""
        mode, start = self.modes[step], self.starts[step]
        begin, until = part = part_of(duty, mode)
        return work_of(self.problem, mode, start, part) if self.pauses(step) else [(start + begin, start + until)]

    @cached_property
    def turns(self) -> dict[int, list[Turn]]:
        """By step. A named resource has one, and is kept through the pauses in it."""
        turns: dict[int, list[Turn]] = {}
        for step, mode in self.modes.items() if self.problem.duties else ():
            for number, duty in enumerate(mode.duties):
                own = turns.setdefault(step, [])
                if duty.resource is None:
                    own += [turn for turn in self.schedule.turns.get(step, ()) if turn.duty == number]
                else:
                    stretches = self.on_duty(step, duty)
                    own.append(Turn(number, duty.resource, stretches[0][0], stretches[-1][1]))
        return turns

    @cached_property
    def kept(self) -> list[Kept]:
        """Of the holdings that are not empty."""
        kept = []
        for number, holding in enumerate(self.problem.holdings):
            if holding.begin.work.number in self.modes and holding.end.work.number in self.modes:
                begin, end = self.time_of(holding.begin), self.time_of(holding.end)
                if any(low < high for low, high in zip(bounds_of(begin), bounds_of(end))):
                    members = [
                        (at, self.problem.resources[at].parts()) for at in self.schedule.hold_crews.get(number, ())
                    ]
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

        def load_of(step: int) -> tuple[bool, int]:
            return step not in self.facts, self.starts[step]

        for own in on.values():
            own.sort(key=lambda at: (load_of(at), -self.ends[at] if at in self.facts else 0, steps[at].pausable))
        return {at: [list(load) for _, load in groupby(own, load_of)] for at, own in on.items()}

    @cached_property
    def setups(self) -> list[Setup]:
        """One for each step or load on a machine with a `setup` table. In a fuzzy model none has stretches."""
        problem, setups = self.problem, []
        for number, steps in self.sequences.items():
            machine = problem.resources[number]
            loads = self.loads.get(number) or [[step] for step in steps]
            for previous, load in zip([None, *steps], loads) if machine.setup else ():
                family = machine.first_family if previous is None else problem.steps[previous].family
                length = max(0, cell(machine.setup, family, problem.family_to_set_up(load[0])))
                members = next(filter(None, map(self.schedule.setup_crews.get, load)), ())
                uses = machine.setup_uses + picked(problem, machine.setup_crews, members) if length else ()
                pauses = machine.attended and problem.steps[load[0]].pausable
                closed = [number, *(use.resource for use in uses)] if pauses else []
                breaks = machine.setup_outages or self.closed(closed)
                stretches = [] if problem.fuzziness else _stretches_until(self.starts[load[0]], length, breaks)
                setups.append(Setup(number, load[0], previous, family, length, uses, stretches))
        return setups

    @cached_property
    def setup_begins(self) -> dict[int, int]:
        return {setup.step: setup.stretches[0][0] for setup in self.setups if setup.stretches}

    def working_time(self, step: int) -> int:
        return sum(end - start for start, end in self.stretches(step))

    def worked_until(self, end: int, length: int, resources: Iterable[int]) -> list[Window]:
        """The stretches of work that pauses while any of the resources is unavailable, and is done by `end`."""
        return _stretches_until(end, length, self.closed(resources))

    def stretches(self, step: int) -> list[Window]:
        """When a step of a crisp model works, going by its start and its end."""
        if self.modes[step].duties and self.pauses(step):
            return list(self.worked(step))
        return gaps(self.breaks(self.modes[step]) if self.pauses(step) else (), self.starts[step], self.ends[step])

    def working(self, hold: Hold) -> list[Window]:
        """When a use is at work. A load works whenever its machine is available."""
        resource = self.problem.resources[hold.use.resource]
        if not self.pauses(hold.step):
            return [(hold.begin, hold.end)]
        if resource.loads:
            return gaps(resource.unavailable, hold.begin, hold.end)
        return within(self.stretches(hold.step), hold.begin, hold.end)

    def closed(self, resources: Iterable[int]) -> tuple[Window, ...]:
        """When any of them is unavailable."""
        key = tuple(at for at in resources if self.problem.resources[at].unavailable)
        if key not in self._closed:
            self._closed[key] = merged(window for at in key for window in self.problem.resources[at].unavailable)
        return self._closed[key]

    def breaks(self, mode: Mode) -> tuple[Window, ...]:
        return self.closed(use.resource for use in mode.uses)

    def worked(self, step: int) -> Iterator[Window]:
        """The stretches in which a pausable step works, from its start until all is done."""
        time, left = self.starts[step], self.modes[step].duration
        if self.modes[step].duties:
            yield from work_of(self.problem, self.modes[step], time)
            return
        breaks = self.breaks(self.modes[step])
        for at in range(bisect_right(breaks, time, key=itemgetter(1)), len(breaks)):
            closes, opens = breaks[at]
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
        """The steps of each resource on which order matters. A load stands there as its first step.

        Facts come first, and those that share a moment in the order in which they are stated.
        """
        stated = {step: rank for rank, step in enumerate(self.facts)}

        def position(step: int) -> tuple[int, ...]:
            return (
                (0, core_of(self.starts[step]), bounds_of(self.ends[step])[-1], stated[step])
                if step in stated
                else (1, *self.schedule.position(step))
            )

        sequences: dict[int, list[int]] = {resource: [] for resource in sorted(self.problem.sequenced)}
        for step, mode in self.modes.items() if sequences else ():
            if mode.on in sequences:
                sequences[mode.on].append(step)
        in_order = {resource: sorted(steps, key=position) for resource, steps in sequences.items()}
        return in_order | {machine: [load[0] for load in loads] for machine, loads in self.loads.items()}

    def gap(self, machine: Resource, first: int, second: int) -> int:
        """The drive or the setup between two steps, or FORBIDDEN."""
        one, other = self.problem.steps[first], self.problem.steps[second]
        if machine.travel:
            return cell(machine.travel, one.place, other.place)
        return cell(machine.setup, one.family, self.problem.family_to_set_up(second))

    def freed(self, machine: int, step: int) -> Time:
        """When a step leaves its machine to the next. The last of facts that overlap does so once they all have."""
        if step not in self.facts:
            return self.leaves[step]
        return latest(self.leaves[own] for own in self.sequences[machine] if own in self.facts)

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
                drives[number] = [cell(executor.travel, *leg) for leg in pairwise(stops)]
                for at in (at for at, step in enumerate([*steps, steps[-1]]) if step in self.facts):
                    drives[number][at] = max(0, drives[number][at])
        return drives

    @cached_property
    def returns(self) -> dict[int, Time]:
        return {at: self.freed(at, self.sequences[at][-1]) + drives[-1] for at, drives in self.drives.items()}

    @cached_property
    def line_orders(self) -> list[list[Batch]]:
        """Each line's batches as they enter, the running one first."""
        return [
            ([line.running] if line.running else [])
            + sorted((b for b in line.batches if b.step in self.modes), key=lambda b: self.schedule.position(b.step))
            for line in self.problem.lines
        ]
