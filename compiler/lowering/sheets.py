"""Rows of CSV and xlsx files."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from schedlang.compiler.lowering.files import read_bytes, read_source
from schedlang.compiler.lowering.limits import MOST_FILE_BYTES
from schedlang.grammar.diagnostics import ModelError, Source, Span, did_you_mean, fault, listed, whole_file
from schedlang.grammar.scanner import plain_name

MOST_CELLS = 10_000_000
_MOMENT = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2}) ([0-9:]{8})")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})"')
Line = tuple[int, list[str]]


def column_key(title: str) -> str:
    """`Due date`, `due_date` and `DUE-DATE` are one column."""
    return re.sub(r"[\W_]+", "_", title.casefold()).strip("_")


@dataclass(frozen=True, eq=False)
class Sheet:
    """The lines that hold anything, with their row numbers. `delimiter` is empty for a workbook."""

    name: str
    lines: list[Line]
    delimiter: str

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
            raise fault(whole_file(self.name), "this file has no header row")
        keys = set(map(column_key, wanted))

        def likeness(at: int) -> tuple[int, int]:
            cells = self.lines[at][1]
            return len(keys.intersection(map(column_key, cells))), min(2, sum(map(bool, cells)))

        at = max(range(min(len(self.lines), 30)), key=likeness)
        header = Header(self, self.lines[at])
        titles = self.lines[at][1]
        width = max(column for column, title in enumerate(titles) if title) + 1
        rows = [Row(header, line) for line in self.lines[at + 1 :] if line[1] != titles]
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
            advice = did_you_mean(title, titles, f"it has {listed([f'`{title}`' for title in titles[:12]], 'and')}")
            raise fault(span, f"no column `{title}` in {self.sheet.name}", advice)
        if len(found) > 1:
            raise fault(self.sheet.cell_span(self.line, found[1], title), f"two columns are called `{title}`")
        return found[0]

    def texts(self, column: int) -> Iterator[str]:
        return (cells[column] for number, cells in self.sheet.lines if number > self.line[0] and column < len(cells))


@dataclass(frozen=True, eq=False)
class Row:
    header: Header
    line: Line

    def cell(self, title: str, span: Span) -> Cell:
        return Cell(self, self.header.find(title, span))

    def __str__(self) -> str:
        return f"row {self.line[0]} of {self.header.sheet.name}"


@dataclass(frozen=True, slots=True)
class Cell:
    row: Row
    column: int

    @property
    def text(self) -> str:
        cells = self.row.line[1]
        return cells[self.column] if self.column < len(cells) else ""

    @property
    def has_letters(self) -> bool:
        return any(map(str.isalpha, self.text))

    @property
    def column_texts(self) -> Iterator[str]:
        return self.row.header.texts(self.column)

    @property
    def span(self) -> Span:
        header = self.row.header
        return header.sheet.cell_span(self.row.line, self.column, header.line[1][self.column])


def read_csv(path: Path, span: Span, encoding: str | None) -> Sheet:
    text = read_source(path, span, encoding).text
    stated = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    if stated:
        text = "\n" + text[stated.end() :]
    delimiter = stated[1] if stated else max("\t;,|", key=lambda candidate: _regularity(text[:65_536], candidate))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = _kept(enumerate(reader, 1), str(path))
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


def read_xlsx(path: Path, span: Span, sheet_name: str | None) -> Sheet:
    import openpyxl

    content = io.BytesIO(read_bytes(path, span))
    try:
        with zipfile.ZipFile(content) as archive:
            if sum(member.file_size for member in archive.infolist()) > 4 * MOST_FILE_BYTES:
                raise fault(span, f"`{path}` is too large when unpacked")
        with warnings.catch_warnings(action="ignore"):
            books = [openpyxl.load_workbook(content, read_only=True, data_only=only) for only in (True, False)]
            titles = [sheet.title for sheet in books[0].worksheets]
            visible = [sheet.title for sheet in books[0].worksheets if sheet.sheet_state == "visible"]
            title = sheet_name or (visible or titles)[0]
            if title not in titles:
                raise fault(span, f"no sheet `{title}` in {path}", did_you_mean(title, titles, f"it has {titles}"))
            for book in books:
                book[title].reset_dimensions()
            name = f"{path}[{title}]" if len(titles) > 1 else str(path)
            rows = zip(books[0][title].iter_rows(), books[1][title].iter_rows(values_only=True))
            lines = _kept(enumerate((map(_cell_text, *row) for row in rows), 1), name)
            # In read-only mode openpyxl does not tell which cells are merged.
            with books[0][title]._get_source() as source:  # type: ignore[attr-defined]
                _fill_merged(lines, _MERGED.findall(source.read()))
            _drop_idle_midnights(lines)
            return Sheet(name, lines, "")
    except ModelError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own model through unwrapped.
        raise fault(span, f"`{path}` is not a readable .xlsx workbook ({error})", "save it again as .xlsx") from None


def _fill_merged(lines: list[Line], ranges: Iterable[tuple[bytes, bytes, bytes]]) -> None:
    """A cell that is merged down over several rows belongs to each of them."""
    from openpyxl.utils import column_index_from_string

    numbers, filled = [number for number, _ in lines], set[tuple[int, int]]()
    for letters, top, bottom in ranges:
        column, first = column_index_from_string(letters.decode()) - 1, bisect_left(numbers, int(top))
        if numbers[first : first + 1] != [int(top)] or column >= len(lines[first][1]):
            continue
        for number, cells in lines[first + 1 : bisect_right(numbers, int(bottom))]:
            if (number, column) in filled or len(filled) > MOST_CELLS // max(1, column):
                raise ValueError("its merged cells overlap, or are too many")
            filled.add((number, column))
            cells += [""] * (column + 1 - len(cells))
            cells[column] = cells[column] or lines[first][1][column]


def _drop_idle_midnights(lines: list[Line]) -> None:
    """Programs write plain dates with a time of 00:00. Only a column with other times of day means it."""
    moments = [
        (cells, at, found) for _, cells in lines for at, cell in enumerate(cells) if (found := _MOMENT.fullmatch(cell))
    ]
    timed = {column for _, column, found in moments if found[2] != "00:00:00"}
    for cells, column, found in moments:
        cells[column] = found[0] if column in timed else found[1]


def _cell_text(cell: Any, formula: object) -> str:
    value = cell.value
    if value is None:
        # A formula that no spreadsheet program has worked out must not pass for an empty cell.
        return formula if isinstance(formula, str) and cell.data_type != "str" else ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime):
        value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        shows_hour = "h" in re.sub(r'"[^"]*"|\[[^]]*\]', "", cell.number_format).lower()
        return str(value if shows_hour or value.time() != time() else value.date())
    if isinstance(value, timedelta):
        return f"{round(value.total_seconds())}s"
    if isinstance(value, date | time):
        return value.isoformat()
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _kept(lines: Iterable[tuple[int, Iterable[str]]], name: str) -> list[Line]:
    kept, count = [], 0
    for number, line in lines:
        cells = [plain_name(cell).strip(" \t\n\u200b\ufeff") for cell in line]
        if (count := count + len(cells) + 1) > MOST_CELLS:
            raise fault(whole_file(name), f"this file has more than {MOST_CELLS:,} cells")
        if any(cells):
            kept.append((number, cells))
    return kept
