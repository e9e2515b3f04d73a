"""A Result in the forms that people and other programs read."""

from __future__ import annotations

import importlib
import os
from collections.abc import Collection
from pathlib import Path

from schedlang.grammar.diagnostics import listed
from schedlang.runtime.errors import UsageError
from schedlang.runtime.result import Result
from schedlang.saving import replace_file

_WRITERS = {
    ".json": "",
    ".csv": "spreadsheets:result_csv",
    ".xlsx": "spreadsheets:result_xlsx",
    ".svg": "chart:chart",
    ".html": "page:page",
    ".dot": "text:search_tree",
}


def check_output(path: str | os.PathLike[str], endings: Collection[str] = _WRITERS.keys()) -> None:
    """Called before a search, so that no result is lost to a mistyped path."""
    target = Path(path)
    if target.suffix.lower() not in endings:
        raise UsageError(f"cannot tell what to write to {path}; its name must end in {listed(endings)}")
    if not os.path.isdir(target.parent) or os.path.isdir(target):
        raise UsageError(
            f"cannot write {path}: " + ("it is a folder" if os.path.isdir(target) else "there is no such folder")
        )


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Writes the form that the file's ending names."""
    check_output(path)
    module, _, function = _WRITERS[Path(path).suffix.lower()].partition(":")
    content = getattr(importlib.import_module(f"{__name__}.{module}"), function)(result) if module else result.to_json()
    replace_file(path, content.encode() if isinstance(content, str) else content)
