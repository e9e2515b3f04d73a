"""A Problem under construction, and the readers of values that all statements share."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from schedlang.compiler.lowering.data.cells import folded, listed_names
from schedlang.compiler.lowering.expansion import Placed, Unroller, declared_twice
from schedlang.compiler.lowering.expressions.evaluation import Evaluator
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.grid import Grid
from schedlang.compiler.lowering.limits import MOST_TABLE_CELLS
from schedlang.compiler.lowering.open_tables import OpenTable, counts, is_open
from schedlang.compiler.lowering.report import Report
from schedlang.compiler.lowering.values import Cuts, Trapezoid, exact, in_range, written
from schedlang.compiler.problem import (
    Actual,
    Calendar,
    Fleet,
    Fuzziness,
    Group,
    Holding,
    Job,
    Lag,
    Line,
    Mode,
    Number,
    Precedence,
    Requirement,
    Resource,
    SameOrder,
    Split,
    Stay,
    Step,
    Stock,
    Succession,
    Transport,
    Window,
    WorkingLag,
)
from schedlang.compiler.problem.formulas import Event, Work
from schedlang.compiler.problem.tables import Table
from schedlang.grammar.diagnostics import Span, did_you_mean, fault, listed
from schedlang.grammar.syntax import Clause, Expression, Statement

if TYPE_CHECKING:
    from schedlang.compiler.lowering.expressions.matrices import Matrix
    from schedlang.compiler.lowering.expressions.scope import Value

HOLDABLE = ("machine", "resource", "executor", "worker")
_REPEATABLE = {"uses", "after", "unavailable", "available", "works", "rate", "gives", "in", "setup_uses", "carries"}
_REPEATABLE |= {"overtime"}


class Names:
    """One namespace: each name with its kind, its number among its kind, and where it was declared."""

    def __init__(self, in_any_case: bool = False) -> None:
        """With `in_any_case`, a cell may spell a name in another letter case."""
        self.entries: dict[str, tuple[str, int, Span]] = {}
        self.groups_found: set[int] = set()
        self._by_folded: dict[str, list[str]] | None = {} if in_any_case else None

    def add(self, name: str, kind: str, number: int, span: Span) -> None:
        if name in self.entries:
            raise declared_twice(name, span, self.entries[name][2])
        self.entries[name] = kind, number, span
        if self._by_folded is not None:
            self._by_folded.setdefault(folded(name), []).append(name)

    def knows(self, name: str) -> bool:
        """For a name in a cell."""
        return name in self.entries or folded(name) in (self._by_folded or ())

    def as_declared(self, name: str, kinds: Collection[str], span: Span) -> str:
        if name in self.entries or not span.source.cell or not self._by_folded:
            return name
        alike = self._by_folded.get(folded(name), ())
        fitting = {self.entries[other][:2]: other for other in alike if self.entries[other][0] in kinds}
        if len(fitting) > 1:
            raise fault(
                span, f"`{name}` may be {listed(f'`{other}`' for other in fitting.values())}", "spell it as one of them"
            )
        return next(iter(fitting.values()), name)

    def find(self, name: str, kinds: Collection[str], wanted: str, span: Span) -> tuple[str, int]:
        entry = self.entries.get(name) or self.entries.get(self.as_declared(name, kinds, span))
        if entry is None:
            fitting = (known for known, (kind, _, _) in self.entries.items() if kind in kinds)
            advice = f"declare it with `{wanted}`" if wanted in kinds and wanted != "step" else ""
            raise fault(span, f"no {wanted} `{name}`", did_you_mean(name, fitting, advice))
        if entry[0] not in kinds:
            raise fault(span, f"`{name}` is {with_article(entry[0])}, not {with_article(wanted)}")
        if entry[0] == "group":
            self.groups_found.add(entry[1])
        return entry[0], entry[1]


def with_article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


class Rule(NamedTuple):
    """A statement about work. Inside a job it has that job's name, and the steps of its block."""

    statement: Statement
    scope: Scope
    within: str | None = None
    block: range = range(0)


