"""The syntax tree. Every statement has one shape: a keyword, names, clauses and blocks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

from schedlang.grammar.diagnostics import Span


@dataclass(slots=True)
class Literal:
    """A `number`, `duration`, `date`, `clock` or `table` body, as written."""

    kind: str
    text: str
    span: Span


@dataclass(slots=True)
class Part:
    """One name of a dotted reference, with any indices: `M[i]`."""

    text: str
    quoted: bool
    indices: tuple[Expression, ...]
    span: Span


@dataclass(slots=True)
class Reference:
    parts: tuple[Part, ...]
    span: Span


@dataclass(slots=True)
class Call:
    function: str
    arguments: tuple[Expression, ...]
    span: Span


@dataclass(slots=True)
class Operation:
    """An operator with its operands. Besides arithmetic and logic: `..`, `~`, `()`, `[]`, `during`, `use`, `lag`,
    `of`, `for` and `default`.

    A chain of `and`, of `or`, or of `+` and `-` is one operation, in which what is subtracted is negated.
    """

    operator: str
    operands: tuple[Expression, ...]
    span: Span
    depth: int = 1


Expression = Literal | Reference | Call | Operation


@dataclass(slots=True)
class Clause:
    keyword: str
    values: tuple[Expression, ...]
    span: Span


@dataclass(slots=True)
class Statement:
    keyword: str
    subjects: tuple[Expression, ...]
    clauses: tuple[Clause, ...]
    span: Span
    blocks: tuple[tuple[Statement, ...], ...] = ()


def bare_word(expression: Expression) -> str | None:
    """The name, if the expression is one unquoted name and nothing more."""
    if isinstance(expression, Reference) and len(expression.parts) == 1:
        part = expression.parts[0]
        if not part.quoted and not part.indices:
            return part.text
    return None


def operands_of(expression: Expression, operator: str) -> tuple[Expression, ...] | None:
    return expression.operands if isinstance(expression, Operation) and expression.operator == operator else None


def expressions_in(node: Statement | Expression) -> Iterator[Expression]:
    """Every expression at or below a node."""
    children: Iterable[Statement | Expression] = ()
    if isinstance(node, Statement):
        children = chain(node.subjects, *(clause.values for clause in node.clauses), *node.blocks)
    else:
        yield node
        if isinstance(node, Reference):
            children = chain(*(part.indices for part in node.parts))
        elif not isinstance(node, Literal):
            children = node.arguments if isinstance(node, Call) else node.operands
    for child in children:
        yield from expressions_in(child)
