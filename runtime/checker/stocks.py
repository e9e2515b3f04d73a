"""What is consumed never exceeds what there is."""

from __future__ import annotations

from collections import Counter

from schedlang.runtime.checker.judge import Judge
from schedlang.runtime.checker.layout import Layout


def check_stocks(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    consumed: Counter[int] = Counter()
    for mode in layout.modes.values() if problem.stocks else ():
        consumed.update(dict(mode.consumes))
    for number, stock in enumerate(problem.stocks):
        if consumed[number] > stock.amount:
            used, there = float(consumed[number] * stock.unit), float(stock.amount * stock.unit)
            judge.fail("stock", f"{used:g} of {stock.name} is used, but there is only {there:g}")
