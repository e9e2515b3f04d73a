"""What each resource and vehicle has yet to do, day by day."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import timedelta
from itertools import islice
from typing import NamedTuple

from schedlang.reports.bars import NO_RESOURCE, Bar, row_order
from schedlang.reports.durations import date_of, spoken
from schedlang.runtime.result import Operation, Result, Solution, core

# Work that lasts longer is listed only on its first so many days.
MOST_DAYS = 31


class DispatchRow(NamedTuple):
    """`day` is empty without dates. `task` is the step, or what is done for it. `others` is what else it needs.

    `item` is what its job makes, unless the job carries a column of that name.
    """

    day: str
    start: float
    end: float
    job: str
    task: str
    takes: float
    setup: float | None
    others: str
    note: str
    item: str = ""
    quantity: float | None = None
    setup_start: float | None = None
    origin: str = ""
    destination: str = ""


def dispatch_lists(result: Result, solution: Solution, bars: list[Bar]) -> dict[str, list[DispatchRow]]:
    """What has ended is left out. Work that goes on over several days stands under each day on which it works."""
    operations = {operation.id: operation for operation in solution.operations}
    rides = {ride.before: ride for ride in solution.transports}
    lists: dict[str, list[DispatchRow]] = {row: [] for row in row_order(bars, result.problem) if row != NO_RESOURCE}
    setters, labelled = set(), {job.name for job in solution.jobs if "item" in map(str.lower, job.columns or ())}
    items = {own.job: ", ".join(own.gives) for own in solution.operations if own.gives and own.job not in labelled}
    crews: dict[str, dict[str, None]] = {}
    for turn in solution.turns:
        crews.setdefault(turn["operation"], {})[turn["who"]] = None
    for bar in (bar for bar in bars if bar.row in lists):
        step = operations.get(bar.name)
        if bar.kind == "loaded":
            ends = rides[bar.name].origin, rides[bar.name].destination
            entries = _entries(result, bar, f"carry to {bar.name}", [], None, "")
            lists[bar.row] += (own._replace(origin=ends[0], destination=ends[1]) for own in entries)
        elif bar.kind == "hold":
            lists[bar.row] += _entries(result, bar, f"held from {bar.name}", [], None, "")
        elif bar.kind == "service":
            lists[bar.row] += _entries(result, bar, "service", [], None, "")
        elif bar.kind == "setup" and not step:
            lists[bar.row] += _entries(result, bar, f"set up for {bar.name}", [], None, "")
        elif bar.kind == "work" and step and step.actual != "ended":
            lists[bar.row] += (
                own._replace(item=items.get(bar.job, "")) for own in _work(result, bar, step, crews.get(bar.name, {}))
            )
        elif bar.kind == "setup" and step and bar.row != step.on and (bar.row, bar.name) not in setters:
            setters.add((bar.row, bar.name))
            whole = bar._replace(start=step.setup_start, end=step.start)
            lists[bar.row] += _entries(result, whole, f"set up for {bar.name}", step.setup_pauses, None, step.on or "")
    return {row: sorted(own, key=lambda entry: entry[:3]) for row, own in lists.items() if own}


def _work(result: Result, bar: Bar, step: Operation, crew: Iterable[str]) -> Iterator[DispatchRow]:
    needed = dict.fromkeys((step.on, *(step.uses or ()), *(crew if bar.row == step.on else ())))
    others = ", ".join(name for name in needed if name and name != bar.row)
    setup = step.setup if bar.row == step.on else None
    notes = ["under way"] * (step.actual == "running") + [f"load {step.load}"] * bool(step.load)
    notes += [step.family] if step.family else []
    notes += [f"at {step.at}"] if step.at else []
    notes += [f"{spoken(result, step.drive)} to drive"] if step.drive else []
    begins = core(step.start) - (setup or 0) if step.setup_start is None else step.setup_start
    for entry in _entries(result, bar, bar.name, step.pauses, setup, others):
        if entry.setup and _days(result, begins, begins)[0] != entry.day:
            early = bar._replace(start=begins, end=step.start)
            for own in islice(_entries(result, early, f"set up for {bar.name}", step.setup_pauses, None, ""), 1):
                yield own._replace(takes=entry.setup, note=step.family or "")
        note = ", ".join(filter(None, [entry.note, *notes]))
        yield entry._replace(note=note, quantity=step.quantity, setup_start=begins if entry.setup else None)


def _entries(
    result: Result, bar: Bar, task: str, pauses: list[list[float]] | None, setup: float | None, others: str
) -> Iterator[DispatchRow]:
    start, end = core(bar.start), core(bar.end)
    if start < result.now and end <= result.now:
        return
    edges = [start, *(time for pause in pauses or () if start <= pause[0] < end for time in pause), end]
    stretches = list(zip(edges[::2], edges[1::2]))
    takes = round(sum(stop - begin for begin, stop in stretches), 9)
    ahead = [(max(begin, result.now), stop) for begin, stop in stretches if stop > result.now or begin == stop]
    for at, day in enumerate(dict.fromkeys(day for stretch in ahead for day in _days(result, *stretch))):
        yield DispatchRow(day, start, end, bar.job, task, takes, None if at else setup, others, "continued" * bool(at))


def _days(result: Result, start: float, end: float) -> list[str]:
    first, last = date_of(result, start), date_of(result, end)
    if first is None or last is None:
        return [""]
    count = (last.date() - first.date()).days + bool(last.hour or last.minute or last.second)
    return [(first.date() + timedelta(days=at)).isoformat() for at in range(min(max(1, count), MOST_DAYS))]
