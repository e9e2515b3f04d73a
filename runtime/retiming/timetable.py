"""A plan whose steps can be lifted out and booked into other slots. It knows resources; its users know precedences."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

from schedlang.compiler.problem import Event, Mode, Problem, Use, Window, Work
from schedlang.compiler.problem.tables import FORBIDDEN
from schedlang.compiler.problem.windows import after_work, before_work, first_gap
from schedlang.compiler.structure.matching import filled
from schedlang.runtime.checker import Layout
from schedlang.runtime.checker.timeline import cell, picked
from schedlang.runtime.results.working_time import work_between
from schedlang.runtime.retiming.profile import FOR_EVER, Profile
from schedlang.runtime.schedule import ABSENT, Schedule, as_time, bounds_of

# A search backward gives up the gaps that it has not seen after so many, and goes on from halfway.
MOST_GAPS = 200


def can_rebook(problem: Problem, step: int) -> bool:
    """A timetable picks no turns and no pieces."""
    return step not in problem.hidden_steps and not any(mode.duties or mode.pace for mode in problem.steps[step].modes)


class Way(NamedTuple):
    """How a step is done. `mode` has its members among the uses, and for a load those of all its steps."""

    choice: int
    mode: Mode
    work: int
    setters: tuple[int, ...] = ()


class Reservation(NamedTuple):
    resource: int
    begin: int
    end: int
    amount: int


class Timetable:
    """A load goes by its first step. A fuzzy step is booked from its earliest start to its latest end."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.problem = layout, layout.problem
        problem, schedule = self.problem, layout.schedule
        self.choices, self.crews = list(schedule.choices), dict(schedule.crews)
        self.hold_crews = dict(schedule.hold_crews)
        self.starts = [bounds_of(time)[0] for time in layout.starts]
        self.ends = [bounds_of(time)[-1] for time in layout.ends]
        self.modes, self.moved = dict(layout.modes), set[int]()
        self.loads = {load[0]: load for own in layout.loads.values() for load in own}
        self.riders = {step: leader for leader, load in self.loads.items() for step in load[1:]}
        self.ways = {step: self._way_of(step) for step in self.modes if step not in self.riders}
        self.sequences = {machine: list(steps) for machine, steps in layout.sequences.items()}
        self._setups: dict[int, list[Reservation]] = {}
        changes = [Counter[int]() for _ in problem.resources]
        for resource, begin, end, amount in self._bookings():
            changes[resource][begin] -= amount * (begin < end)
            changes[resource][end] += amount * (begin < end < FOR_EVER)
        self.free = [Profile(resource.capacity, own) for resource, own in zip(problem.resources, changes)]

    def _way_of(self, step: int) -> Way:
        load, mode, setters = self.load_of(step), self.modes[step], self.layout.schedule.setup_crews
        if len(load) > 1:
            amounts = Counter[tuple[int, int, int | None]]()
            for use in (*mode.uses, *(use for rider in load[1:] for use in self.modes[rider].uses[1:])):
                amounts[use.resource, use.begin, use.until] += use.amount
            mode = mode._replace(uses=tuple(Use(own[0], amount, *own[1:]) for own, amount in amounts.items()))
        work = mode.duration
        if mode.stretch != 0:
            work = work_between(self.problem, step, self.modes[step], self.starts[step], self.ends[step])
        return Way(self.choices[step], mode, work, next(filter(None, map(setters.get, load)), ()) if setters else ())

    def _bookings(self) -> Iterator[Reservation]:
        for number, resource in enumerate(self.problem.resources):
            yield from (Reservation(number, a, FOR_EVER if b is None else b, n) for a, b, n in resource.reductions)
        for step, way in self.ways.items():
            yield from self._uses(way, self.starts[step], self.ends[step])
        for step, turns in self.layout.turns.items():
            for duty, member, start, end in turns:
                yield Reservation(
                    member, start, end, self.problem.resources[member].parts(self.modes[step].duties[duty].amount)
                )
        for steps in self.sequences.values():
            for previous, step in zip([None, *steps], steps):
                self._setups[step] = self._setup_uses(step, self.ways[step], previous, self.starts[step])
                yield from self._setups[step]
        yield from (own for number in range(len(self.problem.holdings)) for own in self.held(number))
        yield from (own for job in range(len(self.problem.jobs)) for own in self.blocked(job))

    def load_of(self, step: int) -> list[int]:
        return self.loads.get(step) or [step]

    def path(self, job: int) -> list[int]:
        return [at for at in self.problem.jobs[job].activities if self.choices[at] != ABSENT]

    def activities(self, work: Work) -> list[int]:
        return self.path(work.number) if work.whole_job else [work.number] * (self.choices[work.number] != ABSENT)

    def time_of(self, event: Event) -> int:
        if not event.work.whole_job:
            return (self.ends if event.at_end else self.starts)[event.work.number]
        path = self.path(event.work.number)
        return max(self.ends[at] for at in path) if event.at_end else min(self.starts[at] for at in path)

    def held(self, number: int) -> list[Reservation]:
        holding = self.problem.holdings[number]
        if ABSENT in (self.choices[holding.begin.work.number], self.choices[holding.end.work.number]):
            return []
        members = [(member, self.problem.resources[member].parts()) for member in self.hold_crews.get(number, ())]
        times = self.time_of(holding.begin), self.time_of(holding.end)
        kept = members if holding.resource is None else [(holding.resource, holding.amount)]
        return [Reservation(resource, *times, amount) for resource, amount in kept]

    def blocked(self, job: int) -> list[Reservation]:
        """Where its steps stay on their machines after their ends."""
        steps, blocked = self.problem.steps, []
        for step, following in pairwise(self.path(job)) if self.problem.jobs[job].kind == "route" else ():
            if step in self.modes and steps[step].blocking and (mode := self.modes[step]).on is not None:
                blocked.append(Reservation(mode.on, self.ends[step], self.starts[following], mode.uses[0].amount))
        return blocked

    def take(self, bookings: Sequence[Reservation], sign: int = 1) -> None:
        for resource, begin, end, amount in bookings:
            self.free[resource].add(begin, end, -sign * amount)

    def give_back(self, bookings: Sequence[Reservation]) -> None:
        self.take(bookings, -1)

    @staticmethod
    def _uses(way: Way, start: int, end: int) -> list[Reservation]:
        return [
            Reservation(resource, start + begin, end if until is None else start + until, amount)
            for resource, amount, begin, until in (way.mode.uses if way.work else ())
        ]

    def pauses(self, step: int, way: Way) -> tuple[Window, ...]:
        return self.layout.breaks(way.mode) if self.problem.steps[step].pausable else ()

    def end_from(self, step: int, way: Way, start: int) -> int:
        return after_work(self.pauses(step, way), start, way.work)

    def gap(self, machine: int, previous: int | None, step: int) -> int:
        """The setup or the drive, or FORBIDDEN."""
        own, steps = self.problem.resources[machine], self.problem.steps
        if own.travel:
            return cell(own.travel, own.base if previous is None else steps[previous].place, steps[step].place)
        families = own.first_family if previous is None else steps[previous].family, self.problem.family_to_set_up(step)
        return FORBIDDEN if cell(own.setup_cost, *families) == FORBIDDEN else cell(own.setup, *families)

    def _setters(self, way: Way) -> tuple[Use, ...]:
        machine = self.problem.resources[way.mode.on or 0]
        return machine.setup_uses + picked(self.problem, machine.setup_crews, self._setup_crew(way))

    def _setup_crew(self, way: Way) -> tuple[int, ...]:
        machine = self.problem.resources[way.mode.on or 0]
        if way.setters or not machine.setup_crews:
            return way.setters
        return filled(self.problem, machine.setup_crews, {use.resource for use in machine.setup_uses}) or ()

    def _setup_breaks(self, way: Way) -> tuple[Window, ...]:
        if not self.problem.resources[machine := way.mode.on or 0].attended:
            return ()
        return self.layout.closed([machine, *(use.resource for use in self._setters(way))])

    def _setup_pauses(self, step: int, way: Way) -> tuple[Window, ...]:
        outages = self.problem.resources[way.mode.on or 0].setup_outages
        return outages or (self._setup_breaks(way) if self.problem.steps[step].pausable else ())

    def _setup_uses(self, step: int, way: Way, previous: int | None, start: int) -> list[Reservation]:
        machine = self.problem.resources[way.mode.on or 0]
        if not (machine.setup_uses or machine.setup_crews) or (gap := self.gap(way.mode.on or 0, previous, step)) <= 0:
            return []
        begins = before_work(self._setup_pauses(step, way), start, gap)
        return [Reservation(use.resource, begins, start, use.amount) for use in self._setters(way)]

    def _renew_setup(self, steps: list[int], at: int) -> None:
        if at < len(steps):
            step, previous = steps[at], steps[at - 1] if at else None
            self.give_back(self._setups.get(step, ()))
            self._setups[step] = self._setup_uses(step, self.ways[step], previous, self.starts[step])
            self.take(self._setups[step])

    def lift(self, step: int) -> int | None:
        """Frees what it uses, and returns its place in its machine's sequence. `close_up` is due if it goes elsewhere."""
        way = self.ways[step]
        self.give_back(self._uses(way, self.starts[step], self.ends[step]))
        if (steps := self.sequences.get(way.mode.on if way.mode.on is not None else ABSENT)) is None:
            return None
        self.give_back(self._setups.pop(step))
        at = steps.index(
            step, bisect_left(steps, self.starts[step], key=self.starts.__getitem__) * (not self.problem.fuzziness)
        )
        del steps[at]
        return at

    def can_close_up(self, machine: int, at: int) -> bool:
        """Whether the steps before and after a place that has been left can follow each other."""
        steps = self.sequences[machine]
        previous = steps[at - 1] if at else None
        return at == len(steps) or self.setup_start(steps[at], previous) >= (
            0 if previous is None else self.ends[previous]
        )

    def close_up(self, machine: int, at: int) -> None:
        self._renew_setup(self.sequences[machine], at)

    def book(self, step: int, way: Way, start: int, place: int | None = None) -> None:
        end = self.end_from(step, way, start)
        for own in self.load_of(step):
            if (start, end, self.choices[step]) != (self.starts[own], self.ends[own], way.choice):
                self.moved.add(own)
            self.starts[own], self.ends[own] = start, end
        self.choices[step], self.ways[step] = way.choice, way
        self.take(self._uses(way, start, end))
        if way.mode.on is not None and (steps := self.sequences.get(way.mode.on)) is not None:
            at = self._place(steps, start) if place is None else place
            steps.insert(at, step)
            self._renew_setup(steps, at)
            self._renew_setup(steps, at + 1)

    def is_overbooked(self, step: int, kept: Sequence[Reservation] = ()) -> bool:
        """Two uses of one resource may each fit alone."""
        uses = self._uses(self.ways[step], self.starts[step], self.ends[step])
        return any(self.free[resource].lack(begin, end, 0) for resource, begin, end, _ in (*uses, *kept))

    def _place(self, steps: list[int], start: int) -> int:
        return bisect_right(steps, start, key=self.starts.__getitem__)

    def setup_start(self, step: int, previous: int | None) -> int:
        """When the setup of a booked step would begin after this predecessor. It is negative if it cannot be done."""
        way, start = self.ways[step], self.starts[step]
        gap = self.gap(way.mode.on or 0, previous, step)
        if gap == FORBIDDEN or start < self._soonest_after(previous, step, way, gap):
            return -1
        self.give_back(own := self._setups.get(step, ()))
        clash = self._setup_clash(step, way, gap, start, False)
        self.take(own)
        return -1 if clash else before_work(self._setup_pauses(step, way), start, gap)

    def _soonest_after(self, previous: int | None, step: int, way: Way, gap: int) -> int:
        if not gap or not (previous is None or self.problem.has_begun(previous)):
            return 0
        soonest = self.problem.earliest_after_gap(self.problem.steps[step], way.mode.on, gap)
        return after_work(self._setup_pauses(step, way), soonest - gap, gap) if soonest else 0

    def _setup_clash(self, step: int, way: Way, gap: int, start: int, last: bool) -> Window | None:
        if not gap or not self.problem.resources[way.mode.on or 0].attended:
            return None
        pauses = self._setup_pauses(step, way)
        begins = before_work(pauses, start, gap)
        if not pauses and (closed := _overlap(self._setup_breaks(way), begins, start)):
            return closed
        lacks = (self.free[use.resource].lack(begins, start, use.amount, last) for use in self._setters(way))
        return next(filter(None, lacks), None)

    def _clash(self, step: int, way: Way, start: int, end: int, last: bool) -> tuple[Use, Window] | None:
        for use in way.mode.uses if way.work else ():
            begin, until = start + use.begin, end if use.until is None else start + use.until
            window = self.free[use.resource].lack(begin, until, use.amount, last)
            if window is None and not self.problem.steps[step].pausable:
                window = _overlap(self.problem.resources[use.resource].unavailable, begin, until)
            if window:
                return use, window
        return None

    def earliest(self, step: int, way: Way, start: int) -> int | None:
        """The first start from this one on, for a step that is not booked."""
        pauses, machine = self.pauses(step, way), way.mode.on
        while start <= FOR_EVER // 2:
            start = first_gap(pauses, start, 1) if way.work else start
            end = after_work(pauses, start, way.work)
            if clash := self._clash(step, way, start, end, True):
                start = clash[1][1] - clash[0].begin
            elif machine is None or machine not in self.sequences:
                break
            elif (later := self._later_in_sequence(step, way, machine, start, end)) > start:
                start = later
            else:
                break
        return start if start <= FOR_EVER // 2 else None

    def _later_in_sequence(self, step: int, way: Way, machine: int, start: int, end: int) -> int:
        """`start` if it will do, or else the next one to try."""
        steps, pauses = self.sequences[machine], self._setup_pauses(step, way)
        at = self._place(steps, start)
        previous, following = steps[at - 1] if at else None, steps[at] if at < len(steps) else None
        next_place = FOR_EVER if following is None else max(start + 1, self.starts[following])
        if (gap := self.gap(machine, previous, step)) == FORBIDDEN:
            return next_place
        free = 0 if previous is None else self.ends[previous]
        if (soonest := max(after_work(pauses, free, gap), self._soonest_after(previous, step, way, gap))) > start:
            return min(soonest, next_place)
        if following is not None and (self.problem.has_begun(following) or end > self.setup_start(following, step)):
            return next_place
        clash = self._setup_clash(step, way, gap, start, True)
        return min(after_work(pauses, clash[1], gap), next_place) if clash else start

    def latest(self, step: int, way: Way, start: int, end: int, after: int, place: int | None = None) -> int | None:
        """The last start `after` some time that keeps within this start and this end, for a step that is not booked.

        With a `place` in its machine's sequence, the caller has seen to it that the next step can follow.
        """
        pauses, machine, tries = self.pauses(step, way), way.mode.on, 0
        start = min(start, before_work(pauses, end, way.work))
        while (start := before_work(pauses, start + 1, 1) if way.work else start) > after:
            end, tries = after_work(pauses, start, way.work), tries + 1
            if tries % MOST_GAPS == 0:
                start = (start + after) // 2
            elif clash := self._clash(step, way, start, end, False):
                use, (closes, _) = clash
                start = before_work(pauses, closes, way.work) if use.until is None else closes - use.until
            elif machine is None or machine not in self.sequences:
                return start
            elif (sooner := self._sooner_in_sequence(step, way, machine, start, end, place)) < start:
                start = sooner
            else:
                return start
        return None

    def _sooner_in_sequence(self, step: int, way: Way, machine: int, start: int, end: int, place: int | None) -> int:
        """`start` if it will do, or else the next one to try."""
        steps = self.sequences[machine]
        at = self._place(steps, start) if place is None else place
        previous = steps[at - 1] if at else None
        next_place = -1 if previous is None or place is not None else self.starts[previous] - 1
        if place is None and at < len(steps) and end > (free_until := self.setup_start(steps[at], step)):
            return max(before_work(self.pauses(step, way), free_until, way.work), next_place)
        gap = self.gap(machine, previous, step)
        begins = before_work(self._setup_pauses(step, way), start, max(0, gap))
        if gap == FORBIDDEN or begins < (0 if previous is None else self.ends[previous]):
            return next_place
        clash = self._setup_clash(step, way, gap, start, False)
        return max(clash[0], next_place) if clash else start

    def schedule(self) -> Schedule:
        problem, old = self.problem, self.layout.schedule
        starts, ends, ranks, setters = list(old.starts), list(old.ends), list(old.ranks), dict(old.setup_crews)
        for at in self.moved:
            starts[at] = as_time(problem, self.starts[at])
            ends[at] = (
                starts[at] + self.modes[at].lengths
                if problem.fuzziness and at in self.modes
                else as_time(problem, self.ends[at])
            )
        for order in (*self.sequences.values(), *self.layout.vehicle_runs.values()):
            for rank, at in enumerate(order):
                ranks[at] = rank
        for step, own in self._setups.items():
            if own and (members := self._setup_crew(self.ways[step])):
                setters |= dict.fromkeys(self.load_of(step), members)
        times = replace(old, choices=list(self.choices), starts=starts, ends=ends, ranks=ranks)
        return replace(times, crews=self.crews, setup_crews=setters, hold_crews=self.hold_crews)


def _overlap(windows: Sequence[Window], begin: int, end: int) -> Window | None:
    at = bisect_right(windows, begin, key=itemgetter(1))
    return windows[at] if begin < end and at < len(windows) and windows[at][0] < end else None
