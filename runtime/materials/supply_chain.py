"""Which work of a plan feeds which, through precedences and pegging."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

from schedlang.compiler.problem.formulas import Event, Work
from schedlang.compiler.structure.network import Arc, strong_components, topological_order
from schedlang.runtime.checker import Layout
from schedlang.runtime.materials.pegging import plan_pegs
from schedlang.runtime.schedule import Time, core_of


class SupplyChain:
    """`pegs` go by stock. `links` lead from work of one job to work of another that it feeds directly."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.problem = layout, layout.problem
        self.pegs = plan_pegs(self.problem, layout.modes, layout.starts, layout.ends)
        pairs = ((rule.earlier, rule.later) for rule in self.problem.precedences)
        rules = (pair for pair in pairs if self.problem.hidden_jobs.isdisjoint(map(self.job_of, pair)))
        self._pairs = [pair for pair in rules if layout.activities(pair[0].work) and layout.activities(pair[1].work)]
        made = dict.fromkeys(
            (peg.supply.source, peg.step) for own in self.pegs for peg in own if peg.supply.source >= 0
        )
        self._pairs += [(Event(Work(giver), True), Event(Work(taker), False)) for giver, taker in made]
        self.links = [pair for pair in self._pairs if self.job_of(pair[0]) != self.job_of(pair[1])]

    def job_of(self, event: Event) -> int:
        return self.problem.job_around(event.work)

    def needed_by(self) -> dict[int, Time | int]:
        """By job, the earliest start of what it feeds directly, or its due date if that is sooner."""
        needs: dict[int, Time] = {
            at: job.dates.due for at, job in enumerate(self.problem.jobs) if job.dates.due is not None
        }
        for earlier, later in self.links:
            job, start = self.job_of(earlier), self.layout.time_of(Event(later.work, False))
            needs[job] = min(needs.get(job, start), start, key=core_of)
        return needs

    def _node(self, event: Event) -> int:
        """A job's start and its end are numbered on from the activities."""
        number, whole_job = event.work
        return self.problem.activity_count + 2 * number + event.at_end if whole_job else number

    @cached_property
    def _arcs(self) -> list[Arc]:
        arcs = [(self._node(earlier), self._node(later), 0) for earlier, later in self._pairs]
        for number, (job, path) in enumerate(zip(self.problem.jobs, self.layout.paths)):
            start = self.problem.activity_count + 2 * number
            for chain in [path] if job.kind == "route" else ([activity] for activity in path):
                arcs += [(earlier, later, 0) for earlier, later in pairwise([start, *chain, start + 1])]
        return arcs

    def feeds(self, most: int) -> dict[int, list[int]]:
        """By job, up to so many of the jobs with a due date that it serves, the soonest first."""
        jobs, first = self.problem.jobs, self.problem.activity_count
        dated = sorted((job.dates.due, at) for at, job in enumerate(jobs) if job.dates.due is not None)
        if not dated or not self.links:
            return {}
        count, arcs = first + 2 * len(jobs), self._arcs
        leaders = list(range(count))
        if len(order := topological_order(count, arcs)) < count:
            leaders = strong_components(count, arcs)
            arcs = [(leaders[a], leaders[b], 0) for a, b, _ in arcs if leaders[a] != leaders[b]]
            order = topological_order(count, arcs)
        # A bit for each job with a due date.
        served, place = [0] * count, {node: at for at, node in enumerate(order)}
        for bit, (_, job) in enumerate(dated):
            served[leaders[first + 2 * job + 1]] |= 1 << bit
        for earlier, later, _ in sorted(arcs, key=lambda arc: -place[arc[0]]):
            served[earlier] = served[earlier] | served[later] if served[earlier] else served[later]
        return {
            job: [
                dated[bit][1]
                for bit in _lowest_bits(served[leaders[first + 2 * job]], most + 1)
                if dated[bit][1] != job
            ][:most]
            for job in {self.job_of(earlier) for earlier, _ in self.links}
        }

    def leading_to(self, job: int) -> set[int]:
        """Its own activities, and all that feed them."""
        predecessors: dict[int, list[int]] = {}
        for earlier, later, _ in self._arcs:
            predecessors.setdefault(later, []).append(earlier)
        reached, ahead = set[int](), [self._node(Event(Work(job, True), True))]
        while ahead:
            fresh = set(predecessors.get(ahead.pop(), ())) - reached
            reached |= fresh
            ahead += fresh
        return {node for node in reached if node < self.problem.activity_count}


def _lowest_bits(bits: int, most: int) -> Iterator[int]:
    while bits and most:
        yield (bits & -bits).bit_length() - 1
        bits, most = bits & (bits - 1), most - 1
