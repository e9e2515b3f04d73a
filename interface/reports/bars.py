"""A schedule as bars on rows: what every Gantt chart draws."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from schedlang.compiler.problem import Mode, Problem
from schedlang.compiler.problem.windows import gaps
from schedlang.runtime.result import Moment, Operation, Result, Solution, core
from schedlang.runtime.results.crew_members import left_over, seatings, staffed

NO_RESOURCE = "(no resource)"
_OWN_LANE = ("work", "loaded", "hold")


class Bar(NamedTuple):
    """`kind` is work, setup, blocked, pause, setup_pause, hold, service, loaded or empty, or load for the frame around one.

    `unattended` is the part of a setup that passes while its machine is closed.
    """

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
    stocks.update(stock["name"] for stock in solution.stocks)
    parts = _Parts(problem)
    for load in solution.loads:
        yield Bar(load.machine, "load", load.operations[0], "", load.start, load.end)
    for hold in solution.holds:
        job = hold.job or hold.origin.partition(".")[0]
        name = f"{hold.origin} to {hold.destination}"
        yield Bar(hold.resource, "hold", name, job, hold.start, hold.end)
        for row in (hold.resource, *(hold.setup_uses or ())) if hold.setup else ():
            begins = hold.start - hold.setup if hold.setup_start is None else hold.setup_start
            yield Bar(row, "setup", name, job, begins, hold.start)
    yield from (Bar(own["machine"], "service", "service", "", own["start"], own["end"]) for own in solution.services)
    turns: dict[str, list[tuple[str, Moment, Moment]]] = {}
    for turn in solution.turns:
        turns.setdefault(turn["operation"], []).append((turn["who"], turn["start"], turn["end"]))
    for operation in solution.operations:
        name, job = operation.id, operation.job or operation.id.partition(".")[0]
        holds = [(operation.on, operation.start, operation.end)] if operation.on else []
        own = turns.get(name, [])
        holds += [
            held for held in parts.of(operation) if held[0] not in stocks and all(held[0] != turn[0] for turn in own)
        ] + own
        for row, start, end in holds or [(NO_RESOURCE, operation.start, operation.end)]:
            yield Bar(row, "work", name, job, start, end)
            yield from (
                Bar(row, "pause", name, job, *pause) for pause in operation.pauses or () if start <= pause[0] < end
            )
        if operation.on and operation.setup:
            for row in (operation.on, *(operation.setup_uses or ())):
                yield from (Bar(row, kind, name, job, *times) for kind, *times in parts.of_setup(operation))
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


class _Parts:
    """When resources are held, which is less than the whole step for `uses ... from ... to`."""

    def __init__(self, problem: Problem | None) -> None:
        self.problem = problem or Problem()
        self.steps = {step.name: step for step in self.problem.steps}
        self.numbers = {resource.name: number for number, resource in enumerate(self.problem.resources)}

    def _mode(self, operation: Operation) -> Mode | None:
        stated = [self.numbers[name] for name in operation.uses or () if name in self.numbers]
        for mode in self.steps[operation.id].modes if stated and operation.id in self.steps else ():
            if mode.on == self.numbers.get(operation.on or ""):
                for members in seatings(self.problem, mode.crews, left_over(mode.uses, stated))[:1]:
                    return staffed(self.problem, mode, members)
        return None

    def of_setup(self, operation: Operation) -> Iterator[tuple[str, Moment, Moment]]:
        """Only the stretches in which someone can be working are of the kind `setup`."""
        if operation.setup_start is not None:
            pauses = operation.setup_pauses or ()
            edges = [operation.setup_start, *(time for pause in pauses for time in pause), operation.start]
            yield from (("setup", a, b) for a, b in zip(edges[::2], edges[1::2]) if a < b)
            yield from (("setup_pause", a, b) for a, b in pauses)
            return
        begins, machine = shifted(operation.start, -(operation.setup or 0)), self.numbers.get(operation.on or "")
        if machine is None or isinstance(begins, list):
            yield "setup", begins, operation.start
            return
        tick = float(self.problem.resolution)
        whole = round(begins / tick), round(operation.start / tick)
        worked = gaps(self.problem.resources[machine].unavailable, *whole)
        yield from (("setup", a * tick, b * tick) for a, b in worked)
        yield from (("unattended", a * tick, b * tick) for a, b in gaps(worked, *whole))

    def of(self, operation: Operation) -> Iterator[tuple[str, Moment, Moment]]:
        mode, tick = self._mode(operation), float(self.problem.resolution)
        for name in operation.uses or ():
            uses = [use for use in mode.uses if use.resource == self.numbers.get(name)] if mode else []
            for use in uses:
                end = operation.end if use.until is None else shifted(operation.start, use.until * tick)
                yield name, shifted(operation.start, use.begin * tick), end
            if not uses:
                yield name, operation.start, operation.end


def row_order(bars: list[Bar], problem: Problem | None) -> list[str]:
    """Resources as declared, even idle ones, then whatever else has bars."""
    declared = [resource.name for resource in problem.stated_resources] if problem else []
    others = {bar.row for bar in bars}.difference(declared)
    return declared + sorted(others, key=lambda row: (row.rpartition(".")[0], len(row), row))


def by_row(bars: list[Bar], rows: Iterable[str]) -> dict[str, list[Bar]]:
    dealt: dict[str, list[Bar]] = {row: [] for row in rows}
    for bar in bars:
        dealt[bar.row].append(bar)
    return dealt


def packed(bars: list[Bar]) -> list[int]:
    """A lane for each bar of one row, so that what overlaps lies side by side. A load's frame gets its last lane."""
    lanes, free_from = [0] * len(bars), list[float]()
    working = {bar.name for bar in bars if bar.kind in ("work", "hold")}
    # A setup on a setter's row has no step of its own there to go by.
    placed = [
        at for at, bar in enumerate(bars) if bar.kind in _OWN_LANE or (bar.kind == "setup" and bar.name not in working)
    ]
    for at in sorted(placed, key=lambda at: core(bars[at].start)):
        start, end = core(bars[at].start), core(bars[at].end)
        lane = next(
            (lane for lane, free in enumerate(free_from) if free <= start + 1e-9 or start == end), len(free_from)
        )
        free_from[lane : lane + 1] = [max([end, *free_from[lane : lane + 1]])]
        lanes[at] = lane
    lane_of = {bars[at].name: lanes[at] for at in placed}
    together = Counter(core(bar.start) for bar in bars if bar.kind == "work")
    for at in set(range(len(bars))).difference(placed):
        bar = bars[at]
        lanes[at] = max(0, together[bar.start] - 1) if bar.kind == "load" else lane_of.get(bar.name, 0)
    return lanes


def extent(bars: list[Bar], now: float) -> tuple[float, float]:
    """From 0, or from what happened before then, to the last end."""
    starts = (bar.start[0][0] if isinstance(bar.start, list) else bar.start for bar in bars)
    ends = (bar.end[0][1] if isinstance(bar.end, list) else bar.end for bar in bars)
    return min([0, *starts]), max([now, *ends])


def shows_now(result: Result) -> bool:
    return bool(result.now) or any(operation.actual for operation in result.operations)


def closed_windows(result: Result, only_down: bool = False) -> dict[str, list[tuple[float, float]]]:
    """By resource. The model has them beyond the plan's end too."""
    if (problem := result.problem) is None:
        stored = result.down if only_down else result.closed
        return {name: [(start, end) for start, end in own["windows"]] for own in stored for name in own["resources"]}
    tick = float(problem.resolution)
    return {
        own.name: [(start * tick, end * tick) for start, end in (own.breakdowns if only_down else own.unavailable)]
        for own in problem.stated_resources
        if own.breakdowns or not only_down
    }
