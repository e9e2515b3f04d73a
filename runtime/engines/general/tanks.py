"""A stock's goods and its space, each as a channel of buckets: amounts with the time from which they are there."""

from __future__ import annotations

from schedlang.runtime.engines.general.fittings import BUCKETS, TAKEN
from schedlang.runtime.engines.general.tables import NEVER, Plant
from schedlang.runtime.engines.kernels.jit import compact, inlined
from schedlang.runtime.engines.kernels.records import Array, Record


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
def when_there(plant: Plant, free: Array, channel: Record, amount: int, time: int) -> int:
    """The first time from this one on at which the channel has the amount. Deliveries add goods, and take up space."""
    buckets, bucket, changes, stop = free[_buckets(channel)], 0, plant.changes, channel.change_stop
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
    kept = len(buckets)
    for bucket in range(len(buckets) - 2, -1, -2):
        since, content = buckets[bucket], buckets[bucket + 1]
        taken = min(amount, content) if since <= time else 0
        amount, buckets[bucket], buckets[bucket + 1] = amount - taken, 0, 0
        if content > taken:
            kept -= 2
            buckets[kept], buckets[kept + 1] = since, content - taken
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
