"""`quantity`, `each` and `efficiency`: times that follow from a number of pieces."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

from schedlang.compiler.lowering.constructs import fuzzy
from schedlang.compiler.lowering.draft import Clauses, Draft
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.values import Cuts, Trapezoid, exact, written
from schedlang.compiler.problem import Number, Pace
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Expression, expressions_in, operands_of

# A machine that seems more than so many times as fast as the standard has its efficiency in per cent.
MOST_EFFICIENCY = 10
Lengths = tuple[int, ...]


class Lot(NamedTuple):
    """What a step's time is worked out for. Without `takes`, only the pieces count.

    A share has from its `quantity` up to the `most` pieces.
    """

    quantity: Number = 1
    is_booked: bool = False
    with_takes: bool = True
    most: int | None = None


ONE = Lot()


def read_efficiency(draft: Draft, number: int, clauses: Clauses) -> None:
    if (efficiency := clauses.amount("efficiency", 1)) != 1:
        span = draft.evaluator.span(*clauses.value("efficiency"))
        if not efficiency:
            raise fault(span, "an efficiency of 0 would never get anything done", "for a breakdown, write `down`")
        if efficiency > MOST_EFFICIENCY:
            advice = "divide it by 100 if it is in per cent"
            draft.report.warn(span, f"an efficiency of {written(efficiency)} makes this so many times as fast", advice)
        draft.efficiencies[number] = efficiency


def read_quantity(clauses: Clauses) -> Number | None:
    return clauses.amount("quantity", 1) if "quantity" in clauses else None


def times_of(clauses: Clauses, lot: Lot, efficiency: Number) -> tuple[list[tuple[Lengths, int]], bool]:
    """Lengths with their stretch, and whether a range was stated. Taking no time is an alternative of its own."""
    draft, takes = clauses.draft, clauses.values("takes") * lot.with_takes
    each = draft.evaluator.own_time(*clauses.value("each")) if "each" in clauses else 0
    span = draft.evaluator.span(*(takes or clauses.values("each") or clauses.values("takes"))[0])
    if min(each[0] if isinstance(each, Trapezoid | Cuts) else (each,)) < 0:
        raise fault(draft.evaluator.span(*clauses.value("each")), "a duration cannot be negative")

    def lengths(limit: Expression | None, scope: Scope) -> Lengths:
        own = 0 if limit is None else draft.evaluator.own_time(limit, scope)
        place = span if limit is None else draft.evaluator.span(limit, scope)
        if limit is not None and not isinstance(own, Trapezoid | Cuts) and own < 0:
            place = _negative_cell(draft, limit, scope) or place
        return _on_grid(draft, own, each, lot, efficiency, place)

    if not takes:
        return [(lengths(None, clauses.scope), 0)], False
    (expression, scope), limits = takes[0], operands_of(takes[0][0], "..")
    if limits is None or draft.is_blank(limits[1:], scope):
        return [(lengths(limits[0] if limits else expression, scope), 0)], False
    (least, *wider), (most, *further) = (lengths(limit, scope) for limit in limits)
    if wider or further:
        message = "fuzzy times do not combine with a range of durations, from which the solver picks"
        raise fault(expression.span, message)
    if most < least:
        raise fault(expression.span, "the longest time is below the shortest")
    return ([((0,), 0), ((1,), most - 1)] if least == 0 < most else [((least,), most - least)]), True


def pace_of(clauses: Clauses, efficiency: Number) -> Pace:
    draft, times = clauses.draft, list[Number]()
    for keyword in ("takes", "each"):
        is_range = keyword in clauses and operands_of(clauses.value(keyword)[0], "..")
        time = draft.evaluator.own_time(*clauses.value(keyword)) if keyword in clauses and not is_range else 0
        if is_range or isinstance(time, Trapezoid | Cuts):
            raise fault(clauses.span(keyword), "`split` does not combine with a range or a fuzzy time")
        times.append(exact(Fraction(time) / efficiency / draft.grid.resolution))
    return Pace(*times)


def _negative_cell(draft: Draft, expression: Expression, scope: Scope) -> Span | None:
    cells = (draft.evaluator.cell(inner, scope) for inner in expressions_in(expression))
    return next((cell.span for cell in cells if cell and cell.text.startswith(("-", "\u2212"))), None)


def _on_grid(
    draft: Draft,
    takes: Number | Trapezoid | Cuts,
    each: Number | Trapezoid | Cuts,
    lot: Lot,
    efficiency: Number,
    span: Span,
) -> Lengths:
    tick, is_rounded = draft.grid.resolution, efficiency != 1 or lot.is_booked

    def total(fixed: Number, per_piece: Number) -> Number:
        if not is_rounded or fixed < 0:
            return fixed + per_piece * lot.quantity if fixed >= 0 else fixed
        return exact(math.ceil(Fraction(fixed + per_piece * lot.quantity) / efficiency / tick) * tick)

    if not isinstance(takes, Trapezoid | Cuts) and not isinstance(each, Trapezoid | Cuts):
        return (draft.ticks(total(takes, each), span),)
    shape, *others = (own for own in (takes, each) if isinstance(own, Trapezoid | Cuts))
    if others and (type(others[0]), len(others[0][0])) != (type(shape), len(shape[0])):
        raise fault(span, "`takes` and `each` are fuzzy in different forms", "write both with `~`, or both with `cuts`")
    points = (own[0] if isinstance(own, Trapezoid | Cuts) else (own,) * len(shape[0]) for own in (takes, each))
    return fuzzy.read_lengths(draft, type(shape)(tuple(map(total, *points))), span)
