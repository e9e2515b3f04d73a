"""An expression as what its place asks for: a number, a moment, a truth or a name."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING

from schedlang.compiler.lowering import realtime
from schedlang.compiler.lowering.data.dates import is_shaped_like_date, looks_like_serial_date
from schedlang.compiler.lowering.data.flags import means_no
from schedlang.compiler.lowering.data.interpretation import CellReader
from schedlang.compiler.lowering.data.sheets import Cell, Row
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.expressions.times import Time, amount_of, read_time, work_of
from schedlang.compiler.lowering.limits import LARGEST_NUMBER, MOST_STATEMENTS
from schedlang.compiler.lowering.values import Cuts, Trapezoid, in_range, read_number, written
from schedlang.compiler.problem import Clock, Number
from schedlang.grammar.diagnostics import ModelError, Span, fault, whole_file
from schedlang.grammar.syntax import Expression, Literal, Operation, Part, Reference, bare_word, operands_of

if TYPE_CHECKING:
    from schedlang.compiler.lowering.expressions.scope import Value


_KEY = whole_file("")
_MIDNIGHTS = "state `dates as days` if such dates stand for whole days, or else `dates as moments`"


class Operands(ABC):
    def __init__(self) -> None:
        self.reader = CellReader()
        self.read_clock: Callable[[], Clock] = lambda: Clock(realtime.UNIT_SECONDS["minute"])
        self.clock_in_use: Clock | None = None
        self.warn: Callable[[Span, str, str], None] = lambda span, message, advice: None
        # True while a step's own time is worked out.
        self.counts_work = False
        self._readings: dict[tuple[object, ...], tuple[frozenset[object], bool]] = {}

    @abstractmethod
    def value(self, expression: Expression, scope: Scope) -> Value:
        """Of whatever kind it is."""

    @abstractmethod
    def terms(self, expression: Expression, scope: Scope) -> Iterator[Cell]:
        """The cells that are added up in it, or that it chooses from."""

    @property
    def clock(self) -> Clock:
        if self.clock_in_use is None:
            self.clock_in_use = self.read_clock()
        return self.clock_in_use

    def literal(self, kind: str, text: str, span: Span) -> Number | Time:
        return read_number(text, span) if kind == "number" else read_time(kind, text, self.clock, span)

    def readings(self, cell: Cell) -> tuple[frozenset[object], bool]:
        """The values that a key may have, and whether they are in doubt. No key is refused for being no amount."""
        if (key := (cell.peers, type(cell.text), cell.text)) not in self._readings:
            literals, in_doubt = self.reader.readings(cell)
            values: set[object] = set()
            for kind, text in literals:
                try:
                    is_number = kind == "number"
                    value = read_number(text, _KEY) if is_number else read_time(kind, text, self.read_clock(), _KEY)
                    values.add(amount_of(value))
                except ModelError:
                    digits = text.removesuffix(".0")
                    values.add(int(digits) if digits.isdigit() and len(digits) < 80 else text)
            self._readings[key] = frozenset(values), in_doubt
        return self._readings[key]

    def amount(self, value: Time | Number) -> Number:
        return work_of(value) if self.counts_work else amount_of(value)

    def number(self, expression: Expression, scope: Scope) -> Number:
        value = self.quantity(expression, scope)
        if not isinstance(value, Time):
            return value
        if value.kind == "date":
            raise fault(self.span(expression, scope), "expected a number or a duration here, not a date")
        return self.amount(value)

    def moment(self, expression: Expression, scope: Scope, day_end: bool = False, known: Value | None = None) -> Number:
        """A point in time. `14:00` alone would be 14 hours into the plan, which is rarely what it says.

        `known` is the expression's value, if that has been worked out.
        """
        value = known if isinstance(known, Time) else self.quantity(expression, scope)
        if not isinstance(value, Time) or value.kind != "date":
            self.expect_dates([expression], scope)
        if not isinstance(value, Time):
            return value
        if value.placeholder:
            advice = "give a real date, or leave the row out with `where`"
            raise fault(
                value.placeholder, f"`{value.placeholder.text}` stands for no date, but one is needed here", advice
            )
        if value.midnight and day_end:
            message = f"`{value.midnight.text}` may mean the start of that day or all of it"
            raise fault(value.midnight, f"{message}, since its column has no other time of day", _MIDNIGHTS)
        if value.kind == "clock":
            advice = "write both, as in `2027-03-05 14:00`, or use shifts for what recurs"
            raise fault(self.span(expression, scope), "this time of day needs its date", advice)
        if value.in_doubt and day_end:
            advice = "add a time of day first: `+ 00:00` for its start, or `+ 24:00` for its end"
            raise fault(self.span(expression, scope), "these hours may count from the day's start or its end", advice)
        return value.at_end if day_end else value.amount

    def expect_dates(self, expressions: Iterable[Expression], scope: Scope) -> None:
        begins = self.read_clock().begins if scope.variables or self.clock_in_use else None
        for cell in (cell for expression in expressions for cell in self.terms(expression, scope)) if begins else ():
            if looks_like_serial_date(cell.text, begins):
                advice = f"format the column as dates, or give the number a unit, as in `{cell.reference} * 1m`"
                raise fault(cell.span, f"`{cell.text}` may be a spreadsheet's number for a date", advice)

    def expect_dates_beside_date(self, sides: Sequence[Expression], scope: Scope) -> None:
        is_date = [isinstance(value := self.value(side, scope), Time) and value.kind == "date" for side in sides]
        if any(is_date):
            self.expect_dates((side for side, own in zip(sides, is_date) if not own), scope)

    def is_missing(self, cell: Cell) -> bool:
        """Whether it is empty, or a date that stands for none."""
        if len(cell.text) >= 8 and is_shaped_like_date(cell.text) and self.read_clock().begins:
            with suppress(ModelError):
                return isinstance(value := self.cell_value(cell), Time) and value.placeholder is not None
        return not cell.text

    @abstractmethod
    def cell_value(self, cell: Cell) -> Value:
        """A number, a time or a text."""

    def chosen(self, expression: Expression, scope: Scope) -> Expression:
        """The side of `row.setup default 0` that counts."""
        while isinstance(expression, Operation) and expression.operator == "default":
            first, fallback = expression.operands
            if not isinstance(first, Reference):
                break
            if not (cell := self.cell(first, scope)) and bare_word(first) not in scope.variables:
                raise fault(first.span, "only a cell or `pairs(...)` takes a `default`", "write `row.setup default 0`")
            expression = fallback if cell and self.is_missing(cell) else first
        return expression

    def quantity(self, expression: Expression, scope: Scope) -> Number | Time:
        value = self.value(expression, scope)
        if type(value) is int:
            return value if value <= LARGEST_NUMBER else in_range(value, self.span(expression, scope))
        if type(value) is Fraction or type(value) is Time:
            return value
        span = self.span(expression, scope)
        if isinstance(value, str):
            message = f"`{value}` is not a number" if value else "this cell is empty, but needs a number"
            cell = self.cell(expression, scope)
            advice = "" if value or not cell else f"say what it counts as, as in `{cell.reference} default 0`"
            raise self.reader.unusable(cell, message, advice) if cell else fault(span, message)
        if isinstance(value, Trapezoid | Cuts):
            raise fault(span, "only the duration of a step can be fuzzy")
        advice = "for an empty cell, write `row.setup default 0`" * (type(value) is bool and " or " in span.text)
        raise fault(span, "expected a number here", advice)

    def whole_number(self, expression: Expression, scope: Scope) -> int:
        number = self.number(expression, scope)
        if not isinstance(number, int):
            raise fault(self.span(expression, scope), f"expected a whole number, found {written(number)}")
        return number

    def truth(self, expression: Expression, scope: Scope) -> bool:
        while (inner := operands_of(expression, "()")) and len(inner) == 1:
            expression = inner[0]
        if (cell := self.cell(expression, scope)) and is_shaped_like_date(cell.text):
            return not self.is_missing(cell)
        value = self.value(expression, scope)
        if isinstance(value, str):
            return self.reader.truth(cell) if cell else not means_no(value)
        return bool(value.amount if isinstance(value, Time) and value.kind != "date" else value)

    def cell(self, expression: Expression, scope: Scope) -> Cell | None:
        """The cell of a data file that the expression names, if it does."""
        if not scope.variables:
            return None
        if not isinstance(expression, Reference):
            chosen = self.chosen(expression, scope)
            return None if chosen is expression else self.cell(chosen, scope)
        if len(expression.parts) == 2:
            row = scope.variables.get(expression.parts[0].text)
            if isinstance(row, Row):
                part = expression.parts[1]
                if not part.indices and (known := row.known_cells.get(part.text)):
                    return known
                return row.cell(title, expression.span) if (title := self._title(row, part, scope)) else None
        elif scope.cells and (word := bare_word(expression)):
            return scope.cells.get(word)
        return None

    def _title(self, row: Row, part: Part, scope: Scope) -> str | None:
        """A variable gives the title only if no column has its name. `row.time[2]` is the column `time2`, if there is one."""
        if not part.indices:
            return (
                part.text
                if part.text not in scope.variables or row.header.has(part.text)
                else self._spelled(part, scope)
            )
        if any(operands_of(index, "..") for index in part.indices):
            return None
        title = self._spelled(part, scope)
        return title if row.header.has(title) or not row.header.has(part.text) else None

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
            if (chosen := self.chosen(expression, scope)) is not expression:
                return self.path(chosen, scope)
            raise fault(expression.span, "expected a name here")
        if len(expression.parts) == 1:
            return [self._spelled(expression.parts[0], scope)]
        names, parts = [], iter(expression.parts)
        for part in parts:
            row = None if part.quoted else scope.variables.get(part.text)
            if isinstance(row, Row) and (column := next(parts, None)):
                is_own = column.text in row.known_cells or row.header.has(column.text)
                cell = row.cell(column.text if is_own else self._spelled(column, scope), expression.span)
                if not cell.text:
                    raise self.reader.unusable(cell, "this cell is empty, but needs a name")
                names.append(cell.name + self._suffix(column, scope) if column.indices and is_own else cell.name)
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
            text = cell.name if cell else self._as_text(scope.variables[text], part.span)
        return text + self._suffix(part, scope) if part.indices else text

    def _suffix(self, part: Part, scope: Scope) -> str:
        return "_".join(self.text(index, scope) for index in part.indices)

    def text(self, expression: Expression, scope: Scope) -> str:
        cell = self.cell(expression, scope)
        return cell.name if cell else self._as_text(self.value(expression, scope), expression.span)

    @staticmethod
    def _as_text(value: Value, span: Span) -> str:
        if isinstance(value, Row):
            raise fault(span, "this is a whole row", "name a column too, as in `order.id`")
        if isinstance(value, Time):
            return written(value.amount)
        if not isinstance(value, str | int | Fraction):
            raise fault(span, "expected a name or a number here")
        return value if isinstance(value, str) else written(value)
