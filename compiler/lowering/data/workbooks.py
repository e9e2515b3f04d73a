"""A sheet of an xlsx workbook, as rows of text."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from schedlang.compiler.lowering.data.cells import packed_duration, spelled_time
from schedlang.compiler.lowering.data.marks import Failed, Unusable
from schedlang.compiler.lowering.data.sheets import MOST_CELLS, Line, Sheet, kept_lines
from schedlang.compiler.lowering.files import read_bytes
from schedlang.compiler.lowering.limits import MOST_FILE_BYTES
from schedlang.grammar.diagnostics import ModelError, Span, did_you_mean, fault

# How a workbook stores the characters that XML cannot hold.
_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|0020|005F|0085|202[89])_", re.IGNORECASE)
_WORDS_IN_FORMAT = re.compile(r'"([^"]*)"|\\(.)')
_RECALCULATE = "open the workbook in a spreadsheet program, recalculate it and save it"
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})"')
# Not asked of openpyxl, which reports `fullCalcOnLoad` for a workbook that does not state it.
_NOT_CALCULATED = re.compile(rb"""calcPr\b[^>]{0,999}\b(?:fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false))""")


def read_xlsx(path: Path, span: Span, sheet_name: str | None, trusts_formulas: bool) -> Sheet:
    import openpyxl

    content = io.BytesIO(read_bytes(path, span))
    try:
        with zipfile.ZipFile(content) as archive:
            if sum(member.file_size for member in archive.infolist()) > 4 * MOST_FILE_BYTES:
                raise fault(span, f"`{path}` is too large when unpacked")
            parts = (archive.read(part) for part in archive.namelist() if part.lower().endswith("workbook.xml"))
            formulas = _Formulas(any(map(_NOT_CALCULATED.search, parts)), trusts_formulas)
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
            rows = zip(books[0][title].iter_rows(), books[1][title].iter_rows())
            values = ((number, formulas.values(number, *row, books[0].epoch)) for number, row in enumerate(rows, 1))
            lines = kept_lines(values, name)
            formulas.mark_stand_ins(lines)
            # In read-only mode openpyxl does not tell which cells are merged.
            with books[0][title]._get_source() as source:  # type: ignore[attr-defined]
                _fill_merged(lines, _MERGED.findall(source.read()))
            return Sheet(name, lines, "")
    except ModelError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own model through unwrapped.
        raise fault(span, f"`{path}` is not a readable .xlsx workbook ({error})", "save it again as .xlsx") from None


class _Formulas:
    """Programs that write formulas without working them out leave no result or a 0, and ask for a recalculation.

    Some that do work them out ask too. So a 0 is a stand-in unless a formula of its column has another result.
    Other results may be out of date, and count only if the model says so.
    """

    def __init__(self, in_doubt: bool, are_trusted: bool) -> None:
        self.in_doubt, self.are_trusted = in_doubt, are_trusted
        self.with_results: set[int] = set()
        self._saved: dict[int, list[tuple[int, str]]] = {}
        # An array formula stands in its first cell only. By column: its last row, and its text.
        self._arrays: dict[int, tuple[int, str]] = {}

    def values(self, number: int, results: Iterable[Any], sources: Iterable[Any], epoch: datetime) -> Iterator[Any]:
        for column, (cell, source) in enumerate(zip(results, sources)):
            formula = self._formula(number, column, source)
            if formula and cell.value is None and cell.data_type != "str":
                yield _uncalculated(formula)
                continue
            if formula and self.in_doubt and cell.value is not None:
                self._saved.setdefault(number, []).append((column, formula))
                if cell.value is False or cell.value not in (0, "0", time(), timedelta()):
                    self.with_results.add(column)
            yield _as_shown(cell, epoch)

    def _formula(self, number: int, column: int, source: Any) -> str:
        if source.data_type != "f":
            last, text = self._arrays.get(column, (0, ""))
            return text if number <= last else ""
        if isinstance(source.value, str):
            return source.value
        from openpyxl.utils import range_boundaries

        text = getattr(source.value, "text", None) or "=TABLE()"
        _, _, right, bottom = range_boundaries(source.value.ref)
        self._arrays.update(dict.fromkeys(range(column, right or 0), (bottom or number, text)))
        return text

    def mark_stand_ins(self, lines: list[Line]) -> None:
        for number, cells in lines:
            for column, formula in self._saved.get(number, ()):
                if column not in self.with_results:
                    cells[column] = _uncalculated(formula)
                elif not self.are_trusted:
                    reason = "may be out of date, since its workbook asks to be recalculated"
                    cells[column] = Unusable.of(formula, reason, f"{_RECALCULATE}, or state `formulas as saved`")


def _uncalculated(formula: str) -> Unusable:
    reason = "is not a number or a text, but a formula that was never calculated"
    return Unusable.of(formula, reason, f"{_RECALCULATE}, or write values instead")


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


def _as_shown(cell: Any, epoch: datetime) -> Any:
    """The value, with what its format says about it: a unit of time, leading zeros, or that it is a whole day."""
    value = cell.value
    if cell.data_type == "e" and value is not None:
        return Failed(value)
    if isinstance(value, str):
        return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), value) if "_x" in value else value
    if isinstance(value, time):
        value = datetime.combine(epoch, value) - epoch
    if isinstance(value, timedelta):
        return spelled_time(round(value.total_seconds()))[1]
    if isinstance(value, datetime):
        return _moment(value, cell.number_format, epoch)
    if type(value) in (int, float) and (shown := cell.number_format.split(";")[0]) != "General":
        if packed_duration(f"1 {(unit := _words_in(shown))}"):
            # A workbook's point is never in doubt, and before a fourth decimal it does not look so.
            number = f"{value:.10f}".rstrip("0").removesuffix(".")
            return f"{number}{'0' * (number[-4:-3] == '.')} {unit}"
        if set(shown) == {"0"} and value == int(value) >= 0:
            return str(int(value)).zfill(len(shown))
    return value


def _words_in(number_format: str) -> str:
    return "".join(map("".join, _WORDS_IN_FORMAT.findall(number_format))).strip()


def _moment(moment: datetime, number_format: str, epoch: datetime) -> Any:
    moment = (moment + timedelta(milliseconds=500 * (moment.year < 9999))).replace(microsecond=0)
    shown = re.sub(r'"[^"]*"|\[[^]]*\]', "", number_format).lower()
    if timedelta() <= (elapsed := moment - epoch) < timedelta(days=60) and "d" not in shown and "y" not in shown:
        # A time of 24:00 or more arrives as a date, and a day late where the calendar has a 29 February 1900.
        days_late = epoch.year < 1900 and elapsed.days > 0
        return spelled_time(round(elapsed.total_seconds()) - 86_400 * days_late)[1]
    return moment if "h" in shown or moment.time() != time() else moment.date()
