"""`release`, `deadline`, `due` with its `weight`, and the `horizon`."""

from __future__ import annotations

from schedlang.compiler.lowering.data.cells import looks_like_serial_date
from schedlang.compiler.lowering.draft import Clauses, Draft
from schedlang.compiler.lowering.settings import Settings
from schedlang.compiler.problem import NO_DATES, Dates
from schedlang.grammar.diagnostics import fault

DATE_CLAUSES = ("release", "deadline", "due", "weight")


def read_horizon(draft: Draft, settings: Settings) -> int | None:
    return settings.moment("horizon", draft, day_end=True)


def read_dates(clauses: Clauses) -> Dates:
    if clauses.found.keys().isdisjoint(DATE_CLAUSES):
        return NO_DATES
    release, deadline, due = (_date(clauses, keyword) if keyword in clauses else None for keyword in DATE_CLAUSES[:3])
    # An order that came in before the plan begins is simply there at its start.
    return Dates(max(0, release or 0), deadline, due, clauses.amount("weight", 1))


def _date(clauses: Clauses, keyword: str) -> int:
    evaluator, (expression, scope) = clauses.draft.evaluator, clauses.value(keyword)
    cell = evaluator.cell(expression, scope)
    if cell and looks_like_serial_date(cell.text, evaluator.read_clock().begins):
        advice = "format the column as dates, or give the number a unit, as in 90m"
        raise fault(cell.span, f"`{cell.text}` may be a spreadsheet's number for a date", advice)
    return clauses.draft.moment(expression, scope, day_end=keyword != "release", signed=True)
