"""An expression as what its place asks for: a number, a moment, a truth or a name."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from schedlang.compiler.lowering import realtime
from schedlang.compiler.lowering.data.flags import means_no
from schedlang.compiler.lowering.data.reading import CellReader
from schedlang.compiler.lowering.data.sheets import Cell, Row
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.expressions.times import Time
from schedlang.compiler.lowering.limits import MOST_STATEMENTS
from schedlang.compiler.lowering.values import Cuts, Trapezoid, written
from schedlang.compiler.problem import Clock, Number
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Expression, Literal, Part, Reference, bare_word, operands_of

if TYPE_CHECKING:
    from schedlang.compiler.lowering.expressions.scope import Value


class Operands(ABC):
    def __init__(self) -> None:
        self.reader = CellReader()
        self.read_clock: Callable[[], Clock] = lambda: Clock(realtime.UNIT_SECONDS["minute"])
        self.clock_in_use: Clock | None = None

    @abstractmethod
    def value(self, expression: Expression, scope: Scope) -> Value:
        """Of whatever kind it is."""

    @property
    def clock(self) -> Clock:
        if self.clock_in_use is None:
            self.clock_in_use = self.read_clock()
        return self.clock_in_use

    def number(self, expression: Expression, scope: Scope) -> Number:
        value = self.quantity(expression, scope)
        if not isinstance(value, Time):
            return value
        if value.kind == "date":
            raise fault(self.span(expression, scope), "expected a number or a duration here, not a date")
        return value.amount

    def moment(self, expression: Expression, scope: Scope, day_end: bool = False) -> Number:
        """A point in time. `14:00` alone would be 14 hours into the plan, which is rarely what it says."""
        value = self.quantity(expression, scope)
        if not isinstance(value, Time):
            self.expect_dates([expression], scope)
            return value
        if value.kind == "clock":
            advice = "write both, as in `2027-03-05 14:00`, or use shifts for what recurs"
            raise fault(self.span(expression, scope), "this time of day needs its date", advice)
        if value.in_doubt and day_end:
            advice = "add a time of day first: `+ 00:00` for its start, or `+ 24:00` for its end"
            raise fault(self.span(expression, scope), "these hours may count from the day's start or its end", advice)
        return value.at_end if day_end else value.amount

    def expect_dates(self, expressions: Sequence[Expression], scope: Scope) -> None:
        for expression in expressions:
            if cell := self.cell(expression, scope):
                self.reader.expect_date(cell, self.read_clock().begins)

    def quantity(self, expression: Expression, scope: Scope) -> Number | Time:
        value = self.value(expression, scope)
        if type(value) is int or type(value) is Fraction or type(value) is Time:
            return value
        span = self.span(expression, scope)
        if isinstance(value, str):
            message = f"`{value}` is not a number" if value else "this cell is empty, but needs a number"
            cell = self.cell(expression, scope)
            raise self.reader.unusable(cell, message) if cell else fault(span, message)
        if isinstance(value, Trapezoid | Cuts):
            raise fault(span, "only the duration of a step can be fuzzy")
        raise fault(span, "expected a number here")

    def whole_number(self, expression: Expression, scope: Scope) -> int:
        number = self.number(expression, scope)
        if not isinstance(number, int):
            raise fault(self.span(expression, scope), f"expected a whole number, found {written(number)}")
        return number

    def truth(self, expression: Expression, scope: Scope) -> bool:
        while (inner := operands_of(expression, "()")) and len(inner) == 1:
            expression = inner[0]
        value = self.value(expression, scope)
        if isinstance(value, str):
            cell = self.cell(expression, scope)
            return self.reader.truth(cell) if cell else not means_no(value)
        return bool(value.amount if isinstance(value, Time) and value.kind != "date" else value)

    def cell(self, expression: Expression, scope: Scope) -> Cell | None:
        """The cell of a data file that the expression names, if it does."""
        if scope.cells and (word := bare_word(expression)):
            return scope.cells.get(word)
        if scope.variables and isinstance(expression, Reference) and len(expression.parts) == 2:
            row = scope.variables.get(expression.parts[0].text)
            if isinstance(row, Row):
                title = expression.parts[1]
                is_plain = not (title.indices or title.quoted or title.text in scope.variables)
                return row.cell(title.text if is_plain else self._spelled(title, scope), expression.span)
        return None

    def span(self, expression: Expression, scope: Scope) -> Span:
        """Where the value was written: in the data, if it came from there."""
        if cell := self.cell(expression, scope):
            return cell.span
        cells = self.cells(expression, scope)
        return cells[-1].span if len(cells) > 1 else expression.span

    def cells(self, expression: Expression, scope: Scope) -> list[Cell]:
        """Those of a name that is made of several and nothing else, as `row.order.row.step` is."""
        if not scope.variables or not isinstance(expression, Reference) or len(expression.parts) < 4:
            return []
        parts = expression.parts
        rows = [row for part in parts[::2] if isinstance(row := scope.variables.get(part.text), Row)]
        if 2 * len(rows) != len(parts) or any(part.indices for part in parts) or any(p.quoted for p in parts[::2]):
            return []
        return [row.cell(title.text, expression.span) for row, title in zip(rows, parts[1::2])]

    def name(self, expression: Expression, scope: Scope) -> str:
        return ".".join(self.path(expression, scope))

    def path(self, expression: Expression, scope: Scope) -> list[str]:
        """The names of a dotted reference, with loop variables, cells and indices filled in."""
        if not isinstance(expression, Reference):
            if isinstance(expression, Literal) and expression.kind in ("number", "duration"):
                return expression.text.split(".")
            raise fault(expression.span, "expected a name here")
        if len(expression.parts) == 1:
            return [self._spelled(expression.parts[0], scope)]
        names, parts = [], iter(expression.parts)
        for part in parts:
            row = None if part.quoted else scope.variables.get(part.text)
            if isinstance(row, Row) and (column := next(parts, None)):
                cell = row.cell(column.text, expression.span)
                if not cell.text:
                    raise self.reader.unusable(cell, "this cell is empty, but needs a name")
                names.append(cell.text + self._suffix(column, scope) if column.indices else cell.text)
            else:
                names.append(self._spelled(part, scope))
        return names

    def names(self, expression: Expression, scope: Scope) -> Iterator[str]:
        """One name, or all that `M[1..5]` stands for."""
        if isinstance(expression, Reference) and len((last := expression.parts[-1]).indices) == 1:
            limits = operands_of(last.indices[0], "..")
            if limits:
                stem = Reference((*expression.parts[:-1], Part(last.text, last.quoted, (), last.span)), expression.span)
                prefix = self.name(stem, scope)
                yield from (f"{prefix}{index}" for index in self.count_through(last.indices[0], scope))
                return
        yield self.name(expression, scope)

    def count_through(self, limits: Expression, scope: Scope) -> range:
        first, last = (self.whole_number(limit, scope) for limit in operands_of(limits, "..") or ())
        if last - first >= MOST_STATEMENTS:
            raise fault(limits.span, f"a range holds at most {MOST_STATEMENTS:,} numbers")
        return range(first, last + 1)

    def _spelled(self, part: Part, scope: Scope) -> str:
        text = part.text
        if not text.strip():
            raise fault(part.span, "a name cannot be empty")
        if text in scope.variables and not part.quoted:
            cell = scope.cells.get(text)
            if cell and not cell.text:
                raise self.reader.unusable(cell, "this cell is empty, but needs a name")
            text = cell.text if cell else self._as_text(scope.variables[text], part.span)
        return text + self._suffix(part, scope) if part.indices else text

    def _suffix(self, part: Part, scope: Scope) -> str:
        return "_".join(self.text(index, scope) for index in part.indices)

    def text(self, expression: Expression, scope: Scope) -> str:
        cell = self.cell(expression, scope)
        return cell.text if cell else self._as_text(self.value(expression, scope), expression.span)

    @staticmethod
    def _as_text(value: Value, span: Span) -> str:
        if isinstance(value, Row):
            raise fault(span, "this is a whole row", "name a column too, as in `order.id`")
        if isinstance(value, Time):
            return written(value.amount)
        if not isinstance(value, str | int | Fraction):
            raise fault(span, "expected a name or a number here")
        return value if isinstance(value, str) else written(value)
