"""`release`, `deadline`, `due` with its `weight`, and the `horizon`."""

from __future__ import annotations

from schedlang.compiler.lowering.draft import Clauses, Draft
from schedlang.compiler.lowering.expressions.times import Time
from schedlang.compiler.lowering.settings import Settings
from schedlang.compiler.problem import NO_DATES, Dates

DATE_CLAUSES = ("release", "deadline", "due", "weight")


def read_horizon(draft: Draft, settings: Settings) -> int | None:
    return settings.moment("horizon", draft, day_end=True)


def read_dates(clauses: Clauses) -> Dates:
    if clauses.found.keys().isdisjoint(DATE_CLAUSES):
        return NO_DATES
    release, deadline, due = (_date(clauses, keyword) if keyword in clauses else None for keyword in DATE_CLAUSES[:3])
    # An order that came in before the plan begins is simply there at its start.
    return Dates(max(0, release or 0), deadline, due, clauses.amount("weight", 1))


def _date(clauses: Clauses, keyword: str) -> int | None:
    expression, scope = clauses.value(keyword)
    value = clauses.draft.evaluator.value(expression, scope)
    # A release in the year 9999 may also mean that the order is on hold.
    if isinstance(value, Time) and value.placeholder and (keyword != "release" or value.amount < 0):
        return None
    return clauses.draft.moment(expression, scope, day_end=keyword != "release", signed=True, known=value)
