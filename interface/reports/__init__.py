"""A Result in the forms that people and other programs read."""

from __future__ import annotations

import importlib
import os
from collections.abc import Collection
from pathlib import Path

from schedlang.grammar.diagnostics import listed
from schedlang.runtime.errors import UsageError
from schedlang.runtime.result import Result
from schedlang.storage.files import check_writable, protect, replace_file
from schedlang.storage.plans import check_work_kept, would_leave_no_plan

_WRITERS = {
    ".json": "",
    ".csv": "spreadsheets:result_csv",
    ".xlsx": "spreadsheets:result_xlsx",
    ".svg": "chart:chart",
    ".html": "page:page",
    ".dot": "text:search_tree",
}


def check_output(path: str | os.PathLike[str], endings: Collection[str] = _WRITERS.keys()) -> None:
    if Path(path).suffix.lower() not in endings:
        raise UsageError(f"cannot tell what to write to {path}; its name must end in {listed(endings)}")
    check_writable(path)


def rendered(result: Result, suffix: str) -> bytes | str:
    module, _, function = _WRITERS[suffix].partition(":")
    writer = getattr(importlib.import_module(f"{__name__}.{module}"), function) if module else Result.to_json
    content: bytes | str = writer(result)
    return content


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Writes the form that the file's ending names.

    Never replaces a file of the model, nor the plan that a run started from by one without a schedule or its work.
    """
    check_output(path)
    protect(result.problem.files if result.problem else (), path, result.data_files)
    if would_leave_no_plan(result, path):
        raise UsageError(f"will not write a result without a schedule over {path}, the plan that it started from")
    if result.problem:
        check_work_kept(result.problem, result.started_from, path)
    try:
        content = rendered(result, Path(path).suffix.lower())
    except (UsageError, OSError, MemoryError) as error:
        raise UsageError(f"cannot write {path}: {str(error) or 'there is not enough memory'}") from None
    replace_file(path, content)
