"""Texts as the editor holds and counts them."""

from __future__ import annotations

import io
import os
import re
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lsprotocol import types

from schedlang.compiler.lowering.files import FileAccess, stamp_of
from schedlang.grammar.diagnostics import Source, Span
from schedlang.grammar.text import tidied

if TYPE_CHECKING:
    _SystemPath = Path
else:
    _SystemPath = type(Path())

# The protocol knows only these line ends. `str.splitlines` and the language each know more.
_LINE_END = re.compile(r"\r\n|\r|\n")
_TIDIED_END = re.compile(r"\r+\n|.|$", re.DOTALL)
_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


class LineIndex:
    """Turns the protocol's positions into offsets in a text, and back."""

    def __init__(self, text: str, encoding: str) -> None:
        self.text = text
        self.codec, self.unit = _CODECS[encoding]
        breaks = list(_LINE_END.finditer(text))
        self.starts = [0, *(found.end() for found in breaks)]
        self.ends = [*(found.start() for found in breaks), len(text)]

    def _units(self, text: str) -> int:
        return len(text.encode(self.codec, "surrogatepass")) // self.unit

    def offset(self, position: types.Position) -> int:
        """A position past the end of its line, or of the text, means that end."""
        if position.line >= len(self.starts):
            return len(self.text)
        offset, left = self.starts[position.line], position.character
        while offset < self.ends[position.line] and (left := left - self._units(self.text[offset])) >= 0:
            offset += 1
        return offset

    def position(self, offset: int) -> types.Position:
        line = bisect_right(self.starts, offset) - 1
        return types.Position(line, self._units(self.text[self.starts[line] : offset]))


def edited(text: str, change: types.TextDocumentContentChangeEvent, encoding: str) -> str:
    if not isinstance(change, types.TextDocumentContentChangePartial):
        return change.text
    start, end = sorted(map(LineIndex(text, encoding).offset, (change.range.start, change.range.end)))
    return text[:start] + change.text + text[end:]


class Document:
    """The editor's text, and the tidied source that the compiler reads."""

    def __init__(self, uri: str, path: Path, text: str, encoding: str) -> None:
        self.uri, self.text = uri, text
        self.source = Source(uri, tidied(text), path)
        self._lines = LineIndex(text, encoding)

    @cached_property
    def _starts(self) -> list[int]:
        """Where each line of the source begins in the text."""
        starts = [len(self.text) - len(self.text.lstrip("\ufeff"))]
        for line in self.source.text.split("\n")[:-1]:
            end = _TIDIED_END.match(self.text, starts[-1] + len(line))
            starts.append(end.end() if end else len(self.text))
        return starts

    def offset(self, position: types.Position) -> int:
        """In the source."""
        own = max(self._lines.offset(position), self._starts[0])
        line = bisect_right(self._starts, own) - 1
        return min(self.source.line_starts[line] + own - self._starts[line], len(self.source.text))

    def range(self, span: Span) -> types.Range:
        def position(offset: int) -> types.Position:
            line, column = self.source.position(offset)
            return self._lines.position(self._starts[line] + column)

        return types.Range(position(span.start), position(span.end))

    def replacement(self, text: str) -> types.TextEdit:
        """Of the whole text, keeping its kind of line end."""
        line_end = _LINE_END.search(self.text)
        whole = types.Range(types.Position(0, 0), self._lines.position(len(self.text)))
        return types.TextEdit(whole, text.replace("\n", line_end[0] if line_end else "\n"))


class _OpenFile(_SystemPath):
    """A path whose content is the editor's. Paths that are derived from it are ordinary."""

    text: str | None = None

    def open(self, *arguments: Any, **options: Any) -> Any:
        if self.text is None:
            return super().open(*arguments, **options)
        return io.BytesIO(self.text.encode(errors="replace"))


def _state(path: Path, buffers: Mapping[str, str]) -> object:
    return stamp_of(path) if (text := buffers.get(os.path.realpath(path))) is None else text


@dataclass(frozen=True)
class EditorFiles(FileAccess):
    """Reads open files from `buffers`, by real path, and remembers the state of each file that was asked for."""

    buffers: Mapping[str, str] = field(default_factory=dict)
    states: dict[Path, object] = field(default_factory=dict)

    def locate(self, name: str, span: Span) -> Path:
        path = super().locate(name, span)
        state = self.states.setdefault(path, _state(path, self.buffers))
        if not isinstance(state, str):
            return path
        opened = _OpenFile(path)
        opened.text = state
        return opened

    def changed(self, buffers: Mapping[str, str]) -> bool:
        return any(_state(path, buffers) != state for path, state in self.states.items())
