"""Calendar arithmetic, on sets of time windows that each reach from a start up to an end."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from operator import itemgetter

from schedlang.compiler.problem import Mode, Problem, Window


def merged(windows: Iterable[Window]) -> tuple[Window, ...]:
    """The same time as sorted windows that neither overlap nor touch."""
    joined: list[Window] = []
    for start, end in sorted(windows):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        elif start < end:
            joined.append((start, end))
    return tuple(joined)


def closed_for(problem: Problem, resources: Iterable[int]) -> tuple[Window, ...]:
    """When any of them is unavailable."""
    calendars = [windows for at in resources if (windows := problem.resources[at].unavailable)]
    return calendars[0] if len(calendars) == 1 else merged(window for windows in calendars for window in windows)


def breaks_of(problem: Problem, mode: Mode) -> tuple[Window, ...]:
    return closed_for(problem, (use.resource for use in mode.uses))


def gaps(windows: Sequence[Window], start: int, end: int) -> list[Window]:
    """What merged windows leave free between two times."""
    within = windows[bisect_right(windows, start, key=itemgetter(1)) : bisect_left(windows, end, key=itemgetter(0))]
    edges = [start, *(min(max(edge, start), end) for window in within for edge in window), end]
    return [(opens, closes) for opens, closes in zip(edges[::2], edges[1::2]) if opens < closes]


def within(windows: Sequence[Window], start: int, end: int) -> list[Window]:
    """What merged windows cover between two times."""
    return gaps(gaps(windows, start, end), start, end)


def without(windows: Iterable[Window], taken: Sequence[Window]) -> list[Window]:
    """What is left of each window outside the merged ones that are `taken`."""
    return [part for window in windows for part in gaps(taken, *window)]


def between(windows: Iterable[Window]) -> list[Window]:
    """From the end of each to the start of the next."""
    return [(end, start) for (_, end), (start, _) in pairwise(windows)]


def total_length(windows: Iterable[Window]) -> int:
    return sum(end - start for start, end in windows)


def open_time(windows: Sequence[Window], start: int, end: int) -> int:
    """How much time merged windows leave free between two times."""
    return total_length(gaps(windows, start, end))


def longest_gap(windows: Sequence[Window], start: int, end: int) -> int:
    return max((closes - opens for opens, closes in gaps(windows, start, end)), default=0)


def above(limit: int, loads: Iterable[tuple[int, int, int]]) -> tuple[Window, ...]:
    """When amounts, each held from a start until an end, come to more than the limit."""
    changes = Counter[int]()
    for start, end, amount in loads:
        changes[start] += amount
        changes[end] -= amount
    times = sorted(changes)
    levels = zip(pairwise(times), accumulate(map(changes.__getitem__, times)))
    return merged(window for window, level in levels if level > limit)


def first_gap(windows: Sequence[Window], time: int, length: int) -> int:
    """The first time from this one on that merged windows leave free for this long."""
    for at in range(bisect_right(windows, time, key=itemgetter(1)), len(windows)):
        if windows[at][0] >= time + length:
            break
        time = windows[at][1]
    return time


def after_work(windows: Sequence[Window], time: int, work: int) -> int:
    """When work that pauses over merged windows is done."""
    end = time + work
    for at in range(bisect_right(windows, time, key=itemgetter(1)), len(windows) if work else 0):
        if max(time, windows[at][0]) >= end:
            break
        end += windows[at][1] - max(time, windows[at][0])
    return end


def before_work(windows: Sequence[Window], end: int, work: int) -> int:
    """When work that pauses over merged windows has to start."""
    start = end - work
    for at in reversed(range(bisect_left(windows, end, key=itemgetter(0)) if work else 0)):
        if min(end, windows[at][1]) <= start:
            break
        start -= min(end, windows[at][1]) - windows[at][0]
    return start
