"""Orders of activities that respect the precedences."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from schedlang.compiler.structure.network import Arc, topological_order
from schedlang.runtime.engines.kernels.records import Array
from schedlang.runtime.schedule import Schedule, core_of


class Ordering:
    """`natural` is one valid order. It is incomplete if the arcs form a loop."""

    def __init__(self, count: int, arcs: Sequence[Arc]) -> None:
        self.natural = np.array(topological_order(count, arcs), np.uint32)
        rank = dict(zip(self.natural.tolist(), range(count)))
        self._arcs = sorted((arc[:2] for arc in arcs), key=lambda arc: rank.get(arc[0], 0))
        self._earlier, self._later = np.array(self._arcs, np.int64).reshape(-1, 2).T

    def by(self, keys: Array) -> Array:
        """By rising key, where an activity whose predecessor has a higher key waits for it."""
        if (keys[self._later] < keys[self._earlier]).any():
            repaired = keys.tolist()
            for earlier, later in self._arcs:
                repaired[later] = max(repaired[later], repaired[earlier])
            keys = np.array(repaired)
        return self.natural[np.argsort(keys[self.natural], kind="stable")]


def ranks_in_time(schedule: Schedule) -> Array:
    """Each activity's place when all are sorted as they are on their resources."""
    return np.argsort(
        np.lexsort((schedule.ranks, *(list(map(core_of, times)) for times in (schedule.ends, schedule.starts))))
    )
