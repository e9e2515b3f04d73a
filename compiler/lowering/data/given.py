"""The tables that a host program gives in place of files, and which of them a model means."""

from __future__ import annotations

import os
import posixpath
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from schedlang.compiler.lowering.data.host_rows import FORMS, is_cursor, read_rows
from schedlang.compiler.lowering.data.sheets import Sheet
from schedlang.grammar.diagnostics import Span, did_you_mean, fault, listed, whole_file
from schedlang.grammar.scanner import plain_name
from schedlang.grammar.syntax import Call, Reference, Statement, expressions_in

_BY_SHEET = 'give each sheet its own rows, as in {"plant.xlsx": {"Orders": orders, "Machines": machines}}'


def _key(name: str) -> str:
    return posixpath.normpath(plain_name(name).replace("\\", "/"))


def _suggestion(name: str, known: Iterable[str], introduction: str) -> str:
    """`orders` is as near to `data/orders.csv` as a slip of the pen is."""
    names = sorted(known)
    alike = [other for other in names if Path(other).stem.casefold() == Path(name).stem.casefold()]
    if alike:
        return f"did you mean `{alike[0]}`?"
    every = f"{introduction} {listed([f'`{other}`' for other in names[:12]], 'and')}" if names and introduction else ""
    return did_you_mean(name, names, every)


class GivenTables:
    """All are read at once, since a cursor or a generator gives its rows only once. `folder` is the model's own."""

    def __init__(self, data: Mapping[Any, Any] | None = None, folder: Path | None = None) -> None:
        self._folder = folder
        # By file and then by sheet, where None is for rows that were given without a sheet's name.
        self._files: dict[str, dict[str | None, Sheet]] = {}
        self._read: dict[int, tuple[object, Sheet]] = {}
        self._asked: set[str] = set()
        # For each table in use, the files that it stands for.
        self._used: dict[str, set[str]] = {}
        self._sheet_meant: dict[str, str] = {}
        for path, rows in (data or {}).items():
            name = os.fspath(path)
            if _key(name) in self._files:
                raise fault(whole_file(name), "`data` has this table twice")
            self._files[_key(name)] = self._sheets(name, rows)

    def _sheets(self, name: str, rows: Any) -> dict[str | None, Sheet]:
        if not isinstance(rows, Mapping):
            return {None: self._sheet(name, rows)}
        if not rows or not name.lower().endswith((".xlsx", ".xlsm")):
            raise fault(whole_file(name), "expected rows, found a single dict", FORMS)
        return {str(title): self._sheet(f"{name}[{title}]", own) for title, own in rows.items()}

    def _sheet(self, name: str, rows: Any) -> Sheet:
        """One generator may stand for two files. A cursor that does has most likely lost its first query."""
        if id(rows) not in self._read:
            self._read[id(rows)] = rows, read_rows(name, rows)
        elif is_cursor(rows):
            message = f"this is the same cursor as for `{self._read[id(rows)][1].name}`, and holds only its last query"
            raise fault(
                whole_file(name), message, "give each table its own, as `connection.cursor().execute(...)` does"
            )
        return Sheet(name, self._read[id(rows)][1].lines, "", has_known_header=True)

    def _find(self, name: str, span: Span) -> str | None:
        """An included file's `orders.csv` goes by its path from the model's folder, or else by that bare name."""
        keys = [_key(name)]
        if self._folder and span.source.path and not os.path.isabs(name):
            path = Path(os.path.abspath(span.source.path.parent / keys[0]))
            if path.is_relative_to(folder := os.path.abspath(self._folder)):
                keys.insert(0, path.relative_to(folder).as_posix())
        self._asked.add(keys[0])
        found = next((key for key in keys if key in self._files), None)
        if found:
            self._used.setdefault(found, set()).add(keys[0])
        return found

    def sheet(self, name: str, title: str | None, span: Span) -> Sheet | None:
        """None if the file itself is meant."""
        if not self._files or (key := self._find(name, span)) is None:
            return None
        sheets = self._files[key]
        if title is None:
            return next(iter(sheets.values()))
        if None in sheets:
            if (first := self._sheet_meant.setdefault(key, title)) != title:
                raise fault(span, f"the rows given for `{name}` cannot be both `{first}` and `{title}`", _BY_SHEET)
            return sheets[None]
        if title not in sheets:
            advice = _suggestion(title, map(str, sheets), "it has")
            raise fault(span, f"no sheet `{title}` among the rows given for `{name}`", advice)
        return sheets[title]

    def advice_on_missing(self, name: str) -> str:
        if not self._files:
            return ""
        hint = _suggestion(name, self._files.keys() - self._used, "it also has")
        return f"`data` has no `{name}`" + (f"; {hint}" if hint else "")

    def check_names(self, statements: Iterable[Statement], warn: Callable[[Span, str, str], None]) -> None:
        """With a misspelt name, an old file would otherwise be read unnoticed."""
        # A file may be named in a loop that had no rounds this time.
        for statement in statements if self._files.keys() - self._used else ():
            for call in expressions_in(statement):
                if isinstance(call, Call) and call.function.lower() in ("csv", "xlsx") and call.arguments:
                    if isinstance(name := call.arguments[0], Reference) and name.parts[0].quoted:
                        self._find(name.parts[0].text, call.span)
        from_disk = self._asked.difference(*self._used.values())
        for key in sorted(self._files.keys() - self._used):
            if advice := _suggestion(key, from_disk, ""):
                raise fault(whole_file(key), f"`data` has `{key}`, but the model reads a file of another name", advice)
            warn(whole_file(key), f"`data` has `{key}`, but the model never reads it", "")
        for key, paths in self._used.items():
            if len(paths) > 1:
                files = listed([f"`{path}`" for path in sorted(paths)], "and")
                raise fault(whole_file(key), f"these rows may be {files}", "give each its own rows, under that path")
