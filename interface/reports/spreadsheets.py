"""Results as CSV and xlsx. Text stays text: nothing that a model names can become a formula."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from datetime import date, datetime

from schedlang.reports.durations import is_time, spoken
from schedlang.reports.formats import cuts_text, number, warning_text
from schedlang.reports.lateness import label, weighted
from schedlang.reports.orders import carried, titles
from schedlang.reports.planner_sheets import dispatch_sheet, late_sheet
from schedlang.reports.workbook import Rows, Sheet, as_xlsx
from schedlang.runtime.result import Json, Moment, Result, late_work
from schedlang.runtime.results.clock_times import as_limit

# A reader may split on another separator than ours, so a cell can begin inside a text. A lone sign is no formula.
_FORMULA = re.compile(r"""(?:^|[,;:|\t\r\n])[\s"]*(?=[-+@=])|\s"*(?=[-+@]\S)|[^\w'](?==)|_(?==)""")

# These come after all others, so that those keep their places.
_LAST_COLUMNS = ("step", "job_start")


def as_csv(header: Sequence[str], rows: Rows) -> bytes:
    """With a byte-order mark, without which Excel misreads UTF-8."""

    def inert(cell: object) -> object:
        return _FORMULA.sub(r"\g<0>'", cell) if isinstance(cell, str) else cell

    text = io.StringIO()
    csv.writer(text).writerows(
        [inert(f"{cell:%Y-%m-%d %H:%M:%S}" if isinstance(cell, datetime) else cell) for cell in row]
        for row in (header, *rows)
    )
    return text.getvalue().encode("utf-8-sig", "backslashreplace")


def _time(key: str, time: Moment) -> Json:
    """A fuzzy time gives the ends of its widest cut and of its core, and then all its cuts."""
    if not isinstance(time, list):
        return {key: time}
    corners = {f"{key}_min": time[0][0], key: time[-1][0], f"{key}_core_max": time[-1][1], f"{key}_max": time[0][1]}
    return corners | {f"{key}_cuts": " ".join(cuts_text(time))}


def _sheet(records: Sequence[Json], always: Sequence[str] = ()) -> Sheet:
    rows = []
    for record in records:
        row: Json = {}
        for key, value in record.items():
            if key in ("start", "end", "back", "job_start", "needed_by"):
                row |= _time(key, value)
            elif key == "due_date" and "expected" not in record and as_limit(value) != value:
                row[key] = date.fromisoformat(as_limit(value))
            elif key == "date" or key.endswith("_date"):
                row[key] = datetime.fromisoformat(value)
            elif key in ("uses", "gives", "setup_uses"):
                row[key] = ", ".join(f"{name} {number(amount)}" for name, amount in (value or {}).items())
            elif key == "carries":
                row |= {f"{title} (delivery)": text for title, text in value.items()}
            elif key in ("pauses", "setup_pauses", "pause_dates", "operations", "feeds", "orders"):
                row[key] = ", ".join(p if isinstance(p, str) else f"{p[0]}..{p[1]}" for p in value or ())
            elif key not in ("empty", "takes", "columns"):
                row[key] = value
        rows.append(row)
    header = list(dict.fromkeys([*always, *(key for row in rows for key in row)]))
    header.sort(key=lambda key: key.startswith(_LAST_COLUMNS))
    return header, [[row.get(key) for key in header] for row in rows]


def _with_carried(result: Result, sheet: Sheet, key: str = "job") -> Sheet:
    """The carried columns come last, so that the others keep their places, and never take another's title."""
    (header, rows), own, jobs = sheet, titles(result), {job.name: job for job in result.jobs}
    if not own or not rows:
        return sheet
    names, at = [f"{title} (order)" if title in header else title for title in own], header.index(key)
    return [*header, *names], [[*row, *carried(jobs.get(str(row[at])), own)] for row in rows]


def _jobs(result: Result) -> Sheet:
    header, rows = _sheet(
        [job.to_dict() for job in result.jobs] + [{"name": name, "rejected": "yes"} for name in result.rejected]
    )
    if result.clock and any(job.late for job in result.jobs):
        said = [spoken(result, job.late) if job.late else None for job in result.jobs] + [None] * len(result.rejected)
        header, rows = [*header, "late by"], [[*row, text] for row, text in zip(rows, said)]
    return _with_carried(result, (header, rows), "name")


def _runs(result: Result) -> list[Json]:
    runs = []
    for ride in result.transports:
        own = {"id": ride.before, "job": ride.job, "on": ride.vehicle}
        runs += [own | {"kind": "empty"} | ride.empty] if ride.empty else []
        runs.append(own | {"kind": "loaded"} | ride.loaded)
    return runs


_FIRST_COLUMNS = ("id", "job", "on", "start", "end")


def _steps(result: Result) -> list[Json]:
    """Each also has its name within its job, and its job's start, by which an ERP system takes a plan back."""
    jobs, rows = {job.name: job for job in result.jobs}, []
    steps, splits = (result.problem.steps, result.problem.splits) if result.problem else ((), ())
    wholes = {steps[share].name: steps[split.join].name for split in splits for share in split.shares}
    for operation in result.operations:
        row = operation.to_dict() | {"step": wholes.get(operation.id, operation.id).removeprefix(f"{operation.job}.")}
        if job := jobs.get(operation.job or ""):
            row |= {"job_start": job.start} | ({"job_start_date": job.start_date} if job.start_date else {})
        rows.append(row)
    return rows


def result_csv(result: Result) -> bytes:
    """One table: the operations, then any runs of vehicles, then any holds."""
    others = _runs(result)
    for hold in (hold.to_dict() for hold in result.holds):
        others.append({"id": hold["from"], "on": hold.pop("resource"), "kind": "hold"} | hold)
    steps = [step | ({"kind": "step"} if others else {}) for step in _steps(result)]
    return as_csv(*_with_carried(result, _sheet(steps + others, _FIRST_COLUMNS)))


def result_xlsx(result: Result) -> bytes:
    values = {objective.name: objective.value for objective in result.objectives} | result.measures
    facts = {
        "model": result.model,
        "status": result.status,
        **{label(result, name): value for name, value in values.items()},
        "number late": len(late_work(result)) if "late_jobs" in values else None,
        "weighted measures": ", ".join(weighted(result)),
        "certainty": result.certainty,
        "engine": result.engine,
        "warnings": len(result.warnings) or None,
        "time zone": result.clock and result.clock.get("zone"),
        "times count in": result.clock and spoken(result, 1),
        **{f"{name} in words": spoken(result, value) for name, value in values.items() if is_time(result, name)},
    }
    choices = result.front or result.solutions or []
    sheets = {
        "Operations": _with_carried(result, _sheet(_steps(result), _FIRST_COLUMNS)),
        "Jobs": _jobs(result),
        "Warnings": (["warning"], [[warning_text(warning)] for warning in result.warnings]),
        "Late orders": late_sheet(result),
        "Dispatch": dispatch_sheet(result),
        "To order": _sheet(result.to_order),
        "Overdue": _sheet(result.overdue),
        "Short": _sheet(result.short),
        "Pegging": _sheet(result.pegging),
        "Loads": _sheet([load.to_dict() for load in result.loads]),
        "Holds": _sheet([hold.to_dict() for hold in result.holds]),
        "Turns": _sheet(result.turns),
        "Services": _sheet(result.services),
        "Overtime": _sheet(result.overtime),
        "Stocks": _sheet([{"stock": own["name"], **level} for own in result.stocks for level in own["levels"]]),
        "Capacities": _sheet(
            [{"resource": own["name"], **level} for own in result.capacities for level in own["levels"]]
        ),
        "Transports": _sheet(_runs(result)),
        "Tours": _sheet([tour.to_dict() for tour in result.tours]),
        "Batches": _sheet([batch for line in result.lines for batch in line["batches"]]),
        "Cycles": _sheet([{"line": line["name"], **change} for line in result.lines for change in line["cycles"]]),
        "Choices": _sheet(
            [
                {"N": at} | {label(choice, o.name): o.value for o in choice.objectives}
                for at, choice in enumerate(choices, 1)
            ]
        ),
        "Summary": (("", "value"), [item for item in facts.items() if item[1] not in (None, "")]),
    }
    return as_xlsx({title: sheet for title, sheet in sheets.items() if sheet[1] or title == "Operations"}, ["Dispatch"])
