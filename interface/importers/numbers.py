"""Reads the numbers of a data file one by one, and knows where each stands."""

from __future__ import annotations

import re
from collections.abc import Iterator

from schedlang.compiler.lowering.limits import LARGEST_NUMBER
from schedlang.grammar.diagnostics import Source, Span, fault, printable

_WORD = re.compile(r"#.*|[^\s#]+")
_DECIMAL = re.compile(r"[-+]?(?:\d{1,18}(?:\.\d{0,18})?|\.\d{1,18})(?:[eE][-+]?\d{1,2})?", re.ASCII)


def quoted(text: str) -> str:
    return '"' + (printable(text).strip() or "model").replace('"', '""') + '"'


class Numbers:
    def __init__(self, span: Span, ending: str = "the file") -> None:
        self.span = span
        self.ending = ending
        self.words = [word for word in _WORD.finditer(span.source.text, span.start, span.end) if word[0][0] != "#"]
        self.taken = 0

    @staticmethod
    def of(source: Source) -> Numbers:
        return Numbers(Span(source, 0, len(source.text)))

    @staticmethod
    def by_line(span: Span) -> Iterator[Numbers]:
        """The lines that hold anything."""
        for line in re.compile(r".+").finditer(span.source.text, span.start, span.end):
            if (numbers := Numbers(Span(span.source, *line.span()), "the line")).words:
                yield numbers

    @property
    def left(self) -> int:
        return len(self.words) - self.taken

    @property
    def last(self) -> Span:
        """Where the number that was read last stands."""
        return Span(self.span.source, *self.words[self.taken - 1].span()) if self.taken else self.span

    def peek(self) -> str:
        return self.words[self.taken][0] if self.left else ""

    def decimal(self, what: str) -> str:
        if not self.left:
            raise fault(self.last, f"{self.ending} ends where {what} should follow")
        self.taken += 1
        text = self.words[self.taken - 1][0]
        if not _DECIMAL.fullmatch(text):
            raise fault(self.last, f"expected {what}, found `{text[:30]}`")
        return text

    def whole(self, what: str, least: int = 0, most: int = LARGEST_NUMBER) -> int:
        number = float(self.decimal(what))
        if number != int(number) or not least <= number <= most:
            limits = f"from {least} to {most}" if most < LARGEST_NUMBER or number > most else f"of at least {least}"
            raise fault(self.last, f"{what} must be a whole number {limits}")
        return int(number)

    def finish(self, advice: str = "") -> None:
        if self.left:
            self.taken += 1
            raise fault(self.last, f"{self.ending} should have ended before this", advice)
