"""Adds the board's edits to the model's file, and changes nothing there but the pins that the board wrote."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import replace

from schedlang.compiler.lowering.files import FileAccess, read_bytes, read_source, stamp_of
from schedlang.compiler.pipeline import read_problem
from schedlang.grammar.diagnostics import ModelError
from schedlang.grammar.text import as_saved, decoded, tidied
from schedlang.service.board.edited_model import BoardTask
from schedlang.service.board.edits import Pin, Release, in_force, objection
from schedlang.service.board.file_watcher import Stamp
from schedlang.service.board.saved_pins import HEADING, LAPSING, with_pins_released
from schedlang.storage.files import replace_file


def _extended(content: bytes, task: BoardTask) -> bytes:
    """In the file's own encoding and line ends. Plain ASCII counts as being in the code page that was named."""
    name, legacy, entries = task.path.name, task.encoding, in_force(task.entries)
    saved = as_saved(content, name, legacy)
    encoding = legacy if legacy and saved.encoding == "utf-8" and content.isascii() else saved.encoding
    released = {entry.edit.line for entry in entries if isinstance(entry.edit, Release)}
    lines = [
        own.statement + LAPSING * isinstance(own.edit, Pin) for own in entries if not isinstance(own.edit, Release)
    ]
    text = with_pins_released(saved.text, released)
    addition = "\n".join(["\n" * (not tidied(text).endswith("\n")), HEADING, *lines, ""]) * bool(lines)
    with suppress(UnicodeError, LookupError, ModelError):
        mark = content.removesuffix(saved.text.encode(encoding))
        kept = content if text == saved.text else mark + text.encode(encoding)
        extended = kept + addition.replace("\n", saved.line_end).encode(encoding)
        if decoded(extended, name, legacy) == tidied(text) + addition:
            return extended
    raise objection("file", f"These statements cannot be written in the encoding of {name}. Download them instead.")


def append(task: BoardTask, known: Stamp) -> Stamp:
    """Writes only if the model reads with the edits, and its file is still the one that is `known`. Returns the new stamp."""
    path = task.path
    content = read_bytes(path)
    if not os.access(path, os.W_OK):
        raise objection("file", f"{path.name} is read-only. Download the statements instead.")
    extended = _extended(content, task)
    source = replace(read_source(path, encoding=task.encoding), text=decoded(extended, path.name, task.encoding))
    read_problem(source, task.params, FileAccess(True, task.encoding))
    if stamp_of(path) != known or read_bytes(path) != content:
        raise objection(
            "file", f"{path.name} has just been changed by someone else. Look at the new plan, and try again."
        )
    replace_file(path, extended)
    return stamp_of(path)
