"""What a cell means among the others of its file. A doubt is an error or a warning at that cell."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import datetime
from functools import cache, partial

from schedlang.compiler.lowering.data.cells import Ambiguous, as_literal, looks_like_serial_date
from schedlang.compiler.lowering.data.flags import Answers
from schedlang.compiler.lowering.data.sheets import Cell, Row
from schedlang.compiler.lowering.data.totals import Totals
from schedlang.grammar.diagnostics import ModelError, Span, fault

_FORMULA = re.compile(r"=(?:[A-Z.]+\(.*\)|\$?[A-Z]{1,3}\$?[0-9]+(?: ?[-+*/<>=].*)?)")
_LEAVE_OUT = "delete the row, or leave it out with `where`"


class CellReader:
    def __init__(self) -> None:
        self.warn: Callable[[Span, str, str], None] = lambda span, message, advice: None
        self.day_first: bool | None = None
        self._answers = cache(lambda column: Answers(column.distinct))
        self._totals = cache(Totals)
        self._warned: set[tuple[object, int]] = set()

    def literal(self, cell: Cell) -> tuple[str, str] | None:
        try:
            return as_literal(cell.text, cell.peers, partial(self._warn_once, cell), self.day_first)
        except Ambiguous as doubt:
            raise fault(cell.span, *doubt.args) from None

    def truth(self, cell: Cell) -> bool:
        """For a cell of text. Free text is true."""
        if _FORMULA.fullmatch(cell.text):
            raise fault(cell.span, f"`{cell.text}` is a formula that was never calculated", "save its value instead")
        answers = self._answers(cell.peers)
        if answers.is_stray(cell.text):
            message = f"`{cell.text}` is no known word for yes or no, and counts as yes"
            self._warn_once(cell, message, 'write `yes` or `no`, or compare the cell with a text, as in `!= ""`')
        return answers.meaning(cell.text) is not False

    def flag(self, cell: Cell) -> bool | None:
        """The answer in a column of nothing but yes and no."""
        answers = self._answers(cell.peers)
        return None if answers.has_free_text or not cell.text else answers.meaning(cell.text)

    def expect_date(self, cell: Cell, begins: datetime | None) -> None:
        if looks_like_serial_date(cell.text, begins):
            message = f"`{cell.text}` may be a spreadsheet's number for a date, but is read as a plain number"
            self._warn_once(cell, message, "format the column as dates, or give the number a unit, as in 90m")

    def unusable(self, cell: Cell, message: str) -> ModelError:
        """The fault of a cell that lacks what is needed, with its cause if that lies in the row."""
        is_total = self._totals(cell.row.header).suspects(cell.row)
        return fault(cell.span, message, f"this looks like a row of totals: {_LEAVE_OUT}" if is_total else "")

    def refuse_total(self, row: Row) -> None:
        totals = self._totals(row.header)
        label = totals.labels.get(row.line[0])
        if label and row.line[0] in totals.proven:
            raise fault(label.span, "this is a row of totals, which adds up the rows above it", _LEAVE_OUT)
        if label and row.line is row.header.body[-1]:
            self.warn(label.span, "this looks like a row of totals, but is read as data", _LEAVE_OUT)

    def _warn_once(self, cell: Cell, message: str, advice: str) -> None:
        if (column := (cell.row.header.sheet, cell.column)) not in self._warned:
            self._warned.add(column)
            self.warn(cell.span, message, advice)
