"""A Result in the forms that people and other programs read."""

from __future__ import annotations

import importlib
import os
from collections.abc import Collection
from pathlib import Path

from schedlang.grammar.diagnostics import ModelError, listed
from schedlang.loading import read_json
from schedlang.runtime.analyses.starting import carried_over, steps_in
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


def _loses_plan(result: Result, path: str | os.PathLike[str]) -> bool:
    """Whether the result has no schedule, and the file holds a plan of the work that the run started from."""
    if result.status not in ("infeasible", "unknown") or not os.path.isfile(path):
        return False
    known = result.started_from or (carried_over(result.problem) if result.problem else [])
    try:
        stored = set(steps_in(read_json(path)) if known else ())
    except (ModelError, KeyError, TypeError):
        return False
    # Times may have been corrected since the file was read, so the names decide.
    return not stored.isdisjoint(known)


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Writes the form that the file's ending names. Never puts no schedule over the plan that a run started from."""
    if _loses_plan(result, path):
        raise UsageError(f"will not write a result without a schedule over {path}, the plan that it started from")
    write(result, path)


def write(result: Result, path: str | os.PathLike[str]) -> None:
    """For a caller that knows the starting plan's path, and has seen to it."""
    check_output(path)
    module, _, function = _WRITERS[Path(path).suffix.lower()].partition(":")
    content = getattr(importlib.import_module(f"{__name__}.{module}"), function)(result) if module else result.to_json()
    replace_file(path, content.encode() if isinstance(content, str) else content)