class Yield(NamedTuple):
    """The share of its job's output that comes from one booking or from what is left, and how much of that is booked."""

    share: Fraction
    reported: Fraction = Fraction(0)


class Draft:
    # The calendar that a lag names after `of`, and whether it is open for whole days.
    calendar_named: Callable[[str, Span], tuple[Calendar, bool]]
    # The time that some windows and shifts cover.
    windows_of: Callable[[Iterable[tuple[Expression, Scope]]], tuple[Window, ...]]

    def __init__(self, evaluator: Evaluator, grid: Grid, report: Report, statements: Iterable[Statement]) -> None:
        self.evaluator = evaluator
        self.grid = grid
        self.report = report
        self.unroller = Unroller(evaluator, report)
        self.placed = self.unroller.unrolled(statements, Scope())
        self.fuzziness = Fuzziness((Fraction(0), Fraction(1, 2), Fraction(1)))
        self.is_fuzzy = False
        self.horizon: int | None = None
        self.now = 0
        self.equipment = Names(in_any_case=True)
        self.fleet_names = Names(in_any_case=True)
        self.work = Names()
        self.resources: list[Resource] = []
        self.groups: list[Group] = []
        self.actuals: dict[int, Actual] = {}
        self.holdings: list[Holding] = []
        self.stocks: list[Stock] = []
        self.fleets: list[Fleet] = []
        self.fleet_loaded: list[Table | None] = []
        self.lines: list[Line] = []
        self.jobs: list[Job] = []
        self.steps: list[Step] = []
        self.mode_count = 0
        # Steps that need only a machine and a time share their modes, since a work centre has many machines.
        self.plain_needs: dict[object, Mode] = {}
        self.plain_lengths: dict[str, tuple[int, ...]] = {}
        self.plain_modes: dict[tuple[object, ...], tuple[Mode, ...]] = {}
        # What has been found to suit its machines, by the modes' id and what else counts.
        self.suited: dict[tuple[object, ...], tuple[Mode, ...]] = {}
        self.closes_daily: dict[int, bool] = {}
        # By resource, the closed time that work under way may not run into.
        self.closures: dict[int, tuple[Window, ...]] = {}
        self.transports: list[Transport] = []
        self.precedences: list[Precedence] = []
        self.working_lags: list[WorkingLag] = []
        self.working_times: list[Calendar] = []
        # By the name after `of`: the calendar's number, and whether it is open for whole days.
        self.lag_calendars: dict[str, tuple[int | None, bool]] = {}
        self.stated_waits: dict[int, tuple[Expression, Scope]] = {}
        self.waits: dict[int, Lag] = {}
        self.efficiencies: dict[int, Number] = {}
        self.stays: list[Stay] = []
        # By step: the clauses with its `split`, and then the Split that ends with it.
        self.stated_splits: dict[int, Clauses] = {}
        self.splits: dict[int, Split] = {}
        # Where there are bookings or shares: by step, the clauses of its alternatives, for other quantities.
        self.has_bookings = bool(self.statements("actual"))
        self.recipes: dict[int, list[tuple[Sequence[Clause], Scope]]] = {}
        # By a step that is done in several parts, the first of them. By a step of a job that has begun, its parts' yields.
        self.first_bookings: dict[int, int] = {}
        self.yields: dict[int, list[Yield]] = {}
        # The steps that go on from a booking that is running.
        self.continuations: list[int] = []
        self.requirements: list[Requirement] = []
        self.successions: list[Succession] = []
        self.same_orders: list[SameOrder] = []
        self.criterion_spans: list[Span] = []
        # By a batch's step: the number of its line, and the batches that come before it there.
        self.line_of: dict[int, int] = {}
        self.earlier_batches: dict[int, dict[int, None]] = {}
        # The rules that stand among a job's steps.
        self.inner_rules: list[Rule] = []
        # Each `after`, with the step that states it, to be resolved once all work is known.
        self.afters: list[tuple[int, Expression, Scope]] = []
        # Parts of a unit that amounts of a resource or stock are counted in. It grows like the time grid.
        self.parts: dict[str, int] = {}
        self._tables: dict[tuple[object, ...], tuple[Matrix, Table]] = {}
        self._table_cells = 0

    @cached_property
    def particular(self) -> set[int]:
        """The resources that ask something of their steps. It is for use once all equipment is read."""
        return {
            at
            for at, own in enumerate(self.resources)
            if counts(own.setup) or counts(own.setup_cost) or own.travel or own.loads
        }

    def first_booking(self, event: Event) -> Event:
        """A step that is done in several parts starts with the first."""
        if event.at_end or event.work.whole_job:
            return event
        return Event(Work(self.first_bookings.get(event.work.number, event.work.number)), False)

    def rest_of(self, event: Event) -> Event:
        """The start of what is left of a route's first step, if that is partly done, and of a split step's first share."""
        if self.first_bookings and event.work.whole_job and not event.at_end:
            job = self.jobs[event.work.number]
            for step in job.activities if job.kind == "route" and job.variants == 1 else ():
                if self.first_bookings.get(step) == job.activities[0] and step not in self.actuals:
                    return self.rest_of(Event(Work(step), False))
        elif not event.at_end and not event.work.whole_job and event.work.number in self.splits:
            return Event(Work(self.splits[event.work.number].first), False)
        return event

    def shares_of(self, step: int) -> Sequence[int]:
        return self.splits[step].shares if step in self.splits else (step,)

    def statements(self, *keywords: str) -> list[Placed]:
        return [placed for placed in self.placed if placed[0].keyword in keywords]

    def declared(self, statement: Statement, scope: Scope) -> Iterator[tuple[str, Span]]:
        """The names that a statement declares."""
        for at, subject in enumerate(statement.subjects):
            for further, name in enumerate(self.evaluator.names(subject, scope)):
                if at or further:
                    self.unroller.count(1, subject.span)
                yield name, self.evaluator.span(subject, scope)

    def clauses(self, given: Iterable[Clause], scope: Scope, allowed: Collection[str], owner: str) -> Clauses:
        return Clauses(self, given, scope, allowed, owner)

    def time(self, expression: Expression, scope: Scope, signed: bool = False) -> int:
        """A length of time."""
        return self.ticks(self.evaluator.number(expression, scope), self.evaluator.span(expression, scope), signed)

    def own_time(self, expression: Expression, scope: Scope) -> int:
        """A length of a step's own time."""
        time = self.evaluator.own_time(expression, scope)
        if isinstance(time, Trapezoid | Cuts):
            return self.time(expression, scope)
        return self.ticks(time, self.evaluator.span(expression, scope))

    def moment(
        self,
        expression: Expression,
        scope: Scope,
        day_end: bool = False,
        signed: bool = False,
        known: Value | None = None,
    ) -> int:
        time = self.evaluator.moment(expression, scope, day_end, known)
        return self.ticks(time, self.evaluator.span(expression, scope), signed)

    def ticks(self, time: Number, span: Span, signed: bool = False) -> int:
        if time < 0 and not signed:
            raise fault(span, f"this time is {written(time)}, but cannot be negative")
        return self.grid.ticks(time, span)

    def is_blank(self, expressions: Iterable[Expression], scope: Scope) -> bool:
        """Whether there are cells among these, and all of them are empty."""
        cells = [cell for expression in expressions if (cell := self.evaluator.cell(expression, scope))]
        return bool(cells) and not any(cell.text for cell in cells)

    def amount(self, expression: Expression, scope: Scope) -> Number:
        amount = self.evaluator.number(expression, scope)
        if amount < 0:
            raise fault(self.evaluator.span(expression, scope), f"this is {written(amount)}, but cannot be negative")
        return amount

    def counted(self, name: str, amount: Number, span: Span) -> int:
        """An amount in the parts that `name` is counted in. One that needs finer parts has the model read again."""
        parts = self.parts[name] = math.lcm(self.parts.get(name, 1), amount.denominator)
        return int(in_range(amount * parts, span))

    def unit_of(self, name: str) -> Number:
        return exact(Fraction(1, self.parts.get(name, 1)))

    def table(self, expression: Expression, scope: Scope, of_times: bool) -> Table:
        """Equal expressions share one table, however many machines or routes name it."""
        matrix = self.evaluator.matrix(expression, scope)
        key = id(matrix.cells), matrix.unit, of_times
        if key not in self._tables:
            self._table_cells += matrix.cells.size
            if self._table_cells > MOST_TABLE_CELLS:
                raise fault(expression.span, f"a model's tables hold at most {MOST_TABLE_CELLS:,} cells in all")
            table = matrix.as_times(self.grid, expression.span) if of_times else matrix.as_costs(expression.span)
            is_final = not is_open(table.labels)
            self._tables[key] = matrix, table if is_final else OpenTable(table.labels, table.cells, table.unit)
        return self._tables[key][1]

    def find(self, names: Names, expression: Expression, scope: Scope, kinds: Collection[str], wanted: str) -> int:
        span = self.evaluator.span(expression, scope)
        return names.find(self.evaluator.name(expression, scope), kinds, wanted, span)[1]

    def machine(self, expression: Expression, scope: Scope) -> int:
        return self.find(self.equipment, expression, scope, HOLDABLE, "machine")

    def machines(self, expression: Expression, scope: Scope) -> list[int]:
        """All that a name, a range or a cell lists. A group stands for its members."""
        span = self.evaluator.span(expression, scope)
        names = self.listed(expression, scope, self.equipment.knows)
        found = (self.equipment.find(name, (*HOLDABLE, "group"), "machine", span) for name in names)
        return [at for kind, number in found for at in (self.groups[number].members if kind == "group" else (number,))]

    def find_work(self, expression: Expression, scope: Scope, within: str | None = None) -> Work:
        name, span = self.evaluator.name(expression, scope), self.evaluator.span(expression, scope)
        if (
            within is None
            and name not in self.work.entries
            and len(cells := self.evaluator.cells(expression, scope)) == 2
        ):
            # As in `row.order.row.step`: the fault lies in one of the two cells.
            self.work.find(cells[0].text, ("route", "project"), "job", cells[0].span)
            span = cells[1].span
        return self.work_named(name, span, within)

    def all_work(self, expression: Expression, scope: Scope, within: str | None = None) -> list[Work]:
        span = self.evaluator.span(expression, scope)
        names = self.listed(expression, scope, lambda name: self.is_work(name, within))
        return [self.work_named(name, span, within) for name in names]

    def is_work(self, name: str, within: str | None) -> bool:
        return name in self.work.entries or f"{within}.{name}" in self.work.entries

    def members(self, rule: Rule) -> list[tuple[Work, Span]]:
        statement, scope, within, _ = rule
        members = {work: item.span for item in statement.subjects for work in self.all_work(item, scope, within)}
        if len(members) < 2:
            raise fault(statement.span, f"`{statement.keyword}` needs at least two different names")
        return list(members.items())

    def step_on_machine(self, work: Work, span: Span) -> int:
        if not work.whole_job and work.number in self.splits:
            raise fault(span, "this needs a step on one machine, and does not combine with `split`")
        modes = () if work.whole_job else self.steps[work.number].modes
        if work.whole_job or (modes and all(mode.on is None for mode in modes)):
            raise fault(span, "expected a step that runs `on` a machine")
        return work.number

    def listed(self, expression: Expression, scope: Scope, is_known: Callable[[str], bool]) -> list[str]:
        """The names that the expression stands for. A cell may list several."""
        cell = self.evaluator.cell(expression, scope)
        return (cell and listed_names(cell.text, is_known)) or list(self.evaluator.names(expression, scope))

    def work_named(self, name: str, span: Span, within: str | None) -> Work:
        """A step or a job. Inside a route, project or line, its own steps go by their short names."""
        known = self.work.entries
        if within is not None and (f"{within}.{name}" in known or (name not in known and "." not in name)):
            name = f"{within}.{name}"
        kind, number = self.work.find(name, ("step", "route", "project"), "step or route", span)
        return Work(number, kind != "step")


