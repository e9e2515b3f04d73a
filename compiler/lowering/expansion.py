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
from schedlang.compiler.lowering.expressions.loop_order import in_order
from schedlang.compiler.lowering.expressions.loops import JOBS, conditions_of, variable_of
from schedlang.compiler.lowering.expressions.scope import TOP, Scope
from schedlang.compiler.lowering.files import read_source
from schedlang.compiler.lowering.limits import MOST_INCLUDE_DEPTH, MOST_STATEMENTS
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
_ABOUT_WORK = (
    "before",
    "directly before",
    "at",
    "pin",
    "prefer",
    "holds",
    "actual",
    "same machine",
    "different machines",
)
_OF_WORK = ("start", "end", "duration", "cost", "done", "machine", "tardiness", "earliness")


def with_includes(source: Source, evaluator: Evaluator, report: Report) -> list[Statement]:
    """The statements of a file and of all that it includes. Each file counts once."""
    evaluator.warn = report.warn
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
        # Whether faults have cost a loop all rows of a file. Whatever then goes missing would only bury the cause.
        self.has_lost_data = False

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
            conditions = conditions_of(statement)
            for inner in self._rounds(statement, scope):
                body = self.unrolled(statement.blocks[0], inner)
                with self.report.within(inner):
                    # Only now, since an inner loop's `where` may leave the row out too.
                    if body and isinstance(row := inner.variables[bare_word(statement.subjects[0]) or ""], Row):
                        self.evaluator.reader.refuse_total(row, conditions)
                    placed += body
        return placed

    def _rounds(self, loop: Statement, scope: Scope) -> list[Scope]:
        values: list[Value] = []
        failures = self.report.failures
        loops, variable, items = self.evaluator.loops, "", loop.clauses[0].values
        with self.report.within(scope):
            variable = variable_of(loop.subjects[0])
            for statement in loop.blocks[0]:
                if statement.keyword in _TOP_LEVEL_ONLY:
                    raise fault(statement.span, f"`{statement.keyword}` cannot stand in a loop")
            may_be_jobs = len(items) == 1 and loops.means_jobs(items[0], scope) and not loops.names_part_jobs()
            if may_be_jobs and _takes_for_work(loop.blocks[0], variable):
                # The jobs that such a loop declares are not among those that it runs over.
                if loops.seeks_jobs:
                    return []
                values = list(loops.job_names())
            if not values or JOBS in values:
                values = [value for item in items for value in loops.values(item, loop, variable, scope)]
        self.round_count += len(values)
        try:
            loops.check_rounds(self.round_count, loop.span)
        except ModelError as error:
            self.refuse(error.diagnostics[0].span, error.diagnostics[0].message)
        rounds, conditions = [], conditions_of(loop)
        for value in values:
            inner = loops.bound(scope, variable, value)
            with self.report.within(inner):
                if all(self.evaluator.truth(condition, inner) for condition in conditions):
                    rounds.append(inner)
        if loop.clauses[-1].keyword == "by":
            unsorted, rounds = rounds, []
            with self.report.within(scope):
                rounds = in_order(self.evaluator, unsorted, loop.clauses[-1].values)
        if not rounds and self.report.failures > failures and any(isinstance(item, Call) for item in items):
            self.has_lost_data = True
        return rounds


def _takes_for_work(body: Iterable[Statement], variable: str) -> bool:
    """Whether a loop's variable names work that is declared elsewhere. If not, `jobs` is a name like any other."""
    named: list[Expression] = []
    for statement in statements_in(body):
        named += [value for clause in statement.clauses if clause.keyword == "after" for value in clause.values]
        if statement.keyword == "require":
            inner = list(expressions_in(statement))
            named += [
                e.arguments[0] for e in inner if isinstance(e, Call) and e.function.lower() in _OF_WORK and e.arguments
            ]
            named += [sides[0] for e in inner if (sides := operands_of(e, "on"))]
        elif statement.keyword in _ABOUT_WORK or statement.keyword.endswith(" of"):
            named += statement.subjects
        elif statement.keyword != "for" and variable in map(bare_word, statement.subjects):
            return False
    return any(_begins_with(expression, variable) for expression in named)


def _begins_with(expression: Expression, variable: str) -> bool:
    """As `j`, `j.cut` and `end(j)` do. In `copy[j]` the variable is only part of another name."""
    if isinstance(expression, Reference):
        first = expression.parts[0]
        return first.text == variable and not first.quoted and not first.indices
    inner = expression.arguments if isinstance(expression, Call) else getattr(expression, "operands", ())
    return any(_begins_with(operand, variable) for operand in inner)


def statements_in(block: Iterable[Statement]) -> Iterator[Statement]:
    for statement in block:
        yield statement
        for inner in statement.blocks:
            yield from statements_in(inner)
