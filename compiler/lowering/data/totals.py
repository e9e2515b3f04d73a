"""Rows that add up other rows, and so are no data."""

from __future__ import annotations

import re
from fractions import Fraction
from functools import cache
from itertools import accumulate, zip_longest

from schedlang.compiler.lowering.data.cells import Column, as_literal, packed_duration
from schedlang.compiler.lowering.data.sheets import Cell, Header, Row
from schedlang.compiler.lowering.realtime import duration_seconds
from schedlang.compiler.lowering.values import read_number
from schedlang.compiler.problem import Number
from schedlang.grammar.diagnostics import ModelError, whole_file

_WORD = (
    r"(?:(?:grand|sub|sous|group|overall)[- ]?)?(?:totals?|totale|totaal|totalt|totaux|totales|sum)"
    r"|suma|summa|somme|somma|soma|(?:gesamt|zwischen|end|teil|gruppen)?(?:summe|ergebnis)|gesamt|insgesamt|eindtotaal"
    r"|delsumma|i alt|yhteensä|razem|celkem|mezisoučet|spolu|összesen|toplam|итого?|всего|разом|σύνολο"
    r"|合计|总计|小计|汇总|合計|総計|小計|總計|集計|합계|총계|소계|σ|∑"
)
# Steps are called so too. These name a total only beside a group's key, as in `saw Count`, or alone with a sum.
_OF_GROUP = "result|summary|count|average|avg|anzahl|mittelwert"
# Some systems mark each level of totals with one more star.
_ALONE = re.compile(rf"\W*(?:{_WORD})\W*(?:\(\d+[^()]*\))?|\*+", re.IGNORECASE)
_SURELY_WITHIN = re.compile(rf"(?<![^\W_])(?:{_WORD})(?![^\W_])|^\*+(?: |$)", re.IGNORECASE)
_WITHIN = re.compile(rf"{_SURELY_WITHIN.pattern}|\b(?:{_OF_GROUP})\b", re.IGNORECASE)
_BESIDE_KEY = re.compile(rf"\W*(?:{_WORD}|{_OF_GROUP})\W*(?:\(\d+[^()]*\))?|\*+ *", re.IGNORECASE)
_LINKS = re.compile(r"\b(?:for|of|für|pour|de|voor)\b", re.IGNORECASE)
# A group's heading, with the number of its rows: `Cutting (3)`.
_HEADING = re.compile(r".+ \(([0-9]{1,6})\)")
# A subtotal is looked for among so many rows above it, if no total marks where its group begins.
_LONGEST_GROUP = 200


def names_a_total(text: str) -> bool:
    return _ALONE.fullmatch(text) is not None


def _is_name(text: str) -> bool:
    return any(map(str.isalpha, text)) and not packed_duration(text)


def _is_label(text: str, above: list[str]) -> bool:
    """Whether it says nothing but `Total`, and perhaps of what: `Total for saw`, or `saw Total`."""
    keys = [key for key in above if key and key in text and not _WITHIN.search(key)]
    return names_a_total(text) or any(_BESIDE_KEY.fullmatch(_LINKS.sub("", text.replace(key, ""))) for key in keys)


