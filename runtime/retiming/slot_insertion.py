"""Puts steps into the earliest free slots of a plan: serial schedule generation, on a timetable that is partly full.

Its schedules are guesses, which the checker has to pass. It moves no transport and no batch of a line.
"""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, combinations, islice, pairwise, product

from schedlang.compiler.problem import Lag, Precedence, Problem, Work, WorkingLag
from schedlang.compiler.problem.lags import soonest_after
from schedlang.compiler.problem.supplies import stock_changes
from schedlang.compiler.problem.windows import after_work, before_work
from schedlang.compiler.structure.network import Network
from schedlang.runtime.checker import Layout
from schedlang.runtime.results.crew_members import staffed
from schedlang.runtime.retiming.profile import FOR_EVER, Profile
from schedlang.runtime.retiming.timetable import Reservation, Timetable, Way, can_rebook
from schedlang.runtime.schedule import ABSENT, Schedule, core_of

# So many ways to staff an alternative are tried, and a job whose steps are tied is put off so often.
MOST_STAFFINGS, MOST_TRIES = 8, 200


def steps_to_do(problem: Problem, job: int) -> list[int]:
    """Those of its first route that cannot be left out."""
    steps = [at for at in problem.steps_of(problem.jobs[job]) if not problem.steps[at].variant]
    return [at for at in steps if not problem.steps[at].optional] or steps[:1]


def can_move(problem: Problem, step: int) -> bool:
    own = problem.steps[step]
    is_free = own.pinned is None and step not in problem.batches and problem.jobs[own.job].fleet is None
    return is_free and can_rebook(problem, step)


