"""A host program's rows as a sheet: from dicts, a pandas or Polars frame, or a database cursor."""

from __future__ import annotations

import dataclasses
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from schedlang.compiler.lowering.data.sheets import Sheet, kept_lines
from schedlang.compiler.lowering.data.values import cell_of
from schedlang.grammar.diagnostics import ModelError, fault, whole_file

FORMS = "give a list of dicts, a pandas or Polars frame, or a database cursor"
# The columns' titles, and each row's values in that order. With dicts, the titles grow as the rows are read.
Records = tuple[list[Any], Iterable[Iterable[Any]]]


def read_rows(name: str, rows: Any) -> Sheet:
    """The first row is number 1, so the titles stand in row 0."""
    titles, records = _records(name, rows)
    lines = kept_lines(enumerate(records, 1), name)
    return Sheet(name, [(0, [str(cell_of(title)) for title in titles]), *lines], "", has_known_header=True)


def is_cursor(rows: Any) -> bool:
    return hasattr(rows, "fetchmany") and hasattr(rows, "description")


def _records(name: str, rows: Any) -> Records:
    # Whoever holds a frame has imported its library, so nothing is imported here.
    pandas, polars = sys.modules.get("pandas"), sys.modules.get("polars")
    if pandas and isinstance(rows, pandas.DataFrame):
        return _from_pandas(rows)
    if polars and isinstance(rows, polars.DataFrame | polars.LazyFrame):
        return _from_polars(rows.lazy().collect(), polars)
    if is_cursor(rows):
        return _from_cursor(name, rows)
    if isinstance(rows, str | bytes | Mapping) or not isinstance(rows, Iterable):
        raise fault(whole_file(name), f"expected rows, found {_kind_of(rows)}", FORMS)
    return _from_dicts(name, rows)


def _from_pandas(frame: Any) -> Records:
    """An index that is more than row numbers comes first, where a square table has its labels."""
    titles, index = list(frame.columns), frame.index
    columns = [frame.iloc[:, at].array for at in range(len(titles))]
    for level in reversed(range(index.nlevels)):
        labels = index.get_level_values(level)
        if labels.name is not None or labels.dtype.kind not in "iu" or set(labels) == set(titles):
            if (title := "index" if labels.name is None else labels.name) not in titles:
                titles.insert(0, title)
                columns.insert(0, labels.array)
    return titles, zip(*columns)


def _from_polars(frame: Any, polars: Any) -> Records:
    # By way of its shortest spelling, or a Float32's 0.1 would be 0.100000001490116.
    widened = polars.col(polars.Float32).cast(polars.String).cast(polars.Float64)
    return list(frame.columns), frame.with_columns(widened).iter_rows()


def _from_cursor(name: str, cursor: Any) -> Records:
    # A cursor on a server has its description only after the first fetch.
    first = cursor.fetchmany(1_000)
    if cursor.description is None:
        raise fault(whole_file(name), "this cursor has no result", "execute a query on it first")
    rows = chain(first, chain.from_iterable(iter(lambda: list(cursor.fetchmany(1_000)), [])))
    titles = [column[0] for column in cursor.description]
    if not first or (isinstance(first[0], Sequence) and not isinstance(first[0], str | bytes)):
        return titles, rows
    if len(titles) == 1 and _as_mapping(first[0]) is None:
        return titles, ([value] for value in rows)
    return _from_dicts(name, rows)


def _from_dicts(name: str, rows: Iterable[Any]) -> Records:
    """A key that a row lacks is an empty cell."""
    titles: list[Any] = []

    def records() -> Iterator[list[Any]]:
        known: set[Any] = set()
        for number, given in enumerate(rows, 1):
            if (row := _as_mapping(given)) is None:
                raise _bad_row(name, number, f"is {_kind_of(given)}, which has no column names", FORMS)
            if not known.issuperset(row):
                if None in row:
                    raise _bad_row(name, number, "has cells that belong to no column", "they stand under the key None")
                titles.extend([key for key in row if key not in known])
                known.update(row)
            yield list(map(row.get, titles))

    return titles, records()


def _as_mapping(row: Any) -> Mapping[Any, Any] | None:
    if isinstance(row, Mapping):
        return row
    if hasattr(row, "_asdict"):
        return dict(row._asdict())
    if hasattr(row, "keys"):
        return dict(row)
    if dataclasses.is_dataclass(row):
        return {field.name: getattr(row, field.name) for field in dataclasses.fields(row)}
    return None


def _bad_row(name: str, number: int, complaint: str, advice: str) -> ModelError:
    return fault(whole_file(name), f"row {number} {complaint}", advice)


def _kind_of(value: object) -> str:
    return "None" if value is None else f"a value of type `{type(value).__name__}`"
