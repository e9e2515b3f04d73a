"""`by`: the rounds of a loop in a stated order."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby

from schedlang.compiler.lowering.expressions.operands import Operands
from schedlang.compiler.lowering.expressions.scope import LoopRound, Scope
from schedlang.compiler.lowering.expressions.times import Time
from schedlang.compiler.problem import Number
from schedlang.grammar.diagnostics import fault
from schedlang.grammar.syntax import Expression


def in_order(evaluator: Operands, rounds: Sequence[Scope], keys: Sequence[Expression]) -> list[Scope]:
    """Rounds with equal keys keep their order, and share a `tie`."""
    columns = [_comparable(evaluator, key, rounds) for key in keys]
    ranked = sorted(zip(zip(*columns), rounds), key=lambda pair: pair[0])
    ordered = []
    for _, tied in groupby(ranked, lambda pair: pair[0]):
        tie = object()
        ordered += [s.in_turn(LoopRound(tie, at, keys[-1])) for at, (_, s) in enumerate(tied)]
    return ordered


def _comparable(evaluator: Operands, key: Expression, rounds: Sequence[Scope]) -> list[Number | str]:
    values: list[Number | str] = []
    for scope in rounds:
        cell = evaluator.cell(key, scope)
        value = cell.text if cell and cell.peers.holds_codes else evaluator.value(key, scope)
        value = value.amount if isinstance(value, Time) else value
        if value == "":
            raise fault(evaluator.span(key, scope), "this is empty, but `by` needs it to put the rows in order")
        if not isinstance(value, str | int | Fraction):
            raise fault(key.span, "`by` takes a number, a time or a text", "name a column, as in `by row.seq`")
        values.append(value)
    texts = [(value, scope) for value, scope in zip(values, rounds) if isinstance(value, str)]
    if 0 < len(texts) < len(values):
        text, scope = texts[0]
        raise fault(evaluator.span(key, scope), f"`{text}` is not a number, so `by` cannot sort it among numbers")
    return values
