"""Places in a source, and what is said about them."""

from __future__ import annotations

import difflib
import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, islice
from pathlib import Path
from typing import Any, NamedTuple

MOST_DIAGNOSTICS = 25
EXCERPT_WIDTH = 110
# Controls, line breaks, overrides of the writing direction, and what is no character.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, eq=False)
class Source:
    """A model's text, or one row of a data file, which then has its row number and its column's title."""

    name: str
    text: str
    path: Path | None = None
    first_line: int = 1
    cell: tuple[int, str] | None = None

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *accumulate(len(line) + 1 for line in self.text.split("\n")[:-1])]

    def position(self, offset: int) -> tuple[int, int]:
        """Line and column, both from 0."""
        line = bisect_right(self.line_starts, offset) - 1
        return line, offset - self.line_starts[line]

    def __repr__(self) -> str:
        return f"Source({self.name!r})"


class Span(NamedTuple):
    source: Source
    start: int
    end: int

    @property
    def line(self) -> int:
        return self.source.position(self.start)[0] + self.source.first_line

    @property
    def column(self) -> int:
        return self.source.cell[0] if self.source.cell else self.source.position(self.start)[1] + 1

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line_text(self) -> str:
        text = self.source.text
        stop = text.find("\n", self.start)
        return text[text.rfind("\n", 0, self.start) + 1 : stop if stop >= 0 else len(text)]

    def to(self, other: Span) -> Span:
        return Span(self.source, self.start, other.end)

    def __str__(self) -> str:
        place = f"{self.source.name}:{self.line}:{self.column}"
        return f"{place} (row {self.line}, column `{self.source.cell[1]}`)" if self.source.cell else place

    def excerpt(self) -> str:
        """The line, with carets under the span."""
        line = printable(self.line_text)
        column = self.source.position(self.start)[1]
        left = max(0, column - EXCERPT_WIDTH + 30) if len(line) > EXCERPT_WIDTH else 0
        shown = line[left : left + EXCERPT_WIDTH]
        marked = shown[column - left : column - left + self.end - self.start]
        gutter = str(self.line)
        carets = " " * display_width(shown[: column - left]) + "^" * max(1, display_width(marked))
        return f"  {gutter} | {shown}\n  {' ' * len(gutter)} | {carets}"


def whole_file(name: str) -> Span:
    """A span for faults that belong to no line."""
    return Span(Source(name, ""), 0, 0)


def printable(text: str) -> str:
    """The text with control characters blanked, so that a file cannot steer the terminal."""
    return _UNPRINTABLE.sub(" ", text)


def display_width(text: str) -> int:
    if text.isascii():
        return len(text)
    visible = (c for c in text if not unicodedata.combining(c) and unicodedata.category(c) != "Cf")
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in visible)


@dataclass(frozen=True)
class Diagnostic:
    span: Span
    message: str
    advice: str = ""
    severity: str = "error"

    def __str__(self) -> str:
        said = printable(f"{self.message}; {self.advice}" if self.advice else self.message)
        if not self.span.source.text:
            return f"{self.span.source.name}: {self.severity}: {said}"
        return f"{self.span}: {self.severity}: {said}\n{self.span.excerpt()}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "severity": self.severity,
            "file": self.span.source.name,
            "line": self.span.line,
            "column": self.span.column,
            "length": self.span.end - self.span.start,
            "message": self.message,
            "advice": self.advice,
            "excerpt": self.span.line_text[:1000],
        }


class ModelError(Exception):
    """Bad input. `diagnostics` holds every fault found."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))

    def to_dict(self) -> dict[str, Any]:
        return {"diagnostics": [diagnostic.to_dict() for diagnostic in self.diagnostics]}


def fault(span: Span, message: str, advice: str = "") -> ModelError:
    return ModelError([Diagnostic(span, message, advice)])


def did_you_mean(word: str, known: Iterable[str], otherwise: str = "") -> str:
    by_folded = {name.casefold(): name for name in islice(known, 5000)}
    close = difflib.get_close_matches(word.casefold()[:200], by_folded, n=1, cutoff=0.7)
    return f"did you mean `{by_folded[close[0]]}`?" if close else otherwise


def listed(words: Iterable[str], joiner: str = "or") -> str:
    *most, last = words
    return f"{', '.join(most)} {joiner} {last}" if most else last


def first_few(names: Sequence[str], most: int) -> str:
    """As in `a, b and 3 more`."""
    return listed([*names[:most], f"{len(names) - most:,} more"] if len(names) > most else names, "and")
