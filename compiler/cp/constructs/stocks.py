"""The stocks that can run out or over, and who takes from them and gives to them."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

from schedlang.compiler.cp.constructs.steps import Activities
from schedlang.compiler.cp.query import TooLarge, fitting
from schedlang.compiler.problem import Stock
from schedlang.compiler.problem.formulas import HighestLevel, Term

MOST_COMPARISONS = 400_000


class Change(NamedTuple):
    """At a time, given as an expression, the level changes by another."""

    time: str
    amount: str
    most: int


class Tank(NamedTuple):
    """A stock whose level is followed through time."""

    number: int
    stock: Stock
    inflows: list[Change]
    outflows: list[Change]
    is_watched: bool

    @property
    def highest(self) -> int:
        return self.stock.amount + sum(change.most for change in self.inflows)

    @property
    def may_run_out(self) -> bool:
        return sum(change.most for change in self.outflows) > self.stock.amount

    @property
    def may_run_over(self) -> bool:
        return self.stock.capacity is not None and self.highest > self.stock.capacity


class Stocks:
    def __init__(self, activities: Activities, asked: Collection[Term]) -> None:
        self.watched = {term.stock for term in asked if isinstance(term, HighestLevel)}
        self.activities = activities
        self.problem = activities.problem

    @cached_property
    def scarce(self) -> list[tuple[Stock, list[tuple[int, int]]]]:
        """Of those that are never filled: each with the modes that consume it, and their amounts."""
        options, scarce = self.activities.options, []
        for number, stock in enumerate(self.problem.stocks):
            takers = [(o.number, amount) for o in options for taken, amount in o.mode.consumes if taken == number]
            if (demand := sum(amount for _, amount in takers)) > stock.amount and number not in self.problem.flowing:
                fitting(demand, f"the demand for {stock.name}")
                scarce.append((stock, takers))
        return scarce

    @cached_property
    def tanks(self) -> list[Tank]:
        tanks = (self._tank(number) for number in sorted(self.problem.flowing))
        kept = [tank for tank in tanks if tank.is_watched or tank.may_run_out or tank.may_run_over]
        if sum((len(tank.inflows) + len(tank.outflows)) ** 2 for tank in kept) > MOST_COMPARISONS:
            raise TooLarge(f"its stocks have more than {MOST_COMPARISONS:,} pairs of changes to put in order")
        for tank in kept:
            fitting(tank.highest + sum(change.most for change in tank.outflows), f"the turnover of {tank.stock.name}")
        return kept

    @property
    def never_rising(self) -> list[int]:
        """Of those whose highest level is asked for."""
        return sorted(self.watched - self.problem.flowing)

    def largest(self, number: int) -> int:
        return fitting(self._tank(number).highest, "a `peak`")

    def _tank(self, number: int) -> Tank:
        activities, stock = self.activities, self.problem.stocks[number]
        inflows = [Change(str(activities.clipped(time)), str(amount), amount) for time, amount in stock.deliveries]
        outflows: list[Change] = []
        for step, options in enumerate(activities.options_of, 1):
            for changes, side, field in ((inflows, "end", "gives"), (outflows, "start", "consumes")):
                amounts = {o.number: n for o in options for own, n in getattr(o.mode, field) if own == number}
                if len(amounts) == len(options) and len(set(amounts.values())) == 1:
                    text = f"{max(amounts.values())} * present[{step}]"
                else:
                    text = " + ".join(f"{amount} * chosen[{mode}]" for mode, amount in amounts.items())
                changes += [Change(f"{side}[{step}]", text, max(amounts.values()))] if amounts else []
        return Tank(number, stock, inflows, outflows, number in self.watched)
