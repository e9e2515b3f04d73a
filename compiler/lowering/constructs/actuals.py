"""`actual`: what the shop floor has booked."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from schedlang.compiler.lowering.constructs.steps import read_lengths
from schedlang.compiler.lowering.draft import Clauses, Draft
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.workdays import refuse_days_in_doubt
from schedlang.compiler.problem import Actual, Number
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Statement

_TIMES = ("started", "ended", "stopped", "remaining")
CLAUSES = (*_TIMES, "made", "scrapped", "finished", "on", "uses")


class Booking(NamedTuple):
    """One row of feedback. One that `is_stopped` has an end, and may have something `remaining` all the same."""

    actual: Actual
    is_stopped: bool = False
    made: Number | None = None
    scrapped: Number | None = None
    is_finished: bool = False

    @property
    def counts(self) -> bool:
        return self.made is not None or self.scrapped is not None

    @property
    def pieces(self) -> Number:
        return (self.made or 0) + (self.scrapped or 0)


def read_bookings(draft: Draft) -> dict[int, list[Booking]]:
    """By step, in the order of time, with any that is running last."""
    bookings: dict[int, list[Booking]] = {}
    for statement, scope in draft.statements("actual"):
        with draft.report.within(scope):
            if booking := _read(draft, statement, scope):
                bookings[booking.actual.step] = _with(draft, bookings.get(booking.actual.step, []), booking)
    return bookings


def _read(draft: Draft, statement: Statement, scope: Scope) -> Booking | None:
    """A row of feedback with no times says that its step has not begun."""
    step, evaluator = _step(draft, statement, scope), draft.evaluator
    filled = (clause for clause in statement.clauses if not draft.is_blank(clause.values, scope))
    clauses, span = draft.clauses(filled, scope, CLAUSES, "actual"), evaluator.span(statement.subjects[0], scope)
    start, end, stop = (_moment(clauses, keyword) for keyword in _TIMES[:3])
    evaluator.days_of_work = None
    remaining = read_lengths(draft, *clauses.value("remaining")) if "remaining" in clauses else None
    refuse_days_in_doubt(draft, draft.steps[step].modes)
    on = draft.machine(*clauses.value("on")) if "on" in clauses else None
    made, scrapped = (clauses.amount(word, 0) if word in clauses else None for word in ("made", "scrapped"))
    is_finished = "finished" in clauses and all(evaluator.truth(*item) for item in clauses.values("finished"))
    if (start, end, stop, remaining) == (None,) * 4:
        if made or scrapped or is_finished or not any(clause.keyword in _TIMES for clause in statement.clauses):
            raise fault(
                span if span.source.cell else statement.span, "`actual` needs a time", "add, for example, `started 5`"
            )
        return None
    last, word = (end, "ended") if stop is None else (stop, "stopped")
    if stop is not None and (end not in (None, stop) or is_finished):
        other = "finished" if is_finished else "ended"
        raise fault(evaluator.span(*clauses.value("stopped")), f"a booking is either `stopped` or `{other}`")
    if start is not None and last is not None and last < start:
        raise fault(evaluator.span(*clauses.value(word)), "this step ends before it starts")
    if last is None and is_finished:
        raise fault(span, "this booking says `finished`, but not when", "add `ended`")
    if word == "ended" and end is not None and remaining is not None and remaining[-1]:
        if is_finished or (made, scrapped) == (None, None):
            advice = "leave out `ended` or `remaining`, or write `stopped` for `ended`"
            raise fault(
                evaluator.span(*clauses.value("remaining")), "this step has ended, so nothing of it can remain", advice
            )
        stop = end
    named = (item for item in clauses.values("uses") if not draft.is_blank(item[:1], scope))
    members = tuple(dict.fromkeys(member for item in named for member in draft.machines(*item)))
    left = remaining if last is None or stop is not None else None
    return Booking(Actual(step, span, start, last, left, on, members), stop is not None, made, scrapped, is_finished)


def _with(draft: Draft, earlier: list[Booking], new: Booking) -> list[Booking]:
    """A report on a booking that was running takes its place."""
    name, own, kept = draft.steps[new.actual.step].name, new.actual, []
    for old in earlier:
        other = old.actual
        is_apart = None not in (own.on, other.on) and own.on != other.on
        if not is_apart and _is_continued(old, new):
            new = new._replace(actual=(own := _filled(own, other)))
        elif not is_apart and _is_continued(new, old) and other.end is not None:
            new = old._replace(actual=(own := _filled(other, own)))
        elif own.end is None and other.end is None and not (is_apart and own.step in draft.stated_splits):
            raise _contradiction(own.span, f"`{name}` is running in two bookings", other.span)
        elif not is_apart and _overlap(own, other, draft.now):
            raise _contradiction(own.span, f"this booking of `{name}` overlaps another", other.span)
        else:
            kept.append(old)
    return sorted([*kept, new], key=lambda booking: (booking.actual.end is None, booking.actual.end or 0))


def _is_continued(first: Booking, second: Booking) -> bool:
    one, other = first.actual, second.actual
    is_later = other.end is None or one.start is None or other.end >= one.start
    is_new = other.end is not None or one.remaining is None
    return one.end is None and not first.pieces and other.start in (None, one.start) and is_later and is_new


def _filled(actual: Actual, other: Actual) -> Actual:
    start, on = (getattr(other if getattr(actual, name) is None else actual, name) for name in ("start", "on"))
    return replace(actual, start=start, on=on, members=actual.members or other.members)


def _overlap(one: Actual, other: Actual, now: int) -> bool:
    ends = [now if own.end is None else own.end for own in (one, other)]
    starts = [end if own.start is None else own.start for own, end in zip((one, other), ends)]
    return (one.start, one.end) == (other.start, other.end) or (starts[0] < ends[1] and starts[1] < ends[0])


def _contradiction(span: Span, message: str, other: Span) -> Exception:
    return fault(span, message, f"the other is in {other.source.name}:{other.line}; correct or remove one of them")


def _step(draft: Draft, statement: Statement, scope: Scope) -> int:
    subject = statement.subjects[0]
    work, span = draft.find_work(subject, scope), draft.evaluator.span(subject, scope)
    if work.whole_job:
        raise fault(span, "`actual` takes a step, not a whole route")
    if work.number in draft.line_of:
        advice = "make the batch that is on the line its `running` batch, and take out those that are done"
        raise fault(span, "`actual` does not combine with a `line`, whose times follow from its order", advice)
    return work.number


def _moment(clauses: Clauses, keyword: str) -> int | None:
    if keyword not in clauses:
        return None
    draft = clauses.draft
    time = draft.moment(*clauses.value(keyword), signed=True)
    if time > draft.now and draft.grid.wanted == draft.grid.resolution:
        advice = "correct it, or move `now`" if draft.now else "say what time it is, as in `now 7`"
        raise fault(
            draft.evaluator.span(*clauses.value(keyword)),
            "this time lies after `now`, so it has not happened yet",
            advice,
        )
    return time
