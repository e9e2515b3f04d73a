"""Transfer lots, by which neighbours in a route overlap."""

from __future__ import annotations

from schedlang.compiler.lowering.draft import Clauses
from schedlang.grammar.diagnostics import fault

_EXCLUDED = {
    "via": "a transport carries all the work at once",
    "no_wait": "its parts would move on at different paces",
    "blocking": "the next step begins before this one ends",
}


def read_lots(clauses: Clauses) -> int:
    lots = clauses.count("lots")
    check_clauses(lots, clauses)
    return lots


def check_clauses(lots: int, clauses: Clauses) -> None:
    """Of the route, or of one of its steps."""
    for keyword, reason in _EXCLUDED.items():
        if lots > 1 and keyword in clauses:
            raise fault(clauses.span(keyword), f"`lots` does not combine with `{keyword}`: {reason}")
