"""How early each activity can start and end, given the order of the work, the calendars and the supply of stocks.

Times only ever rise from round to round, and each round's times hold for every schedule. So any round may be the last.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from functools import cache
from itertools import accumulate
from typing import NamedTuple

from schedlang.compiler.memo import memoised
from schedlang.compiler.problem import Problem, Step, Use, Window
from schedlang.compiler.problem.windows import after_work, closed_for, first_gap
from schedlang.compiler.structure.exclusions import is_whole
from schedlang.compiler.structure.network import Network, topological_order

# Each round passes the supply through one more level of a bill of materials.
MOST_ROUNDS = 6


class EarliestTimes(NamedTuple):
    starts: list[int]
    ends: list[int]


@memoised
def earliest_times(network: Network) -> EarliestTimes:
    """They hold for an activity wherever it is done. The quick bounds and the Lagrangian bound share them."""
    problem, lengths = network.problem, network.shortest()
    starts = network.heads(lengths)
    ends = [start + length for start, length in zip(starts, lengths)]
    if problem.fuzziness or not (problem.flowing or any(resource.unavailable for resource in problem.resources)):
        return EarliestTimes(starts, ends)

    calendars: list[tuple[Window, ...]] = [()]
    numbers = {calendars[0]: 0}

    @cache
    def calendar_of(uses: tuple[Use, ...]) -> int:
        """Most alternatives of a step share one."""
        calendars.append(closed_for(problem, tuple(use.resource for use in uses if use.amount and is_whole(use))))
        return numbers.setdefault(calendars[-1], len(calendars) - 1)

    def fit(step: Step, time: int) -> tuple[int, int]:
        times = []
        for calendar, length in {(calendar_of(mode.uses), mode.lengths[-1]) for mode in step.modes}:
            windows = calendars[calendar if length else 0]
            start = time if step.pausable else first_gap(windows, time, length)
            times.append((start, after_work(windows, start, length)))
        return min(start for start, _ in times), min(end for _, end in times)

    before = defaultdict[int, list[tuple[int, int]]](list)
    for earlier, later, lag in network.sure_arcs:
        before[later].append((earlier, lag))
    order = topological_order(problem.activity_count, network.sure_arcs)
    supplied: dict[int, int] = {}
    for _ in range(MOST_ROUNDS):
        for at in order:
            start = max(starts[at], supplied.get(at, 0), *(ends[earlier] + lag for earlier, lag in before.get(at, ())))
            starts[at], ends[at] = start, max(ends[at], start + lengths[at])
            if problem.is_step(at) and at not in problem.batches and problem.steps[at].pinned is None:
                starts[at], end = fit(problem.steps[at], start)
                ends[at] = max(ends[at], end)
        if not (supplied := {at: time for at, time in _supplied(problem, ends).items() if time > starts[at]}):
            break
    return EarliestTimes(starts, ends)


def _supplied(problem: Problem, ends: list[int]) -> dict[int, int]:
    """For a step that takes from stocks: when they could first hold enough, if nothing else took from them."""
    arrivals = {
        number: [(0, problem.stocks[number].amount), *problem.stocks[number].deliveries] for number in problem.flowing
    }
    for at, step in enumerate(problem.steps):
        for stock in {stock for mode in step.modes for stock, _ in mode.gives} & arrivals.keys():
            arrivals[stock].append((ends[at], max(_total(mode.gives, stock) for mode in step.modes)))
    courses = {}
    for stock, own in arrivals.items():
        own = sorted(arrival for arrival in own if arrival[1] > 0)
        courses[stock] = [time for time, _ in own], list(accumulate(amount for _, amount in own))
    times: dict[int, int] = {}
    for at, step in enumerate(problem.steps):
        for stock in {stock for stock, _ in step.modes[0].consumes} & courses.keys():
            moments, totals = courses[stock]
            need = min(_total(mode.consumes, stock) for mode in step.modes)
            if need > 0 and (place := bisect_left(totals, need)) < len(moments):
                times[at] = max(times.get(at, 0), moments[place])
    return times


def _total(amounts: tuple[tuple[int, int], ...], stock: int) -> int:
    return sum(amount for number, amount in amounts if number == stock)
