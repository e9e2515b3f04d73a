"""A stock's goods and its space, each as a channel of buckets: amounts with the time from which they are there."""

from __future__ import annotations

from collections import Counter, defaultdict
from functools import cache

from schedlang.runtime.engines.general.arrays import NEVER, TRIAL, ActivityList, InstanceData, Rules
from schedlang.runtime.engines.general.constraints.digests import mixed
from schedlang.runtime.engines.general.constraints.precedences import push_later
from schedlang.runtime.engines.general.constraints.resources import ResourceTable
from schedlang.runtime.engines.kernels.jit import compact, inlined, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Record, Rows

# A channel tells apart this many times at which its content came. Older ones are merged.
MOST_BUCKETS = 16
# A channel's cells: what has been taken beyond its buckets, an activity that took space that was not there, when it did
# so, and the buckets.
TAKEN, DEBTOR, DEBT_SINCE, BUCKETS = range(4)
# Up to this many steps, any activity may take space on credit. That reaches a few more schedules, but slowly.
CREDIT_UP_TO = 24


class StockTable:
    """A stock that fills has a channel of goods, and one of space if it has a capacity. `flows` take and give."""

    def __init__(self, resources: ResourceTable) -> None:
        self.resources, self.problem = resources, resources.problem
        self.flows = Rows("channel amount lacks gives at_end")
        self.channels = Rows("stock cell buckets first_change change_stop is_space tight")
        self.flows_for = cache(self._add_flows)
        self._takers, self._givers = (defaultdict[int, list[tuple[int, int]]](list) for _ in range(2))
        for number, step in enumerate(self.problem.steps if self.problem.flowing else ()):
            for mode in step.modes:
                for movers, amounts in ((self._takers, mode.consumes), (self._givers, mode.gives)):
                    for stock, amount in amounts:
                        movers[stock].append((number, amount))
        self._channel_numbers = {stock: self._add_channels(stock) for stock in sorted(self.problem.flowing)}

    def _add_channels(self, number: int) -> list[int]:
        stock, free, numbers = self.problem.stocks[number], self.resources.equipment.free, []
        for is_space in range(1 + (stock.capacity is not None)):
            givers = len({step for step, _ in (self._takers if is_space else self._givers)[number]})
            buckets, sign = min(MOST_BUCKETS, givers), -1 if is_space else 1
            first_total = (stock.capacity or 0) - stock.amount if is_space else stock.amount
            first, stop = self.resources.add_changes(
                ((time, sign * amount) for time, amount in stock.deliveries), first_total
            )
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
        if len(self.problem.steps) <= CREDIT_UP_TO:
            return 0
        taken, given = (max((amount for _, amount in own[number]), default=0) for own in (self._takers, self._givers))
        tight = (self.problem.stocks[number].capacity or 0) - taken + 1
        return tight if tight < given else NEVER

    def may_overflow(self, stock: int) -> bool:
        """Whether the order of the list is not enough to keep it within its capacity."""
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


@inlined
def _buckets(channel: Record) -> slice:
    """Pairs of a time and an amount, in the order of time. Empty ones come first."""
    return slice(channel.cell + BUCKETS, channel.cell + BUCKETS + 2 * channel.buckets)


@inlined
def _first_change(changes: Array, low: int, high: int, time: int, total: int) -> int:
    """The first of these that lies after the time and has come to the total."""
    while low < high:
        middle = (low + high) >> 1
        if changes[middle].time > time and changes[middle].total >= total:
            high = middle
        else:
            low = middle + 1
    return low


@compact
def when_there(data: InstanceData, free: Array, channel: Record, amount: int, time: int) -> int:
    """The first time from this one on at which the channel has the amount. Deliveries add goods, and take up space."""
    buckets, bucket, changes, stop = free[_buckets(channel)], 0, data.changes, channel.change_stop
    lacking = amount + free[channel.cell + TAKEN]
    while time < NEVER:
        while bucket < len(buckets) and buckets[bucket] <= time:
            lacking, bucket = lacking - buckets[bucket + 1], bucket + 2
        change = _first_change(changes, channel.first_change + 1, stop, time, -NEVER)
        if changes[change - 1].total >= lacking:
            break
        change = stop if channel.is_space else _first_change(changes, change, stop, time, lacking)
        time = min(
            buckets[bucket] if bucket < len(buckets) else NEVER, changes[change].time if change < stop else NEVER
        )
    return time


