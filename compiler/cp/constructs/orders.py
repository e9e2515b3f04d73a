"""`directly before` and `same order on`, in terms of the sequences' arcs and ranks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations

from schedlang.compiler.cp.constructs.resources import MOST_PAIRS
from schedlang.compiler.cp.constructs.sequences import Sequences
from schedlang.compiler.cp.constructs.steps import Activities
from schedlang.compiler.cp.query import TooLarge
from schedlang.compiler.interruption import watched


class Orders:
    def __init__(self, activities: Activities, sequences: Sequences) -> None:
        self.activities = activities
        self.sequences = sequences
        self.problem = activities.problem

    @cached_property
    def _arcs_between(self) -> dict[tuple[int | None, int | None], list[int]]:
        chains, arcs = self.sequences.chains, dict[tuple[int | None, int | None], list[int]]()
        activity = {visit.number: visit.activity for chain in chains if chain.kind != "line" for visit in chain.visits}
        for number, arc in enumerate(self.sequences.arcs, 1):
            arcs.setdefault((activity.get(arc.source), activity.get(arc.target)), []).append(number)
        return arcs

    def direct_arcs(self, first: int, second: int) -> list[int]:
        """The numbers of the arcs that put one step directly after another on a machine."""
        return self._arcs_between.get((first, second), [])

    def same_order_pairs(self, machines: Sequence[int]) -> Iterator[list[tuple[str, int, int, str]]]:
        """For each two jobs, their steps that may share one of the machines: when, which, and how ranks compare."""
        steps = self.problem.steps
        if sum(math.comb(len(self.sequences.members[machine]), 2) for machine in machines) > MOST_PAIRS:
            raise TooLarge(f"its `same order on` has more than {MOST_PAIRS:,} pairs of steps to put in order")
        by_jobs: dict[tuple[int, int], list[tuple[str, int, int, str]]] = {}
        for machine in machines:
            chains = [
                c
                for c in self.sequences.chains
                if c.kind in ("machine", "executor") and c.owner == machine and c.ranked
            ]
            rank = {visit.activity: f"rank[{visit.number}]" for chain in chains for visit in chain.visits}
            for first, second in watched(combinations(self.sequences.members[machine], 2)):
                if steps[first].job != steps[second].job:
                    both = f"({self.sequences.on_machine(machine, first)}) /\\ ({self.sequences.on_machine(machine, second)})"
                    ranks = f"{rank[first]} < {rank[second]}" if rank else ""
                    by_jobs.setdefault((steps[first].job, steps[second].job), []).append((both, first, second, ranks))
        yield from (pairs for pairs in by_jobs.values() if len(pairs) > 1)
