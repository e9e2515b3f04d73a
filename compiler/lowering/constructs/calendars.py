"""Weekly shifts and holidays, turned into unavailable windows, and the steps that pause over them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from datetime import datetime, time
from fractions import Fraction
from itertools import pairwise

from schedlang.compiler.lowering.data.cells import listed_names
from schedlang.compiler.lowering.data.dates import spelled_clock
from schedlang.compiler.lowering.draft import Clauses, Draft, Names
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.expressions.times import Time
from schedlang.compiler.lowering.limits import MOST_WINDOWS
from schedlang.compiler.lowering.realtime import DAY
from schedlang.compiler.problem import Mode, Number, Window
from schedlang.compiler.problem.windows import gaps, merged
from schedlang.grammar.diagnostics import Span, did_you_mean, fault
from schedlang.grammar.syntax import Expression, Reference, Statement, bare_word, expressions_in, operands_of

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
WEEK = 7 * DAY


def read_window(draft: Draft, expression: Expression, scope: Scope) -> Window:
    """`from..to`. A date alone stands for its whole day."""
    first, last = operands_of(expression, "..") or (expression, expression)
    opens, closes = (draft.evaluator.value(limit, scope) for limit in (first, last))
    start = 0 if _is_open_ended(opens, -1) else draft.moment(first, scope, signed=True, known=opens)
    if _is_open_ended(closes, 1):
        if draft.horizon is None:
            span = draft.evaluator.span(last, scope)
            raise fault(span, "this window never ends, so the plan needs an end", "add a line such as `horizon 2w`")
        return start, max(start, draft.horizon) + 1
    if first is last and isinstance(closes, Time) and closes.midnight:
        # Alone, it can only mean its whole day.
        return start, draft.ticks(closes.at_end, expression.span, signed=True)
    # In a window, hours that are added to a date count from its start at both ends.
    end = draft.moment(last, scope, day_end=isinstance(closes, Time) and closes.is_day, signed=True, known=closes)
    if _is_open_ended(opens, -1):
        start = min(start, end)
    if first is last and start == end:
        raise fault(expression.span, "expected a window here", "write its start and end, as in `4..5`")
    if end < start:
        raise fault(draft.evaluator.span(last, scope), "this window ends before it begins")
    return start, end


def _is_open_ended(limit: object, direction: int) -> bool:
    return isinstance(limit, Time) and limit.placeholder is not None and limit.amount * direction > 0


def _weekday(name: str, span: Span) -> int:
    for number, full in enumerate(_DAYS):
        if len(name) >= 3 and full.startswith(name):
            return number
    advice = did_you_mean(name, _DAYS, "the days are mon, tue, wed, thu, fri, sat and sun")
    raise fault(span, f"`{name}` is no day of the week", advice)


def check_pausable(mode: Mode, clauses: Clauses) -> None:
    if any(use.begin or use.until is not None for use in mode.needs):
        raise fault(clauses.span("pausable"), "a `pausable` step cannot use a resource `from` or `to` a time")


class Calendars:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.shift_names = Names(in_any_case=True)
        # Each shift's hours, in seconds from the start of Monday.
        self.shifts: list[list[tuple[Number, Number]]] = []
        self.holidays: list[Window] = []
        self._off_shift: dict[frozenset[int], list[Window]] = {}
        self._window_count = 0
        for statement, scope in draft.statements("holiday"):
            for subject in statement.subjects:
                with draft.report.within(scope):
                    self.holidays.append(read_window(draft, subject, scope))
        for statement, scope in draft.statements("shift"):
            with draft.report.within(scope):
                hours: list[tuple[Number, Number]] = []
                for name, span in draft.declared(statement, scope):
                    self.shift_names.add(name, "shift", len(self.shifts), span)
                self.shifts.append(hours)
                times = [own.values[0] for own in statement.clauses if own.keyword in ("from", "to")]
                clauses = draft.clauses(statement.clauses, scope, ("on", "from", "to"), "shift")
                # A row with neither time is a day off.
                if len(times) < 2 or not all(draft.is_blank((own,), scope) for own in times):
                    hours += self._hours(clauses, span)
        self.outages: dict[int, list[Window]] = {}
        for statement, scope in draft.statements("unavailable"):
            with draft.report.within(scope):
                self._add_outage(statement, scope)

    def by_time(self, clauses: Clauses, keyword: str) -> tuple[Number | None, tuple[tuple[Window, Number], ...]]:
        """The usual amount in a clause such as `rate 3, 5 during 8..16`, and the others in the order of time."""
        draft = self.draft
        usual: Number | None = None
        special: list[tuple[Window, Number]] = []
        for item, scope in clauses.values(keyword):
            timed = operands_of(item, "during")
            if draft.is_blank(timed[:1] if timed else (item,), scope):
                continue
            if timed:
                windows = ((max(0, start), end) for start, end in self._during(timed[1], scope))
                special += [(window, draft.amount(timed[0], scope)) for window in windows if window[0] < window[1]]
            elif usual is None:
                usual = draft.amount(item, scope)
            else:
                advice = "write `5 during 8..16`; decimals take a point"
                raise fault(item.span, f"a second {keyword} needs its window", advice)
        special.sort()
        if any(later[0] < earlier[1] for (earlier, _), (later, _) in pairwise(special)):
            plural = "rates" if keyword == "rate" else "capacities"
            raise fault(clauses.span(keyword), f"the windows of these {plural} overlap")
        return usual, tuple(special)

    def _during(self, item: Expression, scope: Scope) -> list[Window]:
        """A window, or all the hours of a shift."""
        evaluator = self.draft.evaluator
        if isinstance(item, Reference) and self.shifts and bare_word(item) not in evaluator.definitions:
            is_name = bare_word(item) not in scope.variables or isinstance(evaluator.value(item, scope), str)
            if is_name and (shift := self.shift_names.entries.get(evaluator.name(item, scope))):
                windows = list(self._inside(self.shifts[shift[1]], item.span)[0])
                self._count(len(windows), item.span)
                return windows
            if (word := bare_word(item)) and word not in scope.variables:
                raise fault(item.span, f"no shift or param `{word}`", did_you_mean(word, self.shift_names.entries))
        return [read_window(self.draft, item, scope)]

    def _windows(self, items: Iterable[tuple[Expression, Scope]]) -> list[Window]:
        filled = (item for item in items if not self.draft.is_blank(expressions_in(item[0]), item[1]))
        return [window for item in filled for window in self._during(*item)]

    def _add_outage(self, statement: Statement, scope: Scope) -> None:
        draft = self.draft
        windows = self._windows((item, scope) for item in statement.clauses[0].values)
        for subject in statement.subjects:
            span = draft.evaluator.span(subject, scope)
            for number in draft.machines(subject, scope):
                self._count(len(windows), span)
                self.outages.setdefault(number, []).extend(windows)

    def _hours(self, clauses: Clauses, span: Span) -> list[tuple[Number, Number]]:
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
        days = {day for item, scope in clauses.values("on") for day in self._days(item, scope)} or set(range(7))
        return [(day * DAY + start, day * DAY + end + DAY * (end <= start)) for day in sorted(days)]

    def _days(self, item: Expression, scope: Scope) -> Iterator[int]:
        """A cell may list days as the model would: `mon..wed, fri`."""
        evaluator = self.draft.evaluator
        text = "..".join(evaluator.name(day, scope) for day in operands_of(item, "..") or (item,))
        cell = evaluator.cell(item, scope)
        for stretch in listed_names(cell.text if cell else text, lambda name: False) or [text]:
            days = [
                _weekday(name.strip().lower(), evaluator.span(item, scope))
                for name in re.split(r"\.\.|-", stretch, maxsplit=1)
            ]
            yield from ((days[0] + later) % 7 for later in range((days[-1] - days[0]) % 7 + 1))

    def closed(self, number: int, clauses: Clauses, span: Span) -> tuple[Window, ...]:
        """When the resource of this number, with these clauses, cannot work."""
        draft = self.draft
        windows = self._windows(clauses.values("unavailable")) + self.holidays
        if "works" in clauses:
            chosen = frozenset(
                self.shift_names.find(name, ("shift",), "shift", draft.evaluator.span(*item))[1]
                for item in clauses.values("works")
                for name in draft.listed(*item, self.shift_names.knows)
            )
            if chosen not in self._off_shift:
                hours = [hours for shift in chosen for hours in self.shifts[shift]]
                self._off_shift[chosen] = self._outside(hours, clauses.span("works"))
            windows += self._off_shift[chosen]
        self._count(len(windows), span)
        return merged((max(0, start), end) for start, end in (*windows, *self.outages.get(number, ())))

    def _outside(self, hours: Iterable[tuple[Number, Number]], span: Span) -> list[Window]:
        inside, end = self._inside(hours, span)
        return gaps(inside, 0, end)

    def _inside(self, hours: Iterable[tuple[Number, Number]], span: Span) -> tuple[tuple[Window, ...], int]:
        """The windows of these weekly hours, and the time up to which they are listed."""
        draft, clock = self.draft, self.draft.evaluator.clock
        if clock.begins is None:
            raise fault(span, "shifts need to know when the plan begins", "add a line such as `begins 2027-03-01`")
        if draft.horizon is None:
            raise fault(span, "shifts repeat for ever, so the plan needs an end", "add a line such as `horizon 2w`")
        into_week = clock.begins.weekday() * DAY + (clock.begins - datetime.combine(clock.begins, time())).seconds
        weeks = int(draft.horizon * draft.grid.resolution * clock.unit_seconds + into_week) // WEEK + 1
        self._count(weeks * 7, span)
        moments = [week * WEEK + edge - into_week for week in range(-1, weeks + 1) for pair in hours for edge in pair]
        edges = [draft.grid.ticks(Fraction(max(0, moment)) / clock.unit_seconds, span) for moment in moments]
        # Past the horizon too, where the late tail of a fuzzy time may reach.
        return merged(zip(edges[::2], edges[1::2])), max([draft.horizon, *edges])

    def _count(self, windows: int, span: Span) -> None:
        self._window_count += windows
        if self._window_count > MOST_WINDOWS:
            raise fault(span, f"a model has at most {MOST_WINDOWS:,} unavailable windows", "shorten the horizon")
