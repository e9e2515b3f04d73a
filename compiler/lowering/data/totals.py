"""Rows that add up other rows, and so are no data."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction

from schedlang.compiler.lowering.data.cells import as_literal
from schedlang.compiler.lowering.data.sheets import Cell, Header, Row
from schedlang.compiler.lowering.realtime import duration_seconds
from schedlang.compiler.lowering.values import read_number
from schedlang.grammar.diagnostics import ModelError, whole_file

_WORD = (
    r"(?:(?:grand|sub|sous)[- ]?)?(?:totals?|totale|totaal|totalt|totaux)|sum|suma|summa|somme|somma|soma"
    r"|(?:gesamt|zwischen|end)?(?:summe|ergebnis)|gesamt|insgesamt|eindtotaal|i alt|yhteensä|razem|celkem|spolu"
    r"|összesen|toplam|итого?|всего|разом|σύνολο|合计|总计|小计|合計|総計|小計|總計|합계|총계|σ|∑"
)
_ALONE = re.compile(rf"(?:{_WORD})\W*", re.IGNORECASE)
_WITHIN = re.compile(rf"(?<!\w)(?:{_WORD})(?!\w)", re.IGNORECASE)


def names_a_total(text: str) -> bool:
    return _ALONE.fullmatch(text) is not None


class Totals:
    """A word alone proves nothing, since a customer may be called Total. It takes a sum too."""

    def __init__(self, header: Header) -> None:
        # By row number: the cell that says so.
        self.labels: dict[int, Cell] = {}
        self.proven: set[int] = set()
        data: list[Row] = []
        since = 0
        for line in header.body:
            row = Row(header, line)
            # The label is the row's first text, whichever column that is in.
            at = next((at for at, text in enumerate(line[1]) if text and not text.isdigit()), 0)
            # `Total overhaul` is an order if it is filled in like one.
            if not _WITHIN.search(line[1][at]) or not (names_a_total(line[1][at]) or _is_sparse(row, data)):
                data.append(row)
                continue
            if _adds_up(row, data[since:]) or (since and line is header.body[-1] and _adds_up(row, data)):
                self.proven.add(line[0])
            if line[0] in self.proven or names_a_total(line[1][at]):
                self.labels[line[0]] = Cell(row, at)
            since = len(data)

    def suspects(self, row: Row) -> bool:
        """Also a last row that has sums and no label."""
        body = row.header.body
        if row.line[0] in self.labels or row.line is not body[-1]:
            return row.line[0] in self.labels
        above = [Row(row.header, line) for line in body[:-1]]
        return bool(_WITHIN.search(" ".join(row.line[1]))) or _adds_up(row, above)


def _is_sparse(row: Row, above: Sequence[Row]) -> bool:
    """Whether it has fewer texts than the row above, or just its label."""
    own, *others = (sum(any(map(str.isalpha, text)) for text in one.line[1]) for one in (row, *above[-1:]))
    return own == 1 or own < max(others, default=0)


def _adds_up(row: Row, parts: Sequence[Row]) -> bool:
    for column in range(len(row.line[1])):
        if total := _amount(Cell(row, column)):
            amounts = [amount for part in parts if (amount := _amount(Cell(part, column)))]
            # Whole numbers must add up exactly; others may each have been rounded for show.
            slack = 0 if all(amount.denominator == 1 for amount in amounts) else abs(total) / 1_000
            is_numbering = amounts == [1, 2]
            if len(amounts) > 1 and abs(sum(amounts) - total) <= slack and not is_numbering:
                return True
    return False


def _amount(cell: Cell) -> Fraction:
    try:
        kind, text = as_literal(cell.raw, cell.peers) or ("", "")
        read = {"number": read_number, "duration": duration_seconds, "clock": duration_seconds}.get(kind)
        return Fraction(read(text, whole_file("")) if read else 0)
    except (ValueError, ModelError):
        return Fraction(0)
