"""`just_in_time`, by right justification (Valls, Ballestin and Quintanilla).

From the last step back to the first, each moves to the latest free slot that is in time for all that needs it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import pairwise, product

from schedlang.compiler.problem import Event, Number, Use, Work, WorkingLag
from schedlang.compiler.problem.duties import pauses_of
from schedlang.compiler.problem.formulas import HighestLevel
from schedlang.compiler.problem.lags import latest_before
from schedlang.compiler.problem.windows import before_work, open_time
from schedlang.runtime.checker import Layout
from schedlang.runtime.checker.constructs import stocks
from schedlang.runtime.materials.pegging import plan_pegs
from schedlang.runtime.results.waits import Sequencing, Wait
from schedlang.runtime.retiming.profile import FOR_EVER, Profile
from schedlang.runtime.retiming.slack import Safeguards
from schedlang.runtime.retiming.timetable import Reservation, Timetable
from schedlang.runtime.schedule import Schedule

# A sweep can free slots, and change the pegging, for the next.
MOST_SWEEPS = 3
# Maximum lags are first left out and then met by holding their later ends back, in so many rounds.
MOST_ROUNDS = 3
# The later event is at most so long after the earlier one.
Tie = tuple[Event, Event, int]


def held_back(layout: Layout, buffer: int, is_overdue: Callable[[], bool] = bool) -> Iterator[Schedule]:
    """Guesses for the checker, the boldest first. The last one keeps every order and every tie at each move."""
    caps: dict[Event, int] = {}
    for _ in range(MOST_ROUNDS):
        sweeps = _Justification(layout, buffer, caps)
        sweeps.run(is_overdue)
        if not (broken := sweeps.broken_ties()):
            yield sweeps.table.schedule()
            break
        caps = caps | broken
    sweeps = _Justification(layout, buffer, None)
    sweeps.run(is_overdue)
    yield sweeps.table.schedule()


class _Justification:
    def __init__(self, layout: Layout, buffer: int, caps: dict[Event, int] | None) -> None:
        self.layout, self.problem, self.buffer = layout, layout.problem, buffer
        self.table, self.guards = Timetable(layout), Safeguards(layout)
        self.is_cautious = caps is None
        self.open_machines = set() if self.is_cautious else set(self._open_machines())
        order = Sequencing(layout)
        self.followers: dict[int, list[tuple[int, Wait]]] = {}
        in_order = (pair for pair in order.sequences() if self._machine(pair[0]) not in self.open_machines)
        for later, wait in (*order.routes(), *in_order):
            if wait.earlier is not None and wait.earlier != later:
                self.followers.setdefault(wait.earlier, []).append((later, wait))
        self.ties = list(self._ties())
        # By activity: whether its end is meant, the event that it has to keep ahead of, and by how much.
        self.leads: dict[int, list[tuple[bool, Event, int]]] = {}
        self.working_lags: dict[int, list[WorkingLag]] = {}
        self.needed: set[int] = set()
        self._read_precedences()
        self._read_dates(caps or {})
        self.holds: dict[int, list[int]] = {}
        for number, holding in enumerate(self.problem.holdings):
            for step in {holding.begin.work.number, holding.end.work.number}:
                self.holds.setdefault(step, []).append(number)
        self.blocking = {step.job for step in self.problem.steps if step.blocking}
        self.room = self._room_in_stocks()
        # By step, the times by which its output is needed.
        self.takers: dict[int, list[int]] = {}
        self._job_times: dict[Event, int] = {}

    def _machine(self, activity: int) -> int | None:
        return self.layout.modes[activity].on if activity in self.layout.modes else None

    def _open_machines(self) -> Iterator[int]:
        """Those with a sequence in which a step may pass others."""
        problem, layout = self.problem, self.layout
        ruled = {machine for rule in problem.same_orders for machine in rule.machines}
        ruled |= {self._machine(step) or 0 for rule in problem.successions for step in (rule.first, rule.second)}
        for number, steps in layout.sequences.items():
            machine = problem.resources[number]
            is_plain = all(layout.modes[at].duration and not problem.steps[at].blocking for at in steps)
            if is_plain and not (
                number in ruled
                or machine.travel
                or machine.no_idle
                or machine.campaigns
                or machine.on_arrival
                or machine.service
            ):
                if not self.guards.minds("setup_time", "setup_cost"):
                    yield number

    def _ties(self) -> Iterator[Tie]:
        layout, problem = self.layout, self.problem
        for rule in problem.precedences:
            if rule.most is not None and layout.activities(rule.earlier.work) and layout.activities(rule.later.work):
                yield rule.earlier, rule.later, rule.most
        chains = [path for job, path in zip(problem.jobs, layout.paths) if job.no_wait]
        chains += [steps for machine, steps in layout.sequences.items() if problem.resources[machine].no_idle]
        for first, second in (pair for chain in chains for pair in pairwise(chain)):
            yield Event(Work(first), True), Event(Work(second), False), layout.starts[second] - layout.ends[first]

    def _behind(self, event: Event) -> list[int]:
        """The activities that have to be held for the event to be."""
        activities = self.layout.activities(event.work)
        return activities if event.at_end else sorted(activities, key=self.layout.starts.__getitem__)[:1]

    def _read_precedences(self) -> None:
        layout, problem = self.layout, self.problem
        for rule in problem.precedences:
            if fed := layout.activities(rule.later.work):
                for activity in self._behind(rule.earlier):
                    is_fed = problem.job_of(activity) is not problem.job_of(fed[0])
                    lag = max(rule.least, self.buffer) if is_fed and rule.end_to_start else rule.least
                    self.leads.setdefault(activity, []).append((rule.earlier.at_end, rule.later, lag))
                    self.needed.update([activity] * is_fed)
        for own in (own for own in problem.working_lags if layout.activities(own.later.work)):
            for activity in self._behind(own.earlier):
                self.working_lags.setdefault(activity, []).append(own)
        for earlier, later, most in self.ties if self.is_cautious else ():
            for activity in self._behind(later):
                self.leads.setdefault(activity, []).append((later.at_end, earlier, -most))

    def _read_dates(self, caps: dict[Event, int]) -> None:
        guards, layout = self.guards, self.layout
        # Where the goal counts earliness, a buffer before the due date would cost it something.
        buffer = 0 if guards.minds("earliness") else self.buffer
        for work, dates in self.problem.dated_work:
            if dates.due is not None:
                guards.end_by(work, dates.due - buffer)
                self.needed.update(layout.activities(work))
        for event, time in caps.items():
            times = guards.ends if event.at_end else guards.starts
            for activity in self._behind(event):
                times[activity] = min(times[activity], time)
        for machine, drives in layout.drives.items():
            last = layout.sequences[machine][-1]
            guards.ends[last] = min(guards.ends[last], guards.last_end - drives[-1])
        for load in self.table.loads.values():
            if len({pauses_of(self.problem, step, layout.modes[step], layout.starts[step]) for step in load}) > 1:
                guards.starts[load[0]] = layout.starts[load[0]]

    def _room_in_stocks(self) -> dict[int, Profile]:
        rooms = {}
        for number, (stock, course) in enumerate(zip(self.problem.stocks, stocks.levels(self.layout))):
            most = stock.capacity
            if HighestLevel(number) in self.guards.terms:
                most = max([stock.amount, *(level for _, level in course)])
            if most is not None:
                levels = pairwise([(0, stock.amount), *course])
                rooms[number] = Profile(most - stock.amount, Counter({b[0]: a[1] - b[1] for a, b in levels}))
        return rooms

    def broken_ties(self) -> dict[Event, int]:
        caps: dict[Event, int] = {}
        for earlier, later, most in self.ties:
            if self.table.time_of(later) > (latest := self.table.time_of(earlier) + most):
                caps[later] = min(latest, caps.get(later, latest))
        return caps

    def run(self, is_overdue: Callable[[], bool]) -> None:
        table = self.table
        for _ in range(MOST_SWEEPS):
            self._peg()
            needed = self.needed | self.takers.keys()
            jobs = (path for path in self.layout.paths if not needed.isdisjoint(path))
            # What leads to nothing within a job that is needed stays too.
            wanted = {at for path in jobs for at in path if at in needed or self._leads_on(at)}
            movable = [at for at in wanted if at not in table.riders and wanted.issuperset(table.load_of(at))]
            has_moved = False
            for activity in sorted(movable, key=lambda at: (table.starts[at], table.ends[at], at), reverse=True):
                if is_overdue():
                    return
                has_moved |= self._put_off(activity)
            if not has_moved:
                return

    def _leads_on(self, activity: int) -> bool:
        job = self.problem.job_number(activity)
        return activity in self.leads or (
            self.problem.jobs[job].kind == "route" and activity != self.table.path(job)[-1]
        )

    def _peg(self) -> None:
        """A surplus lot goes along with the last lot that is needed. Left behind, it would be first in, and take its place."""
        table, self.takers = self.table, {}
        givers: dict[int, list[int]] = {}
        for step, mode in table.modes.items() if self.problem.flowing else ():
            for stock, _ in mode.gives:
                givers.setdefault(stock, []).append(step)
        pegged = plan_pegs(self.problem, table.modes, table.starts, table.ends) if givers else []
        made = {stock: [peg for peg in pegged[stock] if peg.supply.source >= 0] for stock in givers}
        for peg in (peg for pegs in made.values() for peg in pegs):
            self.takers.setdefault(peg.supply.source, []).append(peg.step)
        for stock, pegs in made.items():
            for step in givers[stock] if pegs else ():
                if step not in self.takers and step not in self.needed and not self._leads_on(step):
                    self.takers[step] = [pegs[-1].step]

    def _time_of(self, event: Event) -> int:
        if not event.work.whole_job:
            return self.table.time_of(event)
        if event not in self._job_times:
            self._job_times[event] = self.table.time_of(event)
        return self._job_times[event]

    def _limits(self, activity: int) -> list[int]:
        """Its latest start and its latest end."""
        table, guards, job = self.table, self.guards, self.problem.job_of(activity)
        limits = [guards.starts[activity], min(guards.ends[activity], guards.last_end)]
        for later, wait in self.followers.get(activity, ()):
            time = (table.ends if wait.for_end else table.starts)[later]
            limits[wait.at_end] = min(limits[wait.at_end], before_work(wait.breaks, time, wait.lag))
        for at_end, event, lag in self.leads.get(activity, ()):
            limits[at_end] = min(limits[at_end], self._time_of(event) - lag)
        for rule in self.working_lags.get(activity, ()):
            latest = latest_before(self.problem, rule.parts, self._time_of(rule.later))
            limits[rule.earlier.at_end] = min(limits[rule.earlier.at_end], latest)
        for taker in self.takers.get(activity, ()):
            limits[1] = min(limits[1], table.starts[taker] - self.buffer * (self.problem.job_of(taker) is not job))
        for stock, amount in table.modes[activity].consumes if self.room and activity in table.modes else ():
            if stock in self.room and (full := self.room[stock].lack(table.starts[activity], FOR_EVER, amount)):
                limits[0] = min(limits[0], full[0])
        for at_end, time in self._holding_limits(activity):
            limits[at_end] = min(limits[at_end], time)
        return limits

    def _holding_limits(self, activity: int) -> Iterator[tuple[bool, int]]:
        """What is kept until it starts or ends has to be free for longer."""
        table, kept = self.table, []
        for number in self.holds.get(activity, ()):
            holding, bookings = self.problem.holdings[number], table.held(number)
            if holding.end.work.number == activity and table.activities(holding.begin.work):
                if table.time_of(holding.begin) >= table.time_of(holding.end):
                    yield holding.end.at_end, table.time_of(holding.begin)
                elif holding.begin.work.number != activity:
                    kept += [(holding.end.at_end, own) for own in bookings]
        if (job := self.problem.job_number(activity)) in self.blocking:
            kept += [(False, own) for own in table.blocked(job) if own.end == table.starts[activity]]
        for at_end, (resource, _, end, amount) in kept:
            if full := table.free[resource].lack(end, FOR_EVER, amount):
                yield at_end, max(end, full[0])

    def _put_off(self, activity: int) -> bool:
        table, load = self.table, self.table.load_of(activity)
        start, end = map(min, zip(*map(self._limits, load))) if len(load) > 1 else self._limits(activity)
        old_start, old_end = table.starts[activity], table.ends[activity]
        if start <= old_start or end <= old_end:
            return False
        table.give_back(kept := self._kept(activity))
        if activity in table.ways:
            self._rebook(activity, start, end, bool(kept))
        else:
            delay = min(start - old_start, end - old_end)
            table.starts[activity], table.ends[activity] = old_start + delay, old_end + delay
            table.moved.add(activity)
        table.take(self._kept(activity))
        for own, at_end in product(load, (False, True)) if self._job_times else ():
            self._job_times.pop(Event(Work(self.problem.job_number(own), True), at_end), None)
        for mode in (table.modes[own] for own in load if own in table.modes) if self.room else ():
            for stock, amount in (pair for pair in mode.consumes if pair[0] in self.room):
                self.room[stock].add(old_start, table.starts[activity], -amount)
            for stock, amount in (pair for pair in mode.gives if pair[0] in self.room):
                self.room[stock].add(old_end, table.ends[activity], amount)
        return table.starts[activity] > old_start

    def _kept(self, activity: int) -> list[Reservation]:
        table, load = self.table, self.table.load_of(activity)
        if not self.holds and not self.blocking:
            return []
        holds = {number for own in load for number in self.holds.get(own, ())}
        jobs = self.blocking.intersection(map(self.problem.job_number, load))
        return [own for number in holds for own in table.held(number)] + [
            own for job in jobs for own in table.blocked(job)
        ]

    def _price(self, step: int, uses: list[Use], start: int) -> Number:
        """Beyond the usual rates."""
        way, price = self.table.ways[step], Fraction(0)
        end, pauses = self.table.end_from(step, way, start), self.table.pauses(step, way)
        for use in uses:
            resource = self.problem.resources[use.resource]
            begin, until = use.window(start, end)
            for (opens, closes), rate in resource.special_rates:
                if opens < until and begin < closes:
                    worked = open_time(pauses, max(begin, opens), min(until, closes))
                    price += worked * (rate - resource.rate) * use.amount * resource.unit
        return price

    def _rebook(self, step: int, start: int, end: int, keeps: bool) -> None:
        table, way, old = self.table, self.table.ways[step], self.table.starts[step]
        machine = way.mode.on or 0
        place = table.lift(step)
        may_pass = place is not None and machine in self.open_machines and table.can_close_up(machine, place)
        if place is not None and machine in self.open_machines and not may_pass:
            end = min(end, table.setup_start(table.sequences[machine][place], step))
        found = table.latest(step, way, start, end, old, None if may_pass else place)
        priced = [use for use in way.mode.uses if use.resource in self.guards.tariffs]
        while priced and found is not None and self._price(step, priced, found) > self._price(step, priced, old):
            end = table.end_from(step, way, found)
            edges = (
                edge
                for use in priced
                for window, _ in self.problem.resources[use.resource].special_rates
                for edge in window
            )
            end = max((edge for edge in edges if edge < end), default=0)
            found = table.latest(step, way, start, end, old, None if may_pass else place)
        if found is not None:
            if place is not None and may_pass:
                table.close_up(machine, place)
            table.book(step, way, found, None if may_pass else place)
            table.take(kept := self._kept(step) if keeps else [])
            fits = not table.is_overbooked(step, kept)
            table.give_back(kept)
            if fits:
                return
            left = table.lift(step)
            if left is not None and may_pass:
                table.close_up(machine, left)
        table.book(step, way, old, place)
