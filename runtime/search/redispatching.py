"""Dispatches an earlier plan again, with each step held to its planned start.

Keeping the old order hands one delay on to the whole plan. Here a step that is ready may overtake one that is not.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from schedlang.runtime.engines.general.annealer import Annealer
from schedlang.runtime.engines.general.starts import Dispatcher
from schedlang.runtime.engines.general.transcribing import Snapshot
from schedlang.runtime.engines.kernels.records import NONE, Array

# Among steps that wait, the one that was planned sooner goes first.
SENIORITY = 0.02
# How far jobs of little worth give way, and by how many usual lengths new work does. Below 0 it goes ahead.
KEENNESS, COURTESIES = (0, 0.3), (-2, 1, 3)


class Redispatcher(Dispatcher):
    """`plan` is the earlier plan as a queue, and `starts` its times. New tasks have NONE there."""

    def __init__(self, annealer: Annealer, plan: Snapshot, starts: Array) -> None:
        super().__init__(annealer)
        self.plan, self.starts = plan, starts

    def queues(self) -> Iterator[Snapshot]:
        is_old = self.starts != NONE
        for keenness in KEENNESS:
            for stays in (is_old, np.zeros_like(is_old)):
                yield self._queue(keenness * self.unworthiness, stays)
        for courtesy in () if is_old.all() else COURTESIES:
            yield self._queue(courtesy * ~is_old, is_old)

    def _queue(self, courtesy: Array, stays: Array) -> Snapshot:
        """A task that `stays` keeps its planned alternative, and looks for its load."""
        annealer, agenda, snapshot = self.annealer, self.agenda.copy(), self.annealer.blank()
        steps, planned = snapshot.steps[:-1], self.plan.steps[:-1]
        for name in ("way", "not_before", "floor"):
            steps[name] = planned[name]
        snapshot.notes[:] = self.plan.notes
        agenda["base"] = (annealer.prices.usual_length * courtesy + SENIORITY * self.starts) * self.is_free
        agenda["is_fixed"], agenda["load"] = stays, np.where(stays, self.starts, NONE)
        agenda["shortest"] = np.where(stays, annealer.plant.ways["length"][planned["way"]], agenda["shortest"])
        return self._run(snapshot, agenda, self.breadth)
