"""The dates that the domains of the starts do not already enforce."""

from __future__ import annotations

from functools import cached_property

from schedlang.compiler.cp.constructs.steps import Activities


class Dates:
    def __init__(self, activities: Activities) -> None:
        self.activities = activities
        self.problem = activities.problem

    @cached_property
    def releases(self) -> list[tuple[int, int]]:
        """Each activity with each date before which it may not start. A crisp start has these in its domain."""
        problem, releases = self.problem, []
        for activity in range(problem.activity_count) if problem.fuzziness else ():
            dates = (
                problem.job_of(activity).dates.release,
                problem.steps[activity].dates.release if problem.is_step(activity) else 0,
                problem.now if problem.pinned_start(activity) is None else 0,
            )
            releases += [(activity, self.activities.clipped(date)) for date in dict.fromkeys(dates) if date]
        return releases

    @cached_property
    def deadlines(self) -> list[tuple[int, int]]:
        return [
            (activity, self.activities.clipped(date)) for activity, date in self.activities.network.deadlines.items()
        ]
