"""The rows that can meet `where row.key = value`, found through an index. The `where` itself still decides."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from schedlang.compiler.lowering.data.marks import complaint_about
from schedlang.compiler.lowering.data.sheets import Cell, Row
from schedlang.compiler.lowering.expressions.operands import Operands
from schedlang.compiler.lowering.expressions.scope import TOP, Scope
from schedlang.compiler.lowering.expressions.times import Time
from schedlang.grammar.diagnostics import ModelError
from schedlang.grammar.syntax import Expression, Reference, expressions_in, operands_of


class Equation(NamedTuple):
    """`column` is a cell of the loop's row, and `sought` is the same in every round."""

    column: Reference
    sought: Expression


def equations_in(condition: Expression, variable: str) -> Iterator[Equation]:
    """Those that have to hold for the condition to hold."""
    bracketed = operands_of(condition, "()") or ()
    for part in operands_of(condition, "and") or (bracketed if len(bracketed) == 1 else ()):
        yield from equations_in(part, variable)
    sides = operands_of(condition, "=") or ()
    for own, other in zip(sides, sides[::-1]):
        if isinstance(own, Reference) and len(own.parts) == 2 and own.parts[0].text == variable:
            title = own.parts[1]
            named = (part.text for e in expressions_in(other) if isinstance(e, Reference) for part in e.parts)
            if not title.indices and title.text != variable and variable not in named:
                yield Equation(own, other)


class Index:
    """One column, by text and by value. A row whose cell cannot be read is always found, so its fault is reported."""

    def __init__(self, evaluator: Operands, rows: Sequence[Row], column: Reference) -> None:
        self.evaluator, self.rows, self.column = evaluator, rows, column
        self.by_text: dict[str, list[int]] = {}
        self.unusable: list[int] = []
        for at, row in enumerate(rows):
            text = row.cell(column.parts[1].text, column.span).raw
            (self.unusable if complaint_about(text) else self.by_text.setdefault(text, [])).append(at)

    @cached_property
    def by_value(self) -> dict[object, list[int]]:
        """Cells in doubt stand under None."""
        found: dict[object, list[int]] = {}
        for at, row in enumerate(self.rows):
            try:
                value = self._value(self.column, TOP.bind(self.column.parts[0].text, row, ""))
            except ModelError:
                value = None
            found.setdefault(value, []).append(at)
        return found

    def _value(self, expression: Expression, scope: Scope) -> object:
        value = self.evaluator.value(expression, scope)
        return value.amount if isinstance(value, Time) else value

    def matching(self, sought: Expression, scope: Scope) -> Sequence[int]:
        """Raises ModelError if what is sought cannot be read."""
        cell: Cell | None = self.evaluator.cell(sought, scope)
        value = cell.text if cell and cell.has_letters else self._value(sought, scope)
        if not cell and value in (0, 1):
            # These also equal words for yes and no.
            return range(len(self.rows))
        text = cell.text if cell else value
        found = [*self.unusable, *(self.by_text.get(text, ()) if isinstance(text, str) else ())]
        if not cell.has_letters if cell else not isinstance(value, str):
            found += [*self.by_value.get(value, ()), *self.by_value.get(None, ())]
        return sorted(set(found))


class Join:
    """The rows of one loop over one file."""

    def __init__(self, evaluator: Operands, rows: Sequence[Row], equations: Sequence[Equation]) -> None:
        self.evaluator, self.rows, self.equations = evaluator, rows, equations
        self._indexes: dict[int, Index] = {}
        # For each equation with another file's cell, the rows that it has ever found.
        self._met: dict[int, set[int]] = {}

    def candidates(self, scope: Scope) -> Sequence[Row]:
        fewest: Sequence[int] = range(len(self.rows))
        for at, (column, sought) in enumerate(self.equations):
            # A variable may stand for the column's title.
            if column.parts[1].text not in scope.variables:
                try:
                    if at not in self._indexes:
                        self._indexes[at] = Index(self.evaluator, self.rows, column)
                    found = self._indexes[at].matching(sought, scope)
                    fewest = min(fewest, found, key=len)
                    if self.evaluator.cell(sought, scope):
                        self._met.setdefault(at, set()).update(found)
                except ModelError:
                    return self.rows
        return [self.rows[at] for at in fewest]

    def compared(self) -> Iterator[tuple[Cell, bool]]:
        """The cells that were compared with those of other rows, and whether each found its like."""
        for at, met in self._met.items():
            column = self.equations[at].column
            yield from ((row.cell(column.parts[1].text, column.span), n in met) for n, row in enumerate(self.rows))
