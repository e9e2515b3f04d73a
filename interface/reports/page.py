"""The interactive page: one HTML file that needs nothing else."""

from __future__ import annotations

import html
import json

from markupsafe import Markup

from schedlang.reports.bars import Bar, bars_of, closed_windows, packed, row_order
from schedlang.reports.curves import curves_of
from schedlang.reports.drawing import ASSETS, colours, load_text, templates
from schedlang.reports.lateness import late_text, weighted
from schedlang.runtime.analyses.bottlenecks import critical_chain, loads
from schedlang.runtime.result import Json, Result, Solution
from schedlang.runtime.results.verifying import Reading

# Further schedules of a front or a list are left out once the page holds this many operations.
MOST_OPERATIONS = 60_000
SCRIPTS = ("common.js", "gantt.js", "plots.js", "page.js")


def _rows(bars: list[Bar], names: list[str]) -> list[Json]:
    """Each bar is [kind, name, job, start, end, lane]."""
    by_row: dict[str, list[Bar]] = {name: [] for name in names}
    for bar in bars:
        by_row[bar.row].append(bar)
    return [
        {"name": name, "bars": [[*bar[1:], lane] for bar, lane in zip(own, packed(own))]}
        for name, own in by_row.items()
    ]


def _schedule(solution: Solution, result: Result) -> Json:
    problem, data = result.problem, solution.to_dict()
    bars = list(bars_of(solution, problem))
    # A step that holds several resources shows once in its route.
    spans = {operation.id: (operation.start, operation.end) for operation in solution.operations}
    in_routes = [b._replace(row=b.job) for b in bars if b.kind in ("loaded", "pause", "blocked")]
    in_routes += {b.name: Bar(b.job, b.kind, b.name, b.job, *spans[b.name]) for b in bars if b.kind == "work"}.values()
    in_routes += [b._replace(row=b.job, name=b.row) for b in bars if b.kind == "hold"]
    jobs = list(dict.fromkeys([*(job.name for job in solution.jobs), *(bar.job for bar in in_routes)]))
    data |= {
        "late": late_text(solution),
        "weighted": weighted(solution),
        "curves": [curve._asdict() | {"most": curve.top} for curve in curves_of(solution)],
        "load_texts": [(load.operations[0], load_text(load)) for load in solution.loads],
        "resource": _rows(bars, row_order(bars, problem)),
        "route": _rows(list({repr(b): b for b in in_routes}.values()), jobs),
    }
    verdict = Reading(problem, data).verdict if problem and solution.operations else None
    if problem and verdict and not verdict.violations:
        problem, chain = verdict.layout.problem, (link.activity for link in critical_chain(verdict))
        data["critical"] = [
            f"work {problem.steps[a].name}" if problem.is_step(a) else f"loaded {problem.fed_name(a)}" for a in chain
        ]
        data["utilisation"] = loads(verdict)
    return data


def page(result: Result) -> str:
    problem, choices = result.problem, result.front or result.solutions or [result]
    shown = next((at for at, choice in enumerate(choices) if choice.operations == result.operations), 0)
    room = max(1, min(300, MOST_OPERATIONS // max(1, len(result.operations))))
    kept = sorted({shown, *range(0, len(choices), -(-len(choices) // room))})
    jobs = [job.name for job in (problem.jobs if problem else result.jobs)] + [bar.job for bar in bars_of(result, None)]
    data = {name: getattr(result, name) for name in ("status", "engine", "seconds", "resolution", "clock", "complete")}
    data |= {name: getattr(result, name) for name in ("levels", "notes", "history", "simulation")}
    data |= {
        "isFront": bool(result.front),
        "schedules": [_schedule(choices[at], result) | {"number": at + 1} for at in kept],
        "shown": kept.index(shown),
        "colours": list(colours(jobs).items()),
        "closed": list(closed_windows(problem).items()),
        "places": [(name, float(x), float(y)) for name, x, y in (problem.coordinates if problem else ())],
        "bases": [(resource.name, resource.base) for resource in (problem.resources if problem else ())],
    }
    return (
        templates()
        .get_template("page.html.j2")
        .render(
            title=result.model or "Schedule",
            style=Markup((ASSETS / "page.css").read_text(encoding="utf-8")),
            script=Markup("\n".join((ASSETS / name).read_text(encoding="utf-8") for name in SCRIPTS)),
            # No name can close the script element, or open a comment, once every < is escaped.
            data=Markup(json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")),
        )
    )


def notebook_frame(result: Result) -> str:
    """In a frame, so that neither the page's style nor its script touches the notebook."""
    return f'<iframe sandbox="allow-scripts" style="width: 100%; height: 720px; border: 0" srcdoc="{html.escape(page(result))}"></iframe>'
