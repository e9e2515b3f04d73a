"""The values of constant expressions."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from schedlang.compiler.lowering import realtime
from schedlang.compiler.lowering.files import FileAccess
from schedlang.compiler.lowering.flags import means_no
from schedlang.compiler.lowering.limits import MOST_PARAM_DEPTH, MOST_STATEMENTS
from schedlang.compiler.lowering.marks import is_error
from schedlang.compiler.lowering.reading import CellReader
from schedlang.compiler.lowering.sheets import Cell, Row, Sheet, read_csv
from schedlang.compiler.lowering.times import ARITHMETIC, Time, amount_of, applied, combined, read_time
from schedlang.compiler.lowering.values import TOP, Cuts, Scope, Trapezoid, in_range, read_number, written
from schedlang.compiler.lowering.workbooks import read_xlsx
from schedlang.compiler.problem import Clock, Number
from schedlang.grammar.diagnostics import Span, did_you_mean, fault
from schedlang.grammar.syntax import (
    Call,
    Expression,
    Literal,
    Operation,
    Part,
    Reference,
    Statement,
    bare_word,
    operands_of,
)

if TYPE_CHECKING:
    from schedlang.compiler.lowering.matrices import Matrix
    from schedlang.compiler.lowering.values import Value

RELATIONS: Mapping[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
_ROUNDINGS: Mapping[str, Callable[[Number], Number]] = {
    "ceil": math.ceil,
    "floor": math.floor,
    "round": lambda number: math.floor(number + Fraction(1, 2)),
    "abs": lambda number: max(number, -number),
}
_TABLE_FUNCTIONS = ("straight", "loop", "euclidean", "manhattan", "csv", "xlsx")


class Evaluator:
    """Params and tables are worked out when first needed, so they may be declared in any order."""

    def __init__(self, files: FileAccess) -> None:
        self.files = files
        self.reader = CellReader()
        self.definitions: dict[str, Statement] = {}
        self.coordinates: dict[str, tuple[Number, Number]] = {}
        self.read_clock: Callable[[], Clock] = lambda: Clock(realtime.UNIT_SECONDS["minute"])
        self.clock_in_use: Clock | None = None
        self._known: dict[str, Value] = {}
        self._under_way: list[str] = []
        self._sheets: dict[tuple[object, ...], Sheet] = {}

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
            self._expect_dates([expression], scope)
            return value
        if value.kind == "clock":
            advice = "write both, as in `2027-03-05 14:00`, or use shifts for what recurs"
            raise fault(self.span(expression, scope), "this time of day needs its date", advice)
        if value.in_doubt and day_end:
            advice = "add a time of day first: `+ 00:00` for its start, or `+ 24:00` for its end"
            raise fault(self.span(expression, scope), "these hours may count from the day's start or its end", advice)
        return value.at_end if day_end else value.amount

    def _expect_dates(self, expressions: Sequence[Expression], scope: Scope) -> None:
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

    def matrix(self, expression: Expression, scope: Scope) -> Matrix:
        from schedlang.compiler.lowering.matrices import Matrix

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
                return row.cell(self._spelled(expression.parts[1], scope), expression.span)
        return None

    def span(self, expression: Expression, scope: Scope) -> Span:
        """Where the value was written: in the data, if it came from there."""
        cell = self.cell(expression, scope)
        return cell.span if cell else expression.span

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
                names.append(cell.text + self._suffix(column, scope))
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

    def value(self, expression: Expression, scope: Scope) -> Value:
        if isinstance(expression, Literal):
            return self._literal(expression.kind, expression.text, expression.span)
        if isinstance(expression, Reference):
            return self._named(expression, scope)
        if isinstance(expression, Call):
            return self._called(expression, scope)
        return self._operated(expression, scope)

    def _literal(self, kind: str, text: str, span: Span) -> Value:
        if kind == "number":
            return read_number(text, span)
        if kind == "table":
            from schedlang.compiler.lowering.matrices import from_body

            return from_body(span)
        return read_time(kind, text, self.clock, span)

    def _named(self, reference: Reference, scope: Scope) -> Value:
        if cell := self.cell(reference, scope):
            if (text := cell.raw).isascii() and text.isdigit() and len(text) < 12:
                return int(text)
            literal = self.reader.literal(cell)
            return self._literal(*literal, cell.span) if literal else cell.text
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

    def _operated(self, operation: Operation, scope: Scope) -> Value:
        sign, operands, span = operation.operator, operation.operands, operation.span
        if sign == "()" and len(operands) == 1:
            return self.value(operands[0], scope)
        if sign == "~":
            corners = tuple(self.number(corner, scope) for corner in operands)
            if len(corners) not in (3, 4):
                raise fault(span, "a fuzzy time has three or four numbers", "write ~(least, likeliest, most)")
            if list(corners) != sorted(corners):
                raise fault(span, "the numbers of a fuzzy time must not fall", "write ~(least, likeliest, most)")
            return Trapezoid((*corners[:2], *corners[-2:]))
        if sign == "-":
            value = self.quantity(operands[0], scope)
            return combined("*", -1, value, self.clock, span) if isinstance(value, Time) else -value
        if sign in ARITHMETIC:
            return self._folded(operation, scope)
        if sign in ("=", "!="):
            return self._equal(operands, scope) == (sign == "=")
        if sign in RELATIONS:
            sides = [self.quantity(operand, scope) for operand in operands]
            if any(isinstance(side, Time) and side.kind == "date" for side in sides):
                self._expect_dates(operands, scope)
            return RELATIONS[sign](*map(amount_of, sides))
        if sign in ("and", "or"):
            return (all if sign == "and" else any)(self.truth(operand, scope) for operand in operands)
        if sign == "not":
            return not self.truth(operands[0], scope)
        if sign == "implies":
            return not self.truth(operands[0], scope) or self.truth(operands[1], scope)
        raise fault(span, "expected a single value here", "a fuzzy time begins with `~`" if sign == "()" else "")

    def _equal(self, operands: Sequence[Expression], scope: Scope) -> bool:
        """A cell is text beside text, and a value beside a value."""
        cells = [self.cell(operand, scope) for operand in operands]
        values = [cell.raw if cell else self.value(operand, scope) for operand, cell in zip(operands, cells)]
        if any(not cell and isinstance(value, str) and is_error(value) for cell, value in zip(cells, values)):
            # Asking for an error by its name is how a model leaves such rows out.
            return values[0] == values[1]
        values = [cell.text if cell else value for cell, value in zip(cells, values)]
        for cell, other in zip(cells, values[::-1]):
            if cell and other in (0, 1) and (flag := self.reader.flag(cell)) is not None:
                return flag == other
        are_texts = all(isinstance(value, str) for value in values)
        if are_texts and (values[0] == values[1] or not all(cell and not cell.has_letters for cell in cells)):
            return values[0] == values[1]
        left, right = (self.value(operand, scope) for operand in operands)
        if (left.amount if isinstance(left, Time) else left) != (right.amount if isinstance(right, Time) else right):
            return False
        # A column that holds both 1.1 and 1.10 holds names.
        return not are_texts or not any(
            cell and str(other) in cell.peers.distinct for cell, other in zip(cells, values[::-1])
        )

    def _folded(self, operation: Operation, scope: Scope) -> Value:
        total = self._operand(operation.operands[0], scope)
        for operand in operation.operands[1:]:
            negated = operation.operator == "+" and operands_of(operand, "-")
            sign, right = ("-", negated[0]) if negated else (operation.operator, operand)
            total = self._combined(sign, total, self._operand(right, scope), operation.span)
        return total

    def _operand(self, expression: Expression, scope: Scope) -> Value:
        value = self.value(expression, scope)
        return self.number(expression, scope) if isinstance(value, str | bool | Row) else value

    def _combined(self, written_sign: str, left: Any, right: Any, span: Span) -> Value:
        sign, times = written_sign, [side for side in (left, right) if isinstance(side, Time)]
        if sign == "/" and amount_of(right) == 0:
            raise fault(span, "this divides by zero")
        if times and all(isinstance(side, Time | int | Fraction) for side in (left, right)):
            return combined(sign, left, right, self.clock, span)
        if times and times[0].kind != "date":
            left, right = amount_of(left), amount_of(right)
        left_plain, right_plain = isinstance(left, int | Fraction), isinstance(right, int | Fraction)
        if left_plain and right_plain:
            return in_range(ARITHMETIC[sign](left, right), span)
        if left_plain and sign in "+*":
            left, right, right_plain = right, left, True
        if right_plain and sign in "-/":
            sign, right = ("+", -right) if sign == "-" else ("*", Fraction(1) / right)
        if isinstance(left, Trapezoid | Cuts):
            (points,) = left
            if right_plain and (sign == "+" or right >= 0):
                return type(left)(tuple(in_range(p + right if sign == "+" else p * right, span) for p in points))
            if sign == "+" and type(right) is type(left) and len(right[0]) == len(points):
                return type(left)(tuple(map(operator.add, points, right[0])))
        elif hasattr(left, "cells") and not isinstance(right, Trapezoid | Cuts | Time):
            if sign == "+" or (sign == "*" and right_plain):
                result: Matrix = left.plus(right, span) if sign == "+" else left.times(right, span)
                in_range(result.unit, span)
                return result
        raise fault(span, f"`{written_sign}` does not work on these values")

    def _called(self, call: Call, scope: Scope) -> Value:
        function, arguments = call.function.lower(), call.arguments
        if function in _TABLE_FUNCTIONS:
            return self._table(function, call, scope)
        if function == "cuts":
            return self._cuts(call, scope)
        if function in ("min", "max") and arguments:
            extreme = min if function == "min" else max
            return applied(lambda *numbers: extreme(numbers), [self.quantity(given, scope) for given in arguments])
        if function in _ROUNDINGS and len(arguments) == 1:
            return applied(_ROUNDINGS[function], [self.quantity(arguments[0], scope)])
        known = [*_TABLE_FUNCTIONS, *_ROUNDINGS, "cuts", "min", "max"]
        if function in known:
            raise fault(call.span, f"`{function}` does not take {len(arguments)} values")
        raise fault(call.span, f"no function `{call.function}` can stand here", did_you_mean(function, known))

    def _cuts(self, call: Call, scope: Scope) -> Cuts:
        lows: list[Number] = []
        highs: list[Number] = []
        for cut in call.arguments:
            bounds = operands_of(cut, "[]")
            if bounds is None or len(bounds) != 2:
                raise fault(cut.span, "a cut is written `[low, high]`")
            low, high = (self.number(bound, scope) for bound in bounds)
            if low > high:
                raise fault(cut.span, "this cut ends before it begins")
            if lows and (low < lows[-1] or high > highs[-1]):
                raise fault(cut.span, "this cut is not inside the one before it", "cuts are nested, the widest first")
            lows.append(low)
            highs.append(high)
        return Cuts((*lows, *reversed(highs)))

    def _table(self, function: str, call: Call, scope: Scope) -> Matrix:
        from schedlang.compiler.lowering import matrices

        if function in ("csv", "xlsx"):
            return matrices.from_sheet(self.sheet(call, scope), self.reader.warn)
        names = [name for argument in call.arguments for name in self.names(argument, scope)]
        if function in ("straight", "loop"):
            if not names:
                raise fault(call.span, f"`{function}` needs the places in their order")
            return matrices.laid_out(function, names, call.span)
        for name in names:
            if name not in self.coordinates:
                raise fault(call.span, f"`{name}` has no coordinates", f"write `place {name} at (3, 4)`")
        if not self.coordinates:
            raise fault(call.span, "no place has coordinates", "write `place dock at (3, 4)`")
        points = [(name, *self.coordinates[name]) for name in names or self.coordinates]
        return matrices.measured(function, points, call.span)

    def sheet(self, call: Call, scope: Scope) -> Sheet:
        function = call.function.lower()
        if not 1 <= len(call.arguments) <= 2:
            second = "a code page" if function == "csv" else "a sheet"
            raise fault(call.span, f"`{function}` takes a file name in double quotes, and {second} if needed")
        name, detail = (*(self.text(argument, scope) for argument in call.arguments), None)[:2]
        path = self.files.locate(name or "", call.span)
        key = function, path, detail
        if key not in self._sheets:
            if function == "csv":
                self._sheets[key] = read_csv(path, call.span, detail or self.files.encoding)
            else:
                self._sheets[key] = read_xlsx(path, call.span, detail)
            if self._sheets[key].may_be_stale:
                message = f"`{name}` asks to be recalculated, so the saved results of its formulas may be out of date"
                self.reader.warn(call.span, message, "recalculate and save it in a spreadsheet program")
        return self._sheets[key]
