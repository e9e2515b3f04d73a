"""Hands each declaration of equipment to its construct."""

from __future__ import annotations

from schedlang.compiler.lowering.constructs import groups, resources, stocks, transports
from schedlang.compiler.lowering.constructs.calendars import Calendars
from schedlang.compiler.lowering.draft import Clauses, Draft
from schedlang.grammar.diagnostics import Span

_CALENDAR = ("unavailable", "available", "works", "overtime", "rate")
CLAUSES = {
    "machine": (
        *_CALENDAR,
        "setup",
        "setup_cost",
        "no_idle",
        "at",
        "in",
        "batches",
        "starts",
        "attended",
        "setup_uses",
        "efficiency",
        *("service", "every", "worked", "campaigns", "on_arrival"),
    ),
    "resource": ("capacity", "unmixed", *_CALENDAR),
    "executor": ("base", "travel", *_CALENDAR, "in", "efficiency"),
    "worker": (*_CALENDAR, "in", "efficiency"),
    "stock": ("amount", "capacity", "counted", "lead"),
    "place": ("at",),
    "fleet": ("count", "empty", "loaded", "at"),
}


def read_equipment(draft: Draft) -> None:
    """Names and coordinates come first, because tables and other declarations refer to them."""
    declared: list[tuple[str, int, Clauses]] = []
    for statement, scope in draft.statements(*CLAUSES):
        kind = statement.keyword
        with draft.report.within(scope):
            names = list(draft.declared(statement, scope))
            numbers = [_declare(draft, kind, name, span) for name, span in names]
            clauses = draft.clauses(statement.clauses, scope, CLAUSES[kind], kind)
            declared += [(kind, number, clauses) for number in numbers if kind != "place"]
            if kind != "fleet" and "at" in clauses:
                draft.evaluator.coordinates.update(
                    dict.fromkeys((name for name, _ in names), transports.read_point(clauses))
                )
    groups.declare(draft, ((number, clauses) for _, number, clauses in declared if "in" in clauses))
    calendars = Calendars(draft)
    draft.calendar_named, draft.windows_of = calendars.named, calendars.windows
    for kind, number, clauses in declared:
        with draft.report.within(clauses.scope):
            if kind == "fleet":
                transports.complete_fleet(draft, number, clauses)
            elif kind == "stock":
                stocks.complete(draft, number, clauses)
            else:
                resources.complete(draft, number, clauses, calendars)
    calendars.warn_of_unrostered()
    stocks.read_deliveries(draft)


def _declare(draft: Draft, kind: str, name: str, span: Span) -> int:
    if kind == "fleet":
        return transports.declare_fleet(draft, name, span)
    if kind == "stock":
        return stocks.declare(draft, name, span)
    if kind == "place":
        draft.equipment.add(name, kind, 0, span)
        return 0
    return resources.declare(draft, kind, name, span)
