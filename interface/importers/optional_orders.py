"""Orders on one machine that may be refused: order acceptance with setups, and MaScLib."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from schedlang.compiler.lowering.limits import MOST_TABLE_LABELS
from schedlang.grammar.diagnostics import Source, Span, fault, whole_file
from schedlang.importers.numbers import Numbers
from schedlang.importers.tables import table

Row = dict[str, Span]
_TAGS = "RESOURCE", "SETUP_MATRIX", "ACTIVITY", "DUE_DATE", "MODE"
_REMARKS = "ILOG_CSV_FORMAT", "ILOG_DATA_SCHEMA", "MODEL"


def from_acceptance(source: Source) -> Iterator[str]:
    """Cesaret, Oguz and Salman's lines. The first and the last order are dummies, and the first is the machine's state."""
    spaced = replace(source, text=source.text.replace(",", " "))
    lines = list(Numbers.by_line(Span(spaced, 0, len(spaced.text))))
    count = lines[0].left if lines else 0
    if not 2 < count <= MOST_TABLE_LABELS or len(lines) not in (count + 5, count + 6):
        raise fault(whole_file(source.name), "expected six lines of orders, and a line of setups for each order")
    names = "a release", "a time", "a due date", "a deadline"
    columns: list[list[object]] = [[line.whole(name) for _ in range(count)] for line, name in zip(lines, names)]
    columns += [[line.decimal(name) for _ in range(count)] for line, name in zip(lines[4:], ("a revenue", "a weight"))]
    setups = [[line.whole("a setup time") for _ in range(count)][:-1] for line in lines[6:]]
    for line in lines:
        line.finish(f"the first line has {count} releases")
    yield from table("change", setups[: count - 1], "j")
    yield "machine m setup change starts j1 on_arrival"
    for number, (release, time, due, deadline, value, weight) in enumerate(list(zip(*columns))[1:-1], 2):
        dates = f"release {release} due {due} deadline {deadline}"
        yield f"task j{number} on m takes {time} family j{number} {dates} weight {weight} value {value} optional"
    yield "maximize value - tardiness"


def _tagged_rows(source: Source) -> dict[str, list[Row]]:
    """A line `TAG|NAMES` gives the titles for the lines that begin with that tag."""
    titles: dict[str, list[str]] = {}
    rows: dict[str, list[Row]] = {}
    for line in re.finditer(r".+", source.text):
        cells = re.compile(r"(?:^|,)([^,\r]*)", re.MULTILINE).finditer(source.text, *line.span())
        first, *others = (Span(source, *cell.span(1)) for cell in cells)
        tag, _, kind = first.text.strip().upper().partition("|")
        if kind == "NAMES":
            titles[tag] = [own.text.strip().upper() for own in others]
        elif tag and not kind and tag not in _REMARKS and not tag.startswith("#"):
            if tag not in _TAGS or tag not in titles:
                raise fault(first, f"expected one of {', '.join(_TAGS)}, after the line with its `|NAMES`")
            if len(others) < len(titles[tag]):
                raise fault(first, f"this line needs {len(titles[tag])} values")
            rows.setdefault(tag, []).append(dict(zip(titles[tag], others)))
    return rows


def _cell(row: Row, title: str) -> Numbers:
    if title not in row:
        raise fault(next(iter(row.values())), f"this line has no `{title}`")
    return Numbers(row[title], "the cell")


def _whole(row: Row, title: str, most: int = 10**9) -> int:
    return _cell(row, title).whole(f"`{title}`", 0, most)


def _price(row: Row, title: str) -> Decimal:
    return Decimal(_cell(row, title).decimal(f"`{title}`"))


def from_masclib(source: Source) -> Iterator[str]:
    """As Thevenin, Zufferey and Widmer pose it, without earliness. An order's value is what making it saves."""
    rows = _tagged_rows(source)
    machines, setups, modes = (rows.get(tag, []) for tag in ("RESOURCE", "SETUP_MATRIX", "MODE"))
    orders, dates = ({_whole(row, "ACTIVITY_ID"): row for row in rows.get(tag, [])} for tag in ("ACTIVITY", "DUE_DATE"))
    if len(machines) != 1 or not modes or sorted(_whole(row, "ACTIVITY_ID") for row in modes) != sorted(orders):
        raise fault(whole_file(source.name), "expected one `RESOURCE`, and one `MODE` for each `ACTIVITY`")
    if setups:
        cells = {
            tuple(_whole(row, own, MOST_TABLE_LABELS - 1) for own in ("FROM_STATE", "TO_STATE")): row for row in setups
        }
        states = range(1 + max(map(max, cells)))
        for name, title in (("times", "SETUP_TIME"), ("costs", "SETUP_COST")):
            yield from table(
                name, [[_whole(cells[a, b], title) if (a, b) in cells else 0 for b in states] for a in states], "f"
            )
    yield "machine m" + (
        f" setup times setup_cost costs starts f{_whole(machines[0], 'INITIAL_SETUP_STATE') + 1}" if setups else ""
    )
    refused = Decimal(0)
    for mode in modes:
        number, time = _whole(mode, "ACTIVITY_ID"), _whole(mode, "PROCESSING_TIME")
        order, cost = orders[number], _price(mode, "MODE_COST")
        release = max(_whole(mode, "START_MIN"), _whole(mode, "END_MIN") - time)
        deadline = min(_whole(mode, "END_MAX"), _whole(mode, "START_MAX") + time)
        text = f"task j{number} on m takes {time} release {release} deadline {deadline}"
        text += f" family f{_whole(order, 'SETUP_STATE') + 1}" if setups else ""
        if date := dates.get(number):
            text += f" due {_whole(date, 'DUE_TIME')} weight {_price(date, 'TARDINESS_VARIABLE_COST'):f}"
        if "PERFORMED_STATUS" in order and order["PERFORMED_STATUS"].text.strip().lower() == "performedorunperformed":
            text += f" value {_price(mode, 'UNPERFORMED_COST') - cost:f} optional"
            cost = _price(mode, "UNPERFORMED_COST")
        refused += cost
        yield text
    yield f"minimize {refused:f} - value + tardiness" + " + setup_cost" * bool(setups)
