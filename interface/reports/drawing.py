"""What the page and the static chart have in common."""

from __future__ import annotations

import colorsys
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import jinja2
from markupsafe import Markup, escape

from schedlang.reports.durations import measured
from schedlang.reports.formats import number, shortened
from schedlang.runtime.result import Load, Result

ASSETS = Path(__file__).parent / "assets"
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _as_markup(text: str) -> Markup:
    """A parser would read a bare carriage return as a line feed."""
    return escape(_NOT_IN_XML.sub("\ufffd", text)).replace("\r", Markup("&#13;"))


@cache
def templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(ASSETS),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: (
            f"{value:.1f}" if type(value) is float else _as_markup(value) if type(value) is str else value
        ),
    )


def colours(jobs: Iterable[str]) -> dict[str, str]:
    """Hues a golden angle apart, all light enough for dark text."""

    def colour(at: int) -> str:
        red, green, blue = colorsys.hls_to_rgb((0.58 + at * 0.381966) % 1, (0.72, 0.64, 0.8)[at // 8 % 3], 0.62)
        return f"#{round(255 * red):02x}{round(255 * green):02x}{round(255 * blue):02x}"

    return {job: colour(at) for at, job in enumerate(dict.fromkeys(jobs))}


def load_text(load: Load) -> str:
    family = f", family {load.family}" if load.family else ""
    return f"a load of {number(load.size)} out of {number(load.limit)}{family}: {', '.join(load.operations)}"


def headline(result: Result) -> str:
    values = [
        f"{shortened(objective.name)} {measured(result, objective.name, objective.value)}"
        for objective in result.objectives
    ]
    return " · ".join(
        [result.status, *values, *[f"rejected: {', '.join(result.rejected[:8])}"] * bool(result.rejected)]
    )
