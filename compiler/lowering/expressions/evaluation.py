"""The values of constant expressions, and of the params and tables that they name."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

from schedlang.compiler.lowering.data.cells import Column
from schedlang.compiler.lowering.data.dates import stands_for_no_date
from schedlang.compiler.lowering.data.sheets import Cell
from schedlang.compiler.lowering.expressions.functions import Functions
from schedlang.compiler.lowering.expressions.operands import Operands
from schedlang.compiler.lowering.expressions.operators import operated
from schedlang.compiler.lowering.expressions.scope import TOP, Scope
from schedlang.compiler.lowering.expressions.times import Time, whole_day
from schedlang.compiler.lowering.files import FileAccess
from schedlang.compiler.lowering.limits import MOST_PARAM_DEPTH
from schedlang.compiler.lowering.values import Cuts, Trapezoid
from schedlang.compiler.problem import Number
from schedlang.compiler.problem.shifts import DAY
from schedlang.grammar.diagnostics import Span, did_you_mean, fault
from schedlang.grammar.syntax import Call, Expression, Literal, Reference, Statement, bare_word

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
        self._known: dict[tuple[str, bool], Value] = {}
        self._literals: dict[str, Value] = {}
        self._under_way: list[str] = []
        self._read: dict[tuple[Column, type, str], Value] = {}
        # The cell that last gave a step's own time in days whose length the model leaves open.
        self.days_of_work: Cell | None = None
        self._midnights: dict[Column, Span] = {}
        self._in_days: set[tuple[Column, type, str]] = set()

    def value(self, expression: Expression, scope: Scope) -> Value:
        if isinstance(expression, Literal):
            return self._literal(expression.kind, expression.text, expression.span)
        if isinstance(expression, Reference):
            return self._named(expression, scope)
        if isinstance(expression, Call):
            return self.functions.called(expression, scope)
        if expression.operator == "default":
            if (chosen := self.chosen(expression, scope)) is not expression:
                return self.value(chosen, scope)
            return self.functions.from_pairs(*expression.operands, scope=scope)
        return operated(self, expression, scope)

    def own_time(self, expression: Expression, scope: Scope) -> Number | Trapezoid | Cuts:
        """A step's own time, in which days are workdays. It may set `days_of_work`."""
        self.counts_work = True
        try:
            value = self.value(expression, scope)
            if isinstance(value, Trapezoid | Cuts):
                return value
            if isinstance(value, Time | str | bool) or not isinstance(value, int | Fraction):
                return self.number(expression, scope)
        finally:
            self.counts_work = False
        if value and scope.variables and self.read_clock().unit_seconds >= DAY:
            self.days_of_work = self.cell(expression, scope) or self.days_of_work
        return value

    def terms(self, expression: Expression, scope: Scope) -> Iterator[Cell]:
        if cell := self.cell(expression, scope):
            yield cell
        elif isinstance(expression, Reference):
            if given := scope.arguments.get(bare_word(expression) or ""):
                yield from self.terms(*given)
        elif isinstance(expression, Call):
            if expression.function.lower() in ("min", "max", "floor", "ceil", "round"):
                for item in self.loops.items(expression.arguments, scope):
                    yield from self.terms(*item)
        elif not isinstance(expression, Literal) and expression.operator in ("+", "-", "()"):
            for operand in expression.operands:
                yield from self.terms(operand, scope)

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
        if kind == "table":
            from schedlang.compiler.lowering.expressions.matrices import from_body

            return from_body(span)
        if (value := self._literals.get(text)) is None:
            value = self._literals[text] = self.literal(kind, text, span)
        return value

    def cell_value(self, cell: Cell) -> Value:
        if (text := cell.raw).isascii() and text.isdigit() and len(text) < 80:
            return int(text)
        if (value := self._read.get(key := (cell.peers, type(text), text))) is None:
            kind, spelled = self.reader.literal(cell) or ("", "")
            value = self.literal(kind, spelled, cell.span) if kind else cell.text
            if isinstance(value, Time) and kind == "date":
                value = self._as_meant(value, spelled, cell)
            elif isinstance(value, Time) and kind == "duration" and value.amount and not self.clock.workday_seconds:
                self._in_days.update([key] * ("d" in spelled or "w" in spelled))
            self._read[key] = value
        if self.counts_work and key in self._in_days:
            self.days_of_work = cell
        return value

    def _as_meant(self, date: Time, spelled: str, cell: Cell) -> Time:
        assert self.clock.begins is not None
        if stands_for_no_date(spelled, self.clock.begins):
            return date._replace(placeholder=cell.span)
        stated = self.reader.conventions.midnights
        if date.is_day or stated == "moments" or not spelled.endswith("00:00:00") or not cell.peers.has_only_midnights:
            return date
        if stated == "days":
            return whole_day(date, self.clock, cell.span)
        # With ISO 8601's `T`, a program has written a moment on purpose.
        if "T00" in cell.text:
            return date
        # The doubt is the column's, and is said once.
        return whole_day(date, self.clock, cell.span)._replace(
            midnight=self._midnights.setdefault(cell.peers, cell.span)
        )

    def _named(self, reference: Reference, scope: Scope) -> Value:
        if cell := self.cell(reference, scope):
            return self.cell_value(cell)
        first = reference.parts[0]
        if len(reference.parts) == 1 and not first.quoted and not first.indices and first.text in scope.variables:
            if self.counts_work and first.text in scope.arguments:
                return self.value(*scope.arguments[first.text])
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
        if (key := (name, self.counts_work and statement.keyword == "param")) not in self._known:
            if name in self._under_way:
                cycle = " -> ".join([*self._under_way[self._under_way.index(name) :], name])
                raise fault(span, f"`{name}` is defined by itself: {cycle}")
            if len(self._under_way) >= MOST_PARAM_DEPTH:
                raise fault(span, f"params build on each other at most {MOST_PARAM_DEPTH} deep")
            self._under_way.append(name)
            try:
                self._known[key] = self._defined(statement)
            finally:
                self._under_way.pop()
        return self._known[key]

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
