"""What each mode costs, the special rates that it may meet, and budgets."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

from schedlang.compiler.cp.constructs.calendars import Calendars
from schedlang.compiler.cp.constructs.claims import Hold
from schedlang.compiler.cp.constructs.resources import Resources
from schedlang.compiler.cp.constructs.steps import Activities
from schedlang.compiler.problem.units import bound_shares, measure_unit, rate_unit
from schedlang.compiler.problem.windows import breaks_of, gaps


class Price(NamedTuple):
    """What a hold pays on top of the usual rate for each time unit within a window."""

    hold: Hold
    opens: int
    closes: int
    extra: int


class Charge(NamedTuple):
    """A rate for a time that the mode does not settle. The time is an expression, and at most `longest`."""

    option: int
    condition: str
    rate: int
    time: str
    longest: int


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

    def _is_open(self, hold: Hold) -> bool:
        return bool(
            hold.pick
            or hold.seat
            or hold.stretches
            or hold.step in self.calendars.pausing_freely
            or hold.step in self.calendars.duties.steps
        )

    @cached_property
    def _by_mode(self) -> list[Hold]:
        return [hold for hold in self.resources.holds if not self._is_open(hold)]

    @cached_property
    def mode_costs(self) -> list[int]:
        """At the usual rates."""
        unit, costs = rate_unit(self.problem), [0] * len(self.activities.options)
        for hold in self._by_mode:
            if (resource := self.problem.resources[hold.use.resource]).rate:
                time = self.calendars.time_at_work(hold)[1]
                costs[hold.option.number - 1] += int(resource.rate * resource.unit / unit) * hold.amount * time
        return costs

    @cached_property
    def prices(self) -> list[Price]:
        unit, prices = rate_unit(self.problem), []
        for hold in self._by_mode:
            resource, pausable = self.problem.resources[hold.use.resource], self.problem.steps[hold.step].pausable
            for window, rate in resource.special_rates if hold.length else ():
                extra = int((rate - resource.rate) * resource.unit / unit) * hold.use.amount
                pieces: Sequence[tuple[int, int]] = [window]
                if pausable:
                    pieces = gaps(breaks_of(self.problem, hold.option.mode), *window)
                longest = None if pausable else hold.use.begin + hold.length
                for opens, closes in pieces:
                    if extra and self.activities.may_touch(hold.step, (opens, closes), longest):
                        prices.append(Price(hold, opens, min(closes, self.activities.horizon + (longest or 0)), extra))
        return prices

    @cached_property
    def charges(self) -> list[Charge]:
        unit, charges = rate_unit(self.problem), []
        for hold in (hold for hold in self.resources.holds if hold.length and self._is_open(hold)):
            resource = self.problem.resources[hold.use.resource]
            if rate := int(resource.rate * resource.unit / unit) * hold.amount:
                charges.append(
                    Charge(hold.option.number, f"holding[{hold.number}]", rate, *self.calendars.time_at_work(hold))
                )
            longest = None if self.problem.steps[hold.step].pausable else hold.last_offset
            for (opens, closes), special in resource.special_rates:
                extra = int((special - resource.rate) * resource.unit / unit) * hold.amount
                if extra and self.activities.may_touch(hold.step, (opens, closes), longest):
                    charges.append(
                        Charge(
                            hold.option.number,
                            f"holding[{hold.number}]",
                            extra,
                            *self._time_within(hold, opens, closes),
                        )
                    )
        return [*charges, *self._of_duties()]

    def _of_duties(self) -> Iterator[Charge]:
        unit, horizon = rate_unit(self.problem), self.activities.horizon
        for number, stints in self.calendars.duties.work_of.items():
            own = self.problem.resources[number]
            rates = [((0, horizon), own.rate), *((window, rate - own.rate) for window, rate in own.special_rates)]
            for (option, amount, spell), ((opens, closes), rate) in product(stints, rates):
                if rate and opens < horizon:
                    time, longest = spell.time_within(opens, min(closes, horizon)), option.mode.duration
                    yield Charge(option.number, spell.condition, int(rate * own.unit / unit) * amount, time, longest)

    def _time_within(self, hold: Hold, opens: int, closes: int) -> tuple[str, int]:
        closes, shares = min(closes, self.activities.last_moment), bound_shares(self.problem)
        time = f"({' + '.join(spell.time_within(opens, closes) for spell in self.calendars.spells_of(hold))})"
        if self.problem.fuzziness:
            return f"sum(z in BOUND)(share[z] * {time.replace('@', ', z')})", sum(shares) * max(0, closes - opens)
        return time.replace("@", ""), max(0, closes - opens)

    def budgets(self, largest_cost: int) -> list[tuple[int, int]]:
        unit = measure_unit(self.problem, "cost")
        budgets = ((number, job.budget) for number, job in enumerate(self.problem.jobs))
        return [(n + 1, min(int(most / unit), largest_cost)) for n, most in budgets if most is not None]
