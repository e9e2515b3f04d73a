"""Numbers, times and columns as text."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

from schedlang.grammar.diagnostics import display_width, printable
from schedlang.runtime.result import Json, Moment


def number(value: float) -> str:
    return str(value) if isinstance(value, int) else f"{value:.12g}"


def round_step(least: float) -> float:
    """The first of 1, 2, 5, 10 and so on that reaches `least`."""
    magnitude = 10.0 ** math.floor(math.log10(least))
    return next(magnitude * factor for factor in (1, 2, 5, 10) if magnitude * factor >= least)


def time_text(time: Moment, say: Callable[[float], str] = number) -> str:
    """A fuzzy time shows as its widest cut around its core."""
    if not isinstance(time, list):
        return say(time)
    (low, high), (core_low, core_high) = time[0], time[-1]
    corners = (low, core_low, high) if core_low == core_high else (low, core_low, core_high, high)
    return say(low) if low == high else f"~({', '.join(map(say, corners))})"


def cuts_text(time: Moment, say: Callable[[float], str] = number) -> list[str]:
    return [f"[{say(low)}, {say(high)}]" for low, high in time]


def shortened(name: str) -> str:
    """A goal of one's own is named by its whole formula."""
    return name if len(name) <= 60 else f"{name[:57]}..."


def warning_text(warning: Json) -> str:
    """One line. A warning about a whole file has no excerpt, and no place in it."""
    place = f"{warning.get('file')}:{warning.get('line')}" if warning.get("excerpt") else warning.get("file")
    return f"{place}: " + "; ".join(str(warning[part]) for part in ("message", "advice") if warning.get(part))


def gap_text(value: float, bound: float) -> str:
    """Empty where the share would be 100% or more whatever the schedule is worth."""
    return f"gap {abs(value - bound) / max(abs(value), abs(bound)):.1%}" if value * bound > 0 else ""


def columns(
    header: Sequence[str], rows: Sequence[Sequence[object]], most: int | None = None, headed: bool = True
) -> Iterator[str]:
    """An aligned table, without the columns that are empty. Numbers go to the right."""
    shown = rows if most is None or len(rows) <= most + 1 else rows[:most]
    cells = [
        [
            "" if cell is None else number(cell) if isinstance(cell, int | float) else printable(str(cell))
            for cell in row
        ]
        for row in shown
    ]
    kept = [at for at in range(len(header)) if any(row[at] for row in cells)]
    widths = {at: max(display_width(row[at]) for row in (header, *cells)) for at in kept}
    numeric = {at for at in kept if all(not isinstance(row[at], str) or not row[at] for row in shown)}
    for row in (header, *cells) if cells and headed else cells:
        padded = ((row[at], " " * (widths[at] - display_width(row[at])), at in numeric) for at in kept)
        yield "  ".join(space + text if right else text + space for text, space, right in padded).rstrip()
    if len(shown) < len(rows):
        yield f"... and {len(rows) - len(shown):,} more; -o and --json give them all"
