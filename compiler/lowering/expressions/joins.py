"""The rows that can meet `where row.key = value`, found through an index. The `where` itself still decides."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from schedlang.compiler.lowering.data.cells import loosely
from schedlang.compiler.lowering.data.dates import looks_like_serial_date
from schedlang.compiler.lowering.data.marks import complaint_about
from schedlang.compiler.lowering.data.sheets import Cell, Row
from schedlang.compiler.lowering.expressions.equality import constant
from schedlang.compiler.lowering.expressions.operands import Operands
from schedlang.compiler.lowering.expressions.scope import Scope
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
        self.evaluator = evaluator
        self.cells = [row.cell(column.parts[1].text, column.span) for row in rows]
        self.by_text: dict[str, list[int]] = {}
        self.unusable: list[int] = []
        for at, cell in enumerate(self.cells):
            if complaint_about(cell.raw):
                self.unusable.append(at)
            else:
                for text in {cell.raw, cell.text, cell.name}:
                    self.by_text.setdefault(loosely(text), []).append(at)

    @cached_property
    def by_value(self) -> dict[object, list[int]]:
        """A cell in doubt stands under each of its readings."""
        found: dict[object, list[int]] = {}
        for at, cell in enumerate(self.cells):
            for value in () if complaint_about(cell.raw) else self.evaluator.readings(cell)[0]:
                found.setdefault(value, []).append(at)
        return found

    @cached_property
    def in_doubt(self) -> list[int]:
        """The cells that a number or a date cannot be compared with, and those that may be dates without a format."""
        found, begins = [], self.evaluator.read_clock().begins
        for at, cell in enumerate(self.cells):
            try:
                self.evaluator.cell_value(cell)
                found += [at] * looks_like_serial_date(cell.text, begins)
            except ModelError:
                found.append(at)
        return found

    def matching(self, sought: Expression, scope: Scope) -> Sequence[int]:
        """Raises ModelError if what is sought cannot be read."""
        found = list(self.unusable)
        if cell := self.evaluator.cell(sought, scope):
            found += self.by_text.get(loosely(cell.text), ())
            for reading in () if cell.has_letters else self.evaluator.readings(cell)[0]:
                found += self.by_value.get(reading, ())
        elif isinstance(value := constant(self.evaluator, sought, scope), str) and value:
            found += self.by_text.get(loosely(value), ())
        elif value in (0, 1, ""):
            # These also equal words for yes and no, and dates that stand for none.
            return range(len(self.cells))
        else:
            found += [*self.by_value.get(value, ()), *self.in_doubt]
        return sorted(set(found))


class Join:
    """The rows of one loop over one file."""

    def __init__(self, evaluator: Operands, rows: Sequence[Row], equations: Sequence[Equation]) -> None:
        self.evaluator, self.rows, self.equations = evaluator, rows, equations
        self._indexes: dict[int, Index] = {}
        # For each equation with another file's cell, the rows that it has ever found.
        self._met: dict[int, set[int]] = {}
        self.sought: set[str] = set()

    def candidates(self, scope: Scope) -> Sequence[Row]:
        fewest: Sequence[int] = range(len(self.rows))
        for at, (column, sought) in enumerate(self.equations):
            # A variable may stand for the column's title.
            if self.rows and self.rows[0].header.has(column.parts[1].text):
                try:
                    if at not in self._indexes:
                        self._indexes[at] = Index(self.evaluator, self.rows, column)
                    found = self._indexes[at].matching(sought, scope)
                    fewest = min(fewest, found, key=len)
                    if cell := self.evaluator.cell(sought, scope):
                        self.sought.add(cell.text)
                        self._met.setdefault(at, set()).update(found)
                except ModelError:
                    return self.rows
        return [self.rows[at] for at in fewest]

    def compared(self) -> Iterator[tuple[Cell, bool]]:
        """The cells that were compared with those of other rows, and whether each found its like."""
        for at, met in self._met.items():
            column = self.equations[at].column
            yield from ((row.cell(column.parts[1].text, column.span), n in met) for n, row in enumerate(self.rows))
