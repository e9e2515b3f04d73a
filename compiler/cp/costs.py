"""What each mode costs, the special rates that it may meet, and budgets."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from schedlang.compiler.cp.calendars import Calendars
from schedlang.compiler.cp.resources import Hold, Resources
from schedlang.compiler.cp.steps import Activities
from schedlang.compiler.units import bound_shares, measure_unit, rate_unit
from schedlang.compiler.windows import gaps


class Price(NamedTuple):
    """What a hold pays on top of the usual rate for each time unit within a window."""

    hold: Hold
    opens: int
    closes: int
    extra: int


class Costs:
    def __init__(self, activities: Activities, resources: Resources, calendars: Calendars) -> None:
        self.activities = activities
        self.resources = resources
        self.calendars = calendars
        self.problem = activities.problem

    def modes_by_job(self) -> list[list[int]]:
        return [
            [o.number for s in self.problem.steps_of(job) for o in self.activities.options_of[s]]
            for job in self.problem.jobs
        ]

    @cached_property
    def mode_costs(self) -> list[int]:
        """At the usual rates."""
        unit, shares = rate_unit(self.problem), bound_shares(self.problem)
        costs = [0] * len(self.activities.options)
        for hold in self.resources.holds:
            resource, use = self.problem.resources[hold.use.resource], hold.use
            ends = hold.option.mode.lengths if use.until is None else [use.until] * len(shares)
            time = sum(share * (end - use.begin) for share, end in zip(shares, ends))
            costs[hold.option.number - 1] += int(resource.rate * resource.unit / unit) * use.amount * time
        return costs

    @cached_property
    def prices(self) -> list[Price]:
        unit, prices = rate_unit(self.problem), []
        for hold in self.resources.holds:
            resource, pausable = self.problem.resources[hold.use.resource], self.problem.steps[hold.step].pausable
            for window, rate in resource.special_rates if hold.length else ():
                extra = int((rate - resource.rate) * resource.unit / unit) * hold.use.amount
                pieces: Sequence[tuple[int, int]] = [window]
                if pausable:
                    pieces = gaps(self.calendars.breaks(hold.option.mode), *window)
                longest = None if pausable else hold.use.begin + hold.length
                for opens, closes in pieces:
                    if extra and self.activities.may_touch(hold.step, (opens, closes), longest):
                        prices.append(Price(hold, opens, min(closes, self.activities.horizon + (longest or 0)), extra))
        return prices

    def budgets(self, largest_cost: int) -> list[tuple[int, int]]:
        unit = measure_unit(self.problem, "cost")
        budgets = ((number, job.budget) for number, job in enumerate(self.problem.jobs))
        return [(n + 1, min(int(most / unit), largest_cost)) for n, most in budgets if most is not None]
