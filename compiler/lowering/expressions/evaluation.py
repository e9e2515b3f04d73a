"""The values of constant expressions, and of the params and tables that they name."""

from __future__ import annotations

from typing import TYPE_CHECKING

from schedlang.compiler.lowering.data.cells import Column
from schedlang.compiler.lowering.expressions.functions import Functions
from schedlang.compiler.lowering.expressions.operands import Operands
from schedlang.compiler.lowering.expressions.operators import operated
from schedlang.compiler.lowering.expressions.scope import TOP, Scope
from schedlang.compiler.lowering.expressions.times import read_time
from schedlang.compiler.lowering.files import FileAccess
from schedlang.compiler.lowering.limits import MOST_PARAM_DEPTH
from schedlang.compiler.lowering.values import read_number
from schedlang.compiler.problem import Number
from schedlang.grammar.diagnostics import Span, did_you_mean, fault
from schedlang.grammar.syntax import Call, Expression, Literal, Reference, Statement

if TYPE_CHECKING:
    from schedlang.compiler.lowering.expressions.matrices import Matrix
    from schedlang.compiler.lowering.expressions.scope import Value


class Evaluator(Operands):
    """Params and tables are worked out when first needed, so they may be declared in any order."""

    def __init__(self, files: FileAccess) -> None:
        super().__init__()
        self.files = files
        self.definitions: dict[str, Statement] = {}
        self.coordinates: dict[str, tuple[Number, Number]] = {}
        self.functions = Functions(self, files, self.coordinates, self.definitions)
        self.loops = self.functions.loops
        self._known: dict[str, Value] = {}
        self._under_way: list[str] = []
        self._read: dict[tuple[Column, type, str], Value] = {}

    def value(self, expression: Expression, scope: Scope) -> Value:
        if isinstance(expression, Literal):
            return self._literal(expression.kind, expression.text, expression.span)
        if isinstance(expression, Reference):
            return self._named(expression, scope)
        if isinstance(expression, Call):
            return self.functions.called(expression, scope)
        if expression.operator == "default":
            return self.functions.from_pairs(*expression.operands, scope=scope)
        return operated(self, expression, scope)

    def matrix(self, expression: Expression, scope: Scope) -> Matrix:
        from schedlang.compiler.lowering.expressions.matrices import Matrix

        if isinstance(expression, Reference):
            name = self.name(expression, scope)
            if name not in self.definitions and name not in scope.variables:
                tables = [known for known, statement in self.definitions.items() if statement.keyword == "table"]
                raise fault(self.span(expression, scope), f"no table `{name}`", did_you_mean(name, tables))
            value = self.definition(name, expression.span) if name in self.definitions else scope.variables[name]
        else:
            value = self.value(expression, scope)
        if not isinstance(value, Matrix):
            raise fault(expression.span, "expected a table here")
        return value

    def _literal(self, kind: str, text: str, span: Span) -> Value:
        if kind == "number":
            return read_number(text, span)
        if kind == "table":
            from schedlang.compiler.lowering.expressions.matrices import from_body

            return from_body(span)
        return read_time(kind, text, self.clock, span)

    def _named(self, reference: Reference, scope: Scope) -> Value:
        if cell := self.cell(reference, scope):
            if (text := cell.raw).isascii() and text.isdigit() and len(text) < 12:
                return int(text)
            if (key := (cell.peers, type(text), text)) not in self._read:
                literal = self.reader.literal(cell)
                self._read[key] = self._literal(*literal, cell.span) if literal else cell.text
            return self._read[key]
        first = reference.parts[0]
        if len(reference.parts) == 1 and not first.quoted and not first.indices and first.text in scope.variables:
            return scope.variables[first.text]
        if first.quoted and not first.text:
            return ""
        name = self.name(reference, scope)
        if name in self.definitions:
            return self.definition(name, reference.span)
        if first.quoted:
            return name
        known = [*scope.variables, *self.definitions]
        raise fault(reference.span, f"no param or table `{name}`", did_you_mean(name, known, "declare it with `param`"))

    def definition(self, name: str, span: Span) -> Value:
        statement = self.definitions[name]
        if name not in self._known:
            if name in self._under_way:
                cycle = " -> ".join([*self._under_way[self._under_way.index(name) :], name])
                raise fault(span, f"`{name}` is defined by itself: {cycle}")
            if len(self._under_way) >= MOST_PARAM_DEPTH:
                raise fault(span, f"params build on each other at most {MOST_PARAM_DEPTH} deep")
            self._under_way.append(name)
            try:
                self._known[name] = self._defined(statement)
            finally:
                self._under_way.pop()
        return self._known[name]

    def _defined(self, statement: Statement) -> Value:
        expression = statement.subjects[1]
        if statement.keyword == "param":
            quoted = isinstance(expression, Reference) and expression.parts[0].quoted
            return self.name(expression, TOP) if quoted else self.value(expression, TOP)
        matrix = self.matrix(expression, TOP)
        for clause in statement.clauses:
            if clause.keyword != "precision":
                raise fault(clause.span, f"`{clause.keyword}` does not go on a table", "it takes only `precision`")
            if (precision := self.number(clause.values[0], TOP)) <= 0:
                raise fault(clause.span, "the precision must be above 0")
            matrix = matrix.rounded(precision, clause.span)
        return matrix
