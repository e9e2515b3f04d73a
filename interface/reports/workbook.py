"""Tables as the bytes of an .xlsx file."""

from __future__ import annotations

import io
import re
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime
from itertools import pairwise
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from schedlang.runtime.errors import UsageError

Rows = Sequence[Sequence[object]]
Sheet = tuple[Sequence[str], Rows]
MOST_CELL_UNITS = 32_767
MOST_ROWS = 1_048_576
MOST_PAGE_BREAKS = 1_023
# A workbook spells what XML would lose as _xHHHH_, and so also the first _ of a text that looks like that.
_LOST_IN_XML = r"\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff"
_ESCAPED = re.compile(rf"[{_LOST_IN_XML}]|_(?=x[0-9A-Fa-f]{{4}}[_{_LOST_IN_XML}])")


def _escaped(text: str) -> str:
    return _ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def _pieces(cell: object) -> list[object]:
    """A text in parts that each fit a cell, whose length a spreadsheet counts in UTF-16."""
    if not isinstance(cell, str) or 2 * len(_escaped(cell)) <= MOST_CELL_UNITS:
        return [cell]
    size = MOST_CELL_UNITS // (len("_x0000_") if _ESCAPED.search(cell) else 1 if max(cell) <= "\uffff" else 2)
    return [cell[at : at + size] for at in range(0, len(cell), size)]


def _fitted(title: str, header: Sequence[str], rows: Rows) -> Sheet:
    """What is too long for a cell goes on in further columns."""
    if len(rows) >= MOST_ROWS:
        raise UsageError(f"the sheet {title} would have more rows than a workbook allows; write a .csv file")
    cut = [[_pieces(cell) for cell in row] for row in rows]
    widths = [max((len(row[at]) for row in cut), default=1) for at in range(len(header))]
    names = [f"{name} (continued {n})" if n else name for name, width in zip(header, widths) for n in range(width)]
    return names, [
        [piece for pieces, width in zip(row, widths) for piece in (*pieces, *[None] * (width - len(pieces)))]
        for row in cut
    ]


def _lay_out_for_paper(sheet: Any, rows: Rows) -> None:
    """As wide as one page, with the header on each, and a new page wherever the first column changes."""
    from openpyxl.worksheet.pagebreak import Break
    from openpyxl.worksheet.properties import PageSetupProperties

    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.print_title_rows, sheet.print_options.gridLines = "1:1", True
    changes = [at for at, (row, following) in enumerate(pairwise(rows), 2) if row[0] != following[0]]
    for at in changes[:MOST_PAGE_BREAKS]:
        sheet.row_breaks.append(Break(id=at))


def as_xlsx(sheets: Mapping[str, Sheet], printed: Collection[str] = ()) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet._writer import WorksheetWriter

    book, bold = Workbook(write_only=True), Font(bold=True)
    for title, table in sheets.items():
        header, rows = _fitted(title, *table)
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        if title in printed:
            _lay_out_for_paper(sheet, rows)
        for at, column in enumerate(zip(header, *rows[:200]), 1):
            longest = max(len(str(cell or "")) for cell in column)
            sheet.column_dimensions[get_column_letter(at)].width = min(60 if len(header) > 1 else 200, 3 + longest)
        # Left to itself, openpyxl puts each sheet in a temporary file, and cannot recover if that fails.
        sheet._writer = WorksheetWriter(sheet, io.BytesIO())
        sheet._writer.write_top()
        for row in (header, *rows):
            values: list[Any] = [_escaped(value) if isinstance(value, str) else value for value in row]
            cells = [None if value is None else WriteOnlyCell(sheet, value) for value in values]
            for cell, value in zip(cells, row):
                if cell is None:
                    continue
                if isinstance(value, str):
                    cell.data_type = "s"
                elif isinstance(value, datetime):
                    cell.number_format = "yyyy-mm-dd hh:mm" + ":ss" * bool(value.second)
                elif isinstance(value, date):
                    cell.number_format = "yyyy-mm-dd"
                if row is header:
                    cell.font = bold
            sheet.append(cells)
    return _packed(book)


def _packed(book: Any) -> bytes:
    from openpyxl.writer.excel import ExcelWriter

    content = io.BytesIO()
    archive = ZipFile(content, "w", ZIP_DEFLATED)

    class FromMemory(ExcelWriter):
        def write_worksheet(self, ws: Any) -> None:
            ws.close()
            ws._drawing, ws._rels = None, ws._writer._rels
            archive.writestr(ws.path[1:], ws._writer.read())
            self.manifest.append(ws)

    FromMemory(book, archive).save()
    return content.getvalue()