class Totals:
    """A word alone proves nothing, since a customer may be called Total. The rest of its row has to fit too."""

    def __init__(self, header: Header) -> None:
        self.header, self.rows = header, [cells for _, cells in header.body]
        self._sums = cache(self._running_sums)
        # By row number: the column that shows it.
        self.labels: dict[int, int] = {}
        # Few texts hold such a word, and most are repeated.
        texts = {text for cells in self.rows for text in cells}
        self._worded = {text for text in texts if not text.isdigit() and _WITHIN.search(text)}
        since = 0
        for at, (number, _) in enumerate(header.body):
            if (column := self._label(at, since)) is not None:
                self.labels[number], since = column, at + 1

    def _label(self, at: int, since: int) -> int | None:
        """`since` is the first row after the last total."""
        cells, above = self.rows[at], self.rows[at - 1] if at else []
        is_worded = not self._worded.isdisjoint(cells)
        first = 0 if cells[0] else next(column for column, text in enumerate(cells) if text)
        if cells[first].endswith(")") and self._heads_a_group(at, cells[first]):
            return first
        has_gaps = (len(cells) < len(above) or "" in cells) and any(o and not n for n, o in zip_longest(cells, above))
        if not is_worded and not has_gaps:
            return None
        label = next((column for column, text in enumerate(cells) if text in self._worded), first)
        # Only a row of data has a name that is not the key of the group above.
        names = [text for column, text in enumerate(cells) if column != label and _is_name(text)]
        is_new = any(text not in above for text in names)
        is_new = is_new or any(text and text != old for text, old in zip_longest(cells[:label], above))
        if not is_worded:
            return first if not is_new and self._is_unlabelled(at, since, first) else None
        is_last, is_plain = at == len(self.rows) - 1, _is_label(cells[label], above)
        if not _SURELY_WITHIN.search(cells[label]):
            is_sum = " " not in cells[label] and (has_gaps or at - since > 1) and self._added_up(at, since, at)
            is_total = not is_new and (is_sum or (is_plain and has_gaps))
        elif is_new:
            # The label is the first text, or follows its group's key alone.
            leads = not any(map(_is_name, cells[:label])) or (is_plain and len(names) == 1)
            has_sums = at - since > 1 and self._added_up(at, since, at) - self._numberings(at)
            is_total = leads and (is_plain or has_gaps) and (has_sums or (is_plain and is_last and has_gaps))
        elif is_plain:
            is_total = is_last or has_gaps or (not names and len(cells) > 1) or self._ends_a_group(at, since)
        else:
            is_total = (has_gaps or not names) and (0 < since == at or self._ends_a_group(at, since))
        return label if is_total else None

    def _heads_a_group(self, at: int, text: str) -> bool:
        heading = _HEADING.fullmatch(text)
        if not heading or not at + 1 < (end := at + 1 + int(heading[1])) <= len(self.rows):
            return False
        is_sparse = sum(map(bool, self.rows[at])) < sum(map(bool, self.rows[at + 1]))
        return (is_sparse or end > at + 2) and bool(self._added_up(at, at + 1, end))

    def _ends_a_group(self, at: int, since: int) -> bool:
        starts = {since, *range(max(since, at - _LONGEST_GROUP), at)}
        return any(self._added_up(at, start, at) for start in starts)

    def _is_unlabelled(self, at: int, since: int, first: int) -> bool:
        """A row that lacks the name that the row above has, and holds only sums and the key of its group."""
        cells, above = self.rows[at], self.rows[at - 1]
        own = {column for column, text in enumerate(cells) if text and text not in above}
        is_key = _is_name(cells[first]) and cells[first] in above[1:]
        lacks_name = is_key or first > next(column for column, text in enumerate(above) if text)
        if not (lacks_name and own and at - since > 1):
            return False
        return own <= self._added_up(at, since, at) - self._numberings(at)

    def _numberings(self, at: int) -> set[int]:
        """The columns in which 3 follows 1 and 2, or 30 follows 10 and 20."""
        columns = enumerate(zip(*self.rows[at - 2 : at + 1]))
        return {column for column, texts in columns if [text.strip("0") for text in texts] == ["1", "2", "3"]}

    def is_suspect(self, row: Row) -> bool:
        """Also a last row that has sums and no label."""
        last = len(self.rows) - 1
        if row.line[0] in self.labels or row.line[0] != self.header.body[last][0]:
            return row.line[0] in self.labels
        return not self._worded.isdisjoint(self.rows[last]) or (last > 1 and bool(self._added_up(last, 0, last)))

    def label_of(self, row: Row) -> Cell | None:
        return Cell(row, self.labels[row.line[0]]) if row.line[0] in self.labels else None

    def _added_up(self, at: int, start: int, end: int) -> set[int]:
        """The columns in which this row holds the sum of those rows."""
        found = set()
        for column in (column for column, text in enumerate(self.rows[at]) if text[:1].isdigit()):
            sums = self._sums(column)
            total, parts = Fraction(sums[at + 1] - sums[at]), Fraction(sums[end] - sums[start])
            # Whole numbers must add up exactly; others may each have been rounded for show.
            slack = 0 if total.denominator == parts.denominator == 1 else abs(total) / 1_000
            if total and abs(parts - total) <= slack:
                found.add(column)
        return found

    def _running_sums(self, column: int) -> list[Number]:
        peers = self.header.below(column)
        amounts = {text: self._amount(text, peers) for text in peers.distinct}
        return [0, *accumulate(amounts[cells[column]] if column < len(cells) else 0 for cells in self.rows)]

    @staticmethod
    def _amount(text: str, peers: Column) -> Number:
        try:
            kind, spelled = as_literal(text, peers) or ("date", "")
            read = read_number if kind == "number" else duration_seconds
            return 0 if kind == "date" else read(spelled, whole_file(""))
        except (ValueError, ModelError):
            return 0
