"""What each grammar rule builds."""

from __future__ import annotations

import re
from itertools import pairwise
from typing import Any

from lark import Transformer

from schedlang.grammar.diagnostics import Source, Span, fault
from schedlang.grammar.scanner import PLAIN_STEP, Token
from schedlang.grammar.syntax import (
    Call,
    Clause,
    Expression,
    Literal,
    Operation,
    Part,
    Reference,
    Statement,
    operands_of,
)

Children = list[Any]
MOST_DEPTH = 150


class Block(list[Statement]):
    pass


def _extent(children: Children) -> Span:
    """From the first child to the last one that is no block."""
    last = children[-1]
    if isinstance(last, Block):
        return _extent(children[:-1])
    if isinstance(last, tuple):
        last = last[-1]
    first = children[0][0] if isinstance(children[0], tuple) else children[0]
    return Span(first.span.source, first.span.start, last.span.end)


def _statement(keyword: str, children: Children) -> Statement:
    subjects: list[Expression] = []
    clauses: list[Clause] = []
    blocks = []
    for child in children:
        for item in child if isinstance(child, tuple) else (child,):
            if isinstance(item, Clause):
                clauses.append(item)
            elif isinstance(item, Block):
                blocks.append(tuple(item))
            elif not isinstance(item, Token):
                subjects.append(item)
    return Statement(keyword, tuple(subjects), tuple(clauses), _extent(children), tuple(blocks))


def _depth(expression: Expression) -> int:
    return expression.depth if isinstance(expression, Operation) else 0


def _operation(operator: str, operands: tuple[Expression, ...], children: Children) -> Operation:
    operation = Operation(operator, operands, _extent(children), 1 + max(map(_depth, operands)))
    if operation.depth > MOST_DEPTH:
        raise fault(operation.span, f"operations nest at most {MOST_DEPTH} deep", "split it up")
    return operation


def _words(children: Children) -> str:
    return " ".join(child.text for child in children if isinstance(child, Token))


def _named(span: Span) -> Reference:
    return Reference((Part(span.text, False, (), span),), span)


def plain_clauses(source: Source, found: re.Match[str], first: int = 1) -> tuple[Clause, ...]:
    """From the first group on, the match has each keyword and its name or number."""
    clauses = []
    for group in range(first, len(found.regs), 2):
        if keyword := found[group]:
            span = Span(source, *found.span(group + 1))
            value: Expression = Literal("number", found[group + 1], span) if keyword == "takes" else _named(span)
            value = Operation("use", (value,), span) if keyword == "uses" else value
            clauses.append(Clause(keyword, (value,), Span(source, found.start(group), span.end)))
    return tuple(clauses)


class TreeBuilder(Transformer[Token, Any]):
    def start(self, children: Children) -> tuple[Statement, ...]:
        return tuple(children)

    def block(self, children: Children) -> Block:
        return Block(children)

    def several(self, children: Children) -> tuple[Expression, ...]:
        return tuple(children)

    def simple(self, children: Children) -> Statement:
        return _statement(children[0].text, children)

    definition = simple

    def phrase(self, children: Children) -> Statement:
        return _statement(_words(children), children)

    precedence = phrase

    def step(self, children: Children) -> Statement:
        return Statement("step", children[0], tuple(children[1:]), _extent(children))

    def plain_step(self, children: Children) -> Statement:
        source, start, end = whole = children[0].span
        found = PLAIN_STEP.match(source.text, start, end)
        assert found is not None
        name = Span(source, *found.span(1))
        return Statement("step", (_named(name),), plain_clauses(source, found, 2), whole)

    def plain_ways(self, children: Children) -> Clause:
        return Clause("ways", (), children[0].span)

    def goal(self, children: Children) -> Statement:
        return _statement("goal", children)

    def same_sense(self, children: Children) -> Clause:
        return Clause("then", (children[0],), children[0].span)

    def loop_clauses(self, children: Children) -> tuple[Clause, ...]:
        return tuple(self.clause(children[at : at + 2]) for at in range(0, len(children), 2))

    def clause(self, children: Children) -> Clause:
        keyword = children[0]
        if len(children) == 1:
            return Clause(keyword.text, (), keyword.span)
        values = children[1] if isinstance(children[1], tuple) else (children[1],)
        return Clause(keyword.text, values, keyword.span.to(values[-1].span))

    def use(self, children: Children) -> Operation:
        """The resource or crew, then any of its amount and the one-operand operations `from`, `to` and `relieved`."""
        operands = [children[0]]
        for previous, child in pairwise(children):
            if not isinstance(child, Token):
                operands.append(self.prefix([previous, child]) if isinstance(previous, Token) else child)
            elif child.text == "relieved":
                operands.append(Operation("relieved", (Literal("number", "1", child.span),), child.span))
        return Operation("use", tuple(operands), _extent(children))

    def crew(self, children: Children) -> Operation:
        count, _, group = children
        if isinstance(count, Reference) and re.fullmatch(r"[0-9]+(\.[0-9]+)?", count.span.text):
            count = Literal("number", count.span.text, count.span)
        return Operation("of", (count, group), _extent(children))

    def generator(self, children: Children) -> tuple[Operation]:
        """A `for` has its body, its variable, an `in` with the items and perhaps a `where`. Further loops nest in it."""
        body = children[0]
        for at in range(len(children) - 2, 0, -3):
            clauses = (Operation(clause.keyword, clause.values, clause.span) for clause in children[at + 1])
            body = _operation("for", (body, children[at], *clauses), children)
        return (body,)

    def infix(self, children: Children) -> Operation:
        left, sign, right = children
        operator = {"==": "=", "-": "+"}.get(sign.text, sign.text)
        right = self.prefix([sign, right]) if sign.text == "-" else right
        operation = _operation(operator, (left, right), children)
        if operator in ("+", "and", "or") and (chain := operands_of(left, operator)):
            operation.operands, operation.depth = (*chain, right), max(left.depth, 1 + _depth(right))
        return operation

    def prefix(self, children: Children) -> Operation:
        return _operation(children[0].text, (children[1],), children)

    def bracketed(self, children: Children) -> Operation:
        return _operation({"(": "()", "[": "[]", "~": "~"}[children[0].text], children[-2], children)

    def literal(self, children: Children) -> Literal:
        (token,) = children
        return Literal("table" if token.type == "TABLE_BODY" else token.type.lower(), token.text, token.span)

    def call(self, children: Children) -> Call:
        return Call(children[0].text, children[2] if len(children) == 4 else (), _extent(children))

    def part(self, children: Children) -> Part:
        name = children[0]
        if len(children) == 1:
            return Part(name.text, name.type == "STRING", (), name.span)
        return Part(name.text, name.type == "STRING", children[2], _extent(children))

    def reference(self, children: Children) -> Reference:
        return Reference(tuple(children), children[0].span if len(children) == 1 else _extent(children))
