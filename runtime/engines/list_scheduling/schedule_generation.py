"""Places steps one after another, each as early as it can go. Plain Python, so it needs no compiled kernel."""

from __future__ import annotations

from bisect import bisect_right
from functools import cache
from operator import itemgetter
from typing import NamedTuple

from schedlang.compiler.passes.validation import exceeded_by
from schedlang.compiler.problem import Mode, Use
from schedlang.compiler.problem.tables import FORBIDDEN
from schedlang.compiler.problem.windows import after_work, breaks_of, first_gap
from schedlang.compiler.structure.network import Network
from schedlang.runtime.retiming.profile import FOR_EVER, Profile
from schedlang.runtime.schedule import ABSENT, Fuzzy, Schedule


class Ride(NamedTuple):
    end: int
    start: int
    vehicle: int
    target: str


class Slot(NamedTuple):
    start: int
    end: int
    choice: int
    ride: Ride | None


class Dispatcher:
    """Fuzzy steps get crisp starts and room for their longest time, which is valid at any certainty."""

    def __init__(self, network: Network) -> None:
        self.problem = problem = network.problem
        self.releases = network.releases
        count = problem.activity_count
        self.choices, self.starts, self.ends, self.ranks = [ABSENT] * count, [0] * count, [0] * count, [0] * count
        self.placed = self.forgotten = 0
        self.stocks = [Profile(stock.amount, dict(stock.deliveries)) for stock in problem.stocks]
        self.room = {
            number: Profile(stock.capacity - stock.amount, {time: -amount for time, amount in stock.deliveries})
            for number, stock in enumerate(problem.stocks)
            if stock.capacity is not None
        }
        self.free_at = [0] * len(problem.resources)
        self.last_label = [resource.base or resource.first_family for resource in problem.resources]
        self.holds: list[list[tuple[int, int, int]]] = [[] for _ in problem.resources]
        self.vehicles: list[list[tuple[int, str | None]]] = [
            [(0, fleet.home)] * fleet.count for fleet in problem.fleets
        ]
        self.job_place = [job.origin for job in problem.jobs]
        self.job_ready = [0] * len(problem.jobs)
        self.ride_to = {(t.job, t.feeds): a for a, t in enumerate(problem.transports, len(problem.steps))}
        # Machines where nothing but the previous step can hold a step up.
        plain = (
            n for n, resource in enumerate(problem.resources) if resource.kind == "machine" and not resource.unavailable
        )
        self.plain_machines = frozenset(() if problem.transports else plain) - problem.sequenced
        self.breaks = cache(lambda mode: breaks_of(problem, mode))
        self.fits = cache(lambda mode: not exceeded_by(problem, mode))

    def slot(self, number: int, choice: int, ready: int) -> Slot | None:
        """`ready` is when precedences from outside the route let the step start."""
        problem, step = self.problem, self.problem.steps[number]
        mode = step.modes[choice]
        start, ride = max(ready, self.releases[number], self.job_ready[step.job]), None
        if (
            mode.on in self.plain_machines
            and len(mode.uses) == 1
            and not (mode.consumes or mode.gives)
            and (length := mode.lengths[-1])
        ):
            start = max(start, self.free_at[mode.on or 0])
            return Slot(start, start + length, choice, None)
        for stock, amount in mode.consumes:
            start = max(start, (self.stocks[stock].lack(start, FOR_EVER, amount, last=True) or (0, 0))[1])
        for stock, amount in (pair for pair in mode.gives if pair[0] in self.room):
            full = self.room[stock].lack(start, FOR_EVER, amount - dict(mode.consumes).get(stock, 0), last=True)
            start = max(start, full[1] - mode.duration if full else 0)
        if not self.fits(mode) or start > FOR_EVER // 2:
            return None
        if problem.transports and (activity := self.ride_to.get((step.job, number))) is not None:
            place = problem.place_of(step, mode)
            if self.job_place[step.job] not in (None, place):
                if (ride := self._ride(activity, place or "", ready)) is None:
                    return None
                start = max(start, ride.end)
        if mode.on in problem.sequenced and mode.on is not None:
            machine, last = problem.resources[mode.on], self.last_label[mode.on]
            table, label = (machine.travel, step.place) if machine.travel else (machine.setup, step.family)
            gap = table.between(last, label) if table else 0
            if gap == FORBIDDEN or (machine.setup_cost and machine.setup_cost.between(last, label) == FORBIDDEN):
                return None
            since = max(self.free_at[mode.on], problem.earliest_after_gap(step, mode.on, gap) - gap)
            start = max(start, after_work(machine.setup_outages, since, gap))
        while True:
            start, end = self._over_breaks(mode, start) if step.pausable else (start, start + mode.duration)
            fitted = max(
                [start, *(self._earliest(use, mode, start, end, step.pausable) for use in mode.uses if mode.duration)]
            )
            if fitted == start:
                return Slot(start, end, choice, ride)
            start = fitted

    def lacking(self, step: int) -> int | None:
        """A stock that has too little for any alternative, as things stand."""
        short = (
            {stock for stock, amount in mode.consumes if self.stocks[stock].lack(FOR_EVER - 1, FOR_EVER, amount)}
            for mode in self.problem.steps[step].modes
        )
        return min(set.intersection(*short), default=None)

    def _ride(self, activity: int, target: str, ready: int) -> Ride | None:
        number = self.problem.transport(activity).job
        job, origin = self.problem.jobs[number], self.job_place[number]
        assert job.fleet is not None and job.loaded is not None
        loaded, rides = job.loaded.between(origin, target), []
        for vehicle, (free, place) in enumerate(self.vehicles[job.fleet]):
            empty = self.problem.fleets[job.fleet].empty.between(place, origin)
            if FORBIDDEN not in (loaded, empty):
                start = max(ready, self.job_ready[number], self.releases[activity], free + empty)
                rides.append(Ride(start + loaded, start, vehicle, target))
        return min(rides, default=None)

    def _over_breaks(self, mode: Mode, start: int) -> tuple[int, int]:
        start = first_gap(self.breaks(mode), start, 1) if mode.duration else start
        return start, after_work(self.breaks(mode), start, mode.duration)

    def _earliest(self, use: Use, mode: Mode, start: int, end: int, pauses: bool) -> int:
        """`start` if the use fits there, or else a later start to try."""
        resource = self.problem.resources[use.resource]
        begin, finish = start + use.begin, end if use.until is None else start + use.until
        if finish <= begin:
            return start
        if resource.unavailable and not pauses:
            at = bisect_right(resource.unavailable, begin, key=itemgetter(1))
            if at < len(resource.unavailable) and resource.unavailable[at][0] < finish:
                return resource.unavailable[at][1] - use.begin
        if resource.capacity == 1:
            return self.free_at[use.resource] - use.begin
        if begin < self.forgotten:
            return self.forgotten - use.begin
        others = [hold for hold in self.holds[use.resource] if hold[0] < finish and hold[1] > begin]
        own = [
            (start + u.begin, end if u.until is None else start + u.until, u.amount)
            for u in mode.uses
            if u.resource == use.resource
        ]
        for moment in (begin, *(hold[0] for hold in others + own if begin < hold[0] < finish)):
            if sum(amount for opens, closes, amount in others + own if opens <= moment < closes) > resource.capacity:
                return max(start + 1, min((hold[1] for hold in others), default=0) - use.begin)
        return start

    def place(self, number: int, slot: Slot) -> None:
        problem, step = self.problem, self.problem.steps[number]
        mode = step.modes[slot.choice]
        if slot.ride:
            self._book(self.ride_to[step.job, number], slot.ride)
        self._record(number, slot.choice, slot.start, slot.end)
        for time, sign, amounts in ((slot.start, -1, mode.consumes), (slot.end, 1, mode.gives)):
            for stock, amount in amounts:
                self.stocks[stock].add(time, FOR_EVER, sign * amount)
                if stock in self.room:
                    self.room[stock].add(time, FOR_EVER, -sign * amount)
        for use in mode.uses if mode.duration else ():
            finish = slot.end if use.until is None else slot.start + use.until
            if problem.resources[use.resource].capacity > 1:
                self.holds[use.resource].append((slot.start + use.begin, finish, use.amount))
            elif finish > slot.start + use.begin:
                self.free_at[use.resource] = max(self.free_at[use.resource], finish)
        if mode.on in problem.sequenced and mode.on is not None:
            self.free_at[mode.on] = slot.end
            self.last_label[mode.on] = step.place if problem.resources[mode.on].travel else step.family
        if problem.jobs[step.job].kind == "route":
            self.job_ready[step.job], self.job_place[step.job] = slot.end, problem.place_of(step, mode)

    def forget_before(self, time: int) -> None:
        """No use of a shared resource will begin before `time` any more."""
        self.forgotten = max(self.forgotten, time)
        for holds in self.holds:
            if len(holds) > 8:
                holds[:] = [hold for hold in holds if hold[1] > time]

    def deliver(self, job: int) -> bool:
        """Books the ride to the route's destination, if it needs one and can have one."""
        activity, target = self.ride_to.get((job, None)), self.problem.jobs[job].destination
        if activity is None or target is None or self.job_place[job] == target:
            return True
        if ride := self._ride(activity, target, 0):
            self._book(activity, ride)
        return ride is not None

    def _book(self, activity: int, ride: Ride) -> None:
        self._record(activity, ride.vehicle, ride.start, ride.end)
        self.vehicles[self.problem.job_of(activity).fleet or 0][ride.vehicle] = ride.end, ride.target

    def _record(self, activity: int, choice: int, start: int, end: int) -> None:
        self.choices[activity], self.starts[activity], self.ends[activity] = choice, start, end
        self.ranks[activity], self.placed = self.placed, self.placed + 1

    def schedule(self) -> Schedule:
        problem = self.problem
        if problem.fuzziness is None:
            return Schedule(self.choices, self.starts, self.ends, self.ranks)
        starts, ends = (
            [Fuzzy((time,) * len(problem.bound_weights)) for time in times] for times in (self.starts, self.ends)
        )
        for number, (step, choice) in enumerate(zip(problem.steps, self.choices)):
            if choice != ABSENT:
                ends[number] = starts[number] + step.modes[choice].lengths
        return Schedule(self.choices, starts, ends, self.ranks)
