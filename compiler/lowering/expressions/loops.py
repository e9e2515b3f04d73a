"""The rounds of a loop, whether it is a `for` statement or stands in a `sum`."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from schedlang.compiler.lowering.data.cells import folded
from schedlang.compiler.lowering.data.sheets import Cell, Header, Row
from schedlang.compiler.lowering.expressions.joins import Join, equations_in
from schedlang.compiler.lowering.expressions.operands import Operands
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.expressions.times import Time, days_from, described
from schedlang.compiler.lowering.limits import MOST_LOOP_ROUNDS
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Call, Expression, Reference, Statement, bare_word, expressions_in, operands_of

if TYPE_CHECKING:
    from schedlang.compiler.lowering.expressions.scope import Value

JOBS = "jobs"
# After this many rounds it pays to look ahead for loops that would run past the limit.
ROUNDS_BEFORE_FORECAST = 50_000


def variable_of(expression: Expression) -> str:
    if not (variable := bare_word(expression)):
        raise fault(expression.span, "a loop variable is a plain name")
    return variable


def conditions_of(loop: Statement | Expression) -> list[Expression]:
    if isinstance(loop, Statement):
        return [clause.values[0] for clause in loop.clauses if clause.keyword == "where"]
    return [test for part in (operands_of(loop, "for") or ())[3:] for test in operands_of(part, "where") or ()]


def words_in(node: Statement | Expression) -> set[str]:
    """All that could be loop variables."""
    return {part.text for inner in expressions_in(node) if isinstance(inner, Reference) for part in inner.parts}


def has_rounds(call: Call) -> bool:
    """Whether it runs over a loop, or over a list in square brackets, which counts as one."""
    return call.function.lower() != "cuts" and any(
        operands_of(argument, "for") or operands_of(argument, "[]") for argument in call.arguments
    )


class Loops:
    """`groups`, `job_names` and `names_part_jobs` are filled in once the model's declarations have been looked at."""

    def __init__(
        self, evaluator: Operands, definitions: Container[str], header: Callable[[Call, Scope, frozenset[str]], Header]
    ) -> None:
        self.evaluator = evaluator
        self.definitions = definitions
        self.header = header
        self.groups: Mapping[str, Sequence[str]] = {}
        self.job_names: Callable[[], Sequence[str]] = tuple
        self.names_part_jobs: Callable[[], bool] = bool
        # True while the names of the jobs are being collected.
        self.seeks_jobs = False
        self.round_count = 0
        self.forecast: Callable[[], Span | None] | None = None
        self._past_limit: Span | None = None
        # Each holds on to its loop, so that no other takes that loop's id.
        self._joins: dict[tuple[int, Header], tuple[Statement | Expression, Join]] = {}
        self._titles: dict[int, tuple[Statement | Expression, frozenset[str]]] = {}

    def check_rounds(self, count: int, span: Span) -> None:
        if count > ROUNDS_BEFORE_FORECAST and self.forecast:
            forecast, self.forecast = self.forecast, None
            self._past_limit = forecast()
        if count > MOST_LOOP_ROUNDS or self._past_limit:
            raise fault(self._past_limit or span, f"a model's loops make at most {MOST_LOOP_ROUNDS:,} rounds in all")

    def means_jobs(self, item: Expression, scope: Scope) -> bool:
        word = bare_word(item)
        return word == JOBS and not any(word in known for known in (self.definitions, scope.variables, self.groups))

    def values(self, item: Expression, loop: Statement | Expression, variable: str, scope: Scope) -> Iterable[Value]:
        """Rows that cannot meet the loop's `where` may be left out."""
        evaluator = self.evaluator
        if limits := operands_of(item, ".."):
            first, last = (evaluator.value(limit, scope) for limit in limits)
            if isinstance(first, Time) and isinstance(last, Time) and first.is_day and last.is_day:
                return days_from(first, last, evaluator.clock, item.span)
            return evaluator.count_through(item, scope)
        if isinstance(item, Call) and item.function.lower() in ("csv", "xlsx", "fill_down"):
            return self._join(item, loop, variable, scope).candidates(scope)
        if (cell := evaluator.cell(item, scope)) and cell.has_letters and cell.name not in self.groups:
            alike = {tuple(members) for name, members in self.groups.items() if folded(name) == folded(cell.name)}
            if len(alike) == 1:
                return alike.pop()
        word = bare_word(item) or ""
        if isinstance(item, Reference) and word not in self.definitions and word not in scope.variables:
            return [member for name in evaluator.names(item, scope) for member in self.groups.get(name, (name,))]
        value = evaluator.value(item, scope)
        return self.groups.get(value, [value]) if isinstance(value, str) else [value]

    def _join(self, file: Call, loop: Statement | Expression, variable: str, scope: Scope) -> Join:
        if id(loop) not in self._titles:
            references = (inner.parts for inner in expressions_in(loop) if isinstance(inner, Reference))
            titles = (title.text for parts in references for row, title in pairwise(parts) if row.text == variable)
            self._titles[id(loop)] = loop, frozenset(titles)
        header = self.header(file, scope, self._titles[id(loop)][1])
        if (id(loop), header) not in self._joins:
            equations = [equation for test in conditions_of(loop) for equation in equations_in(test, variable)]
            self._joins[id(loop), header] = loop, Join(self.evaluator, header.rows(), equations)
        return self._joins[id(loop), header][1]

    def unmatched(self, loops: Iterable[Statement | Expression]) -> list[tuple[Cell, set[str], Statement | Expression]]:
        """The first cell of each key that none of these loops' joins has asked for, with what its loop did ask for."""
        wanted = set(map(id, loops))
        joins = [own for (loop, _), own in self._joins.items() if loop in wanted]
        keys = [(cell, is_met, join.sought, loop) for loop, join in joins for cell, is_met in join.compared()]
        first = {(cell.row.header.sheet, cell.raw): (cell, sought, loop) for cell, _, sought, loop in reversed(keys)}
        met = {(cell.row.header.sheet, cell.raw) for cell, is_met, _, _ in keys if is_met}
        return [found for key, found in first.items() if key not in met]

    def bound(self, scope: Scope, variable: str, value: Value) -> Scope:
        shown = described(value, self.evaluator.clock) if isinstance(value, Time) else value
        return scope.bind(variable, value, str(value) if isinstance(value, Row) else f"{variable} = {shown}")

    def items(self, arguments: Iterable[Expression], scope: Scope) -> Iterator[tuple[Expression, Scope]]:
        """A function's arguments, with each `EXPRESSION for NAME in ...` unrolled."""
        for argument in arguments:
            if (loop := operands_of(argument, "for")) is None:
                yield from ((item, scope) for item in operands_of(argument, "[]") or (argument,))
                continue
            body, variable = loop[0], variable_of(loop[1])
            for item in operands_of(loop[2], "in") or ():
                is_jobs = self.means_jobs(item, scope)
                for value in self.job_names() if is_jobs else self.values(item, argument, variable, scope):
                    self.round_count += 1
                    self.check_rounds(self.round_count, argument.span)
                    inner = self.bound(scope, variable, value)
                    if all(self.evaluator.truth(test, inner) for test in conditions_of(argument)):
                        for found in self.items([body], inner):
                            if isinstance(value, Row):
                                self.evaluator.reader.refuse_total(value, conditions_of(argument))
                            yield found
