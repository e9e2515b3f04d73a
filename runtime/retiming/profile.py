"""How much of something is free over time."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from itertools import accumulate

from schedlang.compiler.problem import Window

FOR_EVER = 2**62


class Profile:
    """A step function, in which no two neighbours are equal."""

    def __init__(self, free: int, changes: Mapping[int, int]) -> None:
        times = sorted(time for time, change in changes.items() if change)
        self._times = [-FOR_EVER, *times]
        self._free = list(accumulate((changes[time] for time in times), initial=free))

    def add(self, begin: int, end: int, amount: int) -> None:
        if begin >= end:
            return
        times, free = self._times, self._free
        first, last = self._cut(begin), self._cut(end) if end < FOR_EVER else len(times)
        for at in range(first, last):
            free[at] += amount
        for at in (last, first):
            if 0 < at < len(times) and free[at] == free[at - 1]:
                del times[at], free[at]

    def _cut(self, time: int) -> int:
        at = bisect_left(self._times, time)
        if at == len(self._times) or self._times[at] != time:
            self._times.insert(at, time)
            self._free.insert(at, self._free[at - 1])
        return at

    def lack(self, begin: int, end: int, amount: int, last: bool = False) -> Window | None:
        """The first stretch that reaches into this time and has less free than the amount, or the `last`."""
        times, free = self._times, self._free
        within = range(bisect_right(times, begin) - 1, bisect_left(times, end)) if begin < end else range(0)
        for at in reversed(within) if last else within:
            if free[at] < amount:
                return times[at], times[at + 1] if at + 1 < len(times) else FOR_EVER
        return None
