"""After each moment, a stock's level lies between 0 and its capacity."""

from __future__ import annotations

from collections import Counter
from itertools import accumulate

from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge
from schedlang.runtime.schedule import core_of


def levels(layout: Layout) -> list[list[tuple[int, int]]]:
    """For each stock, the moments at which it changes, with its level afterwards."""
    stocks = layout.problem.stocks
    changes = [Counter(dict(stock.deliveries)) for stock in stocks]
    for stock, corrections in layout.waivers.corrections.items():
        changes[stock].update(corrections)
    for step, mode in layout.modes.items() if stocks else ():
        for stock, amount in mode.consumes:
            changes[stock][core_of(layout.starts[step])] -= amount
        for stock, amount in mode.gives:
            changes[stock][core_of(layout.ends[step])] += amount
    return [
        [
            (time, stock.amount + change)
            for time, change in zip(sorted(own), accumulate(map(own.__getitem__, sorted(own))))
        ]
        for stock, own in zip(stocks, changes)
    ]


def check_stocks(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    for number, (stock, course) in enumerate(zip(problem.stocks, levels(layout))):
        course = [(time, level) for time, level in course if time >= problem.now] if layout.facts else course
        for time, level in course if number in problem.flowing else course[-1:]:
            if level < 0 and number not in problem.flowing:
                used, there = float((stock.amount - level) * stock.unit), float(stock.amount * stock.unit)
                judge.fail("stock", f"{used:g} of {stock.name} is used, but there is only {there:g}")
            elif level < 0:
                judge.fail("stock", f"{stock.name} is {float(-level * stock.unit):g} short at {judge.shown(time)}")
            elif stock.capacity is not None and level > stock.capacity:
                excess = float((level - stock.capacity) * stock.unit)
                judge.fail("stock", f"{stock.name} is {excess:g} over its capacity at {judge.shown(time)}")
            else:
                continue
            break
