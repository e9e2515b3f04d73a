"""What a capacity plan counts in: a grid of working time, and the resources, groups and work centres that have prices."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from functools import cache

import numpy as np

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.annealer import Annealer
from schedlang.runtime.engines.general.parameters import CAPACITY_PLANNING
from schedlang.runtime.engines.general.problem_data.working_time import WorkingTime
from schedlang.runtime.engines.kernels.records import NONE, Array

# Machines are a work centre if so many activities, or this share of all, take the same time on each of them.
CENTRE_ACTIVITIES, CENTRE_SHARE = 50, 0.03


class Grid:
    """Points of working time from `now` on. A usual shift holds a whole number of buckets."""

    def __init__(self, annealer: Annealer, makespan: int) -> None:
        own, self.working = CAPACITY_PLANNING, annealer.instance.working_time
        self.origin, self.each = float(self.working.of(annealer.problem.now)), own.points_per_bucket
        span = own.reach * (float(self.working.of(makespan)) - self.origin) + 1
        bucket = max(own.bucket * annealer.objective.usual_length, span / own.most_buckets)
        breaks = self.working.breaks[:-1]
        if len(breaks) > 1 and (shift := np.median(np.diff(breaks))) > bucket:
            bucket = shift / round(shift / bucket)
            ahead = breaks[np.searchsorted(breaks, self.origin).clip(max=len(breaks) - 1)] - self.origin
            self.origin -= -ahead % (bucket / self.each)
        self.step, self.buckets = bucket / self.each, math.ceil(span / bucket) + 1
        self.last = self.buckets * self.each - 1

    def points(self, times: Array) -> Array:
        return ((self.working.of(times) - self.origin) / self.step).clip(0, self.last)

    def work(self, points: Array) -> Array:
        return self.origin + points * self.step


class Capacities:
    """A row for each resource, then for each group, then for each work centre, and a last one for nothing.

    An activity that is `pooled` in a mode loads only the centre. In any other it loads the machine as well.
    """

    def __init__(self, annealer: Annealer, grid: Grid) -> None:
        self.problem, self.data = problem, data = annealer.problem, annealer.data
        count = len(problem.resources)
        members = [*([at] for at in range(count)), *(list(group.members) for group in problem.groups)]
        self.centre_of, self.is_pooled = np.full(count + 1, NONE), np.zeros(len(data.modes), bool)
        for machines in self._centres():
            self.centre_of[machines] = len(members)
            members.append(machines)
        # Demands count in a usual demand, so that all prices are alike.
        totals = [np.bincount(data.claims["resource"], own, len(members)) for own in (data.claims["amount"], None)]
        self.units = np.where(totals[0] > 0, totals[0] / totals[1].clip(1), 1)
        edges, length = (
            grid.working.clock(grid.work(np.arange(grid.buckets + 1) * grid.each).clip(0)),
            grid.step * grid.each,
        )
        open_share = cache(lambda calendar: np.diff(WorkingTime(data, calendar).of(edges)) / length)
        offers = [own.capacity * open_share(int(at)) for own, at in zip(problem.resources, data.resources["calendar"])]
        # Groups count in whole members.
        whole = [offer / own.capacity if own.capacity else offer for offer, own in zip(offers, problem.resources)]
        rows = [*offers, *(sum(whole[at] for at in own) for own in members[count:])]
        self.amounts = np.array(rows).reshape(-1, grid.buckets)
        self.amounts /= self.units[:, None]
        tables = (resource.setup or resource.travel for resource in problem.resources)
        self._setups = [CAPACITY_PLANNING.setup_share * own.cells.clip(0).mean() if own else 0.0 for own in tables]

    def _centres(self) -> Iterator[list[int]]:
        extras, lengths = self.data.extras, self.data.modes["length"]
        is_single = np.array([own.capacity == 1 and not own.loads for own in self.problem.resources] + [False])
        order = np.flatnonzero(is_single[extras["on"]])
        order = order[np.lexsort((lengths[order], extras["activity"][order]))]
        firsts = np.flatnonzero(
            np.diff(extras["activity"][order], prepend=NONE) | np.diff(lengths[order], prepend=NONE)
        )
        stops, on = np.append(firsts[1:], len(order)), extras["on"][order].tolist()
        sets = [(frozenset(on[first:stop]), first, stop) for first, stop in zip(firsts, stops) if stop - first > 1]
        taken: dict[int, frozenset[int]] = {}
        for machines, count in sorted(
            Counter(own[0] for own in sets).items(), key=lambda pair: -len(pair[0]) * pair[1]
        ):
            if count >= min(CENTRE_ACTIVITIES, CENTRE_SHARE * len(self.data.activities)) and taken.keys().isdisjoint(
                machines
            ):
                taken |= dict.fromkeys(machines, machines)
                yield sorted(machines)
        for machines, first, stop in sets:
            centre = taken.get(on[first], frozenset())
            self.is_pooled[order[first:stop]] = machines <= centre and 2 * len(machines) > len(centre)

    def draws_of(self, number: int, time: float) -> Iterator[tuple[int, float]]:
        """The rows that the mode loads, each with its mean amount over this much time."""
        problem, extra = self.problem, self.data.extras[number]
        if not problem.is_step(activity := int(extra["activity"])):
            return
        step = problem.steps[activity]
        mode = step.modes[extra["choice"]]
        for resource, amount, begin, until in mode.uses:
            share = ((time if until is None else until) - begin + self._setups[resource]) / time
            if limits := problem.resources[resource].loads:
                share *= float(step.size / limits.most)
            if (centre := self.centre_of[resource]) != NONE:
                yield centre, share
            if not (resource == mode.on and self.is_pooled[number]):
                yield resource, share * amount / self.units[resource]
        needs = [(len(problem.resources) + c.group, c.size * c.share, c.begin, c.until) for c in mode.crews]
        for duty in mode.duties:
            row = len(problem.resources) + (duty.group or 0) if duty.resource is None else duty.resource
            parts = (
                duty.amount if duty.resource is None else problem.resources[row].parts(duty.amount) / self.units[row]
            )
            needs.append((row, duty.size * parts, duty.begin, duty.until))
        for row, amount, begin, until in needs:
            yield row, float(amount) * ((time if until is None else until) - begin) / time

    def of_resources(self, prices: Array) -> Array:
        """Each resource's own price and its centre's, and a last of 0 for work that is on none."""
        return (
            np.append(prices[: len(self.centre_of) - 1] / self.units[: len(self.centre_of) - 1], 0)
            + prices[self.centre_of]
        )

    def of_modes(self, prices: Array) -> Array:
        """What a moment of each mode's work costs."""
        claims, extras = self.data.claims, self.data.extras
        totals = np.append(0, (self.of_resources(prices)[claims["resource"]] * claims["amount"]).cumsum())
        return (totals[extras["claim_stop"]] - totals[extras["first_claim"]]) * (
            self.data.modes["flags"] & the.LOAD == 0
        )
