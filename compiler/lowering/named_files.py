"""The data files that a model names, whether or not this reading came to them. No output may replace one."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from schedlang.compiler.lowering.expressions.evaluation import Evaluator
from schedlang.compiler.lowering.expressions.scope import TOP, Scope
from schedlang.compiler.lowering.limits import MOST_LOOP_ROUNDS
from schedlang.grammar.diagnostics import ModelError, Source, Span
from schedlang.grammar.syntax import Call, Expression, Literal, Reference, Statement, bare_word, expressions_in

_MENTION = re.compile("csv|xlsx", re.IGNORECASE)


class _Variable(NamedTuple):
    """A loop's variable, a product's parameter or a param, with all that it could stand for."""

    name: str
    items: Sequence[Expression]
    loop: Statement | Expression


_Variables = tuple[_Variable, ...]


def named_files(statements: Sequence[Statement], evaluator: Evaluator) -> set[Path]:
    """Also those in a loop with no rounds, behind a `where`, in a product that nothing makes, or replaced by `-D`."""
    if not any(_MENTION.search(source.text) for source in {statement.span.source for statement in statements}):
        return set()
    search = _Search(statements, evaluator)
    for statement in statements:
        search.statement(statement, search.overridden)
    paths = set()
    for (name, _), span in search.names.items():
        with suppress(ModelError):
            paths.add(evaluator.files.real_path(name, span))
    return paths


def _words(expressions: Iterable[Expression]) -> set[str]:
    references = (inner for own in expressions for inner in expressions_in(own) if isinstance(inner, Reference))
    return {part.text for reference in references for part in reference.parts if not part.quoted}


class _Search:
    def __init__(self, statements: Sequence[Statement], evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.names: dict[tuple[str, Source], Span] = {}
        self.rounds_left = MOST_LOOP_ROUNDS
        self.overridden = tuple(
            _Variable(name, (own.subjects[1], evaluator.definitions[name].subjects[1]), own)
            for own in statements
            if own.keyword == "param" and evaluator.definitions[name := evaluator.name(own.subjects[0], TOP)] is not own
        )
        self.products = {
            head.function: (head, own)
            for own in statements
            if own.keyword == "product" and isinstance(head := own.subjects[0], Call)
        }

    def statement(self, statement: Statement, variables: _Variables) -> None:
        if statement.keyword == "for":
            unfiltered = replace(statement, clauses=statement.clauses[:1])
            own = _Variable(bare_word(statement.subjects[0]) or "", statement.clauses[0].values, unfiltered)
            variables = (*variables, own)
        for expression in (*statement.subjects, *(value for clause in statement.clauses for value in clause.values)):
            self._expression(expression, variables)
        for clause in statement.clauses:
            if clause.keyword == "makes" and statement.keyword != "product":
                self._product(clause.values[0], clause.values[1:], statement, variables)
        for block in statement.blocks:
            for inner in block:
                self.statement(inner, variables)

    def _product(self, recipe: Expression, given: Sequence[Expression], job: Statement, variables: _Variables) -> None:
        if given and isinstance(recipe, Reference) and recipe.parts[0].text in self.products:
            head, product = self.products[recipe.parts[0].text]
            own = (_Variable(bare_word(name) or "", (value,), job) for name, value in zip(head.arguments, given))
            self.statement(product, (*variables, *own))

    def _expression(self, expression: Expression, variables: _Variables) -> None:
        if isinstance(expression, Literal):
            return
        if isinstance(expression, Reference):
            inner = tuple(index for part in expression.parts for index in part.indices)
        elif isinstance(expression, Call):
            inner = expression.arguments
            if expression.function.lower() in ("csv", "xlsx") and inner:
                self._file(inner[0], variables)
        else:
            inner = expression.operands
            if expression.operator == "for":
                items, unfiltered = getattr(inner[2], "operands", ()), replace(expression, operands=inner[:3])
                variables = (*variables, _Variable(bare_word(inner[1]) or "", items, unfiltered))
        for operand in inner:
            self._expression(operand, variables)

    def _file(self, name: Expression, variables: _Variables) -> None:
        for scope in self._scopes(_words([name]), variables):
            with suppress(ModelError):
                self.names[self.evaluator.text(name, scope), name.span.source] = name.span

    def _scopes(self, needed: set[str], variables: _Variables) -> Iterator[Scope]:
        """One for each combination of the needed variables. The other loops do not count, so they may be empty."""
        if not variables:
            yield TOP
            return
        (name, items, loop), outer, loops = variables[-1], variables[:-1], self.evaluator.loops
        if name not in needed:
            yield from self._scopes(needed, outer)
            return
        for scope in self._scopes(needed - {name} | _words(items), outer):
            for item in items:
                with suppress(ModelError):
                    for value in loops.values(item, loop, name, scope):
                        self.rounds_left -= 1
                        if self.rounds_left < 0:
                            return
                        yield loops.bound(scope, name, value)
