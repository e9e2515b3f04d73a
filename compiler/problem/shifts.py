"""The windows of shifts, which repeat in local time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from fractions import Fraction

from schedlang.compiler.problem import Clock, Number, Shift

DAY = 86_400


def day_at(clock: Clock, moment: Number) -> int:
    """The number of its date. That of `begins` is 0."""
    return (clock.wall.date_at(int(moment * clock.unit_seconds // 1)).date() - clock.wall.begins.date()).days


def listed_days(clock: Clock, horizon: Number) -> int:
    """A Problem spells out its shifts for so many days: through the week after that of its horizon."""
    weekday = clock.wall.begins.weekday()
    return ((day_at(clock, horizon) + weekday) // 7 + 2) * 7 - weekday


def moment_on(clock: Clock, day: int, seconds: Number = 0) -> Fraction:
    """So long after midnight by the clocks, in the model's unit."""
    local = datetime.combine(clock.wall.begins, time()) + timedelta(day, int(seconds // 1))
    return (clock.wall.seconds_at(local) + Fraction(seconds % 1)) / clock.unit_seconds


def turns(clock: Clock, shifts: Iterable[Shift], days: range) -> Iterator[tuple[Fraction, Fraction]]:
    """The start and the end of each turn that begins on one of these days."""
    for shift in shifts:
        for day in (day for day in days if day % shift.cycle in shift.days):
            yield moment_on(clock, day, shift.start), moment_on(clock, day, shift.end)
