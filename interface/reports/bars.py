"""A schedule as bars on rows: what every Gantt chart draws."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from schedlang.compiler.problem import Problem, Step
from schedlang.reports.formats import core
from schedlang.runtime.result import Moment, Operation, Solution

NO_RESOURCE = "(no resource)"


class Bar(NamedTuple):
    """`kind` is work, setup, blocked, pause, loaded or empty."""

    row: str
    kind: str
    name: str
    job: str
    start: Moment
    end: Moment


def shifted(time: Moment, by: float) -> Moment:
    return [[low + by, high + by] for low, high in time] if isinstance(time, list) else time + by


def bars_of(solution: Solution, problem: Problem | None) -> Iterator[Bar]:
    stocks = {stock.name for stock in problem.stocks} if problem else set()
    steps = {step.name: step for step in problem.steps} if problem else {}
    for operation in solution.operations:
        name, job = operation.id, operation.job or operation.id.partition(".")[0]
        holds = [(operation.on, operation.start, operation.end)] if operation.on else []
        for resource in operation.uses or ():
            if resource not in stocks:
                holds += [(resource, *times) for times in _held(operation, resource, problem, steps.get(name))]
        for row, start, end in holds or [(NO_RESOURCE, operation.start, operation.end)]:
            yield Bar(row, "work", name, job, start, end)
            yield from (Bar(row, "pause", name, job, *pause) for pause in operation.pauses or ())
        if operation.on and operation.setup:
            yield Bar(operation.on, "setup", name, job, shifted(operation.start, -operation.setup), operation.start)
        if operation.on and operation.drive:
            yield Bar(operation.on, "empty", name, job, shifted(operation.start, -operation.drive), operation.start)
        if operation.on and operation.leaves is not None and operation.leaves > operation.end:
            yield Bar(operation.on, "blocked", name, job, operation.end, operation.leaves)
    ends = {operation.id: operation.end for operation in solution.operations} if solution.tours else {}
    for tour in solution.tours:
        if tour.operations and tour.operations[-1] in ends:
            yield Bar(tour.executor, "empty", "back to base", "", ends[tour.operations[-1]], tour.back)
    for ride in solution.transports:
        job = ride.job or ride.before.partition(".")[0]
        yield Bar(ride.vehicle, "loaded", ride.before, job, ride.start, ride.end)
        if ride.empty:
            yield Bar(ride.vehicle, "empty", ride.before, job, ride.empty["start"], ride.empty["end"])


def _held(
    operation: Operation, resource: str, problem: Problem | None, step: Step | None
) -> list[tuple[Moment, Moment]]:
    """When a resource is held, which is less than the whole step for `uses ... from ... to`."""
    for mode in step.modes if problem and step else ():
        assert problem is not None
        uses = [use for use in mode.uses if problem.resources[use.resource].name == resource]
        if uses and (None if mode.on is None else problem.resources[mode.on].name) == operation.on:
            tick = float(problem.resolution)
            return [
                (
                    shifted(operation.start, use.begin * tick),
                    operation.end if use.until is None else shifted(operation.start, use.until * tick),
                )
                for use in uses
            ]
    return [(operation.start, operation.end)]


def row_order(bars: list[Bar], problem: Problem | None) -> list[str]:
    """Resources as declared, even idle ones, then whatever else has bars."""
    declared = [resource.name for resource in problem.resources] if problem else []
    others = {bar.row for bar in bars}.difference(declared)
    return declared + sorted(others, key=lambda row: (row.rpartition(".")[0], len(row), row))


def packed(bars: list[Bar]) -> list[int]:
    """A lane for each bar of one row, so that work which overlaps lies side by side."""
    lanes, free_from, lane_of = [0] * len(bars), list[float](), dict[str, int]()
    for at in sorted(
        (at for at, bar in enumerate(bars) if bar.kind in ("work", "loaded")), key=lambda at: core(bars[at].start)
    ):
        start, end = core(bars[at].start), core(bars[at].end)
        lane = next(
            (lane for lane, free in enumerate(free_from) if free <= start + 1e-9 or start == end), len(free_from)
        )
        free_from[lane : lane + 1] = [max(end, *free_from[lane : lane + 1], 0)]
        lanes[at] = lane_of[bars[at].name] = lane
    return [lane if bar.kind in ("work", "loaded") else lane_of.get(bar.name, 0) for bar, lane in zip(bars, lanes)]


def closed_windows(problem: Problem | None) -> dict[str, list[tuple[float, float]]]:
    tick = float(problem.resolution) if problem else 1
    return {
        r.name: [(start * tick, end * tick) for start, end in r.unavailable]
        for r in (problem.resources if problem else ())
    }
