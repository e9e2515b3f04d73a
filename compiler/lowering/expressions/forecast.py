"""How many rounds a model's loops will make at least, found without making those of the innermost."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import TYPE_CHECKING

from schedlang.compiler.lowering.expressions.loops import Loops, conditions_of, variable_of, words_in
from schedlang.compiler.lowering.expressions.scope import TOP, Scope
from schedlang.compiler.lowering.limits import MOST_LOOP_ROUNDS
from schedlang.grammar.diagnostics import ModelError, Span
from schedlang.grammar.syntax import Call, Expression, Operation, Statement, operands_of

if TYPE_CHECKING:
    from schedlang.compiler.lowering.expressions.scope import Value

Node = Statement | Expression


def loop_past_limit(loops: Loops, statements: Iterable[Statement]) -> Span | None:
    rounds = 0
    for loop in _outermost_loops(statements, TOP):
        if (rounds := rounds + _rounds(loops, loop, TOP)) > MOST_LOOP_ROUNDS:
            return loop.span
    return None


def _outermost_loops(nodes: Iterable[Node], scope: Scope) -> Iterator[Node]:
    """A product runs only where it is made, and a `min` or `max` that is the same in every round runs once."""
    for node in nodes:
        if isinstance(node, Statement):
            if node.keyword == "for":
                yield node
            elif node.keyword != "product":
                yield from _outermost_loops((*node.subjects, *(own for block in node.blocks for own in block)), scope)
        elif operands_of(node, "for"):
            yield node
        elif isinstance(node, Operation):
            yield from _outermost_loops(node.operands, scope)
        elif isinstance(node, Call):
            is_shared = node.function.lower() in ("min", "max") and not words_in(node) >= scope.variables.keys()
            yield from () if is_shared else _outermost_loops(node.arguments, scope)


def _rounds(loops: Loops, loop: Node, scope: Scope) -> int:
    """Faults are passed over. They are reported when the loop runs."""
    rounds = 0
    with suppress(ModelError):
        variable, items, body = _parts(loop)
        values = [_values(loops, item, loop, variable, scope) for item in items]
        rounds = sum(map(len, values))
        for value in chain(*values):
            inner = loops.bound(scope, variable, value)
            if rounds > MOST_LOOP_ROUNDS or not (nested := list(_outermost_loops(body, inner))):
                break
            if all(loops.evaluator.truth(test, inner) for test in conditions_of(loop)):
                rounds += sum(_rounds(loops, own, inner) for own in nested)
    return rounds


def _parts(loop: Node) -> tuple[str, Sequence[Expression], Sequence[Node]]:
    """Its variable, what it runs over, and its body."""
    if isinstance(loop, Statement):
        return variable_of(loop.subjects[0]), loop.clauses[0].values, loop.blocks[0]
    body, variable, items, *_ = operands_of(loop, "for") or ()
    return variable_of(variable), operands_of(items, "in") or (), [body]


def _values(loops: Loops, item: Expression, loop: Node, variable: str, scope: Scope) -> Sequence[Value]:
    values = loops.job_names() if loops.means_jobs(item, scope) else loops.values(item, loop, variable, scope)
    return values if isinstance(values, Sequence) else list(values)
