"""The names that a text declares. They are read from its tokens, so a half-written model has them too."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from schedlang.compiler.lowering.files import FileAccess, read_source
from schedlang.grammar.diagnostics import ModelError, Source, Span
from schedlang.grammar.parser import parse
from schedlang.grammar.scanner import END, Token

_DECLARING = {
    *("param", "table", "machine", "resource", "stock", "place", "fleet", "executor", "shift", "route", "project"),
    *("task", "line", "product", "batch", "running", "for", "worker"),
}
_OWNING = {"route", "project", "line", "product"}
_MEMBERS = ("MACHINE", "WORKER", "EXECUTOR")
_BEFORE_EQUIPMENT = ("on", "|", "uses", "takes", "at", "in", "holds", "gives", "setup_uses")
_NAMES = ("NAME", "STRING")


class Symbol(NamedTuple):
    """`owner` is the route, project, line or product of a step."""

    name: str
    kind: str
    owner: str | None
    span: Span


class Outline:
    def __init__(self, source: Source, files: FileAccess, seen: set[str] | None = None) -> None:
        self._files = files
        self.tokens: list[Token] = []
        self.symbols: list[Symbol] = []
        self._groups: set[str] = set()
        self.owners: list[str | None] = []
        with suppress(ModelError):
            parse(source, self.tokens.append)
        blocks: list[str | None] = [None]
        statement: list[Token] = []
        self._seen = seen if seen is not None else {os.path.realpath(source.path or source.name)}
        for before, token in zip([None, *self.tokens], self.tokens):
            # A faulty statement has no end token, but the next one begins on a new line.
            restarts = (
                before and token.text in _DECLARING and token.type not in _NAMES and token.span.line != before.span.line
            )
            statement = [token] if restarts else [*statement, token]
            self.owners.append(blocks[-1])
            self.symbols += self._declared(statement, blocks[-1])
            if token.type == "LBRACE":
                blocks.append(statement[1].text if statement[0].text in _OWNING and len(statement) > 2 else blocks[-1])
            elif token.type == "RBRACE" and len(blocks) > 1:
                blocks.pop()
            statement = [] if token.type in (END, "LBRACE") else statement

    def _declared(self, statement: list[Token], owner: str | None) -> Iterator[Symbol]:
        first, last = statement[0], statement[-1]
        is_step = first.type in _NAMES
        if last.type in _NAMES and len(statement) > 2 and statement[-2].type == "FOR":
            yield Symbol(last.text, "for", None, last.span)
        # A group has no declaration, so its first mention stands in.
        if last.type in _NAMES and first.type in _MEMBERS and last.text not in self._groups:
            if next(t for t in reversed(statement) if t.type not in (*_NAMES, "COMMA")).type == "IN":
                self._groups.add(last.text)
                yield Symbol(last.text, "group", None, last.span)
        if last.type not in _NAMES or any(t.type not in (*_NAMES, "COMMA") for t in statement[not is_step :]):
            return
        if first.text == "include" and not is_step:
            yield from self._included(last)
        elif (
            is_step and owner is not None and not any(s[:3] == (last.text, "step", owner) for s in self.symbols[-300:])
        ):
            yield Symbol(last.text, "step", owner, last.span)
        elif not is_step and first.text in _DECLARING:
            yield Symbol(last.text, first.text, owner if first.text in ("batch", "running") else None, last.span)

    def _included(self, name: Token) -> list[Symbol]:
        with suppress(ModelError):
            path = self._files.locate(name.text, name.span)
            if os.path.realpath(path) not in self._seen:
                self._seen.add(os.path.realpath(path))
                return Outline(read_source(path), self._files, self._seen).symbols
        return []

    def index_at(self, offset: int) -> int | None:
        """The token under the cursor, or just before it."""
        touching = [
            at
            for at, token in enumerate(self.tokens)
            if token.span.start <= offset <= token.span.end and token.text[:1].strip("(){}[],.")
        ]
        return touching[-1] if touching else None

    def owner_at(self, offset: int) -> str | None:
        later = (owner for token, owner in zip(self.tokens, self.owners) if token.span.start >= offset)
        return next(later, self.owners[-1] if self.owners else None)

    def definition(self, index: int) -> Symbol | None:
        token = self.tokens[index]
        if token.type not in _NAMES:
            return None
        dotted = index > 1 and self.tokens[index - 1].type == "DOT"
        owners = [self.tokens[index - 2].text] if dotted else [self.owners[index], None]
        # Steps are named only where they are declared, after `after`, or around `before`.
        before = [earlier.text for earlier in self.tokens[max(0, index - 2) : index]]
        is_crew = before[1:] == ["of"] and before[0] not in ("one", "none")
        if not dotted and before and (before[-1] in _BEFORE_EQUIPMENT or is_crew):
            owners.reverse()
        named = [symbol for symbol in self.symbols if symbol.name == token.text]
        return next((symbol for owner in owners for symbol in named if symbol.owner == owner), None)
