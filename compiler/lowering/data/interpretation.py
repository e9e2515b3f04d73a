"""What a cell means among the others of its file. Where it could mean two things, that is an error at the cell."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cache

from schedlang.compiler.lowering.data.cells import Ambiguous, Conventions, Spelled, as_literal
from schedlang.compiler.lowering.data.dates import is_shaped_like_date
from schedlang.compiler.lowering.data.flags import Answers
from schedlang.compiler.lowering.data.sheets import Cell, Row
from schedlang.compiler.lowering.data.totals import Totals
from schedlang.grammar.diagnostics import ModelError, fault
from schedlang.grammar.syntax import Expression

_FORMULA = re.compile(r"=(?:[A-Z.]+\(.*\)|\$?[A-Z]{1,3}\$?[0-9]+(?: ?[-+*/<>=].*)?)")


class CellReader:
    def __init__(self) -> None:
        self.conventions = Conventions()
        self._answers = cache(lambda column: Answers(column.texts))
        self._totals = cache(Totals)

    def literal(self, cell: Cell) -> Spelled | None:
        try:
            return as_literal(cell.text, cell.peers, self.conventions)
        except Ambiguous as doubt:
            raise fault(cell.span, doubt.message, doubt.advice) from None

    def readings(self, cell: Cell) -> tuple[list[Spelled], bool]:
        """All that the cell may mean besides its text, and whether that is in doubt."""
        try:
            literal = as_literal(cell.text, cell.peers, self.conventions)
        except Ambiguous as doubt:
            return doubt.readings, True
        return [literal] if literal else [], False

    def truth(self, cell: Cell) -> bool:
        """For a cell of text. Free text is true."""
        if _FORMULA.fullmatch(cell.text):
            raise fault(cell.span, f"`{cell.text}` is a formula that was never calculated", "save its value instead")
        answers = self._answers(cell.peers)
        if answers.is_stray(cell.text):
            advice = f'write `yes` or `no`, or compare the cell with a text, as in `{cell.reference} != ""`'
            raise fault(cell.span, f"`{cell.text}` is no known word for yes or no", advice)
        return answers.meaning(cell.text) is not False

    def flag(self, cell: Cell) -> bool | None:
        """The answer in a column of yes and no."""
        answers = self._answers(cell.peers)
        return self.truth(cell) if cell.text and answers.fill_column else None

    def unusable(self, cell: Cell, message: str, advice: str = "") -> ModelError:
        """The fault of a cell that lacks what is needed, with its cause if that lies in the row."""
        if self._totals(cell.row.header.as_saved).is_suspect(cell.row):
            advice = "this looks like a row of totals: delete the row, or leave it out with `where`"
        elif is_shaped_like_date(cell.text):
            advice = "nor is it a date; write year-month-day, as in 2027-03-05"
        return fault(cell.span, message, advice)

    def refuse_total(self, row: Row, conditions: Iterable[Expression]) -> None:
        """Unless the loop's `where` asks for that row by its label."""
        if label := self._totals(row.header.as_saved).label_of(row):
            asked = re.compile(rf'(?<!!)= *"{re.escape(label.raw)}"')
            if not any(asked.search(condition.span.text) for condition in conditions):
                advice = (
                    f'leave it out with `where {label.reference} != "{label.raw}"`, or if it is data, keep it with '
                    f'`where {label.reference} != "" or {label.reference} = "{label.raw}"`'
                )
                raise fault(label.span, "this looks like a row of totals", advice)
