"""`carries`: texts that mean nothing to the solver, and go with a job into its result."""

from __future__ import annotations

from schedlang.compiler.lowering.draft import Clauses
from schedlang.compiler.lowering.expressions.evaluation import Evaluator
from schedlang.compiler.lowering.expressions.scope import TOP, Scope
from schedlang.compiler.lowering.expressions.times import Time, described
from schedlang.grammar.diagnostics import fault
from schedlang.grammar.syntax import Expression, Reference, operands_of
from schedlang.grammar.text import on_one_line


def read_columns(clauses: Clauses) -> tuple[tuple[str, str], ...]:
    evaluator, columns = clauses.draft.evaluator, dict[str, str]()
    for item, scope in clauses.values("carries"):
        named, value = operands_of(item, "=") or (item, item)
        cell = evaluator.cell(named, scope)
        title = on_one_line(cell.title if cell else evaluator.name(named, TOP))
        if title in columns:
            raise fault(
                item.span, f"`{title}` is carried twice", f'give one a title, as in `"Other" = {value.span.text}`'
            )
        columns[title] = on_one_line(_text(evaluator, value, scope))
    return tuple(columns.items())


def _text(evaluator: Evaluator, expression: Expression, scope: Scope) -> str:
    if cell := evaluator.cell(expression, scope):
        return cell.name
    if isinstance(expression, Reference) and expression.parts[0].quoted:
        return evaluator.name(expression, scope) if expression.parts[0].text.strip() else ""
    value = evaluator.value(expression, scope)
    return described(value, evaluator.clock) if isinstance(value, Time) else evaluator.text(expression, scope)
