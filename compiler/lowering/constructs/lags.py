"""Lags that count the time `of` a shift, and a step's `waits`."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.expressions.times import Time
from schedlang.compiler.problem import Event, Lag, Precedence, Work, WorkingLag
from schedlang.compiler.problem.shifts import DAY
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Expression, operands_of


class Lags(NamedTuple):
    """The least and the most, in the time of a calendar or else in elapsed time. The least may come after a `first` lag."""

    least: int = 0
    most: int | None = None
    calendar: int | None = None
    first: tuple[Lag, ...] = ()


def read_lags(draft: Draft, lag: Expression | None, scope: Scope) -> Lags:
    if lag is None:
        return Lags()
    if both := operands_of(lag, "then"):
        first, second = (read_lags(draft, own, scope) for own in both)
        if (first.most, second.most) != (None, None):
            raise fault(lag.span, "a lag in two parts has no most", "state that in a rule of its own")
        return second._replace(first=(Lag(first.least, first.calendar),))
    amounts, of = operands_of(lag, "of") or (lag, None)
    limits = operands_of(amounts, "..") or (amounts,)
    if of is None or draft.is_blank((of,), scope):
        calendar, (least, *most) = None, (draft.time(limit, scope, signed=True) for limit in limits)
    else:
        calendar, has_whole_days = _calendar(draft, of, scope)
        least, *most = (_working_time(draft, limit, scope, has_whole_days) for limit in limits)
    if most and most[0] < least:
        raise fault(lag.span, "this lag ends before it begins")
    return Lags(least, most[0] if most else None, calendar)


def _working_time(draft: Draft, expression: Expression, scope: Scope, has_whole_days: bool) -> int:
    evaluator, span = draft.evaluator, draft.evaluator.span(expression, scope)
    value = evaluator.value(expression, scope)
    counts_days = (
        value.has_days if isinstance(value, Time) else bool(value) and evaluator.read_clock().unit_seconds >= DAY
    )
    if counts_days and not has_whole_days and not evaluator.clock.workday_seconds:
        message = f"`{span.text}` counts days, but these hours are open for only a part of each"
        raise fault(span, message, "state how long a day of work is, as in `workday 8h`, or give hours")
    evaluator.counts_work = True
    try:
        return draft.time(expression, scope, signed=True)
    finally:
        evaluator.counts_work = False


def _calendar(draft: Draft, named: Expression, scope: Scope) -> tuple[int | None, bool]:
    """Its number, or None if it never closes, and whether it is open for whole days."""
    name = draft.evaluator.name(named, scope)
    if name not in draft.lag_calendars:
        calendar, has_whole_days = draft.calendar_named(name, draft.evaluator.span(named, scope))
        if calendar.closed and calendar not in draft.working_times:
            draft.working_times.append(calendar)
        draft.lag_calendars[name] = draft.working_times.index(calendar) if calendar.closed else None, has_whole_days
    return draft.lag_calendars[name]


def add_rule(draft: Draft, earlier: Event, later: Event, span: Span, lags: Lags) -> None:
    waits = [own for own in _waits_before(draft, earlier) if own[0] == earlier]
    begun = draft.first_booking(later)
    if lags.most is not None and (lags.calendar is not None or waits or begun != later):
        _add_least(draft, begun, earlier, span, (Lag(-lags.most, lags.calendar),))
        lags = lags._replace(most=None)
    # The rest of a step that is partly done still waits for what it needs.
    later = draft.rest_of(later)
    if lags.most is not None:
        draft.precedences.append(Precedence(earlier, later, span, lags.least, lags.most))
    parts = (*lags.first, *[Lag(lags.least, lags.calendar)] * bool(lags.least))
    if lags.most is None and not waits:
        _add_least(draft, earlier, later, span, parts)
    for event, wait in _waits_before(draft, earlier):
        if later.work != event.work:
            _add_least(draft, event, later, span, (wait, *parts))


def _waits_before(draft: Draft, event: Event) -> Iterator[tuple[Event, Lag]]:
    """The ends of the steps that this end may be, each with its `waits`."""
    steps = [event.work.number] if event.at_end and draft.waits else []
    if steps and event.work.whole_job:
        job = draft.jobs[event.work.number]
        steps = [at for at in job.activities if at in draft.waits and (job.kind != "route" or _may_be_last(draft, at))]
    yield from ((Event(Work(at), True), draft.waits[at]) for at in steps if at in draft.waits)


def _followers(draft: Draft, number: int) -> Iterator[int]:
    """The steps that may be the next in its route."""
    step = draft.steps[number]
    for at in range(number + 1, len(draft.steps)):
        if (draft.steps[at].job, draft.steps[at].variant) != (step.job, step.variant):
            return
        yield at
        if not draft.steps[at].optional:
            return


def _may_be_last(draft: Draft, step: int) -> bool:
    return all(draft.steps[at].optional for at in _followers(draft, step))


def _add_least(draft: Draft, earlier: Event, later: Event, span: Span, parts: tuple[Lag, ...]) -> None:
    total = sum(part.length for part in parts)
    runs = groupby(parts, lambda part: part.calendar)
    parts = tuple(Lag(sum(part.length for part in own), calendar) for calendar, own in runs)
    if len(parts) > 2:
        raise fault(span, "with the `waits` before it, this lag has more than two parts")
    working = [part for part in parts if part.calendar is not None]
    if working and draft.line_of and not later.work.whole_job and later.work.number in draft.line_of:
        raise fault(span, "a lag in working time does not combine with a `line`, whose times follow from its order")
    if working:
        draft.working_lags.append(WorkingLag(earlier, later, parts, span))
    else:
        draft.precedences.append(Precedence(earlier, later, span, total))


def all_precedences(draft: Draft) -> tuple[Precedence, ...]:
    """A least lag in working time is a plain precedence too, which is all that bounds and orderings need to know."""
    return (*draft.precedences, *(rule.elapsed for rule in draft.working_lags if rule.is_forward))


def read_waits(draft: Draft) -> None:
    """Rules from a step's end are read after this."""
    for number, (expression, scope) in draft.stated_waits.items():
        with draft.report.within(scope):
            if draft.is_blank((operands_of(expression, "of") or (expression,))[:1], scope):
                continue
            job, (least, most, calendar, _) = draft.jobs[draft.steps[number].job], read_lags(draft, expression, scope)
            if most is not None or least < 0:
                raise fault(expression.span, "`waits` takes one time, of 0 or more", "for a longest wait, use a `lag`")
            if not least:
                continue
            draft.waits[number] = Lag(least, calendar)
            for following in _followers(draft, number) if job.kind == "route" else ():
                if job.no_wait or job.lots > 1:
                    raise fault(
                        expression.span, f"`waits` does not combine with `{'no_wait' if job.no_wait else 'lots'}`"
                    )
                _add_least(
                    draft,
                    Event(Work(number), True),
                    Event(Work(following), False),
                    expression.span,
                    (Lag(least, calendar),),
                )
