"""Stocks, which steps take from and give to, and deliveries."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from schedlang.compiler.lowering.constructs.uses import Item
from schedlang.compiler.lowering.draft import Clauses, Draft, with_article
from schedlang.compiler.problem import Stock
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import operands_of


def declare(draft: Draft, name: str, span: Span) -> int:
    draft.equipment.add(name, "stock", len(draft.stocks), span)
    draft.stocks.append(Stock(name, span, 0))
    return len(draft.stocks) - 1


def complete(draft: Draft, number: int, clauses: Clauses) -> None:
    stock, capacity = draft.stocks[number], None
    amount = draft.counted(stock.name, clauses.amount("amount", 0), stock.span)
    if "capacity" in clauses:
        if len(clauses.values("capacity")) > 1 or operands_of(clauses.value("capacity")[0], "during"):
            raise fault(clauses.span("capacity"), "a stock has one capacity, at all times", "decimals take a point")
        capacity = draft.counted(stock.name, clauses.amount("capacity", 0), stock.span)
        if clauses.amount("amount", 0) > clauses.amount("capacity", 0):
            raise fault(clauses.span("capacity"), f"`{stock.name}` begins with more than its capacity")
    draft.stocks[number] = replace(stock, amount=amount, capacity=capacity, unit=draft.unit_of(stock.name))


def read_deliveries(draft: Draft) -> None:
    """One that came before the plan begins is there at its start."""
    deliveries: dict[int, Counter[int]] = {}
    for statement, scope in draft.statements("delivery"):
        with draft.report.within(scope):
            (subject, amount), arrival = statement.subjects, statement.clauses[0].values[0]
            if not draft.is_blank((subject, amount, arrival), scope):
                number = draft.find(draft.equipment, subject, scope, ("stock",), "stock")
                counted = draft.counted(draft.stocks[number].name, draft.amount(amount, scope), amount.span)
                deliveries.setdefault(number, Counter())[max(0, draft.moment(arrival, scope, signed=True))] += counted
    for number, by_time in deliveries.items():
        draft.stocks[number] = replace(draft.stocks[number], deliveries=tuple(sorted((+by_time).items())))


def amounts(items: Iterable[Item]) -> tuple[tuple[int, int], ...]:
    totals: Counter[int] = Counter()
    for item in items:
        if item.kind != "stock":
            raise fault(item.span, f"`{item.name}` is {with_article(item.kind)}, and a step `gives` only to a stock")
        if item.limits:
            raise fault(item.span, f"the stock `{item.name}` is used up, so it takes no `from` or `to`")
        totals[item.number] += item.amount
    return tuple((+totals).items())
