"""Pegging: a stock's supplies meet its demands first in, first out."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from schedlang.compiler.problem import Mode, Problem, Purchase, Stock
from schedlang.compiler.problem.supplies import purchases_of
from schedlang.runtime.schedule import Time, core_of

# The sources that are no step.
ON_HAND, DELIVERY, TO_ORDER = -1, -2, -3


class Supply(NamedTuple):
    time: float
    source: int
    amount: int
    purchase: Purchase | None = None


class Demand(NamedTuple):
    """Only what has come `by` then can meet it."""

    time: float
    step: int
    amount: int
    by: float = math.inf


class Peg(NamedTuple):
    """The step gets this amount from the supply."""

    supply: Supply
    step: int
    amount: int


def pegs_of(stock: Stock, supplies: Iterable[Supply], demands: Iterable[Demand]) -> Iterator[Peg]:
    """What is on hand goes first. What no supply covers is to be ordered, or without a `lead` gets no peg."""
    coming = sorted(supplies, key=lambda supply: supply[:2])[::-1]
    supply, left = Supply(0, ON_HAND, stock.amount), stock.amount
    for time, step, wanted, by in sorted(demands):
        while wanted and (left or (coming and coming[-1].time <= by)):
            if not left:
                supply, left = coming[-1], coming.pop().amount
            if amount := min(wanted, left):
                wanted, left = wanted - amount, left - amount
                yield Peg(supply, step, amount)
        if wanted and stock.lead is not None:
            yield Peg(Supply(time, TO_ORDER, wanted), step, wanted)


def plan_supplies(problem: Problem, modes: Mapping[int, Mode], ends: Sequence[Time]) -> list[list[Supply]]:
    """By stock, its deliveries and what steps give to it."""
    supplies = [
        [Supply(own.arrives, DELIVERY, own.amount, own) for own in purchases_of(stock, problem.now)]
        for stock in problem.stocks
    ]
    for step, mode in modes.items() if problem.stocks else ():
        for stock, amount in mode.gives:
            supplies[stock].append(Supply(core_of(ends[step]), step, amount))
    return supplies


def plan_pegs(
    problem: Problem, modes: Mapping[int, Mode], starts: Sequence[Time], ends: Sequence[Time]
) -> list[list[Peg]]:
    """By stock, for the steps that take place in these modes. Fuzzy times count at their cores."""
    demands: list[list[Demand]] = [[] for _ in problem.stocks]
    for step, mode in modes.items() if problem.stocks else ():
        for stock, amount in mode.consumes:
            # The floor may have booked a part after the step that took it.
            demands[stock].append(Demand(start := core_of(starts[step]), step, amount, max(start, problem.now)))
    pegs = [list(pegs_of(*own)) for own in zip(problem.stocks, plan_supplies(problem, modes, ends), demands)]
    return [[peg for peg in own if peg.supply.source != TO_ORDER or peg.supply.time >= problem.now] for own in pegs]
