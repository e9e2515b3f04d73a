"""The static Gantt chart, as SVG."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from typing import NamedTuple

from schedlang.grammar.diagnostics import display_width
from schedlang.reports.bars import Bar, bars_of, by_row, closed_windows, extent, packed, row_order, shows_now
from schedlang.reports.changes import Changes, move_text, summary_lines
from schedlang.reports.curves import Curve, Stairs, corners, curves_of
from schedlang.reports.drawing import colours, headline, load_text, templates
from schedlang.reports.durations import spoken, ticks, when
from schedlang.reports.formats import columns, number, warning_text
from schedlang.reports.orders import carried, due_text, late_first, titles
from schedlang.runtime.result import Result, core

WIDTH, TOP, LANE, LETTER, RIGHT, LINE = 1200, 84, 24, 6.4, 24, 16
CURVE, MOST_CURVES, GHOST, MOST_ORDERS = 56, 24, 9, 60
MOST_LETTERS, MOST_WARNINGS, LINE_LETTERS = 40, 25, 170
_KIND_NAMES = {
    "closed": "unavailable",
    "actual": "has happened",
    "setup": "setup",
    "unattended": "unattended setup",
    "service": "service",
    "empty": "empty run",
    "blocked": "blocked",
    "tail": "fuzzy range",
    "load": "one load",
    "hold": "held",
    "old": "the old plan",
    "moved": "moved or new",
    "turned_late": "newly late",
}
# How much lower than its lane a bar is, at the top and at the bottom.
_INSETS = {"setup": 6.0, "service": 3.0, "unattended": 6.0, "empty": 6.0, "blocked": 6.0, "setup_pause": 10.0}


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


def _label(bar: Bar, width: float) -> str:
    texts = (
        (bar.name, bar.job, bar.job[len(bar.job.rstrip("0123456789")) :])
        if bar.kind in ("work", "loaded", "hold")
        else ()
    )
    return next((text for text in texts[bar.kind == "hold" :] if display_width(text) * LETTER + 2 <= width), "")


def _row_label(name: str) -> str:
    """Long names often differ only at their ends, so the middle goes."""
    if display_width(name) <= MOST_LETTERS:
        return name
    half = (MOST_LETTERS - 1) * len(name) // display_width(name) // 2
    return f"{name[:half]}…{name[-half:]}"


class _Drawing:
    def __init__(self, result: Result, bars: list[Bar], left: float, changes: Changes | None) -> None:
        self.result, self.left = result, left
        self.first, last = extent(bars, result.now)
        self.last = last if last > self.first else self.first + 1
        self.scale = (WIDTH - left - RIGHT) / (self.last - self.first)
        self.palette = colours([*(job.name for job in result.jobs), *(bar.job for bar in bars)])
        self.steps = {operation.id: operation for operation in result.operations}
        self.loads = {load.operations[0]: load_text(load) for load in result.loads}
        self.about = {job.name: [f"{k}: {v}" for k, v in (job.columns or {}).items()] for job in result.jobs}
        self.moves, self.turned_late = dict[str, str](), set[str]()
        if changes:
            self.moves = {move.id: move_text(result, move) for move in changes.difference.moved}
            self.moves |= dict.fromkeys(changes.difference.added, "new")
            self.turned_late = set(changes.difference.newly_late)

    def x(self, time: float) -> float:
        return self.left + (time - self.first) * self.scale

    def span(self, kind: str, start: float, end: float, y: float, height: float) -> Box:
        return Box(kind, self.x(start), y, max(1.5, (end - start) * self.scale), height)

    def plot(self, curve: Curve, top: float) -> Plot:
        def points(line: Stairs) -> str:
            heights = (top + CURVE - 4 - (CURVE - 12) * amount / (curve.top or 1) for _, amount in line)
            return " ".join(f"{self.x(time):.1f},{y:.1f}" for (time, _), y in zip(line, heights))

        area = [(0, 0), *corners(curve.amounts, self.last), (self.last, 0)]
        return Plot(points(area), points(corners(curve.limits, self.last)), top + 8, number(curve.top))

    def _title(self, bar: Bar) -> str:
        step = self.steps.get(bar.name) if bar.kind == "work" else None
        kind = _KIND_NAMES[bar.kind] if bar.kind in ("old", "unattended") else bar.kind.replace("_", " ")
        said = [f"{bar.name}: {kind}, {when(self.result, bar.start)} to {when(self.result, bar.end)}"]
        said += [f"actual, {step.actual}"] if step and step.actual else []
        said += [self.moves[bar.name]] if bar.name in self.moves else []
        return "; ".join([*said, *self.about.get(bar.job, ())])

    def ghost(self, bar: Bar, y: float) -> Box:
        box = self.span("old", core(bar.start), core(bar.end), y, GHOST - 2.0)
        return box._replace(colour=self.palette[bar.job], title=self._title(bar))

    def boxes(self, bar: Bar, lane: int, top: float) -> Iterator[Box]:
        y, thin, is_fuzzy = top + 4 + lane * LANE, _INSETS.get(bar.kind, 0.0), bool(self.result.levels)
        start, end, colour = core(bar.start), core(bar.end), self.palette[bar.job]
        if bar.kind == "load":
            yield self.span("load", start, end, top + 2.5, (lane + 1) * LANE + 1.0)._replace(title=self.loads[bar.name])
            return
        step = self.steps.get(bar.name) if bar.kind == "work" else None
        if is_fuzzy and step:
            yield self.span("tail", bar.start[0][0], bar.end[0][1], y + 15, 6.0)._replace(colour=colour)
        box = self.span(bar.kind, start, end, y + thin, LANE - 2 - 2 * thin - 5.0 * (is_fuzzy and not thin))
        edges = [start, *(time for pause in (step and step.pauses) or () for time in pause), end]
        longest, begins = max((stop - begin, begin) for begin, stop in zip(edges[::2], edges[1::2]))
        label, label_x = _label(bar, longest * self.scale), self.x(begins + longest / 2)
        yield box._replace(colour=colour, label=label, label_x=label_x, title=self._title(bar))
        if step and step.actual:
            yield self.span("actual", start, min(end, self.result.now), box.y, box.height)
        if step and not self.turned_late.isdisjoint((bar.job, bar.name)):
            yield box._replace(kind="turned_late")
        elif step and bar.name in self.moves:
            yield box._replace(kind="moved")


def _orders(result: Result) -> list[str]:
    """Only where there is something to say of them that the bars do not."""
    own = titles(result)
    rows = [
        (
            job.name,
            None if job.due is None else due_text(result, job.due),
            when(result, job.end),
            (job.late and spoken(result, job.late)) or None,
            *carried(job, own),
        )
        for job in late_first(result.jobs)
        if own or job.late
    ]
    return list(columns(("order", "due", "end", "late", *own), rows, MOST_ORDERS))


def _warnings(result: Result) -> Iterator[str]:
    for warning in result.warnings[:MOST_WARNINGS]:
        yield from textwrap.wrap(f"Warning: {warning_text(warning)}", LINE_LETTERS, subsequent_indent="    ")
    if len(result.warnings) > MOST_WARNINGS:
        yield f"... and {len(result.warnings) - MOST_WARNINGS:,} more warnings"


def chart(result: Result, changes: Changes | None = None) -> str:
    bars, windows = list(bars_of(result, result.problem)), closed_windows(result)
    bars += changes.ghosts if changes else []
    bars_on = by_row(bars, row_order(bars, result.problem))
    curves = list(curves_of(result))[:MOST_CURVES]
    names = [*bars_on, *(f"{curve.name} {number(curve.top)}" for curve in curves)]
    left = 28 + LETTER * 1.15 * min(MOST_LETTERS, max(map(display_width, names), default=0))
    drawing, lines = _Drawing(result, bars, left, changes), list(summary_lines(changes.difference) if changes else ())
    lines += _warnings(result)
    top = axis = float(TOP + LINE * len(lines))
    rows, boxes, plots = [], [], []
    for row, everything in bars_on.items():
        own, ghosts = ([bar for bar in everything if (bar.kind == "old") == is_old] for is_old in (False, True))
        lanes = packed(own)
        height = (max(lanes, default=0) + 1) * LANE + 6.0 + GHOST * bool(ghosts)
        rows.append((row, _row_label(row), top, height))
        closed = ((max(a, drawing.first), min(b, drawing.last)) for a, b in windows.get(row, ()))
        boxes += [drawing.span("closed", a, b, top, height) for a, b in closed if a < b]
        for bar, lane in sorted(zip(own, lanes), key=lambda pair: pair[0].kind == "load"):
            boxes += drawing.boxes(bar, lane, top)
        boxes += [drawing.ghost(bar, top + height - GHOST - 1) for bar in ghosts]
        top += height
    for curve in curves:
        rows.append((curve.name, _row_label(curve.name), top, float(CURVE)))
        plots.append(drawing.plot(curve, top))
        top += CURVE
    kinds, orders = {box.kind for box in boxes}, _orders(result)
    legend = [(kind, name) for kind, name in _KIND_NAMES.items() if kind in kinds]
    return (
        templates()
        .get_template("chart.svg.j2")
        .render(
            title=result.model or "Schedule",
            headline=headline(result),
            lines=lines,
            size=(WIDTH, top + 44 + LINE * (len(orders) + 1) * bool(orders)),
            left=left,
            right=float(WIDTH - RIGHT),
            top=axis,
            bottom=top,
            rows=rows,
            boxes=boxes,
            plots=plots,
            ticks=[
                (drawing.x(time), text)
                for time, text in ticks(result, drawing.first, drawing.last, 12 if result.clock else 14)
            ],
            now=drawing.x(result.now) if shows_now(result) else None,
            legend=legend,
            legend_step=min(130, (WIDTH - left) / max(1, len(legend))),
            orders=orders,
        )
    )
