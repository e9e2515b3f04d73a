"""Machines, resources, executors, stocks, places and fleets."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from schedlang.compiler.lowering.calendars import Calendars, read_window
from schedlang.compiler.lowering.draft import Clauses, Draft, require_label
from schedlang.compiler.lowering.limits import MOST_VEHICLES
from schedlang.compiler.lowering.values import exact, in_range
from schedlang.compiler.problem import Fleet, Number, Resource, Stock, Window
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import operands_of

_CALENDAR = ("unavailable", "works", "rate")
CLAUSES = {
    "machine": (*_CALENDAR, "setup", "setup_cost", "no_idle", "at"),
    "resource": ("capacity", *_CALENDAR),
    "executor": ("base", "travel", *_CALENDAR),
    "stock": ("amount",),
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
                draft.evaluator.coordinates.update(dict.fromkeys((name for name, _ in names), _point(clauses)))
    calendars = Calendars(draft)
    for kind, number, clauses in declared:
        with draft.report.within(clauses.scope):
            if kind == "fleet":
                _complete_fleet(draft, number, clauses)
            elif kind == "stock":
                stock = draft.stocks[number]
                clauses.require("amount", stock.span, "a stock", "40")
                amount = counted(draft, stock.name, clauses.amount("amount", 0), stock.span)
                draft.stocks[number] = replace(stock, amount=amount, unit=_unit(draft, stock.name))
            else:
                draft.resources[number] = _completed(draft, number, clauses, calendars)


def counted(draft: Draft, name: str, amount: Number, span: Span) -> int:
    """An amount in the parts that `name` is counted in. One that needs finer parts has the model read again."""
    parts = draft.parts[name] = math.lcm(draft.parts.get(name, 1), amount.denominator)
    return int(in_range(amount * parts, span))


def _unit(draft: Draft, name: str) -> Number:
    return exact(Fraction(1, draft.parts.get(name, 1)))


def _declare(draft: Draft, kind: str, name: str, span: Span) -> int:
    if kind == "fleet":
        draft.fleet_names.add(name, kind, len(draft.fleet_loaded), span)
        draft.fleet_loaded.append(None)
        return len(draft.fleet_loaded) - 1
    number = len(draft.stocks if kind == "stock" else draft.resources)
    draft.equipment.add(name, kind, number, span)
    if kind == "stock":
        draft.stocks.append(Stock(name, span, 0))
    elif kind != "place":
        draft.resources.append(Resource(name, kind, span))
    return number


def _point(clauses: Clauses) -> tuple[Number, Number]:
    point, scope = clauses.value("at")
    axes = operands_of(point, "()")
    if axes is None or len(axes) != 2:
        raise fault(point.span, "expected two coordinates", "write `at (3, 4)`")
    return clauses.draft.evaluator.number(axes[0], scope), clauses.draft.evaluator.number(axes[1], scope)


def _completed(draft: Draft, number: int, clauses: Clauses, calendars: Calendars) -> Resource:
    resource = draft.resources[number]
    if resource.kind == "executor":
        clauses.require("base", resource.span, "an executor", "dock")
        clauses.require("travel", resource.span, "an executor", "road")
    rate, special_rates = _rates(draft, clauses)
    resource = replace(
        resource,
        capacity=counted(draft, resource.name, clauses.amount("capacity", 1), resource.span),
        unit=_unit(draft, resource.name),
        unavailable=calendars.closed(number, clauses, resource.span),
        rate=rate,
        special_rates=special_rates,
        setup=clauses.table("setup"),
        setup_cost=clauses.table("setup_cost", of_times=False),
        base=clauses.place("base"),
        travel=clauses.table("travel"),
        no_idle="no_idle" in clauses,
    )
    if resource.base:
        require_label(resource.travel, resource.base, clauses.span("base"), f"`{resource.name}`")
    return resource


def _rates(draft: Draft, clauses: Clauses) -> tuple[Number, tuple[tuple[Window, Number], ...]]:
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


def _complete_fleet(draft: Draft, number: int, clauses: Clauses) -> None:
    name, span = next((name, entry[2]) for name, entry in draft.fleet_names.entries.items() if entry[1] == number)
    empty, loaded = clauses.table("empty"), clauses.table("loaded")
    table = empty or loaded
    if table is None:
        raise fault(span, "a fleet needs its travel times", "add `empty road loaded 2 * road`, with a table `road`")
    fleet = Fleet(name, span, clauses.count("count"), table, clauses.place("at"))
    if fleet.count > MOST_VEHICLES:
        raise fault(clauses.span("count"), f"a fleet has at most {MOST_VEHICLES:,} vehicles")
    if fleet.home:
        require_label(table, fleet.home, clauses.span("at"), f"`{name}`")
    draft.fleet_loaded[number] = loaded or table
    draft.fleets.append(fleet)
