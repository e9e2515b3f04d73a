"""Stocks, which steps take from and give to, and deliveries."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from schedlang.compiler.lowering.columns import read_columns
from schedlang.compiler.lowering.constructs.uses import Item
from schedlang.compiler.lowering.draft import Clauses, Draft, with_article
from schedlang.compiler.lowering.expressions.times import Time
from schedlang.compiler.problem import Purchase, Stock
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import operands_of


def declare(draft: Draft, name: str, span: Span) -> int:
    draft.equipment.add(name, "stock", len(draft.stocks), span)
    draft.stocks.append(Stock(name, span, 0))
    return len(draft.stocks) - 1


def complete(draft: Draft, number: int, clauses: Clauses) -> None:
    stock, capacity, level = draft.stocks[number], None, "counted" if "counted" in clauses else "amount"
    if "counted" in clauses and "amount" in clauses:
        message = "a stock has either an `amount` at time 0, or is `counted` at `now`"
        raise fault(clauses.span("counted"), message, "leave out one of the two")
    amount = draft.counted(stock.name, clauses.amount(level, 0), stock.span)
    if "capacity" in clauses:
        if len(clauses.values("capacity")) > 1 or operands_of(clauses.value("capacity")[0], "during"):
            raise fault(clauses.span("capacity"), "a stock has one capacity, at all times", "decimals take a point")
        if "lead" in clauses:
            raise fault(clauses.span("lead"), "`lead` does not combine with `capacity`, since any amount can be bought")
        capacity = draft.counted(stock.name, clauses.amount("capacity", 0), stock.span)
        if clauses.amount(level, 0) > clauses.amount("capacity", 0):
            raise fault(clauses.span("capacity"), f"`{stock.name}` begins with more than its capacity")
    draft.stocks[number] = replace(
        stock,
        amount=amount,
        capacity=capacity,
        unit=draft.unit_of(stock.name),
        lead=draft.time(*clauses.value("lead")) if "lead" in clauses else None,
        # An empty cell says that there is none, at `now` too.
        counted=draft.now if "counted" in clauses or "counted" in clauses.blank else None,
    )


def read_deliveries(draft: Draft) -> None:
    purchases: dict[int, list[Purchase]] = {}
    for statement, scope in draft.statements("delivery"):
        with draft.report.within(scope):
            (subject, amount), arrival = statement.subjects, statement.clauses[0].values[0]
            if not draft.is_blank((subject, amount, arrival), scope):
                number = draft.find(draft.equipment, subject, scope, ("stock",), "stock")
                counted = draft.counted(draft.stocks[number].name, draft.amount(amount, scope), amount.span)
                columns = read_columns(draft.clauses(statement.clauses[1:], scope, ("carries",), "delivery"))
                value, span = draft.evaluator.value(arrival, scope), draft.evaluator.span(subject, scope)
                time = draft.moment(arrival, scope, signed=True, known=value)
                # What is due some time today is not overdue yet.
                if isinstance(value, Time) and value.is_day and draft.stocks[number].counted is not None:
                    time = max(time, draft.now) if value.at_end > draft.now * draft.grid.resolution else time
                purchases.setdefault(number, []).extend(
                    [Purchase(time, counted, span, columns=columns)] * (counted > 0)
                )
    for number, own in purchases.items():
        draft.stocks[number] = replace(draft.stocks[number], purchases=tuple(sorted(own, key=lambda each: each.time)))


def amounts(items: Iterable[Item]) -> tuple[tuple[int, int], ...]:
    totals: Counter[int] = Counter()
    for item in items:
        if item.kind != "stock":
            raise fault(item.span, f"`{item.name}` is {with_article(item.kind)}, and a step `gives` only to a stock")
        if item.limits:
            raise fault(item.span, f"the stock `{item.name}` is used up, so it takes no `from` or `to`")
        totals[item.number] += item.amount
    return tuple((+totals).items())
