"""Lengths of time, moments and measures as people say them. Without a clock they stay numbers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from datetime import datetime, timedelta

from schedlang.compiler.problem.wall_clock import WallClock, date_in_result, date_text
from schedlang.reports.formats import number, round_step, time_text
from schedlang.runtime.result import Moment, Result

TIME_MEASURES = (
    *("makespan", "tardiness", "max_tardiness", "earliness", "flow_time"),
    *("setup_time", "travel", "displacement", "busy_time", "overtime"),
)
_DAY, _WEEK = 86400, 604800
_CLOCK_STEPS = (1, 5, 15, 30, 60, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200, _DAY, 2 * _DAY, _WEEK)


def spoken(result: Result, length: float) -> str:
    """Such as `3 h 20 min`. A day has 24 hours."""
    if not result.clock:
        return number(length)
    unit = result.clock["unit_seconds"]
    left, words = round(abs(length) * unit, 3), []
    for name, size in (("d", _DAY), ("h", 3600), ("min", 60)):
        count, left = divmod(left, size)
        words += [f"{count:.0f} {name}"] * bool(count)
    words += [f"{round(left, 3):g} s"] * bool(left)
    zero = "0 s" if unit < 60 else "0 min" if unit < 3600 else "0 h" if unit < _DAY else "0 d"
    return "-" * (length < 0) + " ".join(words) if words else zero


def date_of(result: Result, time: float) -> datetime | None:
    return date_in_result(result.clock, time)


def when(result: Result, time: Moment) -> str:
    """A date if there are dates, and otherwise the time since 0. A fuzzy time shows its corners."""
    if isinstance(time, list):
        return time_text(time, lambda corner: spoken(result, corner))
    date = date_of(result, time)
    return date_text(date) if date else spoken(result, time)


def is_time(result: Result, measure: str) -> bool:
    return bool(result.clock) and measure in TIME_MEASURES


def measured(result: Result, measure: str, value: float) -> str:
    return spoken(result, value) if is_time(result, measure) else number(value)


def ticks(result: Result, first: float, last: float, most: float) -> Iterator[tuple[float, str]]:
    """At most about so many round times for an axis, each with its label."""
    unit = result.clock["unit_seconds"] if result.clock else 0
    rough = max((last - first) / most, result.resolution)
    if not 1 <= rough * unit <= 3e7:
        step = max(result.resolution, round_step(rough))
        for at in range(-int(-first / step + 1e-9), int(last / step + 1e-9) + 1):
            yield at * step, spoken(result, round(at * step, 9))
        return
    seconds = next((step for step in _CLOCK_STEPS if step >= rough * unit), _WEEK * int(rough * unit / _WEEK + 1))
    wall = WallClock.of_result(result.clock)
    if wall is None or date_of(result, last + 2 * seconds / unit) is None:
        counts = range(-int(-first * unit // seconds), int(last * unit // seconds) + 1)
        yield from ((at * seconds / unit, spoken(result, at * seconds / unit)) for at in counts)
        return
    midnight = wall.begins.replace(hour=0, minute=0, second=0)
    since, until = (
        (wall.date_at(round(edge * unit)) - midnight) / timedelta(seconds=seconds) for edge in (first, last)
    )
    for at in range(math.ceil(since), math.floor(until) + 1):
        date = midnight + timedelta(seconds=at * seconds)
        if wall.date_at(elapsed := wall.seconds_at(date)) == date:
            hour = f"{date:%H:%M:%S}" if date.second else f"{date:%H:%M}"
            yield elapsed / unit, hour if at * seconds % _DAY else f"{date:%a} {date.day} {date:%b}"
