"""The functions of constants: roundings, cuts, tables and data files."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Collection, Container, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any, cast

from schedlang.compiler.lowering.data.cells import is_slip
from schedlang.compiler.lowering.data.csv_files import read_csv
from schedlang.compiler.lowering.data.given import GivenTables
from schedlang.compiler.lowering.data.sheets import Header, Sheet
from schedlang.compiler.lowering.data.workbooks import read_xlsx
from schedlang.compiler.lowering.expressions.loops import Loops
from schedlang.compiler.lowering.expressions.operands import Operands
from schedlang.compiler.lowering.expressions.scope import TOP, Scope
from schedlang.compiler.lowering.expressions.times import Time, applied, combined
from schedlang.compiler.lowering.files import FileAccess
from schedlang.compiler.lowering.values import Cuts, in_range
from schedlang.compiler.problem import Number
from schedlang.grammar.diagnostics import ModelError, Source, did_you_mean, fault
from schedlang.grammar.syntax import Call, Expression, expressions_in, operands_of

if TYPE_CHECKING:
    from schedlang.compiler.lowering.expressions.matrices import Matrix
    from schedlang.compiler.lowering.expressions.scope import Value


_ROUNDINGS: Mapping[str, Callable[[Number], Number]] = {
    "ceil": math.ceil,
    "floor": math.floor,
    "round": lambda number: math.floor(number + Fraction(1, 2)),
    "abs": lambda number: max(number, -number),
}

OVER_LOOPS = ("sum", "min", "max", "all", "any")
FILL_DOWN = "fill_down"
_TABLE_FUNCTIONS = ("straight", "loop", "euclidean", "manhattan", "csv", "xlsx", "pairs")


def no_rounds(call: Call) -> ModelError:
    return fault(call.span, f"this loop has no rounds, so `{call.function}` has nothing to choose from")


class Functions:
    def __init__(
        self,
        evaluator: Operands,
        files: FileAccess,
        coordinates: Mapping[str, tuple[Number, Number]],
        definitions: Container[str],
    ) -> None:
        self.evaluator = evaluator
        self.files = files
        self.given = GivenTables()
        self.coordinates = coordinates
        self.loops = Loops(evaluator, definitions, self.header)
        self._sheets: dict[tuple[object, ...], Sheet] = {}
        self._called: dict[tuple[str, str | None, str | None, Source], Sheet] = {}
        self._headers: dict[tuple[object, ...], Header] = {}
        self._listed: dict[object, Matrix] = {}
        self._lists: dict[int, Call] = {}

    def called(self, call: Call, scope: Scope) -> Value:
        function, arguments = call.function.lower(), call.arguments
        if function in _TABLE_FUNCTIONS:
            return self._table(function, call, scope)
        if function == "cuts":
            return self._cuts(call, scope)
        if function in OVER_LOOPS and arguments:
            return self._over_loop(function, call, scope)
        if function in _ROUNDINGS and len(arguments) == 1:
            return applied(_ROUNDINGS[function], [self.evaluator.quantity(arguments[0], scope)])
        known = [*_TABLE_FUNCTIONS, *_ROUNDINGS, "cuts", *OVER_LOOPS]
        if function == FILL_DOWN:
            raise fault(call.span, f"`{FILL_DOWN}` gives rows", 'write `for row in fill_down(csv("rows.csv"), order)`')
        if function in known:
            raise fault(call.span, f"`{function}` does not take {len(arguments)} values")
        raise fault(call.span, f"no function `{call.function}` can stand here", did_you_mean(function, known))

    def _over_loop(self, function: str, call: Call, scope: Scope) -> Value:
        evaluator, items = self.evaluator, self.loops.items(call.arguments, scope)
        if function in ("all", "any"):
            return (all if function == "all" else any)(evaluator.truth(*item) for item in items)
        numbers = [evaluator.quantity(*item) for item in items]
        if function == "sum":
            total: Any = numbers[0] if numbers else 0
            for number in numbers[1:]:
                if isinstance(total, Time) or isinstance(number, Time):
                    total = combined("+", total, number, evaluator.clock, call.span)
                else:
                    total = in_range(total + number, call.span)
            return cast("Value", total)
        if not numbers:
            raise no_rounds(call)
        extreme = min if function == "min" else max
        return applied(lambda *values: extreme(values), numbers)

    def _cuts(self, call: Call, scope: Scope) -> Cuts:
        lows: list[Number] = []
        highs: list[Number] = []
        for cut in call.arguments:
            bounds = operands_of(cut, "[]")
            if bounds is None or len(bounds) != 2:
                raise fault(cut.span, "a cut is written `[low, high]`")
            low, high = (self.evaluator.number(bound, scope) for bound in bounds)
            if low > high:
                raise fault(cut.span, "this cut ends before it begins")
            if lows and (low < lows[-1] or high > highs[-1]):
                raise fault(cut.span, "this cut is not inside the one before it", "cuts are nested, the widest first")
            lows.append(low)
            highs.append(high)
        return Cuts((*lows, *reversed(highs)))

    def _table(self, function: str, call: Call, scope: Scope) -> Matrix:
        from schedlang.compiler.lowering.expressions import matrices

        if function == "pairs":
            return self.from_pairs(call, scope=scope)
        if function in ("csv", "xlsx"):
            return matrices.from_sheet(self.sheet(call, scope, ()), self.evaluator.reader.conventions)
        names = [name for argument in call.arguments for name in self.evaluator.names(argument, scope)]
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

    def from_pairs(self, call: Expression, default: Expression | None = None, *, scope: Scope) -> Matrix:
        """Equal lists share one table, as the machines of a work centre do."""
        from schedlang.compiler.lowering.expressions import pairs

        if not isinstance(call, Call) or call.function.lower() != "pairs":
            raise fault(call.span, "only `pairs(...)` takes a `default`")
        self._lists[id(call)] = call
        listed = pairs.read_pairs(self.evaluator, self.loops.items(call.arguments, scope))
        otherwise = None if default is None else pairs.read_amount(self.evaluator, default, scope)
        if (key := (frozenset(listed.items()), otherwise)) not in self._listed:
            self._listed[key] = pairs.from_pairs(listed, otherwise, call.span)
        return self._listed[key]

    def check_unused_pairs(self) -> None:
        """With a misspelt work centre, a changeover would otherwise take the default unnoticed."""
        for cell, sought, loop in self.loops.unmatched(
            inner for call in self._lists.values() for inner in expressions_in(call)
        ):
            if not cell.raw or f'"{cell.raw}"' in loop.span.text:
                continue
            message = f"nothing has the {cell.title} `{cell.raw}`, so no table gets its pairs"
            if meant := next((key for key in sorted(sought) if is_slip(cell.raw, key)), None):
                advice = f'did you mean `{meant}`? If not, leave it out with `and {cell.reference} != "{cell.raw}"`'
                raise fault(cell.span, message, advice)
            self.evaluator.warn(cell.span, message, "")

    def header(self, call: Call, scope: Scope, titles: frozenset[str]) -> Header:
        """With the rows that a loop runs over. `titles` are the columns that it asks for."""
        named: tuple[Expression, ...] = ()
        if call.function.lower() == FILL_DOWN:
            file = call.arguments[0] if len(call.arguments) > 1 else None
            if not isinstance(file, Call) or file.function.lower() not in ("csv", "xlsx"):
                advice = 'write `fill_down(csv("rows.csv"), order, due)`'
                raise fault(call.span, f"`{FILL_DOWN}` takes a file, and the columns to fill", advice)
            call, named = file, call.arguments[1:]
        filled = tuple(self.evaluator.name(column, TOP) for column in named)
        titles = titles.union(filled) if filled else titles
        if (key := (sheet := self.sheet(call, scope, titles), titles, filled)) not in self._headers:
            header = sheet.header(titles)
            if filled and header.body:
                header = header.filled_down([header.find(title, own.span) for title, own in zip(filled, named)])
            self._headers[key] = header
        return self._headers[key]

    def sheet(self, call: Call, scope: Scope, titles: Collection[str]) -> Sheet:
        """`titles` are the columns that the model asks for."""
        function = call.function.lower()
        if not 1 <= len(call.arguments) <= 2:
            second = "an encoding" if function == "csv" else "a sheet"
            raise fault(call.span, f"`{function}` takes a file name in double quotes, and {second} if needed")
        name, detail = (*(self.evaluator.text(argument, scope) for argument in call.arguments), None)[:2]
        if (key := (function, name, detail, call.span.source)) not in self._called:
            given = self.given.sheet(name or "", detail if function == "xlsx" else None, call.span)
            self._called[key] = given or self._from_file(function, name or "", detail, call, titles)
        return self._called[key]

    def _from_file(self, function: str, name: str, detail: str | None, call: Call, titles: Collection[str]) -> Sheet:
        if self.files.allowed is False and (advice := self.given.advice_on_missing(name)):
            raise fault(call.span, "this model may not read files", advice)
        path = self.files.locate(name, call.span)
        if not os.path.exists(path) and (advice := self.given.advice_on_missing(name)):
            raise fault(call.span, f"there is no file `{path}`", advice)
        key = function, path, detail
        if key not in self._sheets:
            if function == "csv":
                self._sheets[key] = read_csv(path, call.span, detail or self.files.encoding, titles)
            else:
                self._sheets[key] = read_xlsx(
                    path, call.span, detail, self.evaluator.reader.conventions.trusts_formulas
                )
        return self._sheets[key]
