"""Rows, columns and cells of a data file, and how a CSV file is cut into them."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from schedlang.compiler.lowering.data.cells import Column
from schedlang.compiler.lowering.data.marks import Code, complaint_about
from schedlang.compiler.lowering.files import read_source
from schedlang.grammar.diagnostics import Source, Span, did_you_mean, fault, listed, whole_file
from schedlang.grammar.scanner import plain_name

MOST_CELLS = 10_000_000
Line = tuple[int, list[str]]


def column_key(title: str) -> str:
    """`Due date`, `due_date` and `DUE-DATE` are one column."""
    return re.sub(r"[\W_]+", "_", title.casefold()).strip("_")


@dataclass(frozen=True, eq=False)
class Sheet:
    """The lines that hold anything, with their row numbers. `delimiter` is empty for a workbook or a host's rows."""

    name: str
    lines: list[Line]
    delimiter: str
    may_be_stale: bool = False
    # The first line is the header, and every other one is data.
    has_known_header: bool = False

    def cell_span(self, line: Line, column: int, title: str) -> Span:
        number, cells = line
        cells = [cell.replace("\n", " ") for cell in cells] + [""] * (column + 1 - len(cells))
        joiner = self.delimiter or " | "
        start = sum(len(cell) + len(joiner) for cell in cells[:column])
        source = Source(self.name, joiner.join(cells), first_line=number, cell=(column + 1, title))
        return Span(source, start, start + len(cells[column]))

    def rows(self, wanted: Collection[str]) -> list[Row]:
        """The rows below the header. A title may stand above it: the header is the line with most `wanted` columns."""
        if not self.lines:
            return []
        if self.has_known_header:
            known = Header(self, self.lines[0])
            return [Row(known, line) for line in known.body]
        keys = set(map(column_key, wanted))

        def likeness(at: int) -> tuple[int, int]:
            cells = self.lines[at][1]
            return len(keys.intersection(map(column_key, cells))), min(2, sum(map(bool, cells)))

        at = max(range(min(len(self.lines), 30)), key=likeness)
        header = Header(self, self.lines[at])
        titles = self.lines[at][1]
        width = max(column for column, title in enumerate(titles) if title) + 1
        rows = [Row(header, line) for line in header.body]
        for row in rows if self.delimiter else ():
            if any(row.line[1][max(width, len(titles)) :]):
                raise fault(
                    self.cell_span(row.line, len(row.line[1]) - 1, "?"),
                    f"this row has {len(row.line[1])} cells, but the header has {width}",
                    f"a cell with `{self.delimiter}` in it needs double quotes",
                )
        return rows


@dataclass(frozen=True, eq=False)
class Header:
    sheet: Sheet
    line: Line
    _below: dict[int, Column] = field(default_factory=dict)

    @cached_property
    def columns(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for column, title in enumerate(self.line[1]):
            if title:
                columns.setdefault(column_key(title), []).append(column)
        return columns

    def find(self, title: str, span: Span) -> int:
        found = self.columns.get(title) or self.columns.get(column_key(title))
        if found is None:
            titles = [title for title in self.line[1] if title]
            shown = [f"`{title}`" for title in titles[:12]] or ["none with a title"]
            advice = did_you_mean(title, titles, f"it has {listed(shown, 'and')}")
            raise fault(span, f"no column `{title}` in {self.sheet.name}", advice)
        if len(found) > 1:
            raise fault(self.sheet.cell_span(self.line, found[1], title), f"two columns are called `{title}`")
        return found[0]

    @cached_property
    def body(self) -> list[Line]:
        if self.sheet.has_known_header:
            return self.sheet.lines[1:]
        return [line for line in self.sheet.lines if line[0] > self.line[0] and line[1] != self.line[1]]

    def below(self, column: int) -> Column:
        if column not in self._below:
            texts = [cells[column] for _, cells in self.body if column < len(cells)]
            self._below[column] = Column(
                texts, self.sheet.delimiter, lambda: (text for _, cells in self.body for text in cells)
            )
        return self._below[column]


@dataclass(frozen=True, eq=False)
class Row:
    header: Header
    line: Line
    _cells: dict[str, Cell] = field(default_factory=dict, repr=False)

    def cell(self, title: str, span: Span) -> Cell:
        if title not in self._cells:
            self._cells[title] = Cell(self, self.header.find(title, span))
        return self._cells[title]

    def __str__(self) -> str:
        return f"row {self.line[0]} of {self.header.sheet.name}"


@dataclass(frozen=True)
class Cell:
    row: Row
    column: int

    @property
    def raw(self) -> str:
        cells = self.row.line[1]
        return cells[self.column] if self.column < len(cells) else ""

    @cached_property
    def text(self) -> str:
        """Every use of a cell passes here, so none can take an error for a value."""
        if complaint := complaint_about(text := self.raw):
            raise fault(self.span, *complaint)
        return text

    @property
    def title(self) -> str:
        return self.row.header.line[1][self.column]

    @cached_property
    def has_letters(self) -> bool:
        """Whether it is compared with other cells letter by letter. A code's zeros count as letters."""
        return type(self.text) is Code or any(map(str.isalpha, self.text))

    @property
    def peers(self) -> Column:
        return self.row.header.below(self.column)

    @cached_property
    def span(self) -> Span:
        return self.row.header.sheet.cell_span(self.row.line, self.column, self.title)


def read_csv(path: Path, span: Span, encoding: str | None) -> Sheet:
    text = read_source(path, span, encoding).text
    stated = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    if stated:
        text = "\n" + text[stated.end() :]
    delimiter = stated[1] if stated else max("\t;,|", key=lambda candidate: _regularity(text[:65_536], candidate))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = kept_lines(enumerate(reader, 1), str(path))
    except csv.Error as error:
        place = Span(Source(str(path), " ", first_line=reader.line_num), 0, 0)
        raise fault(place, f"this is not valid CSV: {error}") from None
    sheet = Sheet(str(path), lines, delimiter)
    if lines and "\n" in lines[-1][1][-1] and text.count('"') % 2:
        raise fault(sheet.cell_span(lines[-1], len(lines[-1][1]) - 1, "?"), "a quote in this row is never closed")
    return sheet


def _regularity(text: str, delimiter: str) -> tuple[int, int]:
    """How many lines this delimiter cuts into the same number of cells, and into how many."""
    try:
        widths = Counter(len(cells) for cells in csv.reader(io.StringIO(text), delimiter=delimiter) if len(cells) > 1)
    except csv.Error:
        widths = Counter()
    if not widths:
        return 0, delimiter == ","
    width, count = max(widths.items(), key=lambda item: (item[1], item[0]))
    # Decimal commas in a file with semicolons must not win a tie.
    return count, width if delimiter == "," else width + 10**6


def kept_lines(lines: Iterable[tuple[int, Iterable[str]]], name: str) -> list[Line]:
    kept, count = [], 0
    for number, line in lines:
        cells = [plain_name(cell).strip(" \t\n\u200b\ufeff") if type(cell) is str else cell for cell in line]
        if (count := count + len(cells) + 1) > MOST_CELLS:
            raise fault(whole_file(name), f"this file has more than {MOST_CELLS:,} cells")
        if any(cells):
            kept.append((number, cells))
    return kept
