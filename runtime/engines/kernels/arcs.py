"""Precedences as arcs between single activities. A maximum lag is an arc that points backward."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from schedlang.compiler.problem import Lag, WorkingLag
from schedlang.compiler.problem.formulas import Comparison, Condition, Event, Logic, Sum
from schedlang.compiler.problem.lags import pieces
from schedlang.compiler.structure.network import Network, route_links, topological_order

FAR_OFF = 2**50


class Arc(NamedTuple):
    """The target's start or end is at least `lag` after the source's, if both take place."""

    source: int
    target: int
    lag: int
    from_end: bool
    to_end: bool


class Arcs:
    """`forward` arcs and routes form no loop, so a list can keep their order. `backward` arcs may point either way.

    `others` holds what no arcs express, such as a lag from the start of a project, which is any one of its steps.
    """

    def __init__(self, network: Network, chains: Sequence[tuple[int, int]] = ()) -> None:
        """`chains` are further pairs whose order a list has to keep."""
        self.network = network
        self.problem = problem = network.problem
        self.others: list[Condition] = []
        # The arcs of lags in working time. One that says more than a forward arc stands for that too.
        self.working: list[tuple[Arc, tuple[Lag, ...]]] = []
        self.forward: list[Arc] = []
        self.backward: list[Arc] = []
        # A batch starts exactly when its arcs let it, so they have to come before it.
        self.misses_a_batch = False
        self._lengths = network.shortest()
        for rule in problem.precedences:
            self._add(rule.earlier, rule.later, rule.least, True)
            if rule.most is not None:
                self._add(rule.later, rule.earlier, -rule.most, False)
        for own in problem.working_lags:
            self._add_working(own)
        self._fixed = [*route_links(problem), *((*pair, 0) for pair in chains)]
        self._break_loops()

    def _has_arcs(self, earlier: Event, later: Event) -> bool:
        sources, targets = map(self.network.side, (earlier, later))
        is_any = (len(sources) > 1 and not earlier.at_end) or (len(targets) > 1 and later.at_end)
        passes_junction = earlier in self.network.junctions or later in self.network.junctions
        return not is_any and not passes_junction and set(sources).isdisjoint(targets)

    def _at_most(self, total: Sum, ticks: int) -> Comparison:
        return Comparison(total - Sum(constant=Fraction(ticks * self.problem.resolution)), "<=")

    def _add_working(self, rule: WorkingLag) -> None:
        earlier, later, problem = rule.earlier, rule.later, self.problem
        if self._has_arcs(earlier, later):
            total = sum(part.length for part in rule.parts)
            for source, target in product(self.network.side(earlier), self.network.side(later)):
                self.working.append((Arc(source, target, total, earlier.at_end, later.at_end), rule.parts))
            return
        first, second = Sum.of(earlier), Sum.of(later)
        for since, length, most in pieces(problem, rule.parts, 0, problem.horizon or FAR_OFF):
            ways = (
                self._at_most(first, since - 1),
                self._at_most(first - second, -length),
                self._at_most(second * -1, -most),
            )
            self.others.append(Logic("or", ways))

    def _add(self, earlier: Event, later: Event, lag: int, is_least: bool) -> None:
        sources, targets = (self.network.first_and_last(event.work, event.at_end) for event in (earlier, later))
        is_batch = targets[0] in self.problem.batches
        releases_batch = is_batch and is_least and not later.at_end
        if not self._has_arcs(earlier, later) or (is_batch and not releases_batch):
            self.misses_a_batch |= releases_batch
            self.others.append(self._at_most(Sum.of(earlier) - Sum.of(later), -lag))
            return
        for source, target in product(sources, targets):
            delay = lag + self._lengths[source] * earlier.at_end - self._lengths[target] * later.at_end
            is_forward = releases_batch or delay > 0 or (delay == 0 and is_least)
            arc = Arc(source, target, lag, earlier.at_end, later.at_end)
            (self.forward if is_forward else self.backward).append(arc)

    def _break_loops(self) -> None:
        """Arcs that lie on a loop, as optional work and lags of 0 allow, become backward ones."""
        count = self.problem.activity_count
        if not self.forward or len(topological_order(count, self.ordering_arcs)) == count:
            return
        ahead = set(topological_order(count, self.ordering_arcs))
        behind = set(topological_order(count, [(later, earlier, 0) for earlier, later, _ in self.ordering_arcs]))
        looped = {arc for arc in self.forward if arc.source not in ahead and arc.target not in behind}
        self.misses_a_batch |= any(arc.target in self.problem.batches for arc in looped)
        self.backward += [arc for arc in self.forward if arc in looped]
        self.forward = [arc for arc in self.forward if arc not in looped]

    @property
    def ordering_arcs(self) -> list[tuple[int, int, int]]:
        return [*self._fixed, *(arc[:3] for arc in self.forward)]


def groups_of(pairs: Iterable[tuple[int, int]]) -> list[list[int]]:
    """The sets that the pairs connect, each in rising order."""
    groups: dict[int, list[int]] = {}
    for pair in pairs:
        smaller, larger = sorted((groups.setdefault(member, [member]) for member in pair), key=len)
        if smaller is not larger:
            larger += smaller
            groups.update(dict.fromkeys(smaller, larger))
    return [sorted(group) for group in {id(group): group for group in groups.values()}.values()]
