"""Products: the steps and clauses that a route or project `makes`."""

from __future__ import annotations

from schedlang.compiler.lowering.draft import Clauses, Draft, Names
from schedlang.compiler.lowering.expressions.scope import TOP, Scope
from schedlang.grammar.diagnostics import fault
from schedlang.grammar.syntax import Call, Statement, bare_word


class Products:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.names = Names()
        self.statements: list[Statement] = []
        for statement, _ in draft.statements("product"):
            with draft.report.within():
                head = statement.subjects[0]
                name = head.function if isinstance(head, Call) else draft.evaluator.name(head, TOP)
                self.names.add(name, "product", len(self.statements), head.span)
                self.statements.append(statement)

    def made_by(self, clauses: Clauses) -> tuple[Statement, Scope]:
        draft = self.draft
        (recipe, scope), *arguments = clauses.values("makes")
        product = self.statements[draft.find(self.names, recipe, scope, ("product",), "product")]
        head = product.subjects[0]
        parameters = [bare_word(parameter) or "" for parameter in head.arguments] if isinstance(head, Call) else []
        if not all(parameters):
            raise fault(head.span, "a product's parameters are plain names")
        if len(parameters) != len(arguments):
            message = f"`{head.span.text}` takes {len(parameters)} values, but is given {len(arguments)}"
            raise fault(clauses.span("makes"), message)
        origins = {name: cell for name, given in zip(parameters, arguments) if (cell := draft.evaluator.cell(*given))}
        values = {
            name: 0 if name in origins else draft.evaluator.value(*given) for name, given in zip(parameters, arguments)
        }
        written = {name: given for name, given in zip(parameters, arguments) if name not in origins}
        return product, Scope(values, scope.context, origins, arguments=written)
