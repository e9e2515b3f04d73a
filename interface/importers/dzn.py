"""MiniZinc's data files: `name = value;` with numbers, truth values, sets, lists and tables."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from typing import TypeVar

from schedlang.compiler.lowering.limits import LARGEST_NUMBER
from schedlang.grammar.diagnostics import Source, Span, fault, whole_file
from schedlang.importers.numbers import Numbers

_TOKEN = re.compile(r"%.*|/\*[\s\S]*?(?:\*/|\Z)|(\.\.|-?\w+(?:\.\d+)?|\S)")
Cell = TypeVar("Cell")


class Value:
    """The tokens of one value, up to its `;`. They are read once, in order."""

    def __init__(self, name: Span, tokens: list[Span]) -> None:
        self.name = name
        self.last = name
        self._unread = tokens[::-1]

    def _next(self, what: str) -> str:
        if not self._unread:
            raise fault(self.last, f"`{self.name.text}` ends where {what} should follow")
        self.last = self._unread.pop()
        return self.last.text

    def _sees(self, *signs: str) -> bool:
        return bool(self._unread) and self._unread[-1].text in signs

    def _skips(self, sign: str) -> bool:
        return self._sees(sign) and bool(self._next(sign))

    def expect(self, sign: str) -> None:
        if (found := self._next(f"`{sign}`")) != sign:
            raise fault(self.last, f"expected `{sign}`, found `{found[:30]}`")

    def finish(self) -> None:
        if self._unread:
            self.expect(";")

    def whole(self, what: str, least: int = 0, most: int = LARGEST_NUMBER) -> int:
        self._next(what)
        return Numbers(self.last).whole(what, least, most)

    def truth(self) -> bool:
        if (word := self._next("`true` or `false`").lower()) not in ("true", "false"):
            raise fault(self.last, f"expected `true` or `false`, found `{word[:30]}`")
        return word == "true"

    def members(self, what: str, most: int) -> list[int]:
        """`{1, 3}` or `1..3`."""
        if not self._skips("{"):
            first = self.whole(what, 1, most)
            self.expect("..")
            return list(range(first, self.whole(what, 1, most) + 1))
        members = self._cells(lambda: self.whole(what, 1, most))
        self.expect("}")
        return sorted(set(members))

    def _cells(self, read: Callable[[], Cell]) -> list[Cell]:
        cells = []
        while not self._sees("]", "|", "}"):
            cells.append(read())
            if not self._skips(","):
                break
        return cells

    def row(self, count: int, read: Callable[[], Cell], closing: str) -> list[Cell]:
        cells = self._cells(read)
        self.expect(closing)
        if len(cells) != count:
            raise fault(self.last, f"`{self.name.text}` needs {count} values here, and has {len(cells)}")
        return cells

    def rows(self, count: int, width: int, read: Callable[[], Cell]) -> list[list[Cell]]:
        self.expect("[")
        self.expect("|")
        rows = []
        while not self._skips("]"):
            rows.append(self.row(width, read, "|"))
        if len(rows) != count:
            raise fault(self.last, f"`{self.name.text}` needs {count} rows, and has {len(rows)}")
        return rows


class Data:
    """Names count in any case. Each value is taken once, so that `finish` knows what was left unread."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.values: dict[str, Value] = {}
        self.places: dict[str, Span] = {}
        statement: list[Span] = []
        for token in (Span(source, *found.span()) for found in _TOKEN.finditer(source.text) if found[1]):
            if token.text != ";":
                statement.append(token)
            elif statement:
                self._add(*statement)
                statement = []
        if statement:
            self._add(*statement)

    def _add(self, name: Span, *tokens: Span) -> None:
        if not name.text.isidentifier():
            raise fault(name, f"expected a name, found `{name.text[:30]}`", "MiniZinc data is written `name = value;`")
        if name.text.lower() in self.values:
            raise fault(name, f"`{name.text}` is stated twice")
        self.places[name.text.lower()] = name
        self.values[name.text.lower()] = value = Value(name, list(tokens))
        value.expect("=")
        for token in (token for token in tokens[1:] if token.text == "="):
            raise fault(token, f"a `;` is missing after the value of `{name.text}`")

    def __contains__(self, name: str) -> bool:
        return name.lower() in self.values

    def place(self, name: str) -> Span:
        return self.places[name.lower()]

    def _read(self, name: str, read: Callable[[Value], Cell]) -> Cell:
        if name not in self:
            raise fault(whole_file(self.source.name), f"the file does not state `{name}`")
        value = self.values.pop(name.lower())
        found = read(value)
        value.finish()
        return found

    def whole(self, name: str, least: int = 0, most: int = LARGEST_NUMBER) -> int:
        return self._read(name, lambda value: value.whole(f"`{name}`", least, most))

    def row(self, name: str, count: int, read: Callable[[Value], Cell]) -> list[Cell]:
        def listed(value: Value) -> list[Cell]:
            value.expect("[")
            return value.row(count, lambda: read(value), "]")

        return self._read(name, listed)

    def wholes(self, name: str, count: int, least: int = 0, most: int = LARGEST_NUMBER) -> list[int]:
        return self.row(name, count, lambda value: value.whole(f"a value of `{name}`", least, most))

    def rows(self, name: str, count: int, width: int, read: Callable[[Value], Cell]) -> list[list[Cell]]:
        return self._read(name, lambda value: value.rows(count, width, lambda: read(value)))

    def table(self, name: str, count: int, width: int, most: int = LARGEST_NUMBER) -> list[list[int]]:
        return self.rows(name, count, width, lambda value: value.whole(f"a value of `{name}`", 0, most))

    def finish(self, derived: Collection[str]) -> None:
        """`derived` are the values that follow from the others, and so add nothing to the problem."""
        for name in (name for name in self.values if name not in derived):
            raise fault(self.places[name], f"`{self.places[name].text[:30]}` is not supported")
