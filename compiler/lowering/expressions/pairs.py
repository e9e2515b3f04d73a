"""Tables from lists of from, to and amount, and the `default` for all that a table does not list."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction

import numpy as np

from schedlang.compiler.lowering.data.cells import loosely
from schedlang.compiler.lowering.expressions.matrices import DASHES, Matrix
from schedlang.compiler.lowering.expressions.operands import Operands
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.limits import MOST_TABLE_LABELS
from schedlang.compiler.lowering.open_tables import UNLISTED
from schedlang.compiler.lowering.values import in_range, written
from schedlang.compiler.problem import Number
from schedlang.compiler.problem.tables import FORBIDDEN
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Expression, operands_of

Pairs = Mapping[tuple[str, str], Number]


def read_amount(evaluator: Operands, expression: Expression, scope: Scope) -> Number:
    value = evaluator.value(expression, scope)
    if isinstance(value, str) and value in DASHES:
        return FORBIDDEN
    if (amount := evaluator.number(expression, scope)) < 0:
        raise fault(evaluator.span(expression, scope), f"this is {written(amount)}, but cannot be negative")
    return amount


def read_pairs(evaluator: Operands, items: Iterable[tuple[Expression, Scope]]) -> Pairs:
    amounts: dict[tuple[str, str], Number] = {}
    places: dict[tuple[str, str], tuple[Expression, Scope]] = {}
    for item, scope in items:
        parts = operands_of(item, "()") or ()
        if len(parts) != 3:
            advice = 'write `pairs((row.from, row.to, row.minutes) for row in csv("changes.csv"))`'
            raise fault(item.span, "`pairs` takes three values in brackets for each pair", advice)
        pair = evaluator.name(parts[0], scope), evaluator.name(parts[1], scope)
        if pair in places:
            first = evaluator.span(*places[pair])
            message = f"the pair from `{pair[0]}` to `{pair[1]}` is listed twice"
            raise fault(evaluator.span(parts[0], scope), message, f"it is first in {first.source.name}:{first.line}")
        amounts[pair], places[pair] = read_amount(evaluator, parts[2], scope), (parts[0], scope)
    spellings: dict[str, str] = {}
    for pair, (item, scope) in places.items():
        for label in pair:
            other = spellings.setdefault(loosely(label), label)
            if other != label and evaluator.cell(item, scope) and not {(label, other), (other, label)} & amounts.keys():
                advice = "spell them alike, or list the pair from one to the other"
                raise fault(evaluator.span(item, scope), f"`{label}` may or may not mean `{other}`", advice)
    return amounts


def from_pairs(pairs: Pairs, default: Number | None, span: Span) -> Matrix:
    """Nothing lies between a label and itself, unless that pair is listed."""
    labels = sorted({label for pair in pairs for label in pair})
    if len(labels) > MOST_TABLE_LABELS:
        raise fault(span, f"a table has at most {MOST_TABLE_LABELS:,} rows")
    if default is None:
        missing = next(((a, b) for a in labels for b in labels if a != b and (a, b) not in pairs), None)
        if missing or not labels:
            message = "the pair from `{}` to `{}` is not listed".format(*missing) if missing else "no pair is listed"
            raise fault(span, message, "say what holds for the others, as in `pairs(...) default 0`")
    else:
        labels += UNLISTED
    scale = math.lcm(*(amount.denominator for amount in (default or 0, *pairs.values())))

    def counted(amount: Number) -> int:
        return FORBIDDEN if amount < 0 else int(in_range(amount * scale, span))

    cells = np.full((len(labels), len(labels)), counted(default or 0), np.int64)
    np.fill_diagonal(cells, 0)
    index = {label: at for at, label in enumerate(labels)}
    for (origin, target), amount in pairs.items():
        cells[index[origin], index[target]] = counted(amount)
    return Matrix(tuple(labels), cells, Fraction(1, scale))
