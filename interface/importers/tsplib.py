"""TSPLIB's sequential ordering problems and travelling salesman problems."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from schedlang.compiler.lowering.limits import MOST_TABLE_LABELS
from schedlang.grammar.diagnostics import Source, Span, fault, listed, whole_file
from schedlang.importers.numbers import Numbers

_METRICS = {"EUC_2D": "euclidean", "MAN_2D": "manhattan"}
# Which columns each row of an explicit matrix lists.
_LAYOUTS = {
    "FULL_MATRIX": lambda row, count: range(count),
    "UPPER_ROW": lambda row, count: range(row + 1, count),
    "LOWER_ROW": lambda row, count: range(row),
    "UPPER_DIAG_ROW": lambda row, count: range(row, count),
    "LOWER_DIAG_ROW": lambda row, count: range(row + 1),
}
PRECISION = "0.001"


def _field(source: Source, key: str) -> Span:
    found = re.search(rf"(?im)^[^\S\n]*{key}[^\S\n]*:[^\S\n]*(\S+)", source.text)
    if found is None:
        raise fault(whole_file(source.name), f"this file states no {key}", "is it in TSPLIB's format?")
    return Span(source, *found.span(1))


def _choice(source: Source, key: str, known: Sequence[str]) -> str:
    span = _field(source, key)
    if span.text.upper() not in known:
        raise fault(span, f"the {key} `{span.text[:30]}` is not supported", f"it may be {listed(known)}")
    return span.text.upper()


def _section(source: Source, title: str) -> tuple[int, Numbers]:
    count = Numbers(_field(source, "DIMENSION")).whole("the dimension", 2, MOST_TABLE_LABELS)
    found = re.search(rf"(?is){title}[^\S\n]*:?(.*?)(?:\bEOF\b|\b[A-Z_]{{1,30}}_SECTION|\Z)", source.text)
    if found is None:
        raise fault(whole_file(source.name), f"this file has no {title}")
    return count, Numbers(Span(source, *found.span(1)), "the section")


def _table(name: str, rows: Sequence[Sequence[object]]) -> Iterator[str]:
    labels = [f"n{number + 1}" for number in range(len(rows))]
    width = max(len(str(cell)) for row in (labels, *rows) for cell in row)
    yield f"table {name} {{"
    for label, row in zip(("", *labels), (labels, *rows)):
        yield "  " + " ".join(f"{cell!s:>{width}}" for cell in (label, *row))
    yield "}"


def from_sop(source: Source) -> Iterator[str]:
    """A line of one station, whose running batch is the first node."""
    count, numbers = _section(source, "EDGE_WEIGHT_SECTION")
    if numbers.left == count * count + 1:
        numbers.whole("the dimension", count, count)
    rows = [[numbers.whole("a cost", -1) for _ in range(count)] for _ in range(count)]
    numbers.finish()
    yield from _table("change", [["-" if cell < 0 else cell for cell in row] for row in rows])
    yield from ("line main stations 1 setup_cost change {", "  running n1 cycle 1")
    before = [
        {column for column, cell in enumerate(row) if cell < 0 and column not in (0, at)} for at, row in enumerate(rows)
    ]
    for number, earlier in enumerate(before[1:], 2):
        # The file lists what follows by transitivity too. A cycle is kept whole, so that it is reported.
        implied = set[int]().union(*(before[other] for other in earlier))
        direct = sorted(earlier if number - 1 in implied else earlier - implied)
        yield f"  batch n{number} size 1 cycle 1" + (
            f" after {', '.join(f'n{n + 1}' for n in direct)}" if direct else ""
        )
    yield from ("}", "minimize setup_cost")


def from_tsp(source: Source, executors: int) -> Iterator[str]:
    """The base is the first node. Distances are not rounded to whole numbers, as is usual for the min-max problem."""
    kind = _choice(source, "EDGE_WEIGHT_TYPE", [*_METRICS, "EXPLICIT"])
    if kind == "EXPLICIT":
        layout = _choice(source, "EDGE_WEIGHT_FORMAT", list(_LAYOUTS))
        count, numbers = _section(source, "EDGE_WEIGHT_SECTION")
        cells = {
            (row, column): numbers.whole("a distance")
            for row in range(count)
            for column in _LAYOUTS[layout](row, count)
        }
        yield f"place n[1..{count}]"
        yield from _table(
            "road", [[cells.get((a, b), cells.get((b, a), 0)) * (a != b) for b in range(count)] for a in range(count)]
        )
    else:
        count, numbers = _section(source, "NODE_COORD_SECTION")
        for number in range(1, count + 1):
            numbers.whole("a node's number")
            x, y = (repr(float(numbers.decimal("a coordinate"))).removesuffix(".0") for _ in "xy")
            yield f"place n{number} at ({x}, {y})"
        yield f"table road = {_METRICS[kind]}() precision {PRECISION}"
    numbers.finish(f"the dimension is {count}")
    yield f"executor e[1..{executors}] base n1 travel road"
    yield from (f"task t{number} at n{number} on e[1..{executors}] takes 0" for number in range(2, count + 1))
    yield "minimize makespan"
