"""`rate` and `budget`."""

from __future__ import annotations

from schedlang.compiler.lowering.constructs.calendars import Calendars
from schedlang.compiler.lowering.draft import Clauses
from schedlang.compiler.problem import Number, Window


def read_rates(clauses: Clauses, calendars: Calendars) -> tuple[Number, tuple[tuple[Window, Number], ...]]:
    usual, special = calendars.by_time(clauses, "rate")
    return usual or 0, special


def read_budget(clauses: Clauses) -> Number | None:
    return clauses.amount("budget", 0) if "budget" in clauses else None
