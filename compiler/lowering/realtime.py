"""Durations, clock times and dates, as numbers of time units."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime, timedelta
from fractions import Fraction

from schedlang.compiler.lowering.values import in_range, read_number
from schedlang.compiler.problem import Clock, Number
from schedlang.compiler.problem.shifts import DAY
from schedlang.grammar.diagnostics import Span, fault

UNIT_SECONDS = {"second": 1, "minute": 60, "hour": 3_600, "day": DAY, "week": 7 * DAY}
_SUFFIX_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3_600, "d": DAY, "w": 7 * DAY}


def duration_seconds(text: str, span: Span, workday: Number | None = None) -> Number:
    """`1h30m`, or `01:30`. With the seconds of a `workday`, a week is five of them."""
    if ":" in text:
        hours, minutes, seconds = (*map(int, text.split(":")), 0)[:3]
        if minutes > 59 or seconds > 59:
            raise fault(span, f"{text} is no time of day")
        return hours * 3_600 + minutes * 60 + seconds
    pieces = re.findall(r"([0-9.]+)(min|[wdhms])", text.lower())
    lengths = {**_SUFFIX_SECONDS, "d": workday, "w": 5 * workday} if workday else _SUFFIX_SECONDS
    return sum(read_number(amount, span) * lengths[suffix] for amount, suffix in pieces)


def read_moment(text: str, span: Span) -> datetime:
    """It may end in `Z`, or in an offset such as `+01:00`."""
    offset = re.search(r"(?:Z|[-+]\d\d:\d\d)$", text[11:])
    try:
        day = datetime.strptime(text[:10], "%Y-%m-%d")
        hour = text[11:].removesuffix(offset[0] if offset else "").strip()
        seconds = duration_seconds(hour, span) if hour else 0
        if seconds > DAY:
            raise ValueError(text)
        zone = datetime.strptime(offset[0], "%z").tzinfo if offset else None
        return (day + timedelta(seconds=int(seconds))).replace(tzinfo=zone)
    except (ValueError, OverflowError):
        raise fault(span, f"{text} is no date", "write year-month-day, as in 2027-03-05 14:00") from None


def check_zone(zone: str | None, moment: datetime, span: Span) -> None:
    if moment.tzinfo and not zone:
        advice = 'state the plant\'s own, as in `zone "Europe/Berlin"`'
        raise fault(span, f"`{span.text or moment}` has a time zone, but the model has none to convert it to", advice)


def by_the_clocks(clock: Clock, moment: Number, later: Number, span: Span) -> Number:
    """The moment at which the clocks show so much more, which is not always after so long."""
    if clock.zone and clock.begins and later:
        whole, rest = divmod(moment * clock.unit_seconds, 1)
        added, odd = divmod(later * clock.unit_seconds, 1)
        with suppress(OverflowError):
            seconds = clock.wall.seconds_at(clock.wall.date_at(int(whole)) + timedelta(seconds=int(added)))
            return in_range(Fraction(seconds + rest + odd) / clock.unit_seconds, span)
    return in_range(moment + later, span)


def units_at(clock: Clock, moment: datetime, span: Span) -> Number:
    if clock.begins is None:
        raise fault(span, "a date needs to know when the plan begins", "add a line such as `begins 2027-03-01 06:00`")
    check_zone(clock.zone, moment, span)
    return in_range(Fraction(clock.wall.seconds_at(moment)) / clock.unit_seconds, span)
