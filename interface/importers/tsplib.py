"""TSPLIB's sequential ordering problems and travelling salesman problems."""

from __future__ import annotations

from collections.abc import Iterator

from schedlang.grammar.diagnostics import Source, fault, whole_file
from schedlang.importers.tables import table
from schedlang.importers.tsplib_file import TsplibFile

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
MOST_EXECUTORS = 10_000


def from_sop(source: Source) -> Iterator[str]:
    """A line of one station, whose running batch is the first node."""
    file = TsplibFile(source, ["SOP"])
    file.choice("EDGE_WEIGHT_TYPE", ["EXPLICIT"], optional=True)
    file.choice("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX"], optional=True)
    count, numbers = file.dimension, file.section("EDGE_WEIGHT_SECTION")
    if numbers.left == count * count + 1:
        numbers.whole("the dimension", count, count)
    # Nothing can precede the first node, so its row holds no -1.
    rows = [[numbers.whole("a cost", -1), *(numbers.whole("a cost from the first node") for _ in range(count - 1))]]
    rows += [[numbers.whole("a cost", -1) for _ in range(count)] for _ in range(count - 1)]
    numbers.finish()
    yield from table("change", [["-" if cell < 0 else cell for cell in row] for row in rows])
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


def _tours(file: TsplibFile, executors: int | None) -> tuple[int, int]:
    """How many share the tour, and the node that they are based at."""
    stated = [file.whole(key, 1, MOST_EXECUTORS) for key in ("SALESMEN", "VEHICLES") if key in file.fields]
    if len(set(stated)) > 1:
        raise fault(file.fields["VEHICLES"], "SALESMEN and VEHICLES differ")
    base = 1
    if "DEPOT_SECTION" in file.sections:
        depots = file.section("DEPOT_SECTION")
        if depots.peek() != "-1":
            base = depots.whole("a depot", 1, file.dimension)
        if depots.peek() == "-1":
            depots.decimal("")
        depots.finish("only one depot is supported")
    return executors or max(stated, default=1), base


def _matrix(file: TsplibFile) -> Iterator[str]:
    layout = file.choice("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX"] if file.kind == "ATSP" else list(_LAYOUTS))
    count, numbers = file.dimension, file.section("EDGE_WEIGHT_SECTION")
    cells = {
        (row, column): numbers.whole("a distance") for row in range(count) for column in _LAYOUTS[layout](row, count)
    }
    numbers.finish(f"the dimension is {count}")
    yield f"place n[1..{count}]"
    yield from table(
        "road", [[cells.get((a, b), cells.get((b, a), 0)) * (a != b) for b in range(count)] for a in range(count)]
    )


def _points(file: TsplibFile, metric: str) -> Iterator[str]:
    if "EDGE_WEIGHT_SECTION" in file.sections:
        raise fault(file.fields["EDGE_WEIGHT_TYPE"], "the file lists its distances, so this should be EXPLICIT")
    file.choice("NODE_COORD_TYPE", ["TWOD_COORDS"], optional=True)
    count, numbers = file.dimension, file.section("NODE_COORD_SECTION")
    first, points = int(numbers.peek() != "0"), dict[int, str]()
    for _ in range(count):
        number = numbers.whole("a node's number", first, count - 1 + first) + 1 - first
        if number in points:
            raise fault(numbers.last, "this node is listed twice")
        points[number] = ", ".join(repr(float(numbers.decimal("a coordinate"))).removesuffix(".0") for _ in "xy")
    numbers.finish(f"the dimension is {count}")
    if not first and "DEPOT_SECTION" in file.sections:
        raise fault(whole_file(file.source.name), "with a DEPOT_SECTION, the nodes must be numbered from 1")
    yield from (f"place n{number} at ({point})" for number, point in sorted(points.items()))
    yield "# TSPLIB's published tour lengths round each distance to a whole number, as `precision 1` does."
    yield f"table road = {metric}() precision {PRECISION}"


def from_tsp(source: Source, executors: int | None) -> Iterator[str]:
    """Distances are not rounded to whole numbers, as is usual for the min-max problem."""
    file = TsplibFile(source, ["TSP", "ATSP", "MTSP"], ["SALESMEN", "VEHICLES", "DEPOT_SECTION"])
    kind = file.choice("EDGE_WEIGHT_TYPE", [*_METRICS, "EXPLICIT"])
    executors, base = _tours(file, executors)
    yield from _matrix(file) if kind == "EXPLICIT" else _points(file, _METRICS[kind])
    yield f"executor e[1..{executors}] base n{base} travel road"
    visited = (number for number in range(1, file.dimension + 1) if number != base)
    yield from (f"task t{number} at n{number} on e[1..{executors}] takes 0" for number in visited)
    yield "minimize makespan"
