"""`rate` and `budget`."""

from __future__ import annotations

from itertools import pairwise

from schedlang.compiler.lowering.calendars import read_window
from schedlang.compiler.lowering.draft import Clauses, Draft
from schedlang.compiler.problem import Number, Window
from schedlang.grammar.diagnostics import fault
from schedlang.grammar.syntax import operands_of


def read_rates(draft: Draft, clauses: Clauses) -> tuple[Number, tuple[tuple[Window, Number], ...]]:
    usual: Number | None = None
    special: list[tuple[Window, Number]] = []
    for item, scope in clauses.values("rate"):
        if timed := operands_of(item, "during"):
            start, end = read_window(draft, timed[1], scope)
            if max(0, start) < end:
                special.append(((max(0, start), end), draft.amount(timed[0], scope)))
        elif usual is None:
            usual = draft.amount(item, scope)
        else:
            raise fault(item.span, "a second rate needs its window", "write `5 during 8..16`; decimals take a point")
    special.sort()
    if any(later[0] < earlier[1] for (earlier, _), (later, _) in pairwise(special)):
        raise fault(clauses.span("rate"), "the windows of these rates overlap")
    return usual or 0, tuple(special)


def read_budget(clauses: Clauses) -> Number | None:
    return clauses.amount("budget", 0) if "budget" in clauses else None
