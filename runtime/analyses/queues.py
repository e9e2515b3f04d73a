"""Who has each resource, vehicle and line at which time, and what each activity needs of them."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from schedlang.compiler.problem import Duty, Window
from schedlang.compiler.problem.duties import off_duty, understaffed
from schedlang.compiler.problem.windows import above, merged, within
from schedlang.runtime.checker import Layout
from schedlang.runtime.checker.constructs.services import services_of
from schedlang.runtime.checker.violations import Judge
from schedlang.runtime.schedule import ABSENT, core_of

_FOR_EVER = 10**18


class Occupation(NamedTuple):
    """With no job, it is capacity that is missing."""

    begin: int
    end: int
    amount: int = 1
    job: int | None = None
    family: str | None = None


class Queue:
    def __init__(
        self,
        name: str,
        turns: list[Occupation],
        capacity: int = 1,
        closed: Sequence[Window] = (),
        down: Sequence[Window] = (),
    ) -> None:
        self.name, self.capacity, self.closed, self.down = name, capacity, closed, down
        self.closings = {closes for closes, _ in closed}
        self._all = turns
        own = sorted((begin, end, job) for begin, end, _, job, _ in turns if job is not None and begin < end)
        self._begins = [begin for begin, _, _ in own]
        self._reached = list(accumulate((end for _, end, _ in own), max))
        self._lengths = [(end - begin, job) for begin, end, job in own]
        self._full: dict[int, tuple[Window, ...]] = {}

    def full(self, amount: int) -> tuple[Window, ...]:
        """When there is no room for so much more."""
        if amount not in self._full:
            self._full[amount] = above(self.capacity - amount, (turn[:3] for turn in self._all))
        return self._full[amount]

    def turns(self, start: int, end: int) -> list[tuple[int, int]]:
        """The length and the job of each turn that reaches into this time."""
        first, last = bisect_right(self._reached, start), bisect_left(self._begins, end)
        if self.capacity == 1:
            return self._lengths[first:last]
        return [
            own for begin, own in zip(self._begins[first:last], self._lengths[first:last]) if begin + own[0] > start
        ]

    def last_turn_before(self, time: int) -> int:
        """When the last turn began that is over by then."""
        over = bisect_right(self._reached, time)
        return self._begins[over - 1] if over else -_FOR_EVER


Need = tuple[Queue, int]


class Queues:
    """`setups` and `drives` say when an activity's own lie, and `attended` how long a setup is that needs open hours.

    `in_company` are the steps that share a load.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, self.problem = layout, layout.problem
        self.setups: dict[int, list[Window]] = {}
        self.drives: dict[int, list[Window]] = {}
        self.attended: dict[int, int] = {}
        loads = {load[0]: load for own in layout.loads.values() for load in own}
        self.in_company = {step for load in loads.values() if len(load) > 1 for step in load}
        self._further: dict[int, list[tuple[int, int]]] = {}
        self._carriers: dict[int, Queue] = {}
        turns = self._uses()
        self._add_setups(turns, loads)
        self._add_holds(turns)
        self._add_stays(turns)
        self._turns, self._pools = turns, dict[object, Queue]()
        # By machine's name.
        self.services = {own.name: list(own.history.services) for own in self.problem.resources if own.service}
        for visit in services_of(layout, Judge(self.problem)):
            self.services[self.problem.resources[visit.machine].name].append((visit.start, visit.end))
        self._add_carriers()
        self.resources = [
            Queue(resource.name, own, resource.capacity, resource.unavailable, resource.breakdowns)
            for resource, own in zip(self.problem.resources, turns)
        ]

    def of_step(self, step: int) -> list[Need]:
        mode = self.layout.modes[step]
        return [(self.resources[use.resource], use.amount) for use in mode.uses] + list(map(self._crew, mode.duties))

    def _crew(self, duty: Duty) -> Need:
        """A relieved crew waits for its group as a whole, in which those who are off duty count as taken."""
        problem, members = self.problem, self.problem.candidates_for(duty)
        if (key := (members, duty.size, duty.regular)) not in self._pools:
            resources, closed = [problem.resources[at] for at in members], understaffed(problem, duty)
            turns = [own for at in members for own in self._turns[at]]
            for at, own in zip(members, resources):
                turns += [Occupation(*window, own.capacity) for window in off_duty(problem, duty, at)]
            down = merged(part for own in resources for window in own.breakdowns for part in within(closed, *window))
            name = resources[0].name if len(members) == 1 else problem.groups[duty.group or 0].name
            self._pools[key] = Queue(name, turns, sum(own.capacity for own in resources), closed, down)
        return self._pools[key], duty.size * max(problem.resources[at].parts(duty.amount) for at in members)

    def _other_families(self, resource: int, family: str | None) -> Queue:
        """Of an `unmixed` resource."""
        if (key := (resource, family)) not in self._pools:
            others = (own for own in self._turns[resource] if own.job is not None and own.family != family)
            self._pools[key] = Queue(self.resources[resource].name, [own._replace(amount=1) for own in others])
        return self._pools[key]

    def needed_by(self, activity: int) -> list[Need]:
        """What it runs on comes first."""
        if activity in self._carriers:
            return [(self._carriers[activity], 1)]
        if activity not in self.layout.modes:
            return []
        further, family = self._further.get(activity, []), self.problem.steps[activity].family
        used = (*(use.resource for use in self.layout.modes[activity].uses), *(at for at, _ in further))
        apart = [(self._other_families(at, family), 1) for at in used if self.problem.resources[at].unmixed]
        return self.of_step(activity) + [(self.resources[at], amount) for at, amount in further] + apart

    def _uses(self) -> list[list[Occupation]]:
        layout, steps, turns = self.layout, self.problem.steps, []
        for resource, holds in zip(self.problem.resources, layout.holds):
            own = [
                Occupation(core_of(h.begin), core_of(h.release), h.use.amount, steps[h.step].job, steps[h.step].family)
                for h in holds
            ]
            turns.append(own + [Occupation(a, _FOR_EVER if b is None else b, n) for a, b, n in resource.reductions])
        for number, drives in layout.drives.items():
            for step, drive in (pair for pair in zip(layout.sequences[number], drives) if pair[1]):
                start = core_of(layout.starts[step])
                self.drives[step] = [(start - drive, start)]
                turns[number].append(Occupation(start - drive, start, 1, steps[step].job))
        return turns

    def _add_setups(self, turns: list[list[Occupation]], loads: dict[int, list[int]]) -> None:
        problem = self.problem
        holders = {step: problem.steps[holding.begin.work.number].job for step, holding in problem.stays}
        for setup in self.layout.setups:
            start, step = core_of(self.layout.starts[setup.step]), problem.steps[setup.step]
            # No one has told when the setups for facts were done.
            if not setup.length or (start < problem.now and step.pinned is None):
                continue
            stretches, machine = setup.stretches or [(start - setup.length, start)], problem.resources[setup.machine]
            uses = [(use.resource, use.amount) for use in setup.uses]
            for own in loads.get(setup.step, [setup.step]):
                self.setups[own], self.attended[own] = stretches, setup.length * machine.attended
                self._further[own] = list(uses)
            for resource, amount in ((setup.machine, machine.capacity), *uses):
                turns[resource].append(Occupation(stretches[0][0], start, amount, holders.get(setup.step, step.job)))

    def _add_holds(self, turns: list[list[Occupation]]) -> None:
        for number, resource, amount, begin, end in (own for own in self.layout.kept if own.resource != ABSENT):
            step = self.problem.holdings[number].begin.work.number
            holder = self.problem.steps[step]
            turns[resource].append(Occupation(core_of(begin), core_of(end), amount, holder.job, holder.family))
            self._further.setdefault(step, []).append((resource, amount))

    def _add_stays(self, turns: list[list[Occupation]]) -> None:
        """The step at which a hold begins waits for its machine, and for that machine's setup."""
        layout, problem = self.layout, self.problem
        for stay, holding in problem.stays:
            if stay in layout.modes and (on := layout.modes[stay].on) is not None:
                step, whole = holding.begin.work.number, problem.resources[on].capacity
                turns[on].append(Occupation(layout.starts[stay], layout.ends[stay], whole, problem.steps[step].job))
                self._further.setdefault(step, []).extend([(on, whole), *self._further.get(stay, ())])
                self.setups[step] = list(merged((*self.setups.get(step, ()), *self.setups.get(stay, ()))))

    def _add_carriers(self) -> None:
        layout, problem = self.layout, self.problem
        empty = {ride: drive for _, ride, _, drive in layout.empty_runs()}
        for (fleet, vehicle), rides in layout.vehicle_runs.items():
            turns = []
            for ride in rides:
                start = core_of(layout.starts[ride])
                self.drives[ride] = [(start - empty[ride], start)] * bool(empty[ride])
                turns.append(
                    Occupation(start - empty[ride], core_of(layout.ends[ride]), 1, problem.transport(ride).job)
                )
            self._carriers |= dict.fromkeys(rides, Queue(f"{problem.fleets[fleet].name}.{vehicle + 1}", turns))
        for line, order in zip(problem.lines, layout.line_orders):
            steps = [batch.step for batch in order]
            turns = [
                Occupation(layout.starts[a], layout.starts[b], 1, problem.steps[a].job) for a, b in pairwise(steps)
            ]
            self._carriers |= dict.fromkeys(steps, Queue(line.name, turns))
