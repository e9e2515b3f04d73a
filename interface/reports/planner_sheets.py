"""The sheets of a workbook that are for reading and printing: late orders, and dispatch lists."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from schedlang.reports.bars import bars_of
from schedlang.reports.dispatch import dispatch_lists
from schedlang.reports.durations import date_of, spoken, when
from schedlang.reports.orders import carried, due_text, late_orders, titles, verdict_on
from schedlang.runtime.result import Result, Solution

Table = tuple[list[str], list[list[object]]]


def _moment(result: Result, time: float) -> object:
    return date_of(result, time) or (when(result, time) if result.clock else time)


def _length(result: Result, length: float | None) -> object:
    return spoken(result, length) if length and result.clock else length


def late_sheet(result: Result) -> Table:
    """A row for each part of each late order's time. `time` is a number, for sums."""
    own, jobs, rows = titles(result), {job.name: job for job in result.jobs}, list[list[object]]()
    is_needed = any(job.late for job in result.jobs)
    for order in late_orders(verdict_on(result.problem, Solution.to_dict(result)), result) if is_needed else ():
        about = [order["name"], *carried(jobs[order["name"]], own), due_text(result, order["due"])]
        about += [_moment(result, order["end"]), _length(result, order["late"])]
        cause = next((own["text"] for own in order["causes"]), None)
        rows += [[*about, _length(result, p["time"]), p["text"], p["kind"], p["time"], cause] for p in order["parts"]]
    return ["order", *own, "due", "end", "late", "spent", "on", "kind", "time", "main cause"], rows


def dispatch_sheet(result: Result) -> Table:
    """Its first two columns say whose list a row is on, and for which day."""
    own, jobs = titles(result), {job.name: job for job in result.jobs}

    def rows() -> Iterator[list[object]]:
        for name, entries in dispatch_lists(result, result, list(bars_of(result, result.problem))).items():
            for entry in entries:
                job = jobs.get(entry.job)
                yield [
                    *(name, date.fromisoformat(entry.day) if entry.day else None),
                    *(_moment(result, entry.start), _moment(result, entry.end), entry.task),
                    *(_length(result, entry.setup), _length(result, entry.takes), entry.others or None),
                    due_text(result, job.due) if job and job.due is not None else None,
                    *carried(job, own),
                    *(entry.note or None, entry.item or None, entry.quantity),
                    None if entry.setup_start is None else _moment(result, entry.setup_start),
                    *(entry.origin or None, entry.destination or None),
                ]

    header = ["for", "day", "start", "end", "step", "setup", "takes", "with", "due", *own, "note", "item", "quantity"]
    return [*header, "setup from", "from", "to"], list(rows())
