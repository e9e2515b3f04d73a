"""Includes, definitions and loops: from the statements as written to the statements that they stand for."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING

from schedlang.compiler.lowering.data.sheets import Row
from schedlang.compiler.lowering.expressions.evaluation import Evaluator
from schedlang.compiler.lowering.expressions.scope import TOP, Scope
from schedlang.compiler.lowering.expressions.times import Time, days_from, described
from schedlang.compiler.lowering.files import read_source
from schedlang.compiler.lowering.limits import MOST_INCLUDE_DEPTH, MOST_LOOP_ROUNDS, MOST_STATEMENTS
from schedlang.compiler.lowering.report import Report
from schedlang.compiler.lowering.values import spelled_number
from schedlang.grammar.diagnostics import ModelError, Source, Span, did_you_mean, fault
from schedlang.grammar.parser import parse, parse_value
from schedlang.grammar.syntax import (
    Call,
    Expression,
    Part,
    Reference,
    Statement,
    bare_word,
    expressions_in,
    operands_of,
)

if TYPE_CHECKING:
    from schedlang.compiler.lowering.expressions.scope import Value

Param = int | float | Fraction | Decimal | str
Placed = tuple[Statement, Scope]
_TOP_LEVEL_ONLY = ("param", "table", "product", "include")


def with_includes(source: Source, evaluator: Evaluator, report: Report) -> list[Statement]:
    """The statements of a file and of all that it includes. Each file counts once."""
    evaluator.reader.warn = report.warn
    seen = {os.path.realpath(source.path)} if source.path else set()

    def statements_of(source: Source, depth: int) -> Iterator[Statement]:
        for statement in parse(source):
            if statement.keyword != "include":
                yield statement
                continue
            for subject in statement.subjects:
                with report.within():
                    if depth >= MOST_INCLUDE_DEPTH:
                        raise fault(subject.span, f"includes nest at most {MOST_INCLUDE_DEPTH} deep")
                    path = evaluator.files.locate(evaluator.name(subject, TOP), subject.span)
                    if os.path.realpath(path) not in seen:
                        seen.add(os.path.realpath(path))
                        yield from statements_of(read_source(path, subject.span, evaluator.files.encoding), depth + 1)

    return list(statements_of(source, 0))


def define(statements: Iterable[Statement], params: Mapping[str, Param], evaluator: Evaluator, report: Report) -> None:
    """Tells the evaluator of every param and table, with the caller's values in place of the model's."""
    known = evaluator.definitions
    for statement in statements:
        if statement.keyword in ("param", "table"):
            with report.within():
                name = evaluator.name(statement.subjects[0], TOP)
                if name in known:
                    raise declared_twice(name, statement.subjects[0].span, known[name].span)
                known[name] = statement
    declared = [name for name, statement in known.items() if statement.keyword == "param"]
    for name, value in params.items():
        with report.within():
            if name not in declared:
                advice = did_you_mean(name, declared, f"the model's params are: {', '.join(declared) or 'none'}")
                raise fault(Span(Source("-D", f"{name}={value}"), 0, len(name)), f"no param `{name}`", advice)
            subject, default = known[name].subjects
            known[name] = replace(known[name], subjects=(subject, _given(name, value, default)))


def _given(name: str, value: Param, default: Expression) -> Expression:
    text = spelled_number(value) if isinstance(value, int | float | Fraction) else str(value)
    if isinstance(default, Reference) and default.parts[0].quoted and not text.startswith('"'):
        span = Span(Source(f"-D {name}", text), 0, len(text))
        return Reference((Part(text, True, (), span),), span)
    return parse_value(text, f"-D {name}")


def declared_twice(name: str, span: Span, first: Span) -> ModelError:
    where = f"line {first.line}" if first.source.name == span.source.name else f"{first.source.name}:{first.line}"
    advice = "each round of a loop needs a name of its own" if first == span else f"it is already declared in {where}"
    return fault(span, f"`{name}` is declared twice", advice)


class Unroller:
    def __init__(self, evaluator: Evaluator, report: Report) -> None:
        self.evaluator = evaluator
        self.report = report
        self.statement_count = self.round_count = 0

    def count(self, statements: int, span: Span) -> None:
        self.statement_count += statements
        if self.statement_count > MOST_STATEMENTS:
            self.refuse(span, f"a model holds at most {MOST_STATEMENTS:,} statements, with its loops unrolled")

    def refuse(self, span: Span, message: str) -> None:
        with self.report.within():
            raise fault(span, message)
        self.report.raise_errors()

    def unrolled(self, statements: Iterable[Statement], scope: Scope) -> list[Placed]:
        placed: list[Placed] = []
        for statement in statements:
            if statement.keyword != "for":
                self.count(1, statement.span)
                placed.append((statement, scope))
                continue
            for inner in self._rounds(statement, scope):
                body = self.unrolled(statement.blocks[0], inner)
                with self.report.within(inner):
                    # Only now, since an inner loop's `where` may leave the row out too.
                    if body and isinstance(row := inner.variables[bare_word(statement.subjects[0]) or ""], Row):
                        self.evaluator.reader.refuse_total(row)
                    placed += body
        return placed

    def _rounds(self, loop: Statement, scope: Scope) -> list[Scope]:
        values: list[Value] = []
        variable = bare_word(loop.subjects[0]) or ""
        with self.report.within(scope):
            if not variable:
                raise fault(loop.subjects[0].span, "a loop variable is a plain name")
            for statement in loop.blocks[0]:
                if statement.keyword in _TOP_LEVEL_ONLY:
                    raise fault(statement.span, f"`{statement.keyword}` cannot stand in a loop")
            values = [value for item in loop.clauses[0].values for value in self._values(item, loop, variable, scope)]
        self.round_count += len(values)
        if self.round_count > MOST_LOOP_ROUNDS:
            self.refuse(loop.span, f"a model's loops make at most {MOST_LOOP_ROUNDS:,} rounds in all")
        rounds = []
        for value in values:
            shown = described(value, self.evaluator.clock) if isinstance(value, Time) else value
            inner = scope.bind(variable, value, str(value) if isinstance(value, Row) else f"{variable} = {shown}")
            with self.report.within(inner):
                if all(self.evaluator.truth(clause.values[0], inner) for clause in loop.clauses[1:]):
                    rounds.append(inner)
        return rounds

    def _values(self, item: Expression, loop: Statement, variable: str, scope: Scope) -> Iterable[Value]:
        evaluator = self.evaluator
        if limits := operands_of(item, ".."):
            first, last = (evaluator.value(limit, scope) for limit in limits)
            if isinstance(first, Time) and isinstance(last, Time) and first.is_day and last.is_day:
                return days_from(first, last, evaluator.clock, item.span)
            return evaluator.count_through(item, scope)
        if isinstance(item, Call) and item.function.lower() in ("csv", "xlsx"):
            references = (inner.parts for inner in expressions_in(loop) if isinstance(inner, Reference))
            columns = {parts[1].text for parts in references if len(parts) > 1 and parts[0].text == variable}
            return evaluator.functions.sheet(item, scope).rows(columns)
        if isinstance(item, Reference) and bare_word(item) not in (*evaluator.definitions, *scope.variables):
            return list(evaluator.names(item, scope))
        return [evaluator.value(item, scope)]
