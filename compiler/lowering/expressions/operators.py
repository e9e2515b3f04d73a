"""What the operators make of constants."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from schedlang.compiler.lowering.data.sheets import Row
from schedlang.compiler.lowering.expressions.equality import are_equal
from schedlang.compiler.lowering.expressions.operands import Operands
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.expressions.times import ARITHMETIC, Time, amount_of, combined
from schedlang.compiler.lowering.values import Cuts, Trapezoid, in_range
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Expression, Operation, operands_of

if TYPE_CHECKING:
    from schedlang.compiler.lowering.expressions.matrices import Matrix
    from schedlang.compiler.lowering.expressions.scope import Value


RELATIONS: Mapping[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}


def operated(evaluator: Operands, operation: Operation, scope: Scope) -> Value:
    sign, operands, span = operation.operator, operation.operands, operation.span
    if sign == "()" and len(operands) == 1:
        return evaluator.value(operands[0], scope)
    if sign == "~":
        corners = tuple(evaluator.number(corner, scope) for corner in operands)
        if len(corners) not in (3, 4):
            raise fault(span, "a fuzzy time has three or four numbers", "write ~(least, likeliest, most)")
        if list(corners) != sorted(corners):
            raise fault(span, "the numbers of a fuzzy time must not fall", "write ~(least, likeliest, most)")
        return Trapezoid((*corners[:2], *corners[-2:]))
    if sign == "-":
        value = evaluator.quantity(operands[0], scope)
        return combined("*", -1, value, evaluator.clock, span) if isinstance(value, Time) else -value
    if sign in ARITHMETIC:
        return _folded(evaluator, operation, scope)
    if sign in ("=", "!="):
        return are_equal(evaluator, operands, scope) == (sign == "=")
    if sign in RELATIONS:
        sides = [evaluator.quantity(operand, scope) for operand in operands]
        if any(isinstance(side, Time) and side.kind == "date" for side in sides):
            evaluator.expect_dates_beside_date(operands, scope)
        return RELATIONS[sign](*map(amount_of, sides))
    if sign in ("and", "or"):
        return (all if sign == "and" else any)(evaluator.truth(operand, scope) for operand in operands)
    if sign == "not":
        return not evaluator.truth(operands[0], scope)
    if sign == "implies":
        return not evaluator.truth(operands[0], scope) or evaluator.truth(operands[1], scope)
    raise fault(span, "expected a single value here", "a fuzzy time begins with `~`" if sign == "()" else "")


def _folded(evaluator: Operands, operation: Operation, scope: Scope) -> Value:
    total = _operand(evaluator, operation.operands[0], scope)
    for operand in operation.operands[1:]:
        negated = operation.operator == "+" and operands_of(operand, "-")
        sign, right = ("-", negated[0]) if negated else (operation.operator, operand)
        total = _combined(evaluator, sign, total, _operand(evaluator, right, scope), operation.span)
    return total


def _operand(evaluator: Operands, expression: Expression, scope: Scope) -> Value:
    value = evaluator.value(expression, scope)
    return evaluator.number(expression, scope) if isinstance(value, str | bool | Row) else value


def _combined(evaluator: Operands, written_sign: str, left: Any, right: Any, span: Span) -> Value:
    sign, times = written_sign, [side for side in (left, right) if isinstance(side, Time)]
    if sign == "/" and 0 in (amount_of(right), evaluator.amount(right)):
        raise fault(span, "this divides by zero")
    if times and all(isinstance(side, Time | int | Fraction) for side in (left, right)):
        if sign == "/" and isinstance(right, Time) and all(time.kind != "date" for time in times):
            return in_range(Fraction(evaluator.amount(left), evaluator.amount(right)), span)
        return combined(sign, left, right, evaluator.clock, span)
    if times and times[0].kind != "date":
        left, right = evaluator.amount(left), evaluator.amount(right)
    left_plain, right_plain = isinstance(left, int | Fraction), isinstance(right, int | Fraction)
    if left_plain and right_plain:
        return in_range(ARITHMETIC[sign](left, right), span)
    if left_plain and sign in "+*":
        left, right, right_plain = right, left, True
    if right_plain and sign in "-/":
        sign, right = ("+", -right) if sign == "-" else ("*", Fraction(1) / right)
    if isinstance(left, Trapezoid | Cuts):
        (points,) = left
        if right_plain and (sign == "+" or right >= 0):
            return type(left)(tuple(in_range(p + right if sign == "+" else p * right, span) for p in points))
        if sign == "+" and type(right) is type(left) and len(right[0]) == len(points):
            return type(left)(tuple(map(operator.add, points, right[0])))
    elif hasattr(left, "cells") and not isinstance(right, Trapezoid | Cuts | Time):
        if sign == "+" or (sign == "*" and right_plain):
            result: Matrix = left.plus(right, span) if sign == "+" else left.times(right, span)
            in_range(result.unit, span)
            return result
    raise fault(span, f"`{written_sign}` does not work on these values")
