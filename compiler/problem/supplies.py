"""What comes to a stock at fixed times: its stated purchases, and what can be bought within its `lead`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from schedlang.compiler.problem import Mode, Problem, Purchase, Step, Stock
from schedlang.compiler.problem.duties import pauses_of
from schedlang.compiler.problem.windows import after_work


def with_supplies(problem: Problem) -> Problem:
    """Works out each stock's `deliveries` for the problem's `now`. A `lead` becomes one delivery that covers all demand."""
    problem = _without_what_is_counted(problem)
    demands = Counter[int]()
    for step in problem.steps if any(stock.lead is not None for stock in problem.stocks) else ():
        demands.update(dict(sorted(pair for mode in step.modes for pair in mode.consumes)))
    stocks = []
    for number, stock in enumerate(problem.stocks):
        soonest = problem.now + (stock.lead or 0)
        purchases = tuple(
            replace(own, arrives=soonest if stock.is_overdue(own) else max(0, own.time)) for own in stock.purchases
        )
        arrivals = Counter({soonest: demands[number] * (stock.lead is not None)})
        for purchase in purchases:
            arrivals[purchase.arrives] += purchase.amount
        stocks.append(replace(stock, purchases=purchases, deliveries=tuple(sorted((+arrivals).items()))))
    return replace(problem, stocks=tuple(stocks))


def _without_what_is_counted(problem: Problem) -> Problem:
    """What steps took or gave before a stock was counted is in its level already."""
    counts = {number: stock.counted for number, stock in enumerate(problem.stocks) if stock.counted is not None}
    if not counts:
        return problem
    steps = list(problem.steps)
    for actual in problem.actuals:
        steps[actual.step] = _without(steps[actual.step], set(counts), set(() if actual.end is None else counts))
    for at, step in enumerate(steps if not problem.actuals else ()):
        if (start := step.pinned) is not None and start < problem.now:
            end = min(after_work(pauses_of(problem, at, mode, start), start, mode.duration) for mode in step.modes)
            taken = {number for number, time in counts.items() if start < time}
            steps[at] = _without(step, taken, {number for number in taken if end <= counts[number]})
    return replace(problem, steps=tuple(steps))


def _without(step: Step, taken: set[int], given: set[int]) -> Step:
    modes = (
        mode._replace(
            consumes=tuple(pair for pair in mode.consumes if pair[0] not in taken),
            gives=tuple(pair for pair in mode.gives if pair[0] not in given),
        )
        for mode in step.modes
    )
    return replace(step, modes=tuple(dict.fromkeys(modes)))


def purchases_of(stock: Stock, now: int) -> Iterator[Purchase]:
    """Its deliveries, without what only stands for its `lead`. An analysis may have changed them, so they decide."""
    stated: dict[int, list[Purchase]] = {}
    for purchase in stock.purchases:
        stated.setdefault(purchase.arrives, []).append(purchase)
    for time, left in stock.deliveries:
        for purchase in stated.get(time, ()):
            if amount := min(left, purchase.amount):
                left -= amount
                yield purchase if amount == purchase.amount else replace(purchase, amount=amount)
        if left and (stock.lead is None or time != now + stock.lead):
            yield Purchase(time, left, stock.span, time)


def stock_changes(stocks: Iterable[Stock], work: Iterable[tuple[Mode, int, int]]) -> list[Counter[int]]:
    """By stock and time, what the deliveries add, and what steps in these modes take as they start and give as they end."""
    changes = [Counter(dict(stock.deliveries)) for stock in stocks]
    for mode, start, end in work if changes else ():
        for stock, amount in mode.consumes:
            changes[stock][start] -= amount
        for stock, amount in mode.gives:
            changes[stock][end] += amount
    return changes
