"""`shift`: hours that repeat every week, or `every` so many days."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction

from schedlang.compiler.lowering.data.cells import listed_names
from schedlang.compiler.lowering.data.dates import spelled_clock
from schedlang.compiler.lowering.draft import Clauses, Draft, Names
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.expressions.times import Time
from schedlang.compiler.lowering.limits import MOST_WINDOWS
from schedlang.compiler.problem import Number, Shift, Window
from schedlang.compiler.problem.shifts import DAY, day_at, listed_days, turns
from schedlang.compiler.problem.windows import merged
from schedlang.grammar.diagnostics import Span, did_you_mean, fault
from schedlang.grammar.syntax import Expression, Statement, bare_word, operands_of

CLAUSES = ("on", "from", "to", "every", "since")
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
LONGEST_CYCLE = 1_000
# It is never on.
NO_SHIFT = Shift(1, frozenset(), 0, 0)


def is_spelled_out(shift: Statement) -> bool:
    """One that lists only when it is `unavailable` is a calendar for lags, as a printed model has them."""
    return [clause.keyword for clause in shift.clauses] == ["unavailable"]


class Shifts:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.names = Names(in_any_case=True)
        self.shifts: list[Shift] = []
        self._window_count = 0
        for statement, scope in (own for own in draft.statements("shift") if not is_spelled_out(own[0])):
            with draft.report.within(scope):
                for name, span in draft.declared(statement, scope):
                    self.names.add(name, "shift", len(self.shifts), span)
                self.shifts.append(NO_SHIFT)
                times = [own.values[0] for own in statement.clauses if own.keyword in ("from", "to")]
                clauses = draft.clauses(statement.clauses, scope, CLAUSES, "shift")
                # A row with neither time is a day off.
                if len(times) < 2 or not all(draft.is_blank((own,), scope) for own in times):
                    self.shifts[-1] = self._read(clauses, span)

    def _read(self, clauses: Clauses, span: Span) -> Shift:
        start, end = self._hours(clauses, span)
        begins = self.draft.evaluator.clock.begins
        if "every" in clauses:
            cycle, first = self._cycle(clauses), self._first_day(clauses)
        elif "since" in clauses:
            raise fault(clauses.span("since"), "`since` says when a cycle begins", "add its length, as in `every 2w`")
        else:
            cycle, first = 7, -begins.weekday() if begins else 0
        days = {day for item in clauses.values("on") for day in self._days(*item, cycle, "every" in clauses)}
        return Shift(cycle, frozenset((first + day) % cycle for day in days or range(cycle)), start, end)

    def _cycle(self, clauses: Clauses) -> int:
        evaluator = self.draft.evaluator
        days = Fraction(evaluator.number(*clauses.value("every")) * evaluator.clock.unit_seconds, DAY)
        if days.denominator != 1 or not 1 <= days <= LONGEST_CYCLE:
            message = f"a shift repeats after a whole number of days, up to {LONGEST_CYCLE:,}"
            raise fault(evaluator.span(*clauses.value("every")), message, "write `every 8d` or `every 2w`")
        return days.numerator

    def _first_day(self, clauses: Clauses) -> int:
        if "since" not in clauses:
            return 0
        evaluator = self.draft.evaluator
        date = evaluator.value(*clauses.value("since"))
        if not isinstance(date, Time) or date.kind != "date" or date.placeholder:
            raise fault(evaluator.span(*clauses.value("since")), "`since` takes a date", "write `since 2027-03-03`")
        return day_at(evaluator.clock, date.amount)

    def _hours(self, clauses: Clauses, span: Span) -> tuple[Number, Number]:
        evaluator = self.draft.evaluator
        clauses.require("from", span, "a shift", "06:00")
        clauses.require("to", span, "a shift", "14:00")
        start, end = (evaluator.number(*clauses.value(word)) * evaluator.clock.unit_seconds for word in ("from", "to"))
        if not (0 <= start < DAY and 0 <= end <= start + DAY):
            raise fault(clauses.span("from"), "a shift runs between two times of day", "write `from 06:00 to 14:00`")
        cells = [cell for word in ("from", "to") if (cell := evaluator.cell(*clauses.value(word)))]
        if start == end and cells:
            advice = (
                f"for a day off, empty both cells; for 24 hours, end it at `{spelled_clock(int(start) + DAY)[:-3]}`"
            )
            raise fault(cells[-1].span, "this shift ends as it begins, which may mean no time or a whole day", advice)
        plain = all(not isinstance(evaluator.value(*clauses.value(word)), Time) for word in ("from", "to"))
        if plain and evaluator.clock.unit_seconds < 3_600 and max(start, end) <= 24 * evaluator.clock.unit_seconds:
            raise fault(
                clauses.span("from"), "these numbers count the model's unit, not hours", "write `from 06:00 to 14:00`"
            )
        return start, end + DAY * (end <= start)

    def _days(self, item: Expression, scope: Scope, cycle: int, by_number: bool) -> Iterator[int]:
        """From 0. A cell may list days as the model would: `mon..wed, fri`, or `1..4`."""
        evaluator, span = self.draft.evaluator, self.draft.evaluator.span(item, scope)
        cell, spelled = evaluator.cell(item, scope), evaluator.text if by_number else evaluator.name
        limits = operands_of(item, "..") or (item,)
        for word in (word for own in limits if by_number and (word := bare_word(own))):
            if word not in scope.variables and word not in evaluator.definitions:
                _day_of_cycle(word, cycle, span)
        text = cell.text if cell else "..".join(spelled(day, scope) for day in limits)
        for stretch in listed_names(text, lambda name: False) or [text]:
            names = [name.strip().lower() for name in re.split(r"\.\.|-", stretch, maxsplit=1)]
            days = [_day_of_cycle(name, cycle, span) if by_number else _weekday(name, span) for name in names]
            yield from ((days[0] + later) % cycle for later in range((days[-1] - days[0]) % cycle + 1))

    def inside(self, shifts: Iterable[Shift], span: Span, since: int = 0) -> tuple[tuple[Window, ...], int]:
        """Their windows from some time on, and the time up to which they are listed."""
        draft, clock, tick = self.draft, self.draft.evaluator.clock, self.draft.grid.resolution
        if clock.begins is None:
            raise fault(span, "shifts need to know when the plan begins", "add a line such as `begins 2027-03-01`")
        if draft.horizon is None:
            raise fault(span, "shifts repeat for ever, so the plan needs an end", "add a line such as `horizon 2w`")
        self.count(int((draft.horizon - since) * tick * clock.unit_seconds) // DAY, span)
        days = range(day_at(clock, since * tick) - 2, listed_days(clock, draft.horizon * tick))
        edges = [
            draft.grid.ticks(max(since * tick, edge), span) for turn in turns(clock, shifts, days) for edge in turn
        ]
        # Past the horizon too, where the late tail of a fuzzy time may reach.
        return merged(zip(edges[::2], edges[1::2])), max([draft.horizon, *edges])

    def count(self, windows: int, span: Span) -> None:
        self._window_count += windows
        if self._window_count > MOST_WINDOWS:
            raise fault(span, f"a model has at most {MOST_WINDOWS:,} unavailable windows", "shorten the horizon")


def _weekday(name: str, span: Span) -> int:
    for number, full in enumerate(_DAYS):
        if len(name) >= 3 and full.startswith(name):
            return number
    advice = did_you_mean(name, _DAYS, "the days are mon, tue, wed, thu, fri, sat and sun")
    raise fault(
        span, f"`{name}` is no day of the week", "days go by number only with `every`" if name.isdigit() else advice
    )


def _day_of_cycle(name: str, cycle: int, span: Span) -> int:
    if not (name.isascii() and name.isdigit() and len(name) < 9 and 1 <= int(name) <= cycle):
        raise fault(
            span, f"`{name}` is no day of this cycle", f"with `every`, the days go by number, from 1 to {cycle}"
        )
    return int(name) - 1
