"""The goal, its further criteria and its caps, as sums of measures and of one's own terms in whole numbers."""

from __future__ import annotations

from schedlang.compiler.cp.constructs.measures import linear
from schedlang.compiler.cp.constructs.requirements import Requirements
from schedlang.compiler.cp.query import fitting
from schedlang.compiler.problem.formulas import OWN, Sum
from schedlang.compiler.problem.units import WholeCost


class Goals:
    def __init__(self, requirements: Requirements) -> None:
        self.problem = requirements.problem
        self.measures = requirements.measures
        parts = dict.fromkeys(cost.own_part for cost in requirements.activities.query.sums)
        # Each is declared once, with its name, its expression and its greatest magnitude.
        self.own: dict[Sum, tuple[str, str, int]] = {}
        for part in (part for part in parts if part.terms):
            quantity = requirements.expected(part, WholeCost(self.problem, part).own_unit)
            self.own[part] = f"own_sum_{len(self.own) + 1}", quantity.text, quantity.magnitude

    def expression(self, cost: Sum) -> tuple[str, WholeCost, int]:
        """The sum, and its greatest magnitude."""
        whole, terms, magnitude = WholeCost(self.problem, cost), [], 0
        for name, factor in whole.factors.items():
            text, _, largest = self.own[cost.own_part] if name == OWN else (name, "", self.measures.largest[name])
            terms.append((factor, text))
            magnitude += abs(factor) * max(1, largest)
        return linear(terms), whole, fitting(magnitude, "the goal")
