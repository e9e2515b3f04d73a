"""The Builder, with a method for each statement. Python's own loops and functions stand in for `for` and `product`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Literal, Unpack

from schedlang.building.clauses import (
    clauses_text,
    criterion_text,
    items_of,
    point_text,
    timed_text,
    uses_text,
    ways_text,
)
from schedlang.building.script import Statement, problem_of
from schedlang.building.terms import (
    BatchTerms,
    ByTime,
    Calendar,
    Lag,
    Member,
    Order,
    RouteTerms,
    StepTerms,
    TaskTerms,
    Window,
)
from schedlang.building.values import (
    Condition,
    Duration,
    Formula,
    Named,
    Number,
    Table,
    Thing,
    Time,
    Uses,
    Way,
    Work,
    name,
    text_of,
)
from schedlang.compiler.problem import Problem


@dataclass(frozen=True, eq=False)
class Job(Work):
    """A route or a project."""

    body: list[Statement] = field(repr=False)

    def step(
        self,
        called: str,
        takes: Duration | Sequence[Way] | None = None,
        on: Named | Sequence[Named] | None = None,
        uses: Uses = (),
        gives: Uses = (),
        each: Duration | None = None,
        **terms: Unpack[StepTerms],
    ) -> Work:
        """`takes` is the duration, a pair of the least and the greatest, or else a list of alternative ways."""
        self.body.append(Statement(f"{name(called)}{ways_text(takes, on, uses, gives, each)}{clauses_text(terms)}"))
        return Work(f"{self.text}.{name(called)}")

    def consumes(self, stock: Named, amount: Number = 1, at: Work | None = None) -> None:
        self.body.append(Statement(f"consumes {text_of(stock)} {text_of(amount)}{clauses_text({'at': at})}"))

    def produces(self, stock: Named, amount: Number = 1, at: Work | None = None) -> None:
        self.body.append(Statement(f"produces {text_of(stock)} {text_of(amount)}{clauses_text({'at': at})}"))

    def otherwise(self) -> None:
        """The steps that follow form an alternative to those so far."""
        self.body.append(Statement("} or {"))


@dataclass(frozen=True, eq=False)
class Line(Thing):
    body: list[Statement] = field(repr=False)

    def running(self, called: str, cycle: Time, family: str | None = None) -> Work:
        self.body.append(Statement(f"running {name(called)}{clauses_text({'cycle': cycle, 'family': family})}"))
        return Work(f"{self.text}.{name(called)}")

    def batch(self, called: str, size: int, cycle: Time, **terms: Unpack[BatchTerms]) -> Work:
        self.body.append(Statement(f"batch {name(called)}{clauses_text({'size': size, 'cycle': cycle, **terms})}"))
        return Work(f"{self.text}.{name(called)}")


class Builder:
    """docs/language.md says what each statement means. `build` reports faults at the Python lines that made them."""

    def __init__(
        self,
        title: str | None = None,
        *,
        horizon: Time | None = None,
        resolution: Time | None = None,
        unit: Literal["second", "minute", "hour", "day", "week"] | None = None,
        begins: datetime | None = None,
        workday: timedelta | None = None,
        zone: str | None = None,
        now: Time | None = None,
        unbooked: Literal["done", "open"] | None = None,
        levels: Sequence[Number] = (),
        certainty: Number | None = None,
        spread: Time | None = None,
    ) -> None:
        self._statements: list[Statement] = []
        self._table_count = 0
        times = {"horizon": horizon, "resolution": resolution, "begins": begins, "now": now, "spread": spread}
        for keyword, value in {
            "model": title,
            "unit": unit,
            "workday": workday,
            "zone": zone,
            "unbooked": unbooked,
            "certainty": certainty,
            **times,
        }.items():
            if value is not None:
                self._add(keyword, [value])
        if levels:
            self._add("levels", levels)

    def _add(
        self, keyword: str, subjects: Iterable[object], rest: str = "", inner: list[Statement] | None = None
    ) -> Thing:
        text = ", ".join(map(text_of, subjects))
        self._statements.append(Statement(f"{keyword} {text}{rest}".strip(), inner=inner))
        return Thing(text)

    def include(self, path: str | Path) -> None:
        self._add("include", [str(path)])

    def machine(
        self,
        called: str,
        *,
        setup: Table | None = None,
        setup_cost: Table | None = None,
        no_idle: bool = False,
        at: tuple[Number, Number] | None = None,
        batches: Number | tuple[Number, Number] | None = None,
        starts: str | None = None,
        attended: bool = False,
        setup_uses: Uses = (),
        on_arrival: bool = False,
        service: Time | None = None,
        every: Time | None = None,
        worked: Time | None = None,
        campaigns: Window | None = None,
        **calendar: Unpack[Member],
    ) -> Thing:
        setups = {"setup": setup, "setup_cost": setup_cost, "starts": starts, "attended": attended}
        runs = {"service": service, "every": every, "worked": worked, "campaigns": campaigns}
        clauses = clauses_text(
            {**setups, "on_arrival": on_arrival, **runs, "no_idle": no_idle, "batches": batches, **calendar}
        )
        return self._add("machine", [called], clauses + point_text(at) + uses_text("setup_uses", setup_uses))

    def worker(self, called: str, **calendar: Unpack[Member]) -> Thing:
        return self._add("worker", [called], clauses_text(calendar))

    def resource(
        self,
        called: str,
        capacity: Number = 1,
        *,
        capacities: ByTime | None = None,
        unmixed: bool = False,
        **calendar: Unpack[Calendar],
    ) -> Thing:
        """`capacities` are those of other times, by window or shift."""
        amounts = ", ".join([text_of(capacity), *timed_text(capacities or {})])
        return self._add("resource", [called], f" capacity {amounts}{clauses_text({'unmixed': unmixed, **calendar})}")

    def executor(self, called: str, base: Named, travel: Table, **calendar: Unpack[Member]) -> Thing:
        return self._add("executor", [called], clauses_text({"base": base, "travel": travel, **calendar}))

    def stock(
        self,
        called: str,
        amount: Number | None = None,
        capacity: Number | None = None,
        *,
        counted: Number | None = None,
        lead: Time | None = None,
    ) -> Thing:
        terms = {"amount": amount, "capacity": capacity, "counted": counted, "lead": lead}
        return self._add("stock", [called], clauses_text(terms))

    def delivery(self, stock: Named, amount: Number, at: Time, carries: Mapping[str, object] | None = None) -> None:
        self._add("delivery", [stock], f" {text_of(amount)}{clauses_text({'at': at, 'carries': carries})}")

    def just_in_time(self, buffer: Time | None = None) -> None:
        self._add("just_in_time", [], clauses_text({"buffer": buffer}))

    def place(self, called: str, at: tuple[Number, Number] | None = None) -> Thing:
        return self._add("place", [called], point_text(at))

    def fleet(
        self,
        called: str,
        count: int = 1,
        *,
        empty: Table | None = None,
        loaded: Table | None = None,
        at: Named | None = None,
    ) -> Thing:
        return self._add("fleet", [called], clauses_text({"count": count, "empty": empty, "loaded": loaded, "at": at}))

    def shift(
        self,
        called: str,
        begin: time,
        until: time,
        days: Sequence[str | int] = (),
        *,
        every: timedelta | None = None,
        since: date | None = None,
    ) -> Thing:
        """With `every`, the days go by their numbers in the cycle."""
        on = f" on {', '.join(map(text_of, days))}" if days else ""
        terms = {"every": every, "since": since, "begin": begin, "until": until}
        return self._add("shift", [called], on + clauses_text(terms))

    def holiday(self, *days: Time | Window) -> None:
        self._add("holiday", days)

    def unavailable(self, resource: Named, *windows: Time | Window | Named) -> None:
        self._add("unavailable", [resource], f" during {', '.join(map(text_of, windows))}")

    def available(self, resource: Named, *windows: Time | Window | Named) -> None:
        self._add("available", [resource], f" during {', '.join(map(text_of, windows))}")

    def down(self, resource: Named, *windows: Time | Window) -> None:
        self._add("down", [resource], f" during {', '.join(map(text_of, windows))}")

    def _table(self, definition: str) -> Table:
        self._table_count += 1
        return Table(self._add("table", [f"table_{self._table_count}"], definition).text)

    def table(self, labels: Sequence[Named], rows: Iterable[Iterable[Number | None]]) -> Table:
        """Row = from, column = to. None forbids that succession."""
        names = list(map(text_of, labels))
        cells = [" ".join("-" if cell is None else text_of(cell) for cell in row) for row in rows]
        if len(cells) != len(names):
            raise ValueError(f"a table with {len(names)} labels needs as many rows, not {len(cells)}")
        return self._table(f" {{ {'; '.join([' '.join(names), *map('{} {}'.format, names, cells)])} }}")

    def pairs(self, listed: Iterable[tuple[Named, Named, Time | None]], default: Time | None = None) -> Table:
        """A table from a list of from, to and amount, where None forbids. `default` holds for all other pairs."""
        items = (f"({text_of(a)}, {text_of(b)}, {text_of('-' if cell is None else cell)})" for a, b, cell in listed)
        return self._table(f" = pairs({', '.join(items)}){clauses_text({'default': default})}")

    def layout(self, shape: Literal["straight", "loop"], *places: Named) -> Table:
        return self._table(f" = {name(shape)}({', '.join(map(text_of, places))})")

    def distances(
        self, precision: Number, metric: Literal["euclidean", "manhattan"] = "euclidean", speed: Number = 1
    ) -> Table:
        """Between all places that have coordinates."""
        return self._table(f" = {name(metric)}() / {text_of(speed)} precision {text_of(precision)}")

    def route(self, called: str, **terms: Unpack[RouteTerms]) -> Job:
        body: list[Statement] = []
        return Job(self._add("route", [called], clauses_text(terms), body).text, body)

    def project(self, called: str, **terms: Unpack[Order]) -> Job:
        body: list[Statement] = []
        return Job(self._add("project", [called], clauses_text(terms), body).text, body)

    def task(
        self,
        called: str,
        takes: Duration | Sequence[Way] | None = None,
        on: Named | Sequence[Named] | None = None,
        uses: Uses = (),
        gives: Uses = (),
        each: Duration | None = None,
        **terms: Unpack[TaskTerms],
    ) -> Work:
        return Work(self._add("task", [called], ways_text(takes, on, uses, gives, each) + clauses_text(terms)).text)

    def line(self, called: str, stations: int, setup_cost: Table | None = None) -> Line:
        body: list[Statement] = []
        return Line(
            self._add("line", [called], clauses_text({"stations": stations, "setup_cost": setup_cost}), body).text, body
        )

    def before(
        self, earlier: Work | Formula, later: Work | Formula, lag: Lag | None = None, *, directly: bool = False
    ) -> None:
        """From the end of `earlier` to the start of `later`, unless given their `start` or `end`. A pair is a range of lags."""
        self._add("", [earlier], f"{' directly' * directly} before {later.text}{clauses_text({'lag': lag})}")

    def hold(self, held: Uses, begin: Work | Formula, until: Work | Formula) -> None:
        """From the start of `begin` to the end of `until`, unless given their `start` or `end`."""
        for item in items_of(held):
            self._add("holds", [Thing(item)], clauses_text({"begin": begin, "until": until}))

    def require(self, condition: Condition) -> None:
        self._add("require", [condition])

    def choose(
        self, how_many: Literal["exactly one", "at least one", "at most one", "all or none"], *work: Work
    ) -> None:
        self._add(f"{how_many} of", work)

    def same_machine(self, *steps: Work) -> None:
        self._add("same machine", steps)

    def different_machines(self, *steps: Work) -> None:
        self._add("different machines", steps)

    def same_order(self, *machines: Named) -> None:
        self._add("same order on", machines)

    def pin(self, step: Work, at: Time | None = None, on: Named | None = None, lapsing: bool = False) -> None:
        self._add("pin", [step], clauses_text({"at": at, "on": on, "lapsing": lapsing}))

    def pin_transport(self, feeding: Work, at: Time, vehicle: str) -> None:
        self._add("pin", [Thing(f"transport({feeding.text})")], clauses_text({"at": at, "on": vehicle}))

    def prefer(self, step: Work, at: Time, on: Named | None = None) -> None:
        self._add("prefer", [step], clauses_text({"at": at, "on": on}))

    def actual(
        self,
        step: Work,
        started: Time | None = None,
        ended: Time | None = None,
        remaining: Duration | None = None,
        on: Named | None = None,
        uses: Sequence[Named] = (),
        *,
        stopped: Time | None = None,
        made: Number | None = None,
        scrapped: Number | None = None,
        finished: bool = False,
    ) -> None:
        """One booking of what has really happened. `uses` names the members who do it."""
        times = {"started": started, "ended": ended, "stopped": stopped, "remaining": remaining}
        clauses = clauses_text({**times, "made": made, "scrapped": scrapped, "on": on, "finished": finished})
        self._add("actual", [step], clauses + (f" uses {', '.join(map(text_of, uses))}" if uses else ""))

    def minimize(self, *ranked: Formula, tolerances: Sequence[Number] = ()) -> None:
        """In rank order. Each criterion may give up its tolerance for those after it; negate one to maximize it."""
        self._goal("minimize", ranked, tolerances)

    def maximize(self, *ranked: Formula, tolerances: Sequence[Number] = ()) -> None:
        self._goal("maximize", ranked, tolerances)

    def pareto(self, first: Formula, second: Formula) -> None:
        self._add("minimize", [Thing(f"pareto({criterion_text(first)}, {criterion_text(second)})")])

    def satisfy(self) -> None:
        self._add("satisfy", [])

    def _goal(self, sense: str, ranked: Sequence[Formula], tolerances: Sequence[Number]) -> None:
        given = [f" tolerance {text_of(tolerance)}" for tolerance in tolerances] + [""] * len(ranked)
        self._add(
            sense,
            [Thing(" then ".join(criterion_text(formula) + tolerance for formula, tolerance in zip(ranked, given)))],
        )

    def build(self) -> Problem:
        """Raises ModelError."""
        return problem_of(self._statements)
