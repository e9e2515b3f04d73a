"""A CSV file as a sheet."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

from schedlang.compiler.lowering.data.sheets import HEADER_WITHIN, Sheet, column_key, kept_lines
from schedlang.compiler.lowering.files import read_bytes
from schedlang.grammar.diagnostics import Source, Span, fault, whole_file

_STATED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
# The line that database tools draw under a header, and the fence around a text that was copied from a page.
_RULE = re.compile(r"(?:-{2,}|={2,}|```\w*)\s*")


def read_csv(path: Path, span: Span, encoding: str | None, titles: Collection[str]) -> Sheet:
    """`titles` are the columns that the model asks for."""
    name, text = str(path), _text(path, span, encoding).removeprefix("\ufeff").rstrip("\x1a")
    if stated := _STATED_SEPARATOR.match(text):
        text, separator = text[stated.end() :], stated[1]
    else:
        separator = max(",;\t|", key=lambda candidate: _fit(text[:65_536], candidate, set(map(column_key, titles))))
    return Sheet(name, kept_lines(_records(text, separator, name), name), separator)


def _text(path: Path, span: Span, encoding: str | None) -> str:
    content, where = read_bytes(path, span), whole_file(str(path))
    try:
        # A byte-order mark is surer than a code page that was named for all files.
        form = json.detect_encoding(content)
        text = content.decode(encoding if encoding and form == "utf-8" else form)
    except LookupError:
        raise fault(span, f"there is no encoding `{encoding}`", "try cp1252 or cp1250") from None
    except UnicodeError as error:
        where = Span(Source(str(path), " ", first_line=content.count(b"\n", 0, getattr(error, "start", 0)) + 1), 0, 0)
    else:
        if "\0" not in text:
            return text
    advice = (
        f'save it as UTF-8, or name its code page, as in `csv("{path.name}", "cp1252")`; a workbook is read with `xlsx`'
    )
    raise fault(where, f"this file is not in {encoding or 'UTF-8'}, or holds a NUL character", advice)


def _fit(text: str, separator: str, wanted: set[str]) -> tuple[int, int, bool]:
    """The right separator brings out the wanted titles, and rows as wide as they are. Commas may be decimal marks."""
    rows = list(islice(filter(any, csv.reader(io.StringIO(text, newline=""), delimiter=separator)), HEADER_WITHIN))
    widths = [len(row) for row in rows]
    fits = (
        (len(wanted.intersection(map(column_key, row))), widths[at:].count(len(row)) * (len(row) > 1))
        for at, row in enumerate(rows)
    )
    found, alike = max(fits, default=(0, 0))
    return found, alike, alike > 0 and separator != ","


def _records(text: str, separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    number = lines_read = 0
    try:
        for number, cells in enumerate(reader, 1):
            if reader.line_num > lines_read + 1 and _swallows_rows(cells, separator):
                number -= 1
                raise csv.Error
            lines_read = reader.line_num
            if not (cells and _RULE.match(cells[0]) and all(map(_RULE.fullmatch, cells))):
                yield number, cells
    except csv.Error as error:
        line = next(islice(io.StringIO(text, newline=""), lines_read, None)).rstrip("\r\n")
        at = max(0, line.rfind(f'{separator}"') + 1)
        raise fault(
            Span(Source(name, line, first_line=number + 1), at, len(line)),
            "a cell of this row is too long, or its quote is never closed"
            if "limit" in str(error)
            else "a quote in this row is never closed, or not where its cell ends",
            'a cell with a quote in it goes in quotes, with its own doubled, as in `"pipe 2"" long"`',
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """A stray quote and a later inch mark make one valid cell of all the rows between them."""
    first, *others = (line.split(separator) for line in re.split(r"[\r\n]+", separator.join(cells)))
    numbers = [at for at, cell in enumerate(first) if cell.strip()[:1].isdigit()]
    alike = [row for row in others if len(row) == len(first) >= max(2, len(cells))]
    if not numbers:
        return bool(alike) and len(alike) == len(others)
    return any(2 * sum(row[at].strip()[:1].isdigit() for at in numbers) >= len(numbers) for row in alike)
