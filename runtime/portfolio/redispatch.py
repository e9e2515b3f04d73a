"""Dispatches an earlier plan again, with each step held to its planned start.

Keeping the old order hands one delay on to the whole plan. Here a step that is ready may overtake one that is not.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from schedlang.runtime.engines.general.annealer import Annealer
from schedlang.runtime.engines.general.construction.priority_rules import Dispatcher
from schedlang.runtime.engines.general.solution import Snapshot
from schedlang.runtime.engines.kernels.records import NONE, Array

# Among steps that wait, the one that was planned sooner goes first.
SENIORITY = 0.02
# How far jobs of little worth give way, and by how many usual lengths new work does. Below 0 it goes ahead.
PRIORITY_WEIGHTS, COURTESIES = (0, 0.3), (-2, 1, 3)


class Redispatcher(Dispatcher):
    """`plan` is the earlier plan as a list, and `starts` its times. New activities have NONE there."""

    def __init__(self, annealer: Annealer, plan: Snapshot, starts: Array) -> None:
        super().__init__(annealer)
        self.plan, self.starts = plan, starts

    def lists(self) -> Iterator[Snapshot]:
        is_old = self.starts != NONE
        for priority_weight in PRIORITY_WEIGHTS:
            for stays in (is_old, np.zeros_like(is_old)):
                yield self._list(priority_weight * self.low_priority, stays)
        for courtesy in () if is_old.all() else COURTESIES:
            yield self._list(courtesy * ~is_old, is_old)

    def _list(self, courtesy: Array, stays: Array) -> Snapshot:
        """An activity that `stays` keeps its planned alternative, and looks for its load."""
        annealer, entries, snapshot = self.annealer, self.entries(), self.annealer.blank()
        steps, planned = snapshot.steps[:-1], self.plan.steps[:-1]
        for name in ("mode", "not_before", "floor"):
            steps[name] = planned[name]
        snapshot.notes[:] = self.plan.notes
        entries["base"] = (annealer.objective.usual_length * courtesy + SENIORITY * self.starts) * self.is_free
        entries["is_fixed"], entries["load"] = stays, np.where(stays, self.starts, NONE)
        entries["shortest"] = np.where(stays, annealer.data.modes["length"][planned["mode"]], entries["shortest"])
        return self.run(snapshot, entries, self.breadth)
