"""Adds the board's edits to the model's file, and leaves every byte that was there."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import replace

from schedlang.compiler.lowering.files import read_bytes
from schedlang.grammar.diagnostics import ModelError
from schedlang.grammar.text import decoded
from schedlang.saving import replace_file
from schedlang.serving.board.edits import objection
from schedlang.serving.board.watching import Stamp, stamp_of
from schedlang.serving.tasks import Task

HEADING = "# From the board"
_UNICODE = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")


def _extended(content: bytes, statements: str, name: str, legacy: str | None) -> bytes:
    """In the file's own encoding and line ends. The right encoding is the one that reads back."""
    text = decoded(content, name, legacy)
    addition = "\n" * (not text.endswith("\n")) + f"\n{HEADING}\n{statements}"
    for encoding in filter(None, (legacy, *_UNICODE)):
        with suppress(UnicodeError, LookupError, ModelError):
            line_end = "\r\n" if "\r\n".encode(encoding) in content else "\n"
            extended = content + addition.replace("\n", line_end).encode(encoding)
            if decoded(extended, name, legacy) == text + addition:
                return extended
    raise objection("file", f"These statements cannot be written in the encoding of {name}. Download them instead.")


def append(task: Task, statements: str, known: Stamp) -> Stamp:
    """Writes only if the model reads with them, and its file is still the one that is `known`. Returns the new stamp."""
    path = task.path
    assert path is not None
    content = read_bytes(path)
    if not os.access(path, os.W_OK):
        raise objection("file", f"{path.name} is read-only. Download the statements instead.")
    extended = _extended(content, statements, path.name, task.encoding)
    replace(task, extra=statements).model()
    if stamp_of(path) != known or read_bytes(path) != content:
        raise objection(
            "file", f"{path.name} has just been changed by someone else. Look at the new plan, and try again."
        )
    replace_file(path, extended)
    return stamp_of(path)
