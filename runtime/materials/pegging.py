"""Pegging: a stock's supplies meet its demands first in, first out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from schedlang.compiler.problem import Stock

# The sources that are no step.
ON_HAND, DELIVERY = -1, -2


class Supply(NamedTuple):
    time: float
    source: int
    amount: int


class Demand(NamedTuple):
    time: float
    step: int
    amount: int


class Peg(NamedTuple):
    """The step gets this amount from the supply."""

    supply: Supply
    step: int
    amount: int


def pegs_of(stock: Stock, made: Iterable[Supply], demands: Iterable[Demand]) -> Iterator[Peg]:
    """`made` is what steps give. What no supply covers gets no peg."""
    delivered = (Supply(time, DELIVERY, amount) for time, amount in stock.deliveries)
    supplies = iter([Supply(0, ON_HAND, stock.amount), *sorted([*delivered, *made])])
    supply, left = Supply(0, ON_HAND, 0), 0
    for _, step, wanted in sorted(demands):
        while wanted:
            while not left:
                if (following := next(supplies, None)) is None:
                    return
                supply, left = following, following.amount
            amount = min(wanted, left)
            wanted, left = wanted - amount, left - amount
            yield Peg(supply, step, amount)
