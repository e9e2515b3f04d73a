"""Capacity that changes: what is missing of the greatest counts like a use."""

from __future__ import annotations

from schedlang.compiler.cp.breaks import ALWAYS
from schedlang.compiler.cp.constructs.claims import Claim
from schedlang.compiler.cp.constructs.steps import Activities


class Capacities:
    def __init__(self, activities: Activities) -> None:
        # Each reduction that work can meet, with its start and its end.
        self.windows: list[tuple[int, int]] = []
        self.claims: list[Claim] = []
        for number, resource in enumerate(activities.problem.resources):
            for start, end, amount in resource.reductions:
                if start < (never := activities.last_moment + 1):
                    self.windows.append((start, never if end is None else min(end, never)))
                    times = (f"{name}[{len(self.windows)}]" for name in ("lower_from", "lower_until"))
                    self.claims.append(Claim("reduction", number, amount, next(times), next(times), ALWAYS))
