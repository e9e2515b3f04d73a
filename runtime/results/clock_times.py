"""Grid steps as the model's own times and dates."""

from __future__ import annotations

from datetime import datetime, timedelta
from fractions import Fraction

from schedlang.compiler.problem import Number, Problem
from schedlang.compiler.problem.wall_clock import date_text
from schedlang.runtime.result import Json, Moment
from schedlang.runtime.schedule import Fuzzy, Time, core_of


def plain(number: Number) -> float:
    """A whole number stays one."""
    return number.numerator if number.denominator == 1 else float(number)


def moment(problem: Problem, time: Time) -> Moment:
    if isinstance(time, Fuzzy):
        return [[moment(problem, low), moment(problem, high)] for low, high in time.cuts]
    # Fractions would take most of the time in which a large plan is described.
    parts, whole = time * problem.resolution.numerator, problem.resolution.denominator
    if type(parts) is not int:
        return time if problem.resolution == 1 else plain(time * problem.resolution)
    return parts / whole if parts % whole else parts // whole


def clock_of(problem: Problem) -> Json | None:
    if (clock := problem.clock) is None:
        return None
    zone = {"zone": clock.zone} if clock.zone else {}
    return {"unit_seconds": plain(clock.unit_seconds), "begins": clock.begins and clock.begins.isoformat(" ")} | zone


def date_at(problem: Problem, time: Time) -> str | None:
    """For a fuzzy time, the date of its core."""
    if problem.clock is None or problem.clock.begins is None:
        return None
    parts = core_of(time) * problem.resolution.numerator * problem.clock.unit_seconds
    whole = problem.resolution.denominator
    seconds = round(Fraction(parts, whole)) if parts % whole else parts // whole
    try:
        return date_text(problem.clock.wall.date_at(seconds))
    except OverflowError:
        return None


def as_limit(date: str) -> str:
    """A due date, deadline or horizon as a model states it, where midnight is the end of the day before."""
    day, _, hour = date.partition(" ")
    if hour != "00:00" or day == "0001-01-01":
        return date
    return (datetime.fromisoformat(day) - timedelta(days=1)).date().isoformat()


def dates_of(problem: Problem, start: Time, end: Time) -> Json:
    dates = {"start_date": date_at(problem, start), "end_date": date_at(problem, end)}
    return {key: date for key, date in dates.items() if date}


def dated(problem: Problem, key: str, time: Time) -> Json:
    """A time under this key, with its date if it has one."""
    date = date_at(problem, time)
    return {key: moment(problem, time)} | ({"date" if key == "time" else f"{key}_date": date} if date else {})


def length_text(problem: Problem, ticks: int) -> str:
    """With its unit, if the model has one."""
    length = ticks * problem.resolution
    if problem.clock is None:
        return f"{plain(length):.12g}"
    minutes, seconds = divmod(length * problem.clock.unit_seconds, 60)
    counts: dict[str, Number] = {"h": minutes // 60, "min": minutes % 60, "s": seconds}
    return " ".join(f"{float(count):.12g} {unit}" for unit, count in counts.items() if count) or "0 min"