class Clauses:
    """A statement's clauses by keyword. One whose value is an empty cell counts as left out."""

    def __init__(self, draft: Draft, given: Iterable[Clause], scope: Scope, allowed: Collection[str], owner: str):
        self.draft = draft
        self.scope = scope
        self.found: dict[str, tuple[Clause, Scope]] = {}
        # Where the empty cells are.
        self.blank: dict[str, Span] = {}
        for clause in given:
            keyword = clause.keyword
            if keyword not in allowed:
                advice = f"it takes {listed([f'`{word}`' for word in allowed], 'and')}" if allowed else ""
                raise fault(clause.span, f"`{keyword}` does not go on {with_article(owner)}", advice)
            if scope.variables and len(clause.values) == 1 and not _is_needed(keyword, owner):
                cell = draft.evaluator.cell(clause.values[0], scope)
                if cell and not cell.text and keyword != "on":
                    self.blank[keyword] = cell.span
                    continue
                if cell and keyword in ("started", "ended", "stopped") and draft.evaluator.is_missing(cell):
                    continue
            if keyword in self.found:
                if keyword not in _REPEATABLE:
                    raise fault(clause.span, f"`{keyword}` is stated twice")
                clause = Clause(keyword, self.found[keyword][0].values + clause.values, clause.span)
            self.found[keyword] = clause, scope

    def __contains__(self, keyword: str) -> bool:
        return keyword in self.found

    def inherit(self, defaults: Mapping[str, tuple[Clause, Scope]]) -> None:
        self.found = {**defaults, **self.found}

    def require(self, keyword: str, span: Span, owner: str, example: str) -> None:
        if keyword not in self.found:
            raise fault(span, f"{owner} needs `{keyword}`", f"add, for example, `{keyword} {example}`")

    def span(self, keyword: str) -> Span:
        return self.found[keyword][0].span

    def values(self, keyword: str) -> list[tuple[Expression, Scope]]:
        if keyword not in self.found:
            return []
        clause, scope = self.found[keyword]
        return [(value, scope) for value in clause.values]

    def value(self, keyword: str) -> tuple[Expression, Scope]:
        clause, scope = self.found[keyword]
        return clause.values[0], scope

    def amount(self, keyword: str, default: Number) -> Number:
        return self.draft.amount(*self.value(keyword)) if keyword in self.found else default

    def count(self, keyword: str, default: int = 1) -> int:
        count = self.draft.evaluator.whole_number(*self.value(keyword)) if keyword in self.found else default
        if count < 1:
            raise fault(self.draft.evaluator.span(*self.value(keyword)), f"`{keyword}` must be at least 1")
        return count

    def name(self, keyword: str) -> str | None:
        return self.draft.evaluator.name(*self.value(keyword)) if keyword in self.found else None

    def place(self, keyword: str) -> str | None:
        if (name := self.name(keyword)) is None:
            return None
        names, span = self.draft.equipment, self.draft.evaluator.span(*self.value(keyword))
        names.find(name, ("place", "machine"), "place", span)
        return names.as_declared(name, ("place", "machine"), span)

    def table(self, keyword: str, of_times: bool = True) -> Table | None:
        return self.draft.table(*self.value(keyword), of_times) if keyword in self.found else None


def _is_needed(keyword: str, owner: str) -> bool:
    """Whether an empty cell is a fault in this clause."""
    return keyword in ("takes", "cycle", "makes", "carries", "quantity") or (keyword == "size" and owner == "batch")


def require_label(table: Table | None, label: str | None, span: Span, owner: str) -> None:
    if isinstance(table, OpenTable) and label is not None:
        table.admit(label, span)
    elif table is not None and label is not None and label not in table.index:
        raise fault(
            span, f"`{label}` is not in the table of {owner}", did_you_mean(label, table.labels, "add it there")
        )
