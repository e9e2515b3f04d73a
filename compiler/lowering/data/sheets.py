"""Rows, columns and cells of a data file."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from schedlang.compiler.lowering.data.cells import Column
from schedlang.compiler.lowering.data.dates import dates_in
from schedlang.compiler.lowering.data.marks import complaint_about, is_null
from schedlang.compiler.lowering.data.values import cell_of
from schedlang.grammar.diagnostics import Source, Span, did_you_mean, fault, listed, whole_file

MOST_CELLS = 10_000_000
# So many lines may stand above a header.
HEADER_WITHIN = 30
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
    # The first line is the header, and every other one is data.
    has_known_header: bool = False

    def cell_span(self, line: Line, column: int, title: str) -> Span:
        number, cells = line
        cells = [cell.replace("\n", " ") for cell in cells] + [""] * (column + 1 - len(cells))
        joiner = self.delimiter or " | "
        start = sum(len(cell) + len(joiner) for cell in cells[:column])
        source = Source(self.name, joiner.join(cells), first_line=number, cell=(column + 1, title))
        return Span(source, start, start + len(cells[column]))

    def header(self, wanted: Collection[str]) -> Header:
        """A title may stand above it: the header is the line with most `wanted` columns."""
        if self.has_known_header:
            return Header(self, self.lines[0], self.lines[1:])
        keys = set(map(column_key, wanted))

        def likeness(line: Line) -> tuple[int, int]:
            return len(keys.intersection(map(column_key, line[1]))), min(2, sum(map(bool, line[1])))

        top = max(self.lines[:HEADER_WITHIN], key=likeness, default=None)
        body = [line for line in self.lines if top and line[0] > top[0] and line[1] != top[1]]
        if top is None or (keys and not body and not likeness(top)[0]):
            advice = "export it again; where there are no rows, the line with the columns' titles still has to be there"
            raise fault(whole_file(self.name), "this file has no header" if top else "this file is empty", advice)
        if self.delimiter:
            self._refuse_surplus([line for line in body if len(line[1]) > len(top[1])], len(top[1]), len(body))
        return Header(self, top, body)

    def _refuse_surplus(self, wider: Sequence[Line], width: int, row_count: int) -> None:
        """A separator inside a cell shifts the rest of its row. But some programs end every row with one."""

        def has_decimal_comma(cells: Sequence[str]) -> bool:
            return self.delimiter == "," and any(a[-1:].isdigit() and b[:1].isdigit() for a, b in pairwise(cells))

        is_habit = len(wider) == row_count and not all(has_decimal_comma(cells) for _, cells in wider)
        usual = min(len(cells) for _, cells in wider) if wider and is_habit else width
        for line in wider:
            if len(line[1]) > usual or any(line[1][width:]):
                advice = f"a cell with `{self.delimiter}` in it needs double quotes"
                raise fault(
                    self.cell_span(line, len(line[1]) - 1, "?"),
                    f"this row has {len(line[1])} cells, but the header has {width}",
                    advice + f"; if every row ends in `{self.delimiter}`, so must the header" * (not line[1][-1]),
                )


@dataclass(frozen=True, eq=False)
class Header:
    sheet: Sheet
    line: Line
    body: list[Line]
    unfilled: Header | None = None
    _below: dict[int, Column] = field(default_factory=dict)

    @property
    def as_saved(self) -> Header:
        return self.unfilled or self

    def rows(self) -> list[Row]:
        return [Row(self, line) for line in self.body]

    def filled_down(self, columns: Sequence[int]) -> Header:
        """The columns go from the outermost to the innermost. A row inherits them up to the first that it fills in."""
        body, above = [], [""] * len(self.line[1])
        for number, saved in self.body:
            cells = saved + [""] * (len(above) - len(saved))
            for column in columns:
                if cells[column] and not is_null(cells[column]):
                    break
                cells[column] = above[column]
            body.append((number, above := cells))
        return Header(self.sheet, self.line, body, self)

    def has(self, title: str) -> bool:
        return title in self.columns or column_key(title) in self.columns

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

    def below(self, column: int) -> Column:
        if column not in self._below:
            texts = [cells[column] for _, cells in self.body if column < len(cells)]
            # With one column, no separator shows how the file writes its numbers.
            delimiter = self.sheet.delimiter * (len(self.line[1]) > 1)
            self._below[column] = Column(texts, delimiter, lambda: (text for _, cells in self.body for text in cells))
        return self._below[column]


@dataclass(frozen=True, eq=False)
class Row:
    header: Header
    line: Line
    known_cells: dict[str, Cell] = field(default_factory=dict, repr=False)

    def cell(self, title: str, span: Span) -> Cell:
        if title not in self.known_cells:
            self.known_cells[title] = Cell(self, self.header.find(title, span))
        return self.known_cells[title]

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
        if (text := self.raw).isdigit():
            return text
        if complaint := complaint_about(text):
            raise fault(self.span, *complaint)
        return "" if is_null(text) else text

    @property
    def name(self) -> str:
        """The text on one line, and without a time of day that the whole column leaves at 0."""
        text = self.text
        if text.endswith("00:00") and self.peers.has_only_midnights:
            return re.sub(r" 0?0:00(?::00)?$", "", text)
        return re.sub(r"\s*\n\s*", " ", text) if "\n" in text else text

    @property
    def title(self) -> str:
        titles = self.row.header.line[1]
        return titles[self.column] if self.column < len(titles) else "?"

    @property
    def reference(self) -> str:
        """How a model names it."""
        key = column_key(self.title)
        return f"row.{key}" if key.isidentifier() else f'row."{self.title}"'

    @cached_property
    def has_letters(self) -> bool:
        """Whether it is compared with other cells letter by letter."""
        return any(map(str.isalpha, self.text)) and not dates_in(self.text)

    @property
    def peers(self) -> Column:
        return self.row.header.below(self.column)

    @cached_property
    def span(self) -> Span:
        return self.row.header.sheet.cell_span(self.row.line, self.column, self.title)


def kept_lines(records: Iterable[tuple[int, Iterable[object]]], name: str) -> list[Line]:
    """The rows of every source pass here."""
    kept, count = [], 0
    for number, record in records:
        cells = list(map(cell_of, record))
        if (count := count + len(cells) + 1) > MOST_CELLS:
            raise fault(whole_file(name), f"this table has more than {MOST_CELLS:,} cells")
        if any(cells):
            kept.append((number, cells))
    return kept
