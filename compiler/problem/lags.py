"""The arithmetic of lags that count working time."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

from schedlang.compiler.problem import Lag, Problem, Window
from schedlang.compiler.problem.windows import after_work, before_work


def closed_in(problem: Problem, part: Lag) -> tuple[Window, ...]:
    return () if part.calendar is None else problem.calendars[part.calendar].closed


def _after(closed: Sequence[Window], time: int, length: int) -> int:
    return after_work(closed, time, length) if length > 0 else before_work(closed, time, 1 - length) + 1


def soonest_after(problem: Problem, parts: Sequence[Lag], time: int) -> int:
    """The first moment by which the parts have passed, one after the other. A negative part counts backward."""
    for part in parts:
        time = _after(closed_in(problem, part), time, part.length)
    return time


def latest_before(problem: Problem, parts: Sequence[Lag], time: int) -> int:
    """The last moment from which they have passed by this time."""
    for part in reversed(parts):
        time = _after(closed_in(problem, part), time, 1 - part.length) - 1
    return time


class Piece(NamedTuple):
    """From `since` on, the lag is over `later` by so much, until it comes to rest at `most`."""

    since: int
    later: int
    most: int


def pieces(problem: Problem, parts: Sequence[Lag], first: int, last: int) -> Iterator[Piece]:
    """`soonest_after` between two times, as stretches in which it rises with the time or stands still."""
    while first <= last:
        time, run, is_still = first, last - first, False
        for part in parts:
            closed = closed_in(problem, part)
            reached, at = _after(closed, time, part.length), bisect_right(closed, time, key=itemgetter(1))
            if not is_still and at < len(closed) and closed[at][0] <= time:
                is_still, run = True, min(run, closed[at][1] - time)
            elif not is_still:
                ahead = bisect_left(closed, reached, key=itemgetter(0))
                run = min(
                    [
                        run,
                        *(own[0] - time for own in closed[at : at + 1]),
                        *(own[0] - reached for own in closed[ahead : ahead + 1]),
                    ]
                )
            time = reached
        yield Piece(first, time - first, time + run * (not is_still))
        first += run + 1
