"""Stocks, which steps use up."""

from __future__ import annotations

from dataclasses import replace

from schedlang.compiler.lowering.draft import Clauses, Draft
from schedlang.compiler.problem import Number, Stock
from schedlang.grammar.diagnostics import Span, fault


def declare(draft: Draft, name: str, span: Span) -> int:
    draft.equipment.add(name, "stock", len(draft.stocks), span)
    draft.stocks.append(Stock(name, span, 0))
    return len(draft.stocks) - 1


def complete(draft: Draft, number: int, clauses: Clauses) -> None:
    stock = draft.stocks[number]
    clauses.require("amount", stock.span, "a stock", "40")
    amount = draft.counted(stock.name, clauses.amount("amount", 0), stock.span)
    draft.stocks[number] = replace(stock, amount=amount, unit=draft.unit_of(stock.name))


def consumed(draft: Draft, name: str, amount: Number, has_limits: bool, span: Span) -> int:
    if has_limits:
        raise fault(span, f"the stock `{name}` is used up, so it takes no `from` or `to`")
    return draft.counted(name, amount, span)
