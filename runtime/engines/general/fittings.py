"""What only some tasks need, as arrays: crews, holds, stocks that fill, loads, attended setups, ranges and lots.

`gear` has a row for each resource. `claims` are a way's uses as stated, and `needs` its crews, whose members stand in
`rosters` with the least useful first. `keeps` are the two ends of each hold. A stock that fills has a `channel` of
goods, and one of space if it has a capacity; `flows` take from them and give to them. `changes` are running totals of
what happens at fixed times.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache
from itertools import accumulate

import numpy as np

from schedlang.compiler.problem import Crew, Holding, Mode, Resource, Step, Use
from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.equipment import Equipment
from schedlang.runtime.engines.general.tables import NEVER, UNTIL_END
from schedlang.runtime.engines.kernels.records import NONE, Array, Rows, appended

# A channel tells apart this many times at which its content came. Older ones are merged.
MOST_BUCKETS = 16
# A channel's cells: what has been taken beyond its buckets, a task that took space that was not there, when it did
# so, and the buckets.
TAKEN, DEBTOR, DEBT_SINCE, BUCKETS = range(4)
# Up to this many steps, any task may take space on credit. That reaches a few more schedules, but slowly.
CREDIT_UP_TO = 24


class Fittings:
    def __init__(self, equipment: Equipment) -> None:
        self.equipment = equipment
        self.problem = problem = equipment.problem
        self.changes = Rows("time total")
        self.claims = Rows("resource amount units begin until")
        self.needs = Rows("first_member member_stop first_place size begin until")
        self.flows = Rows("channel amount lacks gives at_end")
        self.keeps = Rows(
            "holding opens at_end other other_at_end resource amount units need slot may_be_empty least lends"
        )
        self.channels = Rows("stock cell buckets first_change change_stop is_space tight")
        self.specs = Rows(
            "first_need need_stop places first_flow flow_stop first_keep keep_stop lends most lots family size least_load"
            " most_load no_gap attended setup_calendar first_setup_claim setup_claim_stop first_setup_need setup_need_stop"
            " setup_slot setup_places"
        )
        self.rosters: list[int] = []
        self._families: dict[str | None, int] = {}
        self._size_parts = math.lcm(
            *{Fraction(step.size).denominator for step in problem.steps if step.size != 1},
            *(Fraction(limit).denominator for machine in problem.resources for limit in machine.loads or ()),
        )
        self.claims_for, self._needs_for = cache(self._add_claims), cache(self._add_needs)
        self._flows_for, self._roster = cache(self._add_flows), cache(self._add_roster)
        self._worth = self._worth_of_members()
        self.gear = self._gear()
        self._channel_numbers = {stock: self._add_channels(stock) for stock in sorted(problem.flowing)}
        self._kept = {at for holding in problem.holdings for at in problem.candidates_for(holding)}
        self._delicate = self._kept | {at for at, resource in enumerate(problem.resources) if resource.reductions}
        # For each task that is fitted in some way: how many notes it has.
        self.note_counts: dict[int, int] = {}
        self.hold_slots: dict[int, int] = {}
        self.keep_ranges = self._add_keeps()

    def arrays(self) -> tuple[Array, ...]:
        first = self.gear, self.specs.array(), self.claims.array(), self.needs.array(), np.array(self.rosters, np.int64)
        return *first, *(rows.array() for rows in (self.keeps, self.flows, self.channels, self.changes))

    def _add_changes(self, changes: Iterable[tuple[int, int]], first_total: int = 0) -> tuple[int, int]:
        """The first row stands for all time before 0."""
        by_time, first = Counter[int](), len(self.changes)
        for time, amount in changes:
            by_time[time] += amount
        times = sorted(by_time)
        for time, total in zip([-NEVER, *times], accumulate(map(by_time.__getitem__, times), initial=first_total)):
            self.changes.add(time=time, total=total)
        return first, len(self.changes)

    def _gear(self) -> Array:
        equipment = self.equipment
        gear = Rows(
            "first_unit unit_stop calendar first_reduction reduction_stop first_change change_stop first_rate rate_stop",
            "rate busy_price",
        )
        for number, resource in enumerate(self.problem.resources):
            pool, first = equipment.pools.get(number), len(equipment.windows)
            ends = [(start, NEVER if end is None else end, amount) for start, end, amount in resource.reductions]
            for start, end, amount in ends if pool else ():
                equipment.windows.add(start=start, end=end, amount=pool.units_for(amount) if pool else 0)
            reductions = first, len(equipment.windows)
            changes = self._add_changes(c for start, end, amount in ends for c in ((start, amount), (end, -amount)))
            names = ["first_reduction", "reduction_stop", "first_change", "change_stop", "first_rate", "rate_stop"]
            gear.add(
                **dict(zip(names, (*reductions, *changes, *equipment.special_rates[number]))),
                first_unit=pool.cell if pool else the.ALWAYS_FREE,
                unit_stop=pool.cell + pool.units if pool else the.ALWAYS_FREE,
                calendar=equipment.calendar([number]),
                rate=float(resource.rate * resource.unit),
            )
        return gear.array()

    def _add_channels(self, number: int) -> list[int]:
        stock, free, numbers = self.problem.stocks[number], self.equipment.free, []
        for is_space in range(1 + (stock.capacity is not None)):
            givers = sum(
                any(number in dict(mode.consumes if is_space else mode.gives) for mode in step.modes)
                for step in self.problem.steps
            )
            buckets, sign = min(MOST_BUCKETS, givers), -1 if is_space else 1
            first_total = (stock.capacity or 0) - stock.amount if is_space else stock.amount
            first, stop = self._add_changes(((time, sign * amount) for time, amount in stock.deliveries), first_total)
            tight = self._tight_from(number) if is_space else NEVER
            numbers.append(
                self.channels.add(
                    stock=number,
                    cell=len(free),
                    buckets=buckets,
                    first_change=first,
                    change_stop=stop,
                    is_space=is_space,
                    tight=tight,
                )
            )
            free += [0, NONE, 0, *[0, 0] * buckets]
        return numbers

    def _tight_from(self, number: int) -> int:
        """With this much space there may be too little for one step to take and too much for another to give.

        Then both have to happen at one moment, so the giver takes its space on credit.
        """
        modes, capacity = (
            [mode for step in self.problem.steps for mode in step.modes],
            self.problem.stocks[number].capacity,
        )
        tight = (capacity or 0) - max(dict(mode.consumes).get(number, 0) for mode in modes) + 1
        if len(self.problem.steps) <= CREDIT_UP_TO:
            return 0
        return tight if tight < max(dict(mode.gives).get(number, 0) for mode in modes) else NEVER

    def may_overflow(self, stock: int) -> bool:
        """Whether the order of the queue is not enough to keep it within its capacity."""
        _, *space = self._channel_numbers[stock]
        return any(self.problem.stocks[stock].deliveries or self.channels.field(at, "tight") < NEVER for at in space)

    def goods_of(self, stock: int) -> int | None:
        return self._channel_numbers[stock][0] if stock in self._channel_numbers else None

    def _add_flows(
        self, consumes: tuple[tuple[int, int], ...], gives: tuple[tuple[int, int], ...], is_instant: bool
    ) -> tuple[int, int]:
        """What is given comes first, since the step itself may take it. A flow `lacks` what it needs from others."""
        first, taken, given = len(self.flows), Counter(dict(consumes)), Counter(dict(gives))
        rows = []
        for stock in sorted({*taken, *given} & self.problem.flowing):
            goods, *space = self._channel_numbers[stock]
            rows += [
                (1, goods, given[stock], 0, 1),
                (0, goods, taken[stock], taken[stock] - given[stock] * is_instant, 0),
            ]
            for channel in space:
                rows += [(1, channel, taken[stock], 0, 0), (0, channel, given[stock], given[stock] - taken[stock], 1)]
        for is_given, channel, amount, lacks, at_end in sorted(rows, reverse=True):
            if amount:
                self.flows.add(channel=channel, amount=amount, lacks=lacks, gives=is_given, at_end=at_end)
        return first, len(self.flows)

    def _units(self, resource: int, amount: int) -> int:
        pool = self.equipment.pools.get(resource)
        return pool.units_for(amount) if pool else 0

    def _add_claims(self, uses: tuple[Use, ...]) -> tuple[int, int]:
        first = len(self.claims)
        for resource, amount, begin, until in uses:
            limits = {"begin": begin, "until": UNTIL_END if until is None else until}
            self.claims.add(resource=resource, amount=amount, units=self._units(resource, amount), **limits)
        return first, len(self.claims)

    def _worth_of_members(self) -> dict[int, float]:
        """How much of the demand on its groups falls on each member."""
        problem, demand, worth = self.problem, defaultdict[int, float](float), defaultdict[int, float](float)
        has_crews = any(mode.crews for step in problem.steps for mode in step.modes) if problem.groups else False
        for step in problem.steps if has_crews else ():
            for mode in step.modes:
                for use in mode.uses:
                    worth[use.resource] += mode.duration / len(step.modes)
                for crew in mode.crews:
                    demand[crew.group] += crew.size * mode.duration / len(step.modes)
        for number, group in enumerate(problem.groups):
            for member in group.members:
                worth[member] += (1 + demand[number]) / len(group.members)
        return worth

    def _add_roster(self, group: int) -> tuple[int, int]:
        members = self.problem.groups[group].members
        return appended(
            self.rosters, sorted(members, key=lambda at: (self._worth[at], self.problem.resources[at].rate))
        )

    def _add_needs(self, crews: tuple[Crew, ...]) -> tuple[int, int]:
        first = len(self.needs)
        for crew, place in zip(crews, accumulate((crew.size for crew in crews), initial=0)):
            members = dict(zip(("first_member", "member_stop"), self._roster(crew.group)))
            until = UNTIL_END if crew.until is None else crew.until
            self.needs.add(**members, first_place=place, size=crew.size, begin=crew.begin, until=until)
        return first, len(self.needs)

    def _machines(self, step: Step) -> list[Resource]:
        return [self.problem.resources[mode.on] for mode in step.modes if mode.on is not None]

    def setup_slot(self, task: int) -> int:
        return the.PICKS + max(_places(mode.crews) for mode in self.problem.steps[task].modes)

    def _notes_before_holds(self, task: int) -> int:
        machines = self._machines(self.problem.steps[task])
        return self.setup_slot(task) + max((_places(machine.setup_crews) for machine in machines), default=0)

    def _add_keeps(self) -> dict[int, tuple[int, int]]:
        """The notes of the step that opens a hold say whether it was served, and by which members."""
        by_task: dict[int, list[tuple[int, bool]]] = {}
        for number, holding in enumerate(self.problem.holdings):
            opener = holding.begin.work.number
            self.hold_slots[number] = self.note_counts.get(opener) or self._notes_before_holds(opener)
            self.note_counts[opener] = self.hold_slots[number] + 1 + holding.amount * (holding.group is not None)
            if opener == holding.end.work.number and holding.begin.at_end >= holding.end.at_end:
                continue
            by_task.setdefault(opener, []).append((number, True))
            by_task.setdefault(holding.end.work.number, []).append((number, False))
        ranges = {}
        for task, ends in by_task.items():
            first = len(self.keeps)
            for number, opens in ends:
                self._add_keep(task, number, opens, [self.problem.holdings[at] for at, is_opener in ends if is_opener])
            ranges[task] = first, len(self.keeps)
        return ranges

    def _add_keep(self, task: int, number: int, opens: bool, opened: Sequence[Holding]) -> None:
        """A hold that ends here `lends` its units to the step, or to a hold that the step opens."""
        problem, holding = self.problem, self.problem.holdings[number]
        own, other = (holding.begin, holding.end) if opens else (holding.end, holding.begin)
        held, least = set(problem.candidates_for(holding)), self._least_length(holding)
        by_step = any(problem.may_involve(mode, at) for mode in problem.steps[task].modes for at in held)
        later = {h.begin.at_end for h in opened if h is not holding and not held.isdisjoint(problem.candidates_for(h))}
        lends = (later == {True} and not by_step) if own.at_end else by_step or bool(later)
        self.keeps.add(
            holding=number,
            opens=opens,
            at_end=own.at_end,
            other=other.work.number,
            other_at_end=other.at_end,
            resource=NONE if holding.resource is None else holding.resource,
            amount=holding.amount,
            units=holding.amount if holding.resource is None else self._units(holding.resource, holding.amount),
            need=NONE if holding.group is None else self._needs_for((Crew(holding.group, holding.amount),))[0],
            slot=self.hold_slots[number],
            may_be_empty=not least,
            least=max(1, least),
            lends=lends and not opens and other.work.number != task,
        )

    def _least_length(self, holding: Holding) -> int:
        first, last, steps = holding.begin.work.number, holding.end.work.number, self.problem.steps
        job = self.problem.jobs[steps[first].job]
        if first != last and (steps[first].job != steps[last].job or job.kind != "route" or job.lots > 1):
            return 0
        covered = range(first + holding.begin.at_end, last + holding.end.at_end)
        sure = (steps[at] for at in covered if at in (first, last) or not steps[at].optional)
        return sum(min(mode.lengths[0] for mode in step.modes) for step in sure)

    def flags_for(self, task: int, step: Step, mode: Mode) -> int:
        problem = self.problem
        machine = None if mode.on is None else problem.resources[mode.on]
        flags = the.STRETCHES * (mode.stretch != 0) | the.LOTS * (problem.jobs[step.job].lots > 1)
        flags |= the.LOAD * bool(machine and machine.loads)
        is_fitted = (
            flags
            or mode.crews
            or task in self.keep_ranges
            or (machine and machine.attended)
            or (problem.flowing and any(stock in problem.flowing for stock, _ in (*mode.consumes, *mode.gives)))
            or (self._delicate and any(use.resource in self._delicate for use in mode.uses))
        )
        return flags | the.FITTED * bool(is_fitted)

    def add_spec(self, task: int, step: Step, mode: Mode) -> int:
        if task not in self.note_counts:
            self.note_counts[task] = self._notes_before_holds(task)
        ranges = (
            *self._needs_for(mode.crews),
            *self._flows_for(mode.consumes, mode.gives, not mode.duration),
            *self.keep_ranges.get(task, (0, 0)),
        )
        fields = dict(zip(("first_need", "need_stop", "first_flow", "flow_stop", "first_keep", "keep_stop"), ranges))
        return self.specs.add(
            **fields,
            **({} if mode.on is None else self._machine_fields(mode.on, step)),
            places=_places(mode.crews),
            lends=any(self.keeps.field(at, "lends") for at in range(*ranges[4:])),
            most=NEVER if mode.stretch is None else mode.duration + mode.stretch,
            lots=self.problem.jobs[step.job].lots,
            setup_slot=self.setup_slot(task),
        )

    def _machine_fields(self, number: int, step: Step) -> dict[str, int]:
        machine, fields = self.problem.resources[number], {}
        if machine.loads:
            lane = self.equipment.machines[number]
            least, most, size = (int(amount * self._size_parts) for amount in (*machine.loads, step.size))
            family = self._families.setdefault(step.family, len(self._families))
            fields = {"least_load": least, "most_load": most, "size": size, "family": family}
            fields["no_gap"] = lane.offset + lane.width - 1
        if machine.attended:
            names = "first_setup_claim", "setup_claim_stop", "first_setup_need", "setup_need_stop"
            fields |= dict(zip(names, (*self.claims_for(machine.setup_uses), *self._needs_for(machine.setup_crews))))
            fields["setup_calendar"] = self.equipment.calendar([number, *(use.resource for use in machine.setup_uses)])
            fields |= {"attended": True, "setup_places": _places(machine.setup_crews)}
        return fields


def _places(crews: Iterable[Crew]) -> int:
    return sum(crew.size for crew in crews)
