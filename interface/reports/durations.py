"""Lengths of time, moments and measures as people say them. Without a clock they stay numbers."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, timedelta

from schedlang.reports.formats import number, round_step, time_text
from schedlang.runtime.result import Moment, Result

TIME_MEASURES = (
    *("makespan", "tardiness", "max_tardiness", "earliness", "flow_time"),
    *("setup_time", "travel", "displacement", "busy_time"),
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
    if not result.clock or not result.clock.get("begins"):
        return None
    try:
        passed = timedelta(seconds=round(time * result.clock["unit_seconds"]))
        return datetime.fromisoformat(result.clock["begins"]) + passed
    except OverflowError:
        return None


def when(result: Result, time: Moment) -> str:
    """A date if there are dates, and otherwise the time since 0. A fuzzy time shows its corners."""
    if isinstance(time, list):
        return time_text(time, lambda corner: spoken(result, corner))
    date = date_of(result, time)
    return date.isoformat(" ", "seconds" if date.second else "minutes") if date else spoken(result, time)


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
    begins = date_of(result, 0)
    offset = begins.hour * 3600 + begins.minute * 60 + begins.second if begins else 0
    for at in range(-int(-(first * unit + offset) // seconds), int((last * unit + offset) // seconds) + 1):
        time = (at * seconds - offset) / unit
        if (date := date_of(result, time)) is None:
            yield time, spoken(result, time)
        elif at * seconds % _DAY:
            yield time, f"{date:%H:%M:%S}" if date.second else f"{date:%H:%M}"
        else:
            yield time, f"{date:%a} {date.day} {date:%b}"
