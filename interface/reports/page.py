"""The interactive page: one HTML file that needs nothing else."""

from __future__ import annotations

import gc
import html
import json

from markupsafe import Markup

from schedlang.compiler.problem import Problem
from schedlang.reports.bars import Bar, bars_of, by_row, closed_windows, extent, packed, row_order, shows_now
from schedlang.reports.changes import Changes, move_text, summary_lines
from schedlang.reports.curves import curves_of
from schedlang.reports.dispatch import dispatch_lists
from schedlang.reports.drawing import ASSETS, colours, load_text, templates
from schedlang.reports.durations import TIME_MEASURES
from schedlang.reports.formats import warning_text
from schedlang.reports.lateness import late_text, weighted
from schedlang.reports.orders import bottleneck, late_orders, titles, verdict_on
from schedlang.runtime.analyses.bottlenecks import critical_chain, loads
from schedlang.runtime.result import Json, Result, Solution, core

# Further schedules of a front or a list are left out once the page holds this many operations.
MOST_OPERATIONS = 60_000
SCRIPTS = (
    *("common.js", "search.js", "painter.js", "gantt.js", "inspector.js", "printing.js"),
    *("plots.js", "orders.js", "materials.js", "dispatch.js", "page.js"),
)


def _rows(bars: list[Bar], names: list[str]) -> list[Json]:
    """Each bar is [kind, name, job, start, end, lane]."""
    return [
        {"name": name, "bars": [[*bar[1:], lane] for bar, lane in zip(own, packed(own))]}
        for name, own in by_row(bars, names).items()
    ]


def _schedule(solution: Solution, result: Result, ghosts: list[Bar]) -> Json:
    problem, data = result.problem, Solution.to_dict(solution)
    bars = [*bars_of(solution, problem), *ghosts]
    verdict = verdict_on(problem, data)
    # A step that holds several resources shows once in its route.
    spans = {operation.id: (operation.start, operation.end) for operation in solution.operations}
    in_routes = [b._replace(row=b.job) for b in bars if b.kind in ("loaded", "pause", "blocked", "old")]
    in_routes += {b.name: Bar(b.job, b.kind, b.name, b.job, *spans[b.name]) for b in bars if b.kind == "work"}.values()
    in_routes += [b._replace(row=b.job, name=b.row) for b in bars if b.kind == "hold"]
    jobs = list(dict.fromkeys([*(job.name for job in solution.jobs), *(bar.job for bar in in_routes)]))
    data |= {
        "late": late_text(solution),
        "weighted": weighted(solution),
        "titles": titles(solution),
        "late_orders": late_orders(verdict, solution),
        "dispatch": list(dispatch_lists(result, solution, bars).items()),
        "extent": extent(bars, result.now),
        "curves": [curve._asdict() | {"most": curve.top} for curve in curves_of(solution)],
        "load_texts": [(load.operations[0], load_text(load)) for load in solution.loads],
        "resource": _rows(bars, row_order(bars, problem)),
        "route": _rows(list({repr(b): b for b in in_routes}.values()), jobs),
    }
    if verdict:
        problem, chain = verdict.layout.problem, (link.activity for link in critical_chain(verdict))
        data["critical"] = [
            f"work {problem.steps[a].name}" if problem.is_step(a) else f"loaded {problem.fed_name(a)}" for a in chain
        ]
        data["utilisation"] = loads(verdict)
        data["bottleneck"] = bottleneck(data["late_orders"])
        data["precedences"] = _precedences(problem)
    return data


def _precedences(problem: Problem) -> list[tuple[str, str]]:
    """Between jobs."""
    jobs = (
        tuple(problem.jobs[problem.job_around(event.work)].name for event in (rule.earlier, rule.later))
        for rule in problem.precedences
    )
    return [(earlier, later) for earlier, later in dict.fromkeys(jobs) if earlier != later]


def _comparison(result: Result, changes: Changes) -> Json:
    difference = changes.difference
    return difference.to_dict() | {
        "moved": [(move.id, move_text(result, move)) for move in difference.moved],
        "summary": list(summary_lines(difference)),
        "ends": [(job.name, core(job.end)) for job in changes.old.jobs],
        "values": [*changes.old.measures.items(), *((o.name, o.value) for o in changes.old.objectives)],
    }


def page_data(result: Result, changes: Changes | None = None) -> Json:
    """All that the page shows. Its script's `present` draws the page anew from such data."""
    problem, ghosts = result.problem, changes.ghosts if changes else []
    choices: list[Solution] = (not changes and (result.front or result.solutions)) or [result]
    shown = next((at for at, choice in enumerate(choices) if choice.operations == result.operations), 0)
    room = max(1, min(300, MOST_OPERATIONS // max(1, len(result.operations))))
    kept = sorted({shown, *range(0, len(choices), -(-len(choices) // room))})
    jobs = [job.name for job in (problem.jobs if problem else result.jobs)]
    jobs += [bar.job for bar in (*bars_of(result, None), *ghosts)]
    data = {name: getattr(result, name) for name in ("status", "engine", "seconds", "resolution", "clock", "complete")}
    data |= {name: getattr(result, name) for name in ("levels", "notes", "history", "simulation", "created")}
    return data | {
        "title": result.model or "Schedule",
        "outdated": result.is_outdated,
        "warnings": list(map(warning_text, result.warnings)),
        "now": result.now if shows_now(result) else None,
        "timeMeasures": TIME_MEASURES,
        "comparison": changes and _comparison(result, changes),
        "isFront": bool(result.front) and not changes,
        "schedules": [_schedule(choices[at], result, ghosts) | {"number": at + 1} for at in kept],
        "shown": kept.index(shown),
        "colours": list(colours(jobs).items()),
        "closed": list(closed_windows(result).items()),
        "down": list(closed_windows(result, only_down=True).items()),
        "places": [(name, float(x), float(y)) for name, x, y in (problem.coordinates if problem else ())],
        "bases": [(resource.name, resource.base) for resource in (problem.resources if problem else ())],
    }


def page(result: Result, changes: Changes | None = None) -> str:
    # Nearly all that is made here stays, so looking for garbage would only take time.
    collects = gc.isenabled()
    gc.disable()
    try:
        data = page_data(result, changes)
    finally:
        if collects:
            gc.enable()
    return (
        templates()
        .get_template("page.html.j2")
        .render(
            title=data["title"],
            style=Markup((ASSETS / "page.css").read_text(encoding="utf-8")),
            script=Markup("\n".join((ASSETS / name).read_text(encoding="utf-8") for name in SCRIPTS)),
            # No name can close the script element, or open a comment, once every < is escaped.
            data=Markup(json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")),
        )
    )


def notebook_frame(result: Result) -> str:
    """In a frame, so that neither the page's style nor its script touches the notebook."""
    return f'<iframe sandbox="allow-scripts" style="width: 100%; height: 720px; border: 0" srcdoc="{html.escape(page(result))}"></iframe>'
