"""Adds the board's edits to the model's file, and leaves every byte that was there."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import replace

from schedlang.compiler.lowering.files import read_bytes
from schedlang.grammar.diagnostics import ModelError
from schedlang.grammar.text import as_saved, decoded, tidied
from schedlang.service.board.edits import objection
from schedlang.service.board.file_watcher import Stamp, stamp_of
from schedlang.service.tasks import Task
from schedlang.storage.files import replace_file

HEADING = "# From the board"


def _extended(content: bytes, statements: str, name: str, legacy: str | None) -> bytes:
    """In the file's own encoding and line ends. Plain ASCII counts as being in the code page that was named."""
    saved = as_saved(content, name, legacy)
    text, is_ascii = tidied(saved.text), saved.encoding == "utf-8" and content.isascii()
    encoding = legacy if legacy and is_ascii else saved.encoding
    addition = "\n" * (not text.endswith("\n")) + f"\n{HEADING}\n{statements}"
    with suppress(UnicodeError, LookupError, ModelError):
        extended = content + addition.replace("\n", saved.line_end).encode(encoding)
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
