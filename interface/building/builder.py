"""The Builder, with a method for each statement. Python's own loops and functions stand in for `for` and `product`."""

from __future__ import annotations

import linecache
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from pathlib import Path
from typing import Literal, TypedDict, Unpack

from schedlang.building.values import (
    Condition,
    Formula,
    Fuzzy,
    Named,
    Number,
    Table,
    Thing,
    Time,
    Use,
    Uses,
    Way,
    Work,
    name,
    text_of,
)
from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import Diagnostic, ModelError, Source, Span
from schedlang.loading import loads

Window = tuple[Time, Time]
Lag = Time | Window
_KEYWORDS = {"origin": "from", "destination": "to", "begin": "from", "until": "to"}


class Dated(TypedDict, total=False):
    release: Time
    deadline: Time
    due: Time
    weight: Number
    family: str
    optional: bool


class Order(Dated, total=False):
    value: Number
    budget: Number
    pausable: bool


class RouteTerms(Order, total=False):
    via: Named
    loaded: Table
    origin: Named
    destination: Named
    no_wait: bool
    blocking: bool


class StepTerms(Dated, total=False):
    at: Named
    after: Sequence[Work]
    pausable: bool
    blocking: bool


class TaskTerms(Order, total=False):
    at: Named
    after: Sequence[Work]


class BatchTerms(Dated, total=False):
    value: Number
    after: Sequence[Work]


class Calendar(TypedDict, total=False):
    unavailable: Sequence[Window]
    works: Sequence[Named]
    rate: Number
    rates: Mapping[Window, Number]


def _clauses(terms: Mapping[str, object]) -> str:
    texts = []
    for key, value in terms.items():
        if key == "rates" and isinstance(value, Mapping):
            texts += [f" rate {text_of(rate)} during {text_of(window)}" for window, rate in value.items()]
        elif key in ("unavailable", "works", "after") and isinstance(value, Iterable):
            texts += [f" {key} {text_of(item)}" for item in value]
        elif value is not None and value is not False:
            texts.append(f" {_KEYWORDS.get(key, key)}" + ("" if value is True else f" {text_of(value)}"))
    return "".join(texts)


def _way(way: Way) -> str:
    machines = [way.on] if isinstance(way.on, Thing | str) else way.on or []
    if way.on is not None and not machines:
        raise ValueError("`on` lists no machine")
    given = [way.uses] if isinstance(way.uses, Thing | str | Use) else way.uses
    if isinstance(given, Mapping):
        uses = [Use(*item) for item in given.items()]
    else:
        uses = [use if isinstance(use, Use) else Use(use) for use in given]
    held = (
        f" uses {text_of(u.resource)} {text_of(u.amount)}{_clauses({'begin': u.begin, 'until': u.until})}" for u in uses
    )
    return f" on {' | '.join(map(text_of, machines))}" * bool(machines) + f" takes {text_of(way.takes)}{''.join(held)}"


def _ways(takes: Time | Fuzzy | Sequence[Way], on: Named | Sequence[Named] | None, uses: Uses) -> str:
    if isinstance(takes, str):
        raise TypeError("`takes` is a number, a timedelta, a fuzzy time or a list of ways")
    if isinstance(takes, Sequence) and (on or uses):
        raise TypeError("with a list of ways, each way has its own `on` and `uses`")
    return " or".join(map(_way, takes if isinstance(takes, Sequence) else [Way(takes, on, uses)]))


def _point(at: tuple[Number, Number] | None) -> str:
    return f" at ({text_of(at[0])}, {text_of(at[1])})" if at else ""


@dataclass
class _Statement:
    """Its text, the Python line that made it, and the statements inside its braces."""

    text: str
    file: str = ""
    line: int = 0
    inner: list[_Statement] | None = None

    def __post_init__(self) -> None:
        frame = sys._getframe()
        while frame.f_back and frame.f_globals is globals():
            frame = frame.f_back
        self.file, self.line = frame.f_code.co_filename, frame.f_lineno


