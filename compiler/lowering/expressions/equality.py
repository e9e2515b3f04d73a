"""What `=` makes of cells. A cell is text beside text, and a value beside a value."""

from __future__ import annotations

import re
from collections.abc import Sequence

from schedlang.compiler.lowering.data.cells import loosely
from schedlang.compiler.lowering.data.marks import is_error
from schedlang.compiler.lowering.data.sheets import Cell
from schedlang.compiler.lowering.expressions.operands import Operands
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.expressions.times import Time
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Expression, Literal


def are_equal(evaluator: Operands, operands: Sequence[Expression], scope: Scope) -> bool:
    left, right = operands
    one, other = evaluator.cell(left, scope), evaluator.cell(right, scope)
    if one and other:
        return one.text == other.text or _same_cells(evaluator, one, other, left.span)
    if cell := one or other:
        own, sought = (left, right) if one else (right, left)
        return _holds(evaluator, cell, own, sought, scope)
    return constant(evaluator, left, scope) == constant(evaluator, right, scope)


def constant(evaluator: Operands, expression: Expression, scope: Scope) -> object:
    """The value to compare. A code may have more digits than any amount."""
    if isinstance(expression, Literal) and expression.text.isdigit() and len(expression.text) < 80:
        return int(expression.text)
    value = evaluator.value(expression, scope)
    return value.amount if isinstance(value, Time) else value


def _holds(evaluator: Operands, cell: Cell, own: Expression, sought: Expression, scope: Scope) -> bool:
    value = constant(evaluator, sought, scope)
    if not isinstance(value, str):
        if value in (0, 1) and not cell.text[:1].isdigit() and (flag := evaluator.reader.flag(cell)) is not None:
            return flag == value
        if not isinstance(sought, Literal) or sought.kind == "date":
            evaluator.expect_dates_beside_date((own, sought), scope)
        return constant(evaluator, own, scope) == value
    # Asking for an error by its name is how a model leaves such rows out.
    if cell.raw == value or is_error(value):
        return cell.raw == value
    if value in (cell.text, cell.name) or (not value and evaluator.is_missing(cell)):
        return True
    _refuse_near_miss(cell, value, own.span)
    return False


def _same_cells(evaluator: Operands, one: Cell, other: Cell, span: Span) -> bool:
    """For two texts that differ."""
    in_first, in_second = other.text in one.peers.distinct, one.text in other.peers.distinct
    if one.has_letters or other.has_letters:
        if not (in_first and in_second):
            _refuse_near_miss(one, other.text, span, other.text)
        return False
    (values, in_doubt), (others, other_in_doubt) = evaluator.readings(one), evaluator.readings(other)
    # A column that holds both 1.1 and 1.10 holds names.
    if in_first or in_second or values.isdisjoint(others):
        return False
    if in_doubt and other_in_doubt and _numbers_in(one.text) != _numbers_in(other.text):
        return False
    # The two may be equal, so any doubt has to be settled.
    return evaluator.reader.literal(one) is not None and evaluator.reader.literal(other) is not None


def _numbers_in(text: str) -> list[str]:
    return [digits.lstrip("0") for digits in re.findall("[0-9]+", text)]


def _refuse_near_miss(cell: Cell, sought: str, span: Span, *other_spellings: str) -> None:
    """`Open` may be a slip for `open`. A model that quotes the cell's spelling knows about it."""
    if cell.has_letters and loosely(cell.text) == loosely(sought):
        if not any(f'"{text}"' in span.source.text for text in (cell.text, *other_spellings)):
            advice = f'spell them alike, or say what holds for it, as with `and {cell.reference} != "{cell.text}"`'
            raise fault(cell.span, f"`{cell.text}` may or may not mean `{sought}`", advice)