@compact
def take(free: Array, channel: Record, amount: int, time: int) -> None:
    """From the buckets that came last, which leaves the most for others."""
    buckets = free[_buckets(channel)]
    current = len(buckets)
    for bucket in range(len(buckets) - 2, -1, -2):
        since, content = buckets[bucket], buckets[bucket + 1]
        taken = min(amount, content) if since <= time else 0
        amount, buckets[bucket], buckets[bucket + 1] = amount - taken, 0, 0
        if content > taken:
            current -= 2
            buckets[current], buckets[current + 1] = since, content - taken
    free[channel.cell + TAKEN] += amount


@compact
def give(free: Array, channel: Record, amount: int, time: int) -> None:
    """With no bucket empty, the two oldest amounts count from the later of their times."""
    buckets, bucket = free[_buckets(channel)], 0
    if buckets[1] and (len(buckets) == 2 or time <= buckets[2]):
        buckets[0], buckets[1] = max(time, buckets[0]), buckets[1] + amount
        return
    if buckets[1]:
        buckets[3] += buckets[1]
    while bucket + 2 < len(buckets) and buckets[bucket + 2] <= time:
        buckets[bucket], buckets[bucket + 1], bucket = buckets[bucket + 2], buckets[bucket + 3], bucket + 2
    buckets[bucket], buckets[bucket + 1] = time, amount


@compact
def shortages(data: InstanceData, rules: Rules, steps: Array) -> float:
    for stock in rules.stocks:
        stock.used = 0
    for at in range(len(data.activities)):
        extra = data.extras[steps[at].mode]
        for take in rules.takes[extra.first_take : extra.take_stop]:
            rules.stocks[take.stock].used += take.amount
    violation = 0.0
    for stock in rules.stocks:
        violation += (stock.used > stock.amount) * (1 + (stock.used - stock.amount) / stock.usual)
    return violation


@compact
def take_and_give(data: InstanceData, solution: ActivityList, at: int, spec: Record) -> int:
    """Returns the position to go back to, if an earlier activity has to wait for the space that this one makes."""
    steps, free, back = solution.steps[TRIAL], solution.free, INFINITE
    for flow in data.flows[spec.first_flow : spec.flow_stop]:
        channel, time = data.channels[flow.channel], steps[at].end if flow.at_end else steps[at].start
        if flow.gives:
            give(free, channel, flow.amount, time)
            debtor, delay = free[channel.cell + DEBTOR], time - free[channel.cell + DEBT_SINCE]
            if debtor != NONE:
                back = min(back, push_later(data, solution, at, debtor, delay, whole(NONE))) if delay > 0 else back
                if when_there(data, free, channel, whole(0), time) == time:
                    free[channel.cell + DEBTOR], free[channel.cell + DEBT_SINCE] = NONE, 0
            continue
        is_first = channel.tight < NEVER and free[channel.cell + DEBTOR] == NONE
        if is_first and when_there(data, free, channel, flow.amount, time) > time:
            free[channel.cell + DEBTOR], free[channel.cell + DEBT_SINCE] = at, time
        take(free, channel, flow.amount, time)
    return back


@inlined
def digest_of_flows(digest: int, data: InstanceData, free: Array, spec: Record, since: int) -> int:
    for flow in data.flows[spec.first_flow : spec.flow_stop]:
        channel = data.channels[flow.channel]
        if flow.lacks > 0:
            there = -free[channel.cell]
            for cell in range(channel.cell + BUCKETS, channel.cell + BUCKETS + 2 * channel.buckets, 2):
                there += free[cell + 1] * (free[cell] <= since)
                digest = digest if free[cell] <= since else mixed(mixed(digest, free[cell]), free[cell + 1])
            digest = mixed(digest, there)
    return digest
