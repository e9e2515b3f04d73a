"""A Gantt chart in characters."""

from __future__ import annotations

import string
from bisect import bisect_right
from collections.abc import Iterator

from schedlang.grammar.diagnostics import display_width, printable
from schedlang.reports.bars import Bar, bars_of, by_row, closed_windows, packed, row_order, shows_now
from schedlang.reports.curves import Curve, curves_of
from schedlang.reports.durations import ticks, when
from schedlang.reports.formats import number, round_step
from schedlang.runtime.result import Result, core

MOST_LINES, MOST_LANES, MOST_CURVES, LABEL_WIDTH = 50, 6, 12, 16
_LETTERS = string.ascii_uppercase + string.ascii_lowercase + string.digits
_MARKS = {
    "setup": "~",
    "service": "%",
    "empty": ">",
    "blocked": "+",
    "pause": "#",
    "setup_pause": "#",
    "unattended": "#",
    "hold": "=",
}
_MEANINGS = {
    "#": "unavailable",
    "%": "service",
    "~": "setup",
    ">": "empty run",
    "+": "blocked",
    "=": "held",
    "[": "a load begins",
}
_HEIGHTS = "_123456789^"
_SHOWN = {"level": "in stock", "held": "available"}


def gantt(result: Result, width: int) -> Iterator[str]:
    bars = list(bars_of(result, result.problem))
    # All is drawn from the first start on, which facts can put before 0.
    first = min([0, *(core(bar.start) for bar in bars)])
    bars = [bar._replace(start=core(bar.start) - first, end=core(bar.end) - first) for bar in bars]
    end = max((bar.end for bar in bars), default=0)
    if end <= 0:
        return
    rows = row_order(bars, result.problem)
    curves = list(curves_of(result))[:MOST_CURVES]
    margin = min(LABEL_WIDTH, max(map(display_width, [*rows, *(curve.name for curve in curves)])))
    room = max(20, width - margin - 4)
    points = end / result.resolution
    scale = min(6, room // points) / result.resolution if points <= room else room / end
    letters = {
        job: _LETTERS[at % len(_LETTERS)] for at, job in enumerate(dict.fromkeys(bar.job for bar in bars if bar.job))
    }
    bars_on = by_row(bars, rows)
    windows, drawn = closed_windows(result), list[str]()
    for shown, row in enumerate(rows):
        if len(drawn) >= MOST_LINES:
            yield f"... and {len(rows) - shown} more rows"
            break
        closed = [(a - first, b - first) for a, b in windows.get(row, ())]
        for lane, cells in enumerate(_lanes(bars_on[row], closed, letters, scale, round(end * scale))):
            label = "" if lane else printable(row)[:margin]
            drawn.append(cells)
            yield f"{label}{' ' * (margin - display_width(label))} |{cells}|"
    for curve in curves:
        label = printable(curve.name)[:margin]
        yield f"{label}{' ' * (margin - display_width(label))} |{_heights(curve, first, scale, round(end * scale))}|"
    yield f"{' ' * margin}  {_axis(result, first, end, scale)}"
    if shows_now(result) and result.now - first <= end:
        yield f"{' ' * (margin + 2 + round((result.now - first) * scale))}^ now, {when(result, result.now)}"
    key = [f"{letter} {printable(job)}" for job, letter in letters.items()] if len(letters) <= 26 else []
    key += [f"{mark} {meaning}" for mark, meaning in _MEANINGS.items() if any(mark in cells for cells in drawn)]
    key += [f"{printable(curve.name)}: tenths of {number(curve.top)} {_SHOWN[curve.kind]}" for curve in curves]
    key += ["_ none", "^ all"] * bool(curves)
    line = ""
    for entry in key:
        if line and len(line) + len(entry) > width:
            yield line.rstrip()
            line = ""
        line += f"{entry}   "
    yield line.rstrip()


def _axis(result: Result, first: float, length: float, scale: float) -> str:
    room = 12 if result.clock else len(number(length)) + 4
    step = room / scale if result.clock else round_step(room / scale) * (1 - 1e-9)
    axis = ""
    for time, text in ticks(result, first, first + length, length / step):
        if (column := round((time - first) * scale)) > len(axis) or not axis:
            axis = axis.ljust(column) + text
    return axis


def _heights(curve: Curve, first: float, scale: float, room: int) -> str:
    """A resource's bars already show what is held, so its row shows the capacity."""
    stairs = curve.limits if curve.kind == "held" else curve.amounts
    times = [time for time, _ in stairs]
    places = (max(0, bisect_right(times, first + (column + 0.5) / scale) - 1) for column in range(room))
    shares = (stairs[place][1] / (curve.top or 1) for place in places)
    return "".join(
        _HEIGHTS[0 if share <= 0 else 10 if share >= 1 else min(9, max(1, round(10 * share)))] for share in shares
    )


def _lanes(
    bars: list[Bar], windows: list[tuple[float, float]], letters: dict[str, str], scale: float, room: int
) -> list[str]:
    numbers = [min(lane, MOST_LANES - 1) for lane in packed(bars)]
    lanes = [["."] * room for _ in range(max(numbers, default=0) + 1)]

    def paint(cells: list[str], start: float, end: float, mark: str) -> None:
        for column in range(max(0, round(start * scale)), min(room, round(end * scale))):
            cells[column] = mark

    for cells in lanes:
        for window in windows:
            paint(cells, *window, "#")
    for bar, lane in sorted(zip(bars, numbers), key=lambda pair: pair[0].kind == "load"):
        if bar.kind != "load":
            paint(lanes[lane], core(bar.start), core(bar.end), _MARKS.get(bar.kind) or letters[bar.job])
        elif (bar.end - bar.start) * scale >= 2:
            for cells in lanes[: lane + 1]:
                cells[round(bar.start * scale)] = "["
    return ["".join(cells) for cells in lanes]