class Insertion:
    """The plan without the `pending` steps. Those that it had keep their `old` ways, unless `may_switch` lets them go."""

    def __init__(self, problem: Problem, plan: Schedule, pending: Iterable[int] = ()) -> None:
        self.problem, self.pending = problem, set(pending)
        whole = Timetable(Layout(problem, plan))
        for step in list(self.pending):
            self.pending.update(whole.load_of(whole.riders.get(step, step)))
        choices = [ABSENT if at in self.pending else choice for at, choice in enumerate(plan.choices)]
        self.table = table = Timetable(Layout(problem, replace(plan, choices=choices))) if self.pending else whole
        self.old = {step: way for step, way in whole.ways.items() if step in self.pending}
        self._old_modes, self._old_choices = dict(whole.modes), plan.choices
        table.loads, table.riders = whole.loads, whole.riders
        self.may_switch: Callable[[int, int], bool] = lambda step, start: False
        self.releases = Network(problem).releases
        self.rules: dict[int, list[WorkingLag]] = {}
        plain = (WorkingLag(own.earlier, own.later, (Lag(own.least),), own.span) for own in problem.precedences)
        for lag in (*plain, *(own for own in problem.working_lags if own.is_forward)):
            for activity in problem.activities_of(lag.later.work):
                self.rules.setdefault(activity, []).append(lag)
        booked = ((mode, table.starts[step], table.ends[step]) for step, mode in table.modes.items())
        changes = stock_changes(problem.stocks, booked)
        self.levels = [Profile(stock.amount, own) for stock, own in zip(problem.stocks, changes)]
        self._holds: dict[int, list[int]] = {}
        for number, holding in enumerate(problem.holdings):
            self._holds.setdefault(problem.steps[holding.end.work.number].job, []).append(number)
        self._lags: dict[int, list[Precedence]] = {}
        for rule in (rule for rule in problem.precedences if rule.most is not None):
            if (job := problem.job_around(rule.earlier.work)) == problem.job_around(rule.later.work):
                self._lags.setdefault(job, []).append(rule)
        self._tied = {*self._holds, *self._lags, *(step.job for step in problem.steps if step.blocking)}
        self._tied |= {number for number, job in enumerate(problem.jobs) if job.no_wait}

    def place(self, order: Sequence[int], floors: Mapping[int, int] | None = None) -> bool:
        """Books pending steps, none before its floor. Each goes as soon in this order as what it waits for allows."""
        units = list(self._units(order))
        agenda, waiting, floors = list(range(len(units))), dict[object, list[int]](), dict(floors or {})
        while agenda:
            unit = units[at := heapq.heappop(agenda)]
            if (awaited := self._awaited(unit)) is not None:
                waiting.setdefault(awaited, []).append(at)
                continue
            if not self._book_together(unit, floors):
                return False
            for step in (step for leader in unit for step in self.table.load_of(leader)):
                for key in (step, *(("stock", stock) for stock, _ in self.table.modes[step].gives)):
                    for woken in waiting.pop(key, ()):
                        heapq.heappush(agenda, woken)
        return not waiting

    def _units(self, order: Sequence[int]) -> Iterator[list[int]]:
        """The steps of a job that holds something, or may not wait, are placed together."""
        steps, units = self.problem.steps, dict[object, list[int]]()
        tied = self._tied - {steps[step].job for load in self.table.loads.values() if len(load) > 1 for step in load}
        for step in dict.fromkeys(self.table.riders.get(step, step) for step in order if step in self.pending):
            job = steps[step].job
            units.setdefault(("job", job) if job in tied else step, []).append(step)
        for unit in units.values():
            yield sorted(unit) if self.problem.job_of(unit[0]).kind == "route" else unit

    def _predecessors(self, step: int) -> Iterator[int]:
        job = self.problem.job_of(step)
        yield from job.activities[: job.activities.index(step)] if job.kind == "route" else ()
        for rule in self.rules.get(step, ()):
            yield from (
                self.problem.activities_of(rule.earlier.work)
                if rule.parts[0].length >= 0 or rule.earlier.at_end
                else ()
            )

    def _awaited(self, unit: list[int]) -> object:
        """A pending step, or a stock that will never have enough as things stand."""
        steps, balance = [step for leader in unit for step in self.table.load_of(leader)], Counter[int]()
        for step in steps:
            if (
                other := next((at for at in self._predecessors(step) if at in self.pending and at not in steps), None)
            ) is not None:
                return other
            mode = self._old_modes.get(step) or self.problem.steps[step].modes[0]
            for stock, amount in mode.consumes:
                balance[stock] += amount
                if self.levels[stock].lack(FOR_EVER - 1, FOR_EVER, balance[stock]):
                    return "stock", stock
            balance.subtract(dict(mode.gives))
        return None

    def _book_together(self, unit: list[int], floors: dict[int, int]) -> bool:
        table, job = self.table, self.problem.steps[unit[0]].job
        if job not in self._tied:
            return self._book(unit[0], floors.get(unit[0], 0))
        for _ in range(MOST_TRIES):
            table.give_back(self._kept(job))
            if not all(self._book(step, floors.get(step, 0)) for step in unit):
                return False
            delay = self._untied(job) or self._keep(job)
            if delay is None or delay[0] not in unit:
                table.take(self._kept(job) if delay else ())
                return True
            for step in unit:
                self._unbook(step)
            table.take(self._kept(job))
            floors[delay[0]] = table.starts[delay[0]] + delay[1]
        return False

    def _kept(self, job: int) -> list[Reservation]:
        return [own for number in self._holds.get(job, ()) for own in self.table.held(number)] + self.table.blocked(job)

    def _untied(self, job: int) -> tuple[int, int] | None:
        """A step that is too early for what has to follow it soon, and by how much."""
        table = self.table
        for first, second in pairwise(table.path(job)) if self.problem.jobs[job].no_wait else ():
            if (wait := table.starts[second] - table.ends[first]) > 0:
                return first, wait
        for rule in self._lags.get(job, ()):
            if (earlier := table.activities(rule.earlier.work)) and table.activities(rule.later.work):
                if (excess := table.time_of(rule.later) - table.time_of(rule.earlier) - (rule.most or 0)) > 0:
                    return earlier[-rule.earlier.at_end], excess
        return None

    def _keep(self, job: int) -> tuple[int, int] | None:
        """Books all that the job keeps between its steps, or else nothing, and says which step has to wait how long."""
        table, booked = self.table, list[Reservation]()
        starters = [(self.problem.holdings[n].begin.work.number, n) for n in self._holds.get(job, ())]
        blocked = {own: next(at for at in table.path(job) if table.ends[at] == own.begin) for own in table.blocked(job)}
        wanted = chain(
            ((step, self._staffed_hold(number)) for step, number in starters),
            ((step, [own]) for own, step in blocked.items()),
        )
        for step, bookings in wanted:
            for own in bookings:
                if lack := table.free[own.resource].lack(own.begin, own.end, own.amount):
                    table.give_back(booked)
                    return step, lack[1] - own.begin
                table.take([own])
                booked.append(own)
        return None

    def _staffed_hold(self, number: int) -> list[Reservation]:
        """With the members that are free, or else soonest so. Those that it has go first."""
        table, holding = self.table, self.problem.holdings[number]
        if holding.group is not None and all(table.activities(event.work) for event in (holding.begin, holding.end)):
            times, old = (table.time_of(holding.begin), table.time_of(holding.end)), table.hold_crews.get(number, ())

            def free_from(member: int) -> tuple[int, bool]:
                return (table.free[member].lack(*times, self.problem.resources[member].parts()) or (0, 0))[
                    1
                ], member not in old

            table.hold_crews[number] = tuple(
                sorted(self.problem.candidates_for(holding), key=free_from)[: holding.amount]
            )
        return table.held(number)

    def _ways(self, step: int) -> Iterator[Way]:
        problem = self.problem
        for choice, mode in enumerate(problem.steps[step].modes):
            named = {use.resource for use in mode.uses}
            crews = (combinations(problem.groups[crew.group].members, crew.size) for crew in mode.crews)
            staffings = (sum(picks, ()) for picks in islice(product(*(islice(own, 64) for own in crews)), 4096))
            valid = (own for own in staffings if len(named.union(own)) == len(named) + len(own))
            for members in islice(valid, MOST_STAFFINGS):
                yield Way(choice, staffed(problem, mode, members), mode.duration)

    def _book(self, step: int, floor: int) -> bool:
        table, old = self.table, self.old.get(step)
        best = self._slot(step, old, floor) if old else None
        if best is None or (len(table.load_of(step)) == 1 and self.may_switch(step, best[1])):
            slots = filter(None, (self._slot(step, way, floor) for way in self._ways(step)))
            best = min((best, *slots) if best else slots, key=lambda slot: slot[0], default=None)
        if best is None:
            return False
        self._enter(step, best[2], best[1])
        return True

    def _enter(self, step: int, way: Way, start: int, place: int | None = None) -> None:
        table = self.table
        riders = table.load_of(step)[1:]
        for rider in riders:
            table.modes[rider], table.choices[rider] = self._old_modes[rider], self._old_choices[rider]
        table.modes[step] = self._old_modes[step] if riders else way.mode
        if not riders and (stated := self.problem.steps[step].modes[way.choice]).crews:
            table.crews[step] = tuple(use.resource for use in way.mode.uses[len(stated.uses) :])
        elif not riders:
            table.crews.pop(step, None)
        table.book(step, way, start, place)
        self.pending.difference_update(table.load_of(step))
        self._flow(step, 1)

    def _unbook(self, step: int) -> None:
        table = self.table
        self._flow(step, -1)
        if (place := table.lift(step)) is not None:
            table.close_up(table.ways[step].mode.on or 0, place)
        table.choices[step] = ABSENT
        self.pending.add(step)

    def _flow(self, leader: int, sign: int) -> None:
        table = self.table
        for step in table.load_of(leader) if self.levels else ():
            for stock, amount in table.modes[step].consumes:
                self.levels[stock].add(table.starts[step], FOR_EVER, -sign * amount)
            for stock, amount in table.modes[step].gives:
                self.levels[stock].add(table.ends[step], FOR_EVER, sign * amount)

    def _slot(self, step: int, way: Way, floor: int) -> tuple[int, int, Way] | None:
        """Its end, its start and the way."""
        load = self.table.load_of(step)
        start = max(floor, *(self._ready(own, way) for own in load))
        taken = [pair for own in load for pair in (self._old_modes[own] if len(load) > 1 else way.mode).consumes]
        for stock, amount in sum((Counter(dict([pair])) for pair in taken), Counter[int]()).items():
            start = max(start, (self.levels[stock].lack(start, FOR_EVER, amount, last=True) or (0, 0))[1])
        found = self.table.earliest(step, way, start)
        return None if found is None else (self.table.end_from(step, way, found), found, way)

    def _ready(self, step: int, way: Way) -> int:
        table, job = self.table, self.problem.job_of(step)
        start, pauses = self.releases[step], table.pauses(step, way)
        before = job.activities[: job.activities.index(step)] if job.kind == "route" else ()
        previous = next((at for at in reversed(before) if table.choices[at] != ABSENT), None)
        if previous is not None and (job.lots == 1 or previous not in table.ways):
            start = max(start, table.ends[previous])
        elif previous is not None:
            other = table.ways[previous]
            first_lot = after_work(table.pauses(previous, other), table.starts[previous], -(-other.work // job.lots))
            last_lot = after_work(pauses, table.ends[previous], -(-way.work // job.lots))
            start = max(start, first_lot, before_work(pauses, last_lot, way.work))
        for rule in self.rules.get(step, ()):
            if table.activities(rule.earlier.work) and rule.earlier.work != Work(step):
                time = soonest_after(self.problem, rule.parts, table.time_of(rule.earlier))
                if not rule.later.at_end:
                    start = max(start, time)
                elif not rule.later.work.whole_job or step == job.activities[-1]:
                    start = max(start, before_work(pauses, time - 1, way.work - 1) if way.work else time)
        return start

    def advance(self, steps: Iterable[int], may_switch: bool = True) -> None:
        """Moves each booked step to the earliest slot that is free, and no other step."""
        table = self.table
        for step in sorted(steps, key=lambda at: (table.starts[at], table.ends[at], at)):
            if step not in table.ways or len(table.load_of(step)) > 1 or self.problem.steps[step].job in self._tied:
                continue
            way = table.ways[step]
            start = table.starts[step]
            end = table.ends[step]
            machine = table.ways[step].mode.on or 0
            self._flow(step, -1)
            place = table.lift(step)
            if place is None or table.can_close_up(machine, place):
                ways = [
                    way,
                    *(
                        own
                        for own in (self._ways(step) if may_switch else ())
                        if own.mode.consumes + own.mode.gives == way.mode.consumes + way.mode.gives
                    ),
                ]
                best = min(
                    filter(None, (self._slot(step, own, 0) for own in ways)), key=lambda slot: slot[0], default=None
                )
                if best and best[0] < end and best[1] <= start:
                    if place is not None:
                        table.close_up(machine, place)
                    _, start, way = best
                    place = None
            self._enter(step, way, start, place)


def inserted(problem: Problem, plan: Schedule, jobs: Iterable[int]) -> Schedule | None:
    """With these jobs, which it did not have, in its gaps. The other work stays where it is."""
    steps = [step for job in jobs for step in steps_to_do(problem, job) if plan.choices[step] == ABSENT]
    if not all(can_rebook(problem, step) for step in steps):
        return None
    insertion = Insertion(problem, plan, steps)
    floors = {step: problem.steps[step].pinned or 0 for step in steps}
    return insertion.table.schedule() if insertion.place(steps, floors) else None


def expedited(problem: Problem, plan: Schedule, urgent: set[int]) -> Schedule | None:
    """The urgent steps go first, on any alternative. The others keep theirs, and start no sooner than they did."""
    present = (at for at in range(len(problem.steps)) if plan.choices[at] != ABSENT and can_move(problem, at))
    steps = sorted(present, key=lambda at: (at not in urgent, plan.position(at)))
    insertion = Insertion(problem, plan, steps)
    insertion.may_switch = lambda step, _: step in urgent
    floors = {step: core_of(plan.starts[step]) for step in steps if step not in urgent}
    return insertion.table.schedule() if insertion.place(steps, floors) else None
