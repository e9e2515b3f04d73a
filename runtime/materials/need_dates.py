"""Need dates: a backward pass that hands each order's due date and weight to its parts (Vepsalainen and Morton).

It runs through routes and precedences, and through stocks by pegging.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

from schedlang.compiler.interruption import watched
from schedlang.compiler.problem import Problem
from schedlang.compiler.structure.network import Arc, strong_components, topological_order
from schedlang.runtime.materials.pegging import DELIVERY, Demand, Peg, Supply, pegs_of

NOBODY = -1


class Needs:
    """Each activity's `parent` is the successor that needs it soonest, and its `order` the one whose due date it serves.

    `tails` is the work between its end and that of its order. With no order it is the longest that follows it.
    """

    def __init__(
        self,
        problem: Problem,
        arcs: Sequence[Arc],
        lengths: Sequence[float],
        dues: Sequence[float],
        ends: Sequence[float],
    ) -> None:
        """`arcs` lead from an end to a start, and form no cycle. `dues` are infinite where there is none.

        `ends` are the earliest, and put a stock's supplies in order.
        """
        count = len(lengths)
        self.lengths, self.dues = lengths, list(dues)
        self.orders, self.parents, self.tails = list(range(count)), [NOBODY] * count, [0.0] * count
        self.pegs: list[Peg] = []
        self.successors: list[list[tuple[int, float]]] = [[] for _ in range(count)]
        # Who hands its weight to whom, in an order in which each has its own before it hands it on.
        self._bequests: list[tuple[int, int]] = []
        for earlier, later, lag in arcs:
            self.successors[earlier].append((later, lag))
        givers, takers = _movers(problem)
        nodes = _in_order(count, arcs, givers, takers, len(problem.stocks))
        self.sequence = [node for node in nodes if node < count]
        for node in watched(reversed(nodes)):
            if node < count:
                self._inherit(node)
            elif takers[stock := node - count]:
                made = [Supply(ends[step], step, amount) for step, amount in givers[stock].items()]
                made += [Supply(time, DELIVERY, amount) for time, amount in problem.stocks[stock].deliveries]
                self._peg(problem, stock, made, takers[stock])

    def _inherit(self, activity: int) -> None:
        soonest, tail = (math.inf, math.inf), 0.0
        for later, lag in self.successors[activity]:
            own = self.tails[later] + self.lengths[later] + lag
            if (key := (self.dues[later] - own, -own)) < soonest:
                soonest, tail, self.parents[activity] = key, own, later
        if (parent := self.parents[activity]) == NOBODY:
            return
        heirs = {self.orders[later]: later for later, _ in self.successors[activity]} | {self.orders[parent]: parent}
        self._bequests += [(later, activity) for later in heirs.values()]
        if soonest[0] < self.dues[activity] or self.dues[activity] == math.inf:
            self.dues[activity] = self.dues[parent]
            self.tails[activity] = tail
            self.orders[activity] = self.orders[parent]

    def _peg(self, problem: Problem, stock: int, supplies: list[Supply], takers: dict[int, int]) -> None:
        # An order takes all that it needs before the next one does, or each would wait for the other.
        by_need = sorted(takers, key=lambda step: (self.dues[step], self.orders[step], -self.tails[step]))
        for peg in pegs_of(
            problem.stocks[stock], supplies, (Demand(n, at, takers[at]) for n, at in enumerate(by_need))
        ):
            self.pegs.append(peg)
            if peg.supply.source >= 0:
                self.successors[peg.supply.source].append((peg.step, 0))

    def inherited(self, weights: Sequence[float]) -> list[float]:
        """Each activity's own weight, and that of all orders that it feeds."""
        totals, most = list(weights), sum(weights)
        for later, earlier in self._bequests:
            totals[earlier] = min(most, totals[earlier] + totals[later])
        return totals

    def along_tails(self, amounts: Sequence[float]) -> list[float]:
        """For each activity, the sum of the amounts from it on to its order."""
        totals = list(amounts)
        for activity in reversed(self.sequence):
            if self.orders[activity] != activity:
                totals[activity] += totals[self.parents[activity]]
        return totals

    def work_left(self) -> list[float]:
        """Of each activity's order, once all that leads to the activity is done."""
        below = [0.0] * len(self.lengths)
        for activity in self.sequence:
            if self.orders[activity] != activity:
                below[self.parents[activity]] += below[activity] + self.lengths[activity]
        return [below[order] + self.lengths[order] - own for order, own in zip(self.orders, below)]


def _movers(problem: Problem) -> tuple[dict[int, dict[int, int]], dict[int, dict[int, int]]]:
    """By stock and step, the most that any alternative gives, and takes."""
    givers, takers = (defaultdict[int, dict[int, int]](dict) for _ in range(2))
    for number, step in enumerate(problem.steps if problem.flowing else ()):
        for gives, consumes in {(mode.gives, mode.consumes) for mode in step.modes}:
            for movers, amounts in ((givers, gives), (takers, consumes)):
                for stock, amount in amounts:
                    movers[stock][number] = max(amount, movers[stock].get(number, 0))
    return givers, takers


def _in_order(
    count: int, arcs: Sequence[Arc], givers: dict[int, dict[int, int]], takers: dict[int, dict[int, int]], stocks: int
) -> list[int]:
    """The activities, and each stock between its givers and its takers. One that lies on a cycle is left out."""
    flows = [(step, count + stock, 0) for stock, steps in givers.items() for step in steps]
    flows += [(count + stock, step, 0) for stock, steps in takers.items() for step in steps]
    if len(order := topological_order(count + stocks, [*arcs, *flows])) == count + stocks:
        return order
    components = strong_components(count + stocks, [*arcs, *flows])
    looped = {max(arc[:2]) for arc in flows if components[arc[0]] == components[arc[1]]}
    order = topological_order(count + stocks, [*arcs, *(arc for arc in flows if max(arc[:2]) not in looped)])
    return [node for node in order if node not in looped]
