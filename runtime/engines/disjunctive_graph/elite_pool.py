"""The good plans that workers share, and the relinking of two of them into a new start."""

from __future__ import annotations

import threading
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from schedlang.runtime.engines.disjunctive_graph.arrays import INDEX, Graph, GraphInstance, Selection
from schedlang.runtime.engines.kernels.records import Array

# Members keep apart by this share of their first mean distance, and by less and less as time runs out.
SEPARATION = 0.3
# In a random plan, a job whose work lies mostly on late machines starts sooner, by about this share of a job's length.
LEAN = 0.3


class Member(NamedTuple):
    """`times` places each node in the middle of its slack. `ranks` and `sequences` are for measuring distance."""

    cost: int
    plan: Selection
    times: Array
    ranks: Array
    sequences: Array


def member_of(shop: GraphInstance, graph: Graph, cost: int, plan: Selection) -> Member:
    """The graph has to hold the plan."""
    nodes, steps = graph.layers[len(graph.layers) // 2, :-1], len(shop.problem.steps)
    times = (nodes["done"].astype(float) - nodes["tail"]) / max(1, nodes["done"].max())
    sequences, ranks = nodes["sequence"][:steps].copy(), np.empty(steps, np.int64)
    in_order = np.lexsort((nodes["position"][:steps], sequences))
    ranks[in_order] = np.arange(steps) - np.searchsorted(sequences[in_order], sequences[in_order])
    return Member(cost, Selection(plan.order.copy(), plan.options.copy()), times, ranks, sequences)


def distance(first: Member, second: Member) -> int:
    return int(np.where(first.sequences == second.sequences, np.abs(first.ranks - second.ranks), 3).sum())


class ElitePool:
    def __init__(self, shop: GraphInstance) -> None:
        self.shop = shop
        self.members: list[Member] = []
        self.distances = np.zeros((0, 0))
        self.spread: float | None = None
        # How many have been added since the best.
        self.failures = 0
        self._lock = threading.Lock()

    def add(self, member: Member, size: int, progress: float) -> None:
        """Over its size, the pool drops the worse of two members that are too close, or else its worst."""
        with self._lock:
            self.failures = self.failures + 1 if self.members and self.members[0].cost <= member.cost else 0
            at = bisect_left(self.members, member.cost, key=lambda other: other.cost)
            members = [*self.members[:at], member, *self.members[at:]]
            own = [distance(member, other) for other in members]
            self.distances = np.insert(np.insert(self.distances, at, 0, axis=0), at, own, axis=1)
            self.distances[at] = own
            while len(members) > size:
                nearest = self.distances.min(1, where=np.tri(len(members), k=-1, dtype=bool), initial=np.inf)[1:]
                self.spread = self.spread or float(nearest.mean())
                too_close = nearest.min() <= SEPARATION * self.spread * (1 - progress)
                dropped = 1 + int(nearest.argmin()) if too_close else len(members) - 1
                self.distances = np.delete(np.delete(self.distances, dropped, 0), dropped, 1)
                del members[dropped]
            self.members = members

    def child(self, random: np.random.Generator) -> Selection:
        """A plan on the way from one member to another. What both agree on, it keeps."""
        members, shop = self.members, self.shop
        first, second = (members[at] for at in random.choice(len(members), 2, replace=len(members) < 2))
        weight = random.uniform(0.3, 0.7)
        keys = weight * first.times + (1 - weight) * second.times
        if distance(first, second) < shop.count / 10:
            keys = keys + random.normal(0, 0.06, len(shop.problem.jobs))[shop.job_numbers]
        from_first = random.random(shop.count) < weight
        from_first[len(shop.problem.steps) :] = True
        return Selection(shop.ordering.by(keys), np.where(from_first, first.plan.options, second.plan.options))


def random_selection(shop: GraphInstance, random: np.random.Generator) -> Selection:
    """Jobs start at random times and go on at their own pace; options are drawn with a liking for short ones."""
    details = shop.details[:-1]
    scores = (shop.option_lengths[-1] + 1) * random.uniform(1, 1.6, len(shop.options))
    owners = np.repeat(np.arange(shop.count), details["option_stop"] - details["first_option"])
    options = np.lexsort((scores, owners))[details["first_option"]].astype(INDEX)
    heads = np.array(shop.network.heads(shop.option_lengths[-1][options].tolist()), float)
    offsets = random.uniform(0, max(1.0, heads.max()), len(shop.problem.jobs))
    offsets -= LEAN * heads.max() * _leanings(shop, options, heads)
    return Selection(shop.ordering.by(heads + offsets[shop.job_numbers]), options)


def _leanings(shop: GraphInstance, options: Array, heads: Array) -> Array:
    """By job, as in Johnson's rule. Where no machine comes later in the routes than another, they stay small."""
    jobs, sequences, lengths = shop.job_numbers, shop.options["sequence"][options], shop.option_lengths[-1][options]
    count = len(shop.problem.jobs)
    spans = np.ones(count)
    np.maximum.at(spans, jobs, heads + lengths)
    middles = (heads + lengths / 2) / spans[jobs]
    stages = (np.bincount(sequences, middles) / np.maximum(1, np.bincount(sequences)))[sequences] - middles.mean()
    leanings = np.bincount(jobs, lengths * stages, count) / np.maximum(1, np.bincount(jobs, lengths, count))
    return leanings / max(1e-9, leanings.std()) * min(1, (4 * stages.std()) ** 2)
