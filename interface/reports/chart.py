"""The static Gantt chart, as SVG."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from schedlang.grammar.diagnostics import display_width
from schedlang.reports.bars import Bar, bars_of, closed_windows, packed, row_order
from schedlang.reports.curves import Curve, Stairs, corners, curves_of
from schedlang.reports.drawing import colours, headline, load_text, templates
from schedlang.reports.formats import core, number, round_step, time_text
from schedlang.runtime.result import Result

WIDTH, TOP, LANE, LETTER, RIGHT = 1200, 84, 24, 6.4, 24
CURVE, MOST_CURVES = 56, 24
_KIND_NAMES = {
    "closed": "unavailable",
    "setup": "setup",
    "empty": "empty run",
    "blocked": "blocked",
    "tail": "fuzzy range",
    "load": "one load",
    "hold": "held",
}
_CLOCK_STEPS = (60, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800, 604800)


class Box(NamedTuple):
    kind: str
    x: float
    y: float
    width: float
    height: float
    colour: str = ""
    label: str = ""
    label_x: float = 0.0
    title: str = ""


class Plot(NamedTuple):
    """A curve's area and its dashed limit, as lists of points, and the amount at its top."""

    area: str
    limit: str
    top: float
    most: str


def _plot(curve: Curve, end: float, left: float, scale: float, top: float) -> Plot:
    def points(line: Stairs) -> str:
        heights = (top + CURVE - 4 - (CURVE - 12) * amount / (curve.top or 1) for _, amount in line)
        return " ".join(f"{left + time * scale:.1f},{y:.1f}" for (time, _), y in zip(line, heights))

    area = [(0, 0), *corners(curve.amounts, end), (end, 0)]
    return Plot(points(area), points(corners(curve.limits, end)), top + 8, number(curve.top))


def _ticks(result: Result, end: float) -> Iterator[tuple[float, str]]:
    if (
        not result.clock
        or not "0" < (result.clock["begins"] or "") < "9980"
        or end * result.clock["unit_seconds"] > 3e8
    ):
        step = max(result.resolution, round_step(end / 14))
        yield from ((at * step, number(round(at * step, 9))) for at in range(int(end / step + 1e-9) + 1))
        return
    begins, unit = datetime.fromisoformat(result.clock["begins"]), result.clock["unit_seconds"]
    seconds = next(
        (step for step in _CLOCK_STEPS if step * 12 >= end * unit), 604800 * int(end * unit / 604800 / 12 + 1)
    )
    moment = begins.replace(hour=0, minute=0, second=0)
    while (time := (moment - begins).total_seconds() / unit) <= end:
        if time >= 0:
            yield time, f"{moment:%H:%M}" if moment.hour or moment.minute else f"{moment:%a} {moment.day} {moment:%b}"
        moment += timedelta(seconds=seconds)


def _label(bar: Bar, width: float) -> str:
    texts = (
        (bar.name, bar.job, bar.job[len(bar.job.rstrip("0123456789")) :])
        if bar.kind in ("work", "loaded", "hold")
        else ()
    )
    return next((text for text in texts[bar.kind == "hold" :] if display_width(text) * LETTER + 2 <= width), "")


def chart(result: Result) -> str:
    bars, windows = list(bars_of(result, result.problem)), closed_windows(result.problem)
    by_row: dict[str, list[Bar]] = {row: [] for row in row_order(bars, result.problem)}
    for bar in bars:
        by_row[bar.row].append(bar)
    end = max((bar.end[0][1] if result.levels else bar.end for bar in bars), default=0) or 1
    curves = list(curves_of(result))[:MOST_CURVES]
    names = [*by_row, *(f"{curve.name} {number(curve.top)}" for curve in curves)]
    left = 28 + LETTER * 1.15 * min(24, max(map(display_width, names), default=0))
    loads = {load.operations[0]: load_text(load) for load in result.loads}
    scale, top = (WIDTH - left - RIGHT) / end, float(TOP)
    palette = colours([*(job.name for job in result.jobs), *(bar.job for bar in bars)])
    pauses = {("work", operation.id): operation.pauses for operation in result.operations if operation.pauses}
    rows, boxes = [], []
    for row, own in by_row.items():
        lanes = packed(own)
        height = (max(lanes, default=0) + 1) * LANE + 6
        rows.append((row[:24], top, float(height)))
        boxes += [
            Box("closed", left + a * scale, top, (min(b, end) - a) * scale, float(height))
            for a, b in windows.get(row, ())
            if a < end
        ]
        for bar, lane in sorted(zip(own, lanes), key=lambda pair: pair[0].kind == "load"):
            y, thin = top + 4 + lane * LANE, 6.0 * (bar.kind in ("setup", "setup_pause", "empty", "blocked"))
            if bar.kind == "load":
                size = (bar.end - bar.start) * scale, (lane + 1) * LANE + 1.0
                boxes.append(Box("load", left + bar.start * scale, top + 2.5, *size, title=loads[bar.name]))
                continue
            if result.levels and bar.kind == "work":
                boxes.append(
                    Box(
                        "tail",
                        left + bar.start[0][0] * scale,
                        y + 15,
                        (bar.end[0][1] - bar.start[0][0]) * scale,
                        6.0,
                        palette[bar.job],
                    )
                )
            x, width = left + core(bar.start) * scale, max(1.5, (core(bar.end) - core(bar.start)) * scale)
            title = f"{bar.name}: {bar.kind.replace('_', ' ')}, {time_text(bar.start)} to {time_text(bar.end)}"
            tall = LANE - 2 - 2 * thin - 5.0 * bool(result.levels and not thin)
            edges = [
                core(bar.start),
                *(time for pause in pauses.get((bar.kind, bar.name), ()) for time in pause),
                core(bar.end),
            ]
            longest, begins = max((stop - start, start) for start, stop in zip(edges[::2], edges[1::2]))
            label = _label(bar, longest * scale), left + (begins + longest / 2) * scale
            boxes.append(Box(bar.kind, x, y + thin, width, tall, palette[bar.job], *label, title))
        top += height
    plots = []
    for curve in curves:
        rows.append((curve.name[:24], top, float(CURVE)))
        plots.append(_plot(curve, end, left, scale, top))
        top += CURVE
    kinds = {box.kind for box in boxes}
    return (
        templates()
        .get_template("chart.svg.j2")
        .render(
            title=result.model or "Schedule",
            headline=headline(result),
            size=(WIDTH, top + 44),
            left=left,
            right=float(WIDTH - RIGHT),
            top=float(TOP),
            bottom=top,
            rows=rows,
            boxes=boxes,
            plots=plots,
            ticks=[(left + time * scale, text) for time, text in _ticks(result, end)],
            legend=[(kind, name) for kind, name in _KIND_NAMES.items() if kind in kinds],
        )
    )
