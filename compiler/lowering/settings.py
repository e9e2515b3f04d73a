"""The statements that set one thing for the whole model."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

from schedlang.compiler.lowering import realtime
from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.lowering.expressions.evaluation import Evaluator
from schedlang.compiler.lowering.expressions.scope import TOP
from schedlang.compiler.lowering.grid import Grid
from schedlang.compiler.lowering.limits import MOST_DECIMALS
from schedlang.compiler.lowering.report import Report
from schedlang.compiler.problem import Clock
from schedlang.grammar.diagnostics import did_you_mean, fault
from schedlang.grammar.syntax import Expression, Literal, Statement, bare_word

SETTINGS = ("model", "resolution", "horizon", "levels", "certainty", "spread", "unit", "begins", "now", "dates")


class Settings:
    def __init__(self, statements: Iterable[Statement], evaluator: Evaluator, report: Report) -> None:
        self.evaluator = evaluator
        self.report = report
        self.stated: dict[str, Statement] = {}
        for statement in statements:
            if (keyword := statement.keyword) in SETTINGS:
                with report.within():
                    if keyword in self.stated:
                        first = self.stated[keyword].span
                        raise fault(statement.span, f"`{keyword}` is set twice", f"it is first set at {first}")
                    if len(statement.subjects) > 1 and keyword not in ("levels", "dates"):
                        raise fault(statement.subjects[1].span, f"`{keyword}` takes one value", "decimals take a point")
                    self.stated[keyword] = statement

    def value(self, keyword: str) -> Expression | None:
        return self.stated[keyword].subjects[0] if keyword in self.stated else None

    def name(self) -> str:
        title = self.value("model")
        return self.evaluator.name(title, TOP) if title else ""

    def clock(self) -> Clock:
        seconds, begins = realtime.UNIT_SECONDS["minute"], None
        if unit := self.value("unit"):
            word = (bare_word(unit) or "").lower().removesuffix("s")
            if word not in realtime.UNIT_SECONDS:
                advice = did_you_mean(word, realtime.UNIT_SECONDS, "it is second, minute, hour, day or week")
                raise fault(unit.span, "this is no time unit", advice)
            seconds = realtime.UNIT_SECONDS[word]
        if moment := self.value("begins"):
            if (param := self.evaluator.definitions.get(bare_word(moment) or "")) is not None:
                moment = param.subjects[1]
            if not isinstance(moment, Literal) or moment.kind != "date":
                raise fault(moment.span, "`begins` takes a date", "write `begins 2027-03-01 06:00`")
            begins = realtime.read_moment(moment.text, moment.span)
        return Clock(seconds, begins)

    def day_first(self) -> bool | None:
        with self.report.within():
            if statement := self.stated.get("dates"):
                words = [(bare_word(word) or "").lower() for word in statement.subjects]
                if words not in (["day", "first"], ["month", "first"]):
                    advice = "write `dates day first` or `dates month first`"
                    raise fault(statement.span, "this is no order of a date's parts", advice)
                return words[0] == "day"
        return None

    def grid(self) -> Grid:
        with self.report.within():
            if stated := self.value("resolution"):
                resolution = Fraction(self.evaluator.number(stated, TOP))
                if resolution < Fraction(1, 10**MOST_DECIMALS):
                    raise fault(stated.span, f"the resolution must be at least 1e-{MOST_DECIMALS}")
                return Grid(resolution, stated=True)
        return Grid(Fraction(1), stated=False)

    def moment(self, keyword: str, draft: Draft, day_end: bool = False) -> int | None:
        with self.report.within():
            if stated := self.value(keyword):
                return draft.moment(stated, TOP, day_end)
        return None
