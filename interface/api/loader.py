"""Reading models and stored results."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from schedlang.compiler.lowering.expansion import Param
from schedlang.compiler.lowering.files import FileAccess, read_bytes, read_source
from schedlang.compiler.lowering.limits import MOST_FILE_BYTES
from schedlang.compiler.pipeline import read_problem
from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import Source, Span, fault, whole_file
from schedlang.grammar.text import as_saved, tidied
from schedlang.runtime.errors import UsageError

if TYPE_CHECKING:
    from schedlang.runtime.result import Result

FilePath = str | os.PathLike[str]
Params = Mapping[str, Param]
# By file name: an iterable of dicts, a pandas or Polars frame, or a DB-API cursor. For a workbook, also these by sheet.
Data = Mapping[str, Any]
MOST_RESULT_BYTES = 8 * MOST_FILE_BYTES


def _access(files: bool | FilePath, encoding: str | None) -> FileAccess:
    return FileAccess(files if isinstance(files, bool) else Path(files), encoding)


def _checked(data: Data | None) -> Data | None:
    if data is None or (isinstance(data, Mapping) and all(isinstance(name, str | os.PathLike) for name in data)):
        return data
    raise UsageError('`data` maps file names to rows, as in data={"orders.csv": rows}')


def load(
    path: FilePath,
    params: Params | None = None,
    *,
    data: Data | None = None,
    files: bool | FilePath = True,
    encoding: str | None = None,
) -> Problem:
    """Reads a .sched file. Raises ModelError for bad input.

    `data` has rows that stand in for the files of those names: dicts, a pandas or Polars frame, or a database cursor.
    `files` says what the model itself may read: anything, nothing (False), or only what lies in a given folder.
    `encoding` is the code page of any file that is not Unicode.
    """
    return read_problem(
        read_source(Path(path), encoding=encoding), params or {}, _access(files, encoding), _checked(data)
    )


def loads(
    text: str,
    params: Params | None = None,
    *,
    data: Data | None = None,
    name: str = "<model>",
    files: bool | FilePath = True,
    encoding: str | None = None,
) -> Problem:
    """Reads a model from text, as `load` does from a file. `name` stands for it in diagnostics."""
    if len(text) > MOST_FILE_BYTES:
        raise fault(whole_file(name), "this model is too large", f"the limit is {MOST_FILE_BYTES // 2**20} MB")
    readable = text.encode(errors="replace").decode()
    return read_problem(Source(name, tidied(readable)), params or {}, _access(files, encoding), _checked(data))


def to_minizinc(problem: Problem) -> str:
    """One readable model that any MiniZinc runs."""
    from schedlang.compiler.cp.query import TooLarge
    from schedlang.compiler.cp.render import standalone_model
    from schedlang.runtime.current_state import from_now

    try:
        return standalone_model(from_now(problem))
    except TooLarge as reason:
        raise UsageError(reason.refusal) from None


def to_text(problem: Problem) -> str:
    """The problem as .sched text."""
    from schedlang.compiler.printer import statements

    return statements.to_text(problem)


def parse_json(source: Source) -> Any:
    try:
        return json.loads(source.text)
    except json.JSONDecodeError as error:
        raise fault(Span(source, error.pos, error.pos + 1), f"this is not JSON: {error.msg.lower()}") from None
    except (ValueError, RecursionError):
        raise fault(whole_file(source.name), "this JSON is nested too deeply, or holds too long a number") from None


def read_json(path: FilePath) -> Any:
    # Not tidied as a model is, since a name may hold what a model counts as a line end.
    saved = as_saved(read_bytes(Path(path), most=MOST_RESULT_BYTES), str(path))
    return parse_json(Source(str(path), saved.text.strip("\ufeff\x1a"), Path(path)))


def load_result(path: FilePath) -> Result:
    """Reads a result that was stored as JSON."""
    from schedlang.runtime.results.verification import check_form

    data = read_json(path)
    check_form(data, str(path))
    return result_of(data, str(path))


def result_of(data: Any, origin: str) -> Result:
    from schedlang.runtime.result import Result

    try:
        return Result.from_dict(data)
    except (AttributeError, TypeError):
        raise fault(whole_file(origin), "this JSON does not have the form of a result") from None
