"""Neighbours in routes with transfer lots."""

from __future__ import annotations

from functools import cached_property

from schedlang.compiler.cp.breaks import Break
from schedlang.compiler.cp.constructs.calendars import Calendars
from schedlang.compiler.cp.constructs.routes import Link, Routes


class Lots:
    def __init__(self, routes: Routes, calendars: Calendars) -> None:
        self.routes = routes
        self.calendars = calendars
        self.problem = routes.problem

    @cached_property
    def handovers(self) -> list[Link]:
        return [link for link in self.routes.neighbours if self.problem.job_of(link.earlier).lots > 1]

    def count(self, link: Link) -> int:
        """More lots than time units make the same parts."""
        return min(self.problem.job_of(link.earlier).lots, self.routes.activities.horizon + 1)

    def condition(self, link: Link) -> str:
        required = self.routes.activities.required
        there = [f"present[{step + 1}]" for step in (link.earlier, link.later) if not required[step]]
        return " /\\ ".join(there + [f"not present[{step + 1}]" for step in link.between]) or "true"

    def breaks(self, step: int) -> list[Break]:
        return self.calendars.breaks_of_step(step)
