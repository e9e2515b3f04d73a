"""When a batch may enter its line. A line's order is a chain among the sequences."""

from __future__ import annotations

from schedlang.compiler.cp.constructs.steps import Activities, extreme
from schedlang.compiler.problem.formulas import Event, Work


class Lines:
    def __init__(self, activities: Activities) -> None:
        self.activities = activities
        self.problem = activities.problem

    def batch_ready(self, step: int) -> str:
        """The batch's release, and what precedences from outside the line add to it."""
        times = [str(self.activities.clipped(self.activities.network.releases[step]))]
        for rule in self.problem.precedences:
            if rule.later == Event(Work(step), False):
                time = (
                    f"({self.activities.event(rule.earlier).replace('@', '')} + {self.activities.clipped(rule.least)})"
                )
                times.append(" * ".join([time, *self.activities.presence(rule.earlier.work)]))
        return extreme("max", times)
