"""The stocks that can run out, and who takes from them."""

from __future__ import annotations

from functools import cached_property

from schedlang.compiler.cp.query import fitting
from schedlang.compiler.cp.steps import Activities
from schedlang.compiler.problem import Stock


class Stocks:
    def __init__(self, activities: Activities) -> None:
        self.activities = activities
        self.problem = activities.problem

    @cached_property
    def scarce(self) -> list[tuple[Stock, list[tuple[int, int]]]]:
        """Each with the modes that consume it, and their amounts."""
        options, scarce = self.activities.options, []
        for number, stock in enumerate(self.problem.stocks):
            takers = [(o.number, amount) for o in options for taken, amount in o.mode.consumes if taken == number]
            if (demand := sum(amount for _, amount in takers)) > stock.amount:
                fitting(demand, f"the demand for {stock.name}")
                scarce.append((stock, takers))
        return scarce
