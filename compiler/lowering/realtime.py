"""Durations, clock times and dates, as numbers of time units."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from fractions import Fraction

from schedlang.compiler.lowering.values import in_range, read_number
from schedlang.compiler.problem import Clock, Number
from schedlang.grammar.diagnostics import Span, fault

DAY = 86_400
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
    try:
        day = datetime.strptime(text[:10], "%Y-%m-%d")
        seconds = duration_seconds(text[11:].strip(), span) if text[10:] else 0
        if seconds > DAY:
            raise ValueError(text)
        return day + timedelta(seconds=int(seconds))
    except (ValueError, OverflowError):
        raise fault(span, f"{text} is no date", "write year-month-day, as in 2027-03-05 14:00") from None


def units_at(clock: Clock, moment: datetime, span: Span) -> Number:
    if clock.begins is None:
        raise fault(span, "a date needs to know when the plan begins", "add a line such as `begins 2027-03-01 06:00`")
    return in_range(Fraction((moment - clock.begins) // timedelta(seconds=1)) / clock.unit_seconds, span)
