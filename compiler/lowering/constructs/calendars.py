"""Shifts, holidays, rosters and breakdowns, turned into unavailable windows, and the steps that pause over them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from schedlang.compiler.lowering.constructs.shifts import NO_SHIFT, Shifts, is_spelled_out
from schedlang.compiler.lowering.draft import HOLDABLE, Clauses, Draft
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.expressions.times import Time
from schedlang.compiler.lowering.workdays import closes_daily
from schedlang.compiler.problem import Calendar, Number, Resource, Shift, Window
from schedlang.compiler.problem.shifts import DAY
from schedlang.compiler.problem.windows import gaps, merged, within, without
from schedlang.grammar.diagnostics import Span, did_you_mean, fault
from schedlang.grammar.syntax import Expression, Reference, bare_word, expressions_in, operands_of

# Without a horizon, a roster is closed until then, for as long as the model is being read.
FOR_EVER = 2**61


def read_window(draft: Draft, expression: Expression, scope: Scope) -> Window:
    """`from..to`. A date alone stands for its whole day."""
    first, last = operands_of(expression, "..") or (expression, expression)
    if first is not last and (cell := draft.evaluator.cell(last, scope)) and not cell.text:
        advice = f"fill in the expected end, or give one for such rows with `{cell.reference} default`"
        raise fault(cell.span, "this window has no end", advice)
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


class _Times(NamedTuple):
    windows: tuple[Window, ...]
    shift: Shift | None = None


class Calendars:
    """The `rostered` resources have no hours but those of `available`."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.shifts = draft, Shifts(draft)
        self.holidays: list[Window] = []
        self.rostered: set[int] = set()
        self._outside: dict[tuple[frozenset[Shift], int], list[Window]] = {}
        for statement, scope in draft.statements("holiday"):
            for subject in statement.subjects:
                with draft.report.within(scope):
                    self.holidays.append(read_window(draft, subject, scope))
        self.spelled_out: dict[str, tuple[Window, ...]] = {}
        for statement, scope in (own for own in draft.statements("shift") if is_spelled_out(own[0])):
            with draft.report.within(scope):
                closed = merged(read_window(draft, item, scope) for item in statement.clauses[0].values)
                self.spelled_out |= {name: closed for name, _ in draft.declared(statement, scope)}
        # By keyword and resource, the items that statements of their own give it.
        self._given: dict[tuple[str, int], list[_Times]] = {}
        for statement, scope in draft.statements("unavailable", "available", "down"):
            with draft.report.within(scope):
                times = self._times((item, scope) for item in statement.clauses[0].values)
                for subject in statement.subjects:
                    for number in draft.machines(subject, scope):
                        self.shifts.count(sum(len(own.windows) for own in times), draft.evaluator.span(subject, scope))
                        self._given.setdefault((statement.keyword, number), []).extend(times)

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
                windows = ((max(0, start), end) for start, end in self._during(timed[1], scope).windows)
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

    def _during(self, item: Expression, scope: Scope) -> _Times:
        """A window, or all the hours of a shift."""
        evaluator, shifts = self.draft.evaluator, self.shifts
        if isinstance(item, Reference) and shifts.shifts and bare_word(item) not in evaluator.definitions:
            is_name = bare_word(item) not in scope.variables or isinstance(evaluator.value(item, scope), str)
            if is_name and (entry := shifts.names.entries.get(evaluator.name(item, scope))):
                windows = shifts.inside([shift := shifts.shifts[entry[1]]], item.span)[0]
                shifts.count(len(windows), item.span)
                return _Times(windows, shift)
            if (word := bare_word(item)) and word not in scope.variables:
                raise fault(item.span, f"no shift or param `{word}`", did_you_mean(word, shifts.names.entries))
        return _Times((read_window(self.draft, item, scope),))

    def _times(self, items: Iterable[tuple[Expression, Scope]]) -> list[_Times]:
        return [self._during(*item) for item in items if not self.draft.is_blank(expressions_in(item[0]), item[1])]

    def windows(self, items: Iterable[tuple[Expression, Scope]]) -> tuple[Window, ...]:
        return merged(window for times in self._times(items) for window in times.windows)

    def outside(self, shifts: Iterable[Shift], span: Span, since: int = 0) -> list[Window]:
        if (key := (frozenset(shifts), since)) not in self._outside:
            inside, end = self.shifts.inside(key[0], span, since)
            self._outside[key] = gaps(inside, since, end)
        return self._outside[key]

    def with_hours(self, resource: Resource, number: int, clauses: Clauses) -> Resource:
        """`available` wins over shifts and holidays, and `unavailable` and `down` over all."""
        draft, names = self.draft, self.shifts.names
        given = {
            keyword: self._times(clauses.values(keyword)) + self._given.get((keyword, number), [])
            for keyword in ("unavailable", "available", "down")
        }
        unavailable, available, down = (
            merged((max(0, start), end) for times in own for start, end in times.windows) for own in given.values()
        )
        works = tuple(
            self.shifts.shifts[names.find(name, ("shift",), "shift", draft.evaluator.span(*item))[1]]
            for item in clauses.values("works")
            for name in draft.listed(*item, names.knows)
        )
        off = self.outside(works, clauses.span("works")) if "works" in clauses else []
        # Someone whose rows in the roster are all days off is rostered too.
        if (given["available"] or ("available", number) in self._given) and "works" not in clauses:
            self.rostered.add(number)
            end = FOR_EVER if draft.horizon is None else 2 * draft.horizon + 1
            works, off = (NO_SHIFT,), [(0, max([end, *(closes for _, closes in available)]))]
        self.shifts.count(len(off) + len(unavailable) + len(self.holidays), resource.span)
        holidays = [own for start, end in self.holidays for own in gaps(available, max(0, start), max(0, end))]
        draft.closures[number] = merged((*unavailable, *holidays))
        off = without(off, available) if available else off
        barred, stated = merged((*draft.closures[number], *down)), self.windows(clauses.values("overtime"))
        beyond = [own for window in off for own in within(stated, *window)] if works and stated else stated
        overtime = merged(own for window in beyond for own in gaps(barred, max(0, window[0]), max(0, window[1])))
        off = without(off, overtime) if overtime else off
        return replace(
            resource,
            unavailable=merged((*off, *barred)),
            overtime=overtime,
            breakdowns=down,
            works=works and (*works, *(times.shift for times in given["available"] if times.shift)),
            rests=tuple(times.shift for times in (*given["unavailable"], *given["down"]) if times.shift),
        )

    def named(self, name: str, span: Span) -> tuple[Calendar, bool]:
        """That of a shift or a resource, and whether it is open for whole days."""
        draft, names = self.draft, self.shifts.names
        # A lag may run from what happened before the plan begins.
        since = min([0, *(time for own in draft.actuals.values() for time in (own.start, own.end) if time is not None)])
        if name in self.spelled_out:
            return Calendar(self.spelled_out[name], name), False
        if names.knows(name) and (name in names.entries or name not in draft.equipment.entries):
            shift = self.shifts.shifts[names.find(name, ("shift",), "shift", span)[1]]
            closed = merged((*self.outside((shift,), span, since), *self.holidays))
            return Calendar(closed, name, (shift,)), shift.end - shift.start == DAY
        if not draft.equipment.knows(name):
            known = [*names.entries, *(resource.name for resource in draft.resources)]
            raise fault(span, f"no shift or resource `{name}`", did_you_mean(name, known, "declare it with `shift`"))
        number = draft.equipment.find(name, HOLDABLE, "shift or resource", span)[1]
        resource = draft.resources[number]
        past = self.outside(resource.works, span, since) if since and any(own.days for own in resource.works) else ()
        closed = merged((*((start, min(0, end)) for start, end in past), *resource.unavailable, *resource.overtime))
        return Calendar(closed, name, resource.works), not closes_daily(draft, number)

    def warn_of_unrostered(self) -> None:
        """Someone with no row in the roster would be there day and night."""
        resources = self.draft.resources
        for group in (group for group in self.draft.groups if not self.rostered.isdisjoint(group.members)):
            for own in (
                resources[at] for at in group.members if not resources[at].works and resources[at].kind == "worker"
            ):
                message = (
                    f"`{own.name}` is at work at all hours, while others in `{group.name}` are only when `available`"
                )
                self.draft.report.warn(own.span, message, "give it hours, or close it with `available 0..0`")
