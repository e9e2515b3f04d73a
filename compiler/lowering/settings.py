"""The statements that set one thing for the whole model."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from schedlang.compiler.lowering import realtime
from schedlang.compiler.lowering.data.cells import Conventions
from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.lowering.expressions.evaluation import Evaluator
from schedlang.compiler.lowering.expressions.scope import TOP
from schedlang.compiler.lowering.grid import Grid
from schedlang.compiler.lowering.limits import MOST_DECIMALS
from schedlang.compiler.lowering.report import Report
from schedlang.compiler.problem import Clock, Number
from schedlang.compiler.problem.shifts import DAY
from schedlang.grammar.diagnostics import did_you_mean, fault, listed
from schedlang.grammar.syntax import Expression, Literal, Reference, Statement, bare_word

# What a model may say about its data files: each statement, with the convention that it sets.
_CONVENTIONS: dict[str, tuple[str, Any]] = {
    "dates day first": ("first", "day"),
    "dates month first": ("first", "month"),
    "dates as days": ("midnights", "days"),
    "dates as moments": ("midnights", "moments"),
    "decimal point": ("decimal_mark", "."),
    "decimal comma": ("decimal_mark", ","),
    "formulas as saved": ("trusts_formulas", True),
}
_OF_DATA = ("dates", "decimal", "formulas")
_OF_CLOCK = ("unit", "begins", "workday", "zone")
SETTINGS = (
    "model",
    "resolution",
    "horizon",
    "levels",
    "certainty",
    "spread",
    "now",
    "just_in_time",
    "unbooked",
    *_OF_CLOCK,
    *_OF_DATA,
)

# `localtime` is whatever the machine is set to.
_zones = cache(lambda: available_timezones() - {"localtime"})


class Settings:
    def __init__(self, statements: Iterable[Statement], evaluator: Evaluator, report: Report) -> None:
        self.evaluator = evaluator
        self.report = report
        self.stated: dict[str, Statement] = {}
        self.conventions = Conventions()
        for statement in statements:
            if (keyword := statement.keyword) in SETTINGS:
                with report.within():
                    topic = self._read_convention(statement) if keyword in _OF_DATA else keyword
                    if topic in self.stated:
                        first = self.stated[topic].span
                        raise fault(statement.span, f"`{keyword}` is set twice", f"it is first set at {first}")
                    if len(statement.subjects) > 1 and keyword not in ("levels", *_OF_DATA):
                        raise fault(statement.subjects[1].span, f"`{keyword}` takes one value", "decimals take a point")
                    self.stated[topic] = statement

    def _read_convention(self, statement: Statement) -> str:
        phrase = " ".join((statement.keyword, *((bare_word(word) or "").lower() for word in statement.subjects)))
        if phrase not in _CONVENTIONS:
            known = [f"`{own}`" for own in _CONVENTIONS if own.startswith(statement.keyword)]
            raise fault(statement.span, "this is no way of reading data", f"write {listed(known)}")
        topic, value = _CONVENTIONS[phrase]
        self.conventions = self.conventions._replace(**{topic: value})
        return topic

    @property
    def has_clock(self) -> bool:
        return any(keyword in self.stated for keyword in _OF_CLOCK)

    def value(self, keyword: str) -> Expression | None:
        return self.stated[keyword].subjects[0] if keyword in self.stated else None

    def _literal(self, keyword: str) -> Expression | None:
        """The value, or that of the param which it names. It is needed before any time can be worked out."""
        stated = self.value(keyword)
        param = self.evaluator.definitions.get(bare_word(stated) or "") if stated else None
        return stated if param is None else param.subjects[1]

    def name(self) -> str:
        title = self.value("model")
        return self.evaluator.name(title, TOP) if title else ""

    def clock(self) -> Clock:
        seconds, begins, zone = realtime.UNIT_SECONDS["minute"], None, self._zone()
        if unit := self.value("unit"):
            word = (bare_word(unit) or "").lower().removesuffix("s")
            if word not in realtime.UNIT_SECONDS:
                advice = did_you_mean(word, realtime.UNIT_SECONDS, "it is second, minute, hour, day or week")
                raise fault(unit.span, "this is no time unit", advice)
            seconds = realtime.UNIT_SECONDS[word]
        if moment := self._literal("begins"):
            if not isinstance(moment, Literal) or moment.kind != "date":
                raise fault(moment.span, "`begins` takes a date", "write `begins 2027-03-01 06:00`")
            begins = realtime.read_moment(moment.text, moment.span)
            realtime.check_zone(zone, begins, moment.span)
            begins = begins.astimezone(ZoneInfo(zone)).replace(tzinfo=None) if zone and begins.tzinfo else begins
        return Clock(seconds, begins, self._workday(), zone)

    def _zone(self) -> str | None:
        if not (stated := self._literal("zone")):
            return None
        name = self.evaluator.name(stated, TOP) if isinstance(stated, Reference) else stated.span.text
        if not isinstance(stated, Reference) or name not in _zones():
            advice = did_you_mean(name, _zones(), 'write its name in quotes, as in `zone "Europe/Berlin"`')
            raise fault(
                stated.span,
                f"there is no time zone `{name}`",
                advice if isinstance(stated, Reference) else f'write `zone "{name}"`',
            )
        return name

    def unbooked(self) -> str | None:
        with self.report.within():
            if stated := self.value("unbooked"):
                if (word := (bare_word(stated) or "").lower()) not in ("done", "open"):
                    raise fault(stated.span, "a step that nobody booked is `done` or `open`", "write `unbooked done`")
                return word
        return None

    def _workday(self) -> Number | None:
        if not (length := self._literal("workday")):
            return None
        if isinstance(length, Literal) and length.kind in ("duration", "clock"):
            if 0 < (seconds := realtime.duration_seconds(length.text, length.span)) <= DAY:
                return seconds
        raise fault(length.span, "`workday` takes a duration of up to 24 hours", "write `workday 8h`")

    def grid(self) -> Grid:
        with self.report.within():
            if stated := self.value("resolution"):
                resolution = Fraction(self.evaluator.number(stated, TOP))
                if resolution < Fraction(1, 10**MOST_DECIMALS):
                    raise fault(stated.span, f"the resolution must be at least 1e-{MOST_DECIMALS}")
                return Grid(resolution, stated=True)
        return Grid(
            Fraction(1), False, self.evaluator.read_clock if self.has_clock else lambda: self.evaluator.clock_in_use
        )

    def buffer(self, draft: Draft) -> int | None:
        """None without `just_in_time`."""
        with self.report.within():
            if stated := self.stated.get("just_in_time"):
                return draft.time(stated.clauses[0].values[0], TOP) if stated.clauses else 0
        return None

    def moment(self, keyword: str, draft: Draft, day_end: bool = False) -> int | None:
        with self.report.within():
            if stated := self.value(keyword):
                return draft.moment(stated, TOP, day_end)
        return None
