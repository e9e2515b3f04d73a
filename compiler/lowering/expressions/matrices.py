"""Tables as they are read and combined, before they are put on the time grid."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schedlang.compiler.lowering.data.cells import Ambiguous, Column, Conventions, as_literal
from schedlang.compiler.lowering.data.marks import complaint_about
from schedlang.compiler.lowering.data.sheets import Sheet
from schedlang.compiler.lowering.data.totals import names_a_total
from schedlang.compiler.lowering.grid import Grid
from schedlang.compiler.lowering.limits import LARGEST_NUMBER, MOST_TABLE_LABELS
from schedlang.compiler.lowering.open_tables import UNLISTED, cells_for, is_open
from schedlang.compiler.lowering.values import read_number
from schedlang.compiler.problem import Number
from schedlang.compiler.problem.tables import FORBIDDEN, Table
from schedlang.grammar.diagnostics import Span, did_you_mean, fault, whole_file
from schedlang.grammar.scanner import NUMBER, STRING, TABLE_ITEM, plain_name, unquoted

_CELL = re.compile(NUMBER)
DASHES = ("-", "–", "—", "−")
_NO_TOTALS = "it looks like a total, which a table must not have"
# Gives the span of an item from its row and column, where the header is row 0 and the labels are column 0.
Locate = Callable[[int, int], Span]


@dataclass(frozen=True, eq=False)
class Matrix:
    """Cells count `unit`s. They are floats only until a table of distances has been given its precision."""

    labels: tuple[str, ...]
    cells: NDArray[Any]
    unit: Fraction = Fraction(1)

    def times(self, factor: Number, span: Span) -> Matrix:
        if factor < 0:
            raise fault(span, "a table cannot be multiplied by a negative number")
        if factor == 0:
            return replace(self, cells=np.minimum(self.cells, 0))
        return replace(self, unit=self.unit * factor)

    def plus(self, other: Matrix | Number, span: Span) -> Matrix:
        if not isinstance(other, Matrix):
            if other < 0:
                raise fault(span, "nothing can be taken away from a table")
            other = Matrix(self.labels, np.ones(self.cells.shape, np.int64)).times(other, span)
        if set(other.labels) != set(self.labels):
            if is_open(self.labels) or is_open(other.labels):
                labels = next((own.labels for own in (self, other) if not is_open(own.labels)), None)
                labels = labels or (*dict.fromkeys((*self.labels[:-2], *other.labels[:-2])), *UNLISTED)
                return self._with_labels(labels).plus(other._with_labels(labels), span)
            raise fault(span, "tables can be added only if they have the same labels")
        position = {label: at for at, label in enumerate(other.labels)}
        order = [position[label] for label in self.labels]
        unit = _common_unit(self.unit, other.unit)
        own, added = self._counted_in(unit, span), other._counted_in(unit, span)[order][:, order]
        return Matrix(self.labels, np.where((own < 0) | (added < 0), FORBIDDEN, own + added), unit)

    def _with_labels(self, labels: tuple[str, ...]) -> Matrix:
        return Matrix(labels, cells_for(labels, self.labels, self.cells), self.unit) if is_open(self.labels) else self

    def rounded(self, precision: Number, span: Span) -> Matrix:
        scaled = np.floor(self.cells * float(self.unit / precision) + 0.5)
        _check_size(scaled.max(), span)
        return Matrix(self.labels, np.where(self.cells < 0, FORBIDDEN, scaled).astype(np.int64), Fraction(precision))

    def as_costs(self, span: Span) -> Table:
        unit = Fraction(1, self._coarsest_unit(span).denominator)
        return Table(self.labels, self._counted_in(unit, span), unit)

    def as_times(self, grid: Grid, span: Span) -> Table:
        unit = self._coarsest_unit(span)
        if (unit / grid.resolution).denominator != 1:
            # Either a finer grid is noted and the model read again, or some cell is named as the misfit.
            for cell in np.unique(self.cells[self.cells > 0]) if grid.stated else ():
                grid.ticks(int(cell) * self.unit, span)
            grid.make_room_for(unit, span)
            return Table(self.labels, self.cells, grid.resolution)
        return Table(self.labels, self._counted_in(grid.resolution, span), grid.resolution)

    def _coarsest_unit(self, span: Span) -> Fraction:
        if self.cells.dtype != np.int64:
            raise fault(span, "distances need a precision", "write `table road = euclidean() precision 0.01`")
        return self.unit * int(np.gcd.reduce(np.maximum(self.cells, 0), axis=None))

    def _counted_in(self, unit: Fraction, span: Span) -> NDArray[Any]:
        factor = self.unit / unit
        if factor == 1 or self.cells.max() <= 0:
            return self.cells
        _check_size(max(float(self.cells.max() * float(factor)), factor.denominator), span)
        return np.where(self.cells < 0, FORBIDDEN, _divided(self.cells, factor.denominator) * factor.numerator)


def _divided(cells: NDArray[Any], divisor: int) -> NDArray[Any]:
    return cells if divisor == 1 else cells // divisor


def _common_unit(first: Fraction, second: Fraction) -> Fraction:
    return Fraction(math.gcd(first.numerator, second.numerator), math.lcm(first.denominator, second.denominator))


def _check_size(largest: float, span: Span) -> None:
    if largest > LARGEST_NUMBER:
        raise fault(span, "this table holds a number that is too large, or has too many decimals")


def _checked_labels(labels: Sequence[str], locate: Callable[[int], Span]) -> tuple[str, ...]:
    if len(labels) > MOST_TABLE_LABELS:
        raise fault(locate(0), f"a table has at most {MOST_TABLE_LABELS:,} rows")
    seen: set[str] = set()
    for at, label in enumerate(labels):
        if label in seen or not label:
            raise fault(locate(at), f"`{label}` stands twice in this table" if label else "this column has no label")
        seen.add(label)
    return tuple(labels)


def laid_out(shape: str, labels: Sequence[str], span: Span) -> Matrix:
    """Places one step apart, on a `straight` line or round a `loop`."""
    checked = _checked_labels(labels, lambda _: span)
    positions = np.arange(len(labels), dtype=np.int64)
    apart = np.abs(positions[:, None] - positions)
    return Matrix(checked, np.minimum(apart, len(labels) - apart) if shape == "loop" else apart)


def measured(metric: str, points: Sequence[tuple[str, Number, Number]], span: Span) -> Matrix:
    """`euclidean` or `manhattan` distances."""
    labels = _checked_labels([name for name, _, _ in points], lambda _: span)
    x, y = (np.array([float(point[axis]) for point in points]) for axis in (1, 2))
    across, along = np.abs(x[:, None] - x), np.abs(y[:, None] - y)
    return Matrix(labels, np.hypot(across, along) if metric == "euclidean" else across + along)


def from_body(span: Span) -> Matrix:
    """A table written in the model, from its `{` to its `}`."""
    rows: list[list[str]] = []
    origins: list[tuple[int, str, int]] = []
    offset = span.start + 1
    for line in span.text[1:-1].split("\n"):
        special = any(character in line for character in '#;"“„”')
        items, skipped = TABLE_ITEM.findall(line) if special else line.split(), 0
        if special and items[-1:] and items[-1].startswith("#"):
            items.pop()
        while items:
            length = items.index(";") if special and ";" in items else len(items)
            if length:
                rows.append(items[:length])
                origins.append((offset, line, skipped))
            items, skipped = items[length + 1 :], skipped + length + 1
        offset += len(line) + 1
    if not rows:
        raise fault(span, "this table is empty", "its first line names the columns")

    def locate(row: int, column: int) -> Span:
        start, line, skipped = origins[row]
        item = list(TABLE_ITEM.finditer(line))[skipped + min(max(0, column - (row == 0)), len(rows[row]) - 1)]
        return Span(span.source, start + item.start(), start + item.end())

    def label(item: str) -> str:
        return unquoted(item) if re.fullmatch(STRING, item) else plain_name(item)

    return _assembled([label(item) for item in rows[0]], [[label(row[0]), *row[1:]] for row in rows[1:]], locate)


def from_sheet(sheet: Sheet, conventions: Conventions) -> Matrix:
    """The header is the first line that has most of the row labels; its first cell is free."""
    if len(sheet.lines) < 2:
        raise fault(whole_file(sheet.name), "a table needs a header row and a row for each label")
    margin = min(next(at for at, cell in enumerate(cells) if cell) for _, cells in sheet.lines)
    names = {cells[margin] for _, cells in sheet.lines if len(cells) > margin} - {""}
    top = max(
        range(min(30, len(sheet.lines))), key=lambda at: len(names.intersection(sheet.lines[at][1][margin + 1 :]))
    )
    lines = sheet.lines[top:]
    grid = [cells[margin : max(at for at, cell in enumerate(cells) if cell) + 1] for _, cells in lines]
    if len(grid[0]) == len(grid) - 1 and grid[0][0] in {row[0] for row in grid[1:]}:
        grid[0].insert(0, "")

    def locate(row: int, column: int) -> Span:
        return sheet.cell_span(lines[row], margin + column, grid[0][column] if column < len(grid[0]) else "?")

    # A table is one quantity, so all its cells count as one column.
    peers = Column([cell for row in grid[1:] for cell in row[1:]], sheet.delimiter)
    for at, row in enumerate(grid):
        for column, cell in enumerate(row):
            if cell.isdigit() or not (at or column):
                continue
            if complaint := complaint_about(cell):
                raise fault(locate(at, column), *complaint)
            if at and column:
                try:
                    kind, spelled = as_literal(cell, peers, conventions) or ("", cell)
                except Ambiguous as doubt:
                    raise fault(locate(at, column), doubt.message, doubt.advice) from None
                row[column] = spelled if kind == "number" else cell
            else:
                row[column] = " ".join(map(str.strip, cell.split("\n")))
    if len(grid[0]) < 2:
        raise fault(locate(0, 0), "the first row of a table names its columns")
    return _assembled(grid[0][1:], grid[1:], locate)


def _assembled(header: Sequence[str], rows: Sequence[Sequence[str]], locate: Locate) -> Matrix:
    labels = _checked_labels(header, lambda at: locate(0, at + 1))
    known, row_of = set(labels), dict[str, int]()
    for at, row in enumerate(rows, 1):
        if row[0] not in known:
            advice = _NO_TOTALS if names_a_total(row[0]) else did_you_mean(row[0], labels)
            raise fault(locate(at, 0), f"the row `{row[0]}` has no column", advice)
        if row_of.setdefault(row[0], at) != at:
            raise fault(locate(at, 0), f"`{row[0]}` has two rows in this table")
        if len(row) != len(labels) + 1:
            raise fault(locate(at, len(row) - 1), f"this row has {len(row) - 1} cells, but needs {len(labels)}")
    for column, label in enumerate(labels, 1):
        if label not in row_of:
            raise fault(locate(0, column), f"the column `{label}` has no row", _NO_TOTALS * names_a_total(label))
    texts = [cell for label in labels for cell in rows[row_of[label] - 1][1:]]

    def span_of(text: str) -> Span:
        row, column = divmod(texts.index(text), len(labels))
        return locate(row_of[labels[row]], column + 1)

    # Each distinct spelling is read once.
    numbers = {text: _cell_number(text, span_of) for text in dict.fromkeys(texts)}
    scale = 10 ** max(decimals for _, decimals in numbers.values())
    scaled = {text: units if units < 0 else units * scale // 10**places for text, (units, places) in numbers.items()}
    _check_size(max(scaled.values()), locate(0, 1))
    cells = np.fromiter(map(scaled.__getitem__, texts), np.int64, len(texts))
    return Matrix(labels, cells.reshape(len(labels), len(labels)), Fraction(1, scale))


def _cell_number(text: str, span_of: Callable[[str], Span]) -> tuple[int, int]:
    """The digits as a whole number, and how many of them are decimals."""
    whole, _, decimals = text.partition(".")
    if text.isascii() and (whole + decimals).isdigit() and len(text) < 13:
        return int(whole + decimals), len(decimals)
    if text in DASHES:
        return FORBIDDEN, 0
    if not _CELL.fullmatch(text):
        advice = "decimals take a point" if "," in text else "a cell is a number of 0 or more, or `-` to forbid"
        raise fault(span_of(text), f"`{text}` is not a table cell" if text else "this cell is empty", advice)
    number = read_number(text, span_of(text))
    places = next(count for count in range(80) if 10**count % number.denominator == 0)
    return int(number * 10**places), places
