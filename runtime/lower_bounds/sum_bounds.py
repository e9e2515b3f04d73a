"""Bounds on a sum of one's own, from what each of its terms can be."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property

from schedlang.compiler.problem import Mode, Number
from schedlang.compiler.problem.formulas import (
    MAKESPAN,
    Done,
    Event,
    Greatest,
    HighestLevel,
    Lateness,
    Measure,
    Sum,
    Term,
    Usage,
    Work,
    work_named,
)
from schedlang.compiler.problem.units import term_unit
from schedlang.compiler.structure.earliest_times import earliest_times
from schedlang.compiler.structure.exclusions import is_whole, whole_amount
from schedlang.compiler.structure.network import Network
from schedlang.runtime.lower_bounds.energy_bounds import by_ovens, time_in_loads

Limit = Callable[[str], Number | None]


class OwnBounds:
    """None stands for no known limit. A limit holds wherever the work named is done, and for each bound of a fuzzy time."""

    def __init__(self, network: Network, least_measure: Limit, most_measure: Limit) -> None:
        self.network = network
        self.problem = network.problem
        self.least_measure, self.most_measure = least_measure, most_measure

    def least(self, total: Sum) -> Fraction | None:
        least, busy = total.constant, dict[int, Fraction]()
        for factor, term in total.terms:
            if factor > 0 and isinstance(term, Usage) and term.name == "busy" and not term.windows:
                busy[term.resource] = factor
            elif (limit := self._least(term) if factor > 0 else self._most(term)) is None:
                return None
            else:
                least += factor * limit
        return least + self._least_busy(busy) * self.problem.resolution if busy else least

    def _least(self, term: Term) -> Number | None:
        problem = self.problem
        match term:
            case Event():
                return self._earliest(term) * problem.resolution
            case Measure():
                is_blurred = term == MAKESPAN and problem.fuzziness is not None
                return 0 if is_blurred or term.job is not None else self.least_measure(term.name)
            case Lateness(work, due, False) if self._is_done(work):
                return max(0, self._earliest(Event(work, True)) - due) * problem.resolution
            case Greatest():
                return self._least_of_greatest(term)
            case Usage("peak", resource):
                needs = (min(whole_amount(m, resource) * bool(m.duration) for m in own) for own in self._modes.values())
                return max(needs, default=0) * problem.resources[resource].unit
            case HighestLevel(stock):
                return problem.stocks[stock].amount * problem.stocks[stock].unit
            case Done(work):
                return int(self._is_done(work))
        return 0

    def _most(self, term: Term) -> Number | None:
        problem = self.problem
        match term:
            case Event():
                return None if problem.horizon is None or problem.fuzziness else problem.horizon * problem.resolution
            case Measure():
                return self.most_measure(term.name)
            case Lateness(work, due, True):
                return max(0, due - self._earliest(Event(work, True))) * problem.resolution
            case Greatest(options, of_present):
                negated = [least for option in options if (least := self.least(option * -1)) is not None]
                return -min(negated + [Fraction(0)] * of_present) if len(negated) == len(options) else None
            case Usage("peak", resource):
                return problem.resources[resource].capacity * problem.resources[resource].unit
            case HighestLevel(number):
                stock = problem.stocks[number]
                return None if stock.capacity is None else stock.capacity * stock.unit
            case Lateness() | Usage():
                return None
        return 1

    def _least_of_greatest(self, term: Greatest) -> Fraction | None:
        sure = [own for own in term.options if not term.of_present or all(map(self._is_done, work_named(own)))]
        if not sure:
            limits = [least for option in term.options if (least := self.least(option)) is not None]
            return min(Fraction(0), *limits) if len(limits) == len(term.options) else None
        # No greatest is below the mean, which sees the work that machines have to share.
        mean = [Sum.total(tuple(sure)) * Fraction(1, len(sure))] * (len(sure) > 1)
        limits = [least for option in (*sure, *mean) if (least := self.least(option)) is not None]
        unit = term_unit(self.problem, term)
        return math.ceil(max(limits) / unit) * unit if limits else None

    def _is_done(self, work: Work) -> bool:
        return not self.problem.jobs[work.number].optional if work.whole_job else self.network.certain[work.number]

    def _earliest(self, event: Event) -> int:
        if self.problem.fuzziness:
            return 0
        times, own = earliest_times(self.network)[event.at_end], self.problem.activities_of(event.work)
        sure = [times[at] for at in own if event.at_end and self.network.certain[at]]
        return max(sure) if sure else min(times[at] for at in own)

    @cached_property
    def _modes(self) -> dict[int, tuple[Mode, ...]]:
        """Of the steps that are in every schedule."""
        return {at: step.modes for at, step in enumerate(self.problem.steps) if self.network.certain[at]}

    def _least_busy(self, factors: Mapping[int, Fraction]) -> Number:
        """Times add up only on those that do one step at a time, or one load."""
        problem, resources = self.problem, self.problem.resources
        single = {
            at: factor for at, factor in factors.items() if resources[at].capacity == 1 and not resources[at].loads
        }
        cheapest = [min(single.get(member, 0) for member in group.members) for group in problem.groups]

        def price(mode: Mode) -> Number:
            named = sum(single.get(use.resource, 0) for use in mode.uses if is_whole(use))
            return mode.lengths[0] * (named + sum(c.size * cheapest[c.group] for c in mode.crews if is_whole(c)))

        total = sum(min(map(price, modes)) for modes in self._modes.values()) if single else 0
        groups = {ovens: own for ovens, own in by_ovens(problem, self._modes).items() if ovens <= factors.keys()}
        if pool := frozenset[int]().union(*groups):
            steps = (step for own in groups.values() for step in own)
            total += min(factors[oven] for oven in pool) * time_in_loads(problem, pool, steps)
        return total
