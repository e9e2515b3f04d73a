"""Durations, times of day and dates keep their kind through params, loops and arithmetic."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Literal, NamedTuple

from schedlang.compiler.lowering import realtime
from schedlang.compiler.lowering.limits import MOST_STATEMENTS
from schedlang.compiler.lowering.values import in_range, written
from schedlang.compiler.problem import Clock, Number
from schedlang.compiler.problem.shifts import DAY
from schedlang.grammar.diagnostics import Span, fault

Kind = Literal["duration", "days", "clock", "date"]
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": Fraction}


class Time(NamedTuple):
    """`days` is a duration written in whole days or weeks.

    `at_end` is the amount where work has to be done by then. It differs only for a date with no time of day.
    Hours that are added to such a date leave it `in_doubt` whether they count from the day's start or from its end.
    `of_work` is the amount in a step's own time, where a `workday` makes that differ.
    `midnight` is a cell whose 00:00 may be the day's start or stand for the whole day.
    `placeholder` is a cell such as 31/12/9999, which stands for no date.
    A duration `has_days` if any part of it is written in days or weeks that may be workdays.
    """

    kind: Kind
    amount: Number
    at_end: Number
    in_doubt: bool = False
    of_work: Number | None = None
    midnight: Span | None = None
    placeholder: Span | None = None
    has_days: bool = False

    @property
    def is_day(self) -> bool:
        return self.at_end != self.amount

    @classmethod
    def of(cls, kind: Kind, amount: Number) -> Time:
        return cls(kind, amount, amount)


def read_time(kind: str, text: str, clock: Clock, span: Span) -> Time:
    if kind == "date":
        start = realtime.units_at(clock, realtime.read_moment(text, span), span)
        day = Time.of("date", start)
        return day if text[10:] else whole_day(day, clock, span)
    seconds = realtime.duration_seconds(text, span)
    in_days = text[-1].lower() in "dw" and seconds % DAY == 0
    amount = in_range(Fraction(seconds) / clock.unit_seconds, span)
    time = Time.of("clock" if ":" in text else "days" if in_days else "duration", amount)
    time = time._replace(has_days=kind == "duration" and bool(amount) and not set(text.lower()).isdisjoint("dw"))
    if clock.workday_seconds and kind == "duration":
        work = Fraction(realtime.duration_seconds(text, span, clock.workday_seconds))
        return time._replace(of_work=in_range(work / clock.unit_seconds, span))
    return time


def whole_day(midnight: Time, clock: Clock, span: Span) -> Time:
    return midnight._replace(
        at_end=realtime.by_the_clocks(clock, midnight.amount, Fraction(DAY) / clock.unit_seconds, span)
    )


def work_of(value: Time | Number) -> Number:
    return value.of_work if isinstance(value, Time) and value.of_work is not None else amount_of(value)


def amount_of(value: Time | Number) -> Number:
    return value.amount if isinstance(value, Time) else value


def described(time: Time, clock: Clock) -> str:
    if time.kind == "date" and clock.begins:
        with suppress(OverflowError):
            date = clock.wall.date_at(round(time.amount * clock.unit_seconds))
            return date.isoformat(" ", "minutes").removesuffix(" 00:00")
    return written(time.amount)


def days_from(first: Time, last: Time, clock: Clock, span: Span) -> list[Time]:
    day = Fraction(DAY) / clock.unit_seconds
    if (count := (last.amount - first.amount) // day + 1) > MOST_STATEMENTS:
        raise fault(span, f"a range holds at most {MOST_STATEMENTS:,} days")
    days = (
        [realtime.by_the_clocks(clock, edge, n * day, span) for edge in (first.amount, first.at_end)]
        for n in range(count + 1)
    )
    return [Time("date", start, end) for start, end in days if start <= last.amount]


def combined(sign: str, left: Time | Number, right: Time | Number, clock: Clock, span: Span) -> Time | Number:
    amount = in_range(ARITHMETIC[sign](amount_of(left), amount_of(right)), span)
    kinds = [side.kind if isinstance(side, Time) else "number" for side in (left, right)]
    if "date" in kinds:
        if sign == "-" and kinds == ["date", "date"]:
            return Time.of("duration", amount)
        date, other = (left, right) if kinds[0] == "date" else (right, left)
        if kinds == ["date", "date"] or sign in "*/" or (sign == "-" and kinds[0] != "date"):
            raise fault(
                span,
                f"`{sign}` does not work on a date in this way",
                "add or subtract a duration, or subtract another date to get one",
            )
        assert isinstance(date, Time)
        rest_of_day = date.at_end - date.amount
        if _counts_days(other, clock) or "clock" in kinds:
            later = amount - date.amount
            amount, at_end = (realtime.by_the_clocks(clock, edge, later, span) for edge in (date.amount, date.at_end))
            rest_of_day = at_end - amount
        if sign == "-" or _counts_days(other, clock):
            return date._replace(amount=amount, at_end=amount + rest_of_day)
        in_doubt = date.in_doubt or (rest_of_day != 0 and "clock" not in kinds)
        return Time(
            "date", amount, amount, in_doubt, midnight=date.midnight if in_doubt else None, placeholder=date.placeholder
        )
    if sign == "*" and "number" not in kinds:
        raise fault(span, "this multiplies a time by a time", "one of the two has to be a plain number")
    if sign in "+-" and kinds.count("clock") == 1:
        return Time.of("clock", amount)
    in_days = all(_counts_days(side, clock) or (sign == "*" and isinstance(side, int)) for side in (left, right))
    has_days = any(side.has_days for side in (left, right) if isinstance(side, Time))
    of_work = in_range(ARITHMETIC[sign](work_of(left), work_of(right)), span) if clock.workday_seconds else None
    return Time("days" if in_days and sign != "/" else "duration", amount, amount, of_work=of_work, has_days=has_days)


def _counts_days(value: Time | Number, clock: Clock) -> bool:
    if isinstance(value, Time):
        return value.kind == "days"
    return isinstance(value, int) and clock.unit_seconds >= DAY


def applied(function: Callable[..., Number], values: Sequence[Time | Number]) -> Time | Number:
    """The least, the greatest or a rounding of times is a time."""
    amount, kinds = function(*map(amount_of, values)), {value.kind for value in values if isinstance(value, Time)}
    if not kinds:
        return amount
    at_end = function(*(value.at_end if isinstance(value, Time) else value for value in values))
    times = [value for value in values if isinstance(value, Time)]
    return Time(
        "date" if "date" in kinds else kinds.pop() if len(kinds) == 1 else "duration",
        amount,
        at_end,
        any(time.in_doubt for time in times),
        function(*map(work_of, values)),
        next((time.midnight for time in times if time.midnight), None),
        next((time.placeholder for time in times if time.amount == amount), None),
        any(time.has_days for time in times),
    )