@dataclass(frozen=True, eq=False)
class Job(Work):
    """A route or a project."""

    body: list[_Statement] = field(repr=False)

    def step(
        self,
        called: str,
        takes: Time | Fuzzy | Sequence[Way],
        on: Named | Sequence[Named] | None = None,
        uses: Uses = (),
        **terms: Unpack[StepTerms],
    ) -> Work:
        """`takes` is the duration, or else a list of alternative ways."""
        self.body.append(_Statement(f"{name(called)}{_ways(takes, on, uses)}{_clauses(terms)}"))
        return Work(f"{self.text}.{name(called)}")

    def otherwise(self) -> None:
        """The steps that follow form an alternative to those so far."""
        self.body.append(_Statement("} or {"))


@dataclass(frozen=True, eq=False)
class Line(Thing):
    body: list[_Statement] = field(repr=False)

    def running(self, called: str, cycle: Time, family: str | None = None) -> Work:
        self.body.append(_Statement(f"running {name(called)}{_clauses({'cycle': cycle, 'family': family})}"))
        return Work(f"{self.text}.{name(called)}")

    def batch(self, called: str, size: int, cycle: Time, **terms: Unpack[BatchTerms]) -> Work:
        self.body.append(_Statement(f"batch {name(called)}{_clauses({'size': size, 'cycle': cycle, **terms})}"))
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
        now: Time | None = None,
        levels: Sequence[Number] = (),
        certainty: Number | None = None,
        spread: Time | None = None,
    ) -> None:
        self._statements: list[_Statement] = []
        self._table_count = 0
        times = {"horizon": horizon, "resolution": resolution, "begins": begins, "now": now, "spread": spread}
        for keyword, value in {"model": title, "unit": unit, "certainty": certainty, **times}.items():
            if value is not None:
                self._add(keyword, [value])
        if levels:
            self._add("levels", levels)

    def _add(
        self, keyword: str, subjects: Iterable[object], rest: str = "", inner: list[_Statement] | None = None
    ) -> Thing:
        text = ", ".join(map(text_of, subjects))
        self._statements.append(_Statement(f"{keyword} {text}{rest}".strip(), inner=inner))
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
        **calendar: Unpack[Calendar],
    ) -> Thing:
        clauses = _clauses({"setup": setup, "setup_cost": setup_cost, "no_idle": no_idle, **calendar})
        return self._add("machine", [called], clauses + _point(at))

    def resource(self, called: str, capacity: Number = 1, **calendar: Unpack[Calendar]) -> Thing:
        return self._add("resource", [called], _clauses({"capacity": capacity, **calendar}))

    def executor(self, called: str, base: Named, travel: Table, **calendar: Unpack[Calendar]) -> Thing:
        return self._add("executor", [called], _clauses({"base": base, "travel": travel, **calendar}))

    def stock(self, called: str, amount: Number) -> Thing:
        return self._add("stock", [called], _clauses({"amount": amount}))

    def place(self, called: str, at: tuple[Number, Number] | None = None) -> Thing:
        return self._add("place", [called], _point(at))

    def fleet(
        self,
        called: str,
        count: int = 1,
        *,
        empty: Table | None = None,
        loaded: Table | None = None,
        at: Named | None = None,
    ) -> Thing:
        return self._add("fleet", [called], _clauses({"count": count, "empty": empty, "loaded": loaded, "at": at}))

    def shift(self, called: str, begin: time, until: time, days: Sequence[str] = ()) -> Thing:
        on = f" on {', '.join(map(name, days))}" if days else ""
        return self._add("shift", [called], on + _clauses({"begin": begin, "until": until}))

    def holiday(self, *days: Time | Window) -> None:
        self._add("holiday", days)

    def unavailable(self, resource: Named, *windows: Time | Window) -> None:
        self._add("unavailable", [resource], f" during {', '.join(map(text_of, windows))}")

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

    def layout(self, shape: Literal["straight", "loop"], *places: Named) -> Table:
        return self._table(f" = {name(shape)}({', '.join(map(text_of, places))})")

    def distances(
        self, precision: Number, metric: Literal["euclidean", "manhattan"] = "euclidean", speed: Number = 1
    ) -> Table:
        """Between all places that have coordinates."""
        return self._table(f" = {name(metric)}() / {text_of(speed)} precision {text_of(precision)}")

    def route(self, called: str, **terms: Unpack[RouteTerms]) -> Job:
        body: list[_Statement] = []
        return Job(self._add("route", [called], _clauses(terms), body).text, body)

    def project(self, called: str, **terms: Unpack[Order]) -> Job:
        body: list[_Statement] = []
        return Job(self._add("project", [called], _clauses(terms), body).text, body)

    def task(
        self,
        called: str,
        takes: Time | Fuzzy | Sequence[Way],
        on: Named | Sequence[Named] | None = None,
        uses: Uses = (),
        **terms: Unpack[TaskTerms],
    ) -> Work:
        return Work(self._add("task", [called], _ways(takes, on, uses) + _clauses(terms)).text)

    def line(self, called: str, stations: int, setup_cost: Table | None = None) -> Line:
        body: list[_Statement] = []
        return Line(
            self._add("line", [called], _clauses({"stations": stations, "setup_cost": setup_cost}), body).text, body
        )

    def before(
        self, earlier: Work | Formula, later: Work | Formula, lag: Lag | None = None, *, directly: bool = False
    ) -> None:
        """From the end of `earlier` to the start of `later`, unless given their `start` or `end`. A pair is a range of lags."""
        self._add("", [earlier], f"{' directly' * directly} before {later.text}{_clauses({'lag': lag})}")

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

    def pin(self, step: Work, at: Time | None = None, on: Named | None = None) -> None:
        self._add("pin", [step], _clauses({"at": at, "on": on}))

    def pin_transport(self, feeding: Work, at: Time, vehicle: str) -> None:
        self._add("pin", [Thing(f"transport({feeding.text})")], _clauses({"at": at, "on": vehicle}))

    def prefer(self, step: Work, at: Time, on: Named | None = None) -> None:
        self._add("prefer", [step], _clauses({"at": at, "on": on}))

    def minimize(self, *ranked: Formula, tolerances: Sequence[Number] = ()) -> None:
        """In rank order. Each criterion may give up its tolerance for those after it; negate one to maximize it."""
        self._goal("minimize", ranked, tolerances)

    def maximize(self, *ranked: Formula, tolerances: Sequence[Number] = ()) -> None:
        self._goal("maximize", ranked, tolerances)

    def pareto(self, first: Formula, second: Formula) -> None:
        self._add("minimize", [Thing(f"pareto({_bare(first)}, {_bare(second)})")])

    def satisfy(self) -> None:
        self._add("satisfy", [])

    def _goal(self, sense: str, ranked: Sequence[Formula], tolerances: Sequence[Number]) -> None:
        given = [f" tolerance {text_of(tolerance)}" for tolerance in tolerances] + [""] * len(ranked)
        self._add(
            sense, [Thing(" then ".join(_bare(formula) + tolerance for formula, tolerance in zip(ranked, given)))]
        )

    def _flat(self) -> list[tuple[str, _Statement]]:
        lines = []
        for statement in self._statements:
            lines.append((statement.text + " {" * (statement.inner is not None), statement))
            lines += [(f"  {inner.text}", inner) for inner in statement.inner or ()] + [("}", statement)] * (
                statement.inner is not None
            )
        return lines

    def build(self) -> Problem:
        """Raises ModelError."""
        lines = self._flat()

        def relocated(diagnostic: Diagnostic) -> Diagnostic:
            if diagnostic.span.source.name != "<builder>" or not diagnostic.span.source.text:
                return diagnostic
            text, statement = lines[diagnostic.span.line - 1]
            code = linecache.getline(statement.file, statement.line).rstrip() or text
            return replace(
                diagnostic,
                span=Span(
                    Source(statement.file, code, first_line=statement.line), len(code) - len(code.lstrip()), len(code)
                ),
            )

        try:
            problem = loads("\n".join(text for text, _ in lines), name="<builder>")
        except ModelError as error:
            raise ModelError(map(relocated, error.diagnostics)) from None
        return replace(problem, warnings=tuple(map(relocated, problem.warnings)))


def _bare(formula: Formula) -> str:
    """Without the brackets round the whole, since this becomes the objective's name."""
    if not isinstance(formula, Formula):
        raise TypeError(f'a criterion is made of measures, such as measure("makespan"), not {formula!r}')
    return formula.text[1:-1] if formula.operator else formula.text
