"""The lists of a result as pandas or Polars frames. A frame has the same columns and types whatever its rows."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

from schedlang.compiler.problem.wall_clock import date_in_result
from schedlang.grammar.diagnostics import did_you_mean, listed
from schedlang.runtime.errors import UsageError

Json = Mapping[str, Any]
LIBRARIES = ("pandas", "polars")
# Each column is `name` or `name:kind`. A `time` brings its date with it, and a `moment` also its fuzzy range.
_COLUMNS = {
    "operations": """id job on start:moment end:moment takes:number uses:amounts gives:amounts at family position:count
        load:count setup:number drive:number leaves:time pauses:windows setup_start:time setup_pauses:windows
        setup_uses:amounts actual quantity:number""",
    "jobs": "name start:moment end:moment due:time deadline:time late:number cost:number feeds:names needed_by:time",
    "transports": """before job vehicle from to start:moment end:moment takes:number
        empty_from empty_to empty_start:moment empty_end:moment""",
    "tours": "executor operations:names back:moment travel:number",
    "holds": "resource amount:number from to job group start:moment end:moment family setup:number",
    "turns": "operation who start:time end:time amount:number need:count group",
    "services": "machine before start:time end:time",
    "overtime": "resource day time:number start:time end:time",
    "loads": "machine start:time end:time operations:names size:number limit:number family",
    "stocks": "name time:time level:number amount:number capacity:number",
    "pegging": "stock from to amount:number time:time",
    "to_order": "item amount:number needed:time order_by:time",
    "overdue": "item amount:number due:time expected:time orders:names",
    "short": "job quantity:number short:number feeds:names",
    "capacities": "name time:time capacity:number held:number",
    "closed": "name start:time end:time",
    "down": "name start:time end:time",
    "lines": "name id entry:time exit:time stoppage:number late:number",
    "cycles": "name time:time cycle:number",
    "objectives": "name value:number bound:number maximized:truth",
    "measures": "name value:number",
    "rejected": "name",
    "late": "name",
    "weighted": "name",
    "levels": "level:number",
    "front": "point:count",
    "solutions": "point:count",
    "history": "seconds:number criterion value:number bound:number engine",
    "notes": "note",
    "warnings": "file line:count column:count message advice",
    "data_files": "name",
    "work_tables": "name",
}
# These get a row for each entry of an inner list.
_NESTED = {
    "stocks": ("stocks", "levels"),
    "capacities": ("capacities", "levels"),
    "lines": ("lines", "batches"),
    "cycles": ("lines", "cycles"),
}
_DATE_COLUMNS = {"time": "date", "pauses": "pause_dates", "setup_pauses": "setup_pause_dates"}


class Column(NamedTuple):
    name: str
    kind: str
    values: list[Any]


def frame_of(result: Json, part: str, library: str | None) -> Any:
    """`result` is in its JSON form."""
    if part not in _COLUMNS:
        advice = did_you_mean(str(part), _COLUMNS, f"it has {listed(_COLUMNS, 'and')}")
        raise UsageError(f"a result has no list `{part}`; {advice}")
    module = _imported(library)
    try:
        columns = list(_columns(result, part))
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise UsageError(f"`{part}` does not have the form that a result gives it: {error}") from None
    return (_in_pandas if module.__name__ == "pandas" else _in_polars)(module, columns)


def _imported(library: str | None) -> Any:
    if library is not None and str(library).lower() not in LIBRARIES:
        raise UsageError(f'`library` is "pandas" or "polars", not {library!r}')
    names = LIBRARIES if library is None else (library.lower(),)
    for name in names:
        with suppress(ModuleNotFoundError):
            return importlib.import_module(name)
    commands = listed([f"`pip install {name}`" for name in names])
    raise UsageError(f"`to_frame` needs {listed(names)}; install it with {commands}")


def _rows(result: Json, part: str) -> list[Json]:
    outer, inner = _NESTED.get(part, (part, ""))
    entries = result.get(outer) or ()
    if inner:
        return [entry | own for entry in entries for own in entry[inner]]
    if part == "measures":
        return [{"name": name, "value": value} for name, value in dict(entries).items()]
    if part in ("front", "solutions"):
        return [
            {"point": point, "columns": {own["name"]: own["value"] for own in entry["objectives"]}}
            for point, entry in enumerate(entries, 1)
        ]
    if part in ("closed", "down"):
        return [
            {"name": name, "start": start, "end": end}
            for entry in entries
            for name in entry["resources"]
            for start, end in entry["windows"]
        ]
    if part == "transports":
        return [entry | {f"empty_{key}": own for key, own in entry.get("empty", {}).items()} for entry in entries]
    first = _COLUMNS[part].partition(":")[0]
    return [entry if isinstance(entry, Mapping) else {first: entry} for entry in entries]


def _columns(result: Json, part: str) -> Iterator[Column]:
    # Dates are worked out from the times, since the JSON has only some, and an edit may have left them behind.
    rows, date_at = _rows(result, part), partial(date_in_result, result.get("clock"))
    own = [
        column
        for name, _, kind in (word.partition(":") for word in _COLUMNS[part].split())
        for column in _spread(name, kind or "text", [row.get(name) for row in rows], date_at, "levels" in result)
    ]
    yield from own
    # What a job or a delivery carries, or the criteria of a point.
    taken, kind = {column.name for column in own}, "number" if part in ("front", "solutions") else "text"
    further = [row.get("columns") or row.get("carries") or {} for row in rows]
    titles = dict.fromkeys(title for row in further for title in row)
    for title in titles:
        name = title
        while name in taken or (name != title and name in titles):
            name = f"carried_{name}"
        taken.add(name)
        yield Column(name, kind, _each(_PLAIN[kind], (row.get(title) for row in further)))


def _each(convert: Callable[[Any], Any], values: Iterable[Any]) -> list[Any]:
    return [None if value is None else convert(value) for value in values]


def _bound(cut: int, side: int) -> Callable[[Any], float]:
    return lambda time: float(time[cut][side] if isinstance(time, list) else time)


_PLAIN: Mapping[str, Callable[[Any], Any]] = {
    "text": str,
    "count": int,
    # Of a fuzzy time, the low end of its core, as everywhere else.
    "number": _bound(-1, 0),
    "names": lambda names: list(map(str, names)),
    "amounts": lambda amounts: {name: float(amount) for name, amount in amounts.items()},
    "windows": lambda windows: [list(map(float, window)) for window in windows],
}


def _spread(
    name: str, kind: str, values: list[Any], date_at: Callable[[float], datetime | None], is_fuzzy: bool
) -> Iterator[Column]:
    dated = _DATE_COLUMNS.get(name, f"{name}_date")
    if kind == "truth":
        yield Column(name, kind, list(map(bool, values)))
    elif kind in ("time", "moment"):
        yield (times := Column(name, "number", _each(_PLAIN["number"], values)))
        yield Column(dated, "date", _each(date_at, times.values))
        for side, suffix in enumerate(("earliest", "latest") if is_fuzzy and kind == "moment" else ()):
            yield from _spread(f"{name}_{suffix}", "time", _each(_bound(0, side), values), date_at, is_fuzzy)
    else:
        yield (column := Column(name, kind, _each(_PLAIN[kind], values)))
        if kind == "windows":
            yield Column(dated, "date_windows", _each(lambda own: [_each(date_at, w) for w in own], column.values))


def _in_pandas(pandas: Any, columns: list[Column]) -> Any:
    # Microseconds, since nanoseconds end in the year 2262.
    types = {"number": "float64", "count": "Int64", "truth": "bool", "date": "datetime64[us]"}
    types["text"] = pandas.Series([""]).dtype
    return pandas.DataFrame(
        {name: pandas.Series(values, dtype=types.get(kind, object)) for name, kind, values in columns}
    )


def _in_polars(polars: Any, columns: list[Column]) -> Any:
    types = {
        "text": polars.String,
        "number": polars.Float64,
        "count": polars.Int64,
        "truth": polars.Boolean,
        "date": polars.Datetime("us"),
        "names": polars.List(polars.String),
        "amounts": polars.List(polars.Struct({"name": polars.String, "amount": polars.Float64})),
        "windows": polars.List(polars.List(polars.Float64)),
        "date_windows": polars.List(polars.List(polars.Datetime("us"))),
    }

    def entries(amounts: Json) -> list[Json]:
        return [{"name": name, "amount": amount} for name, amount in amounts.items()]

    return polars.DataFrame(
        {name: _each(entries, values) if kind == "amounts" else values for name, kind, values in columns},
        schema={name: types[kind] for name, kind, _ in columns},
    )
