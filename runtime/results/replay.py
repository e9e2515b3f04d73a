"""A schedule's order, run again with other durations: everything starts as soon as what precedes it allows."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from schedlang.compiler.network import Network, topological_order
from schedlang.compiler.problem import Window
from schedlang.compiler.windows import merged
from schedlang.runtime.checker import Layout
from schedlang.runtime.checker.layout import Hold
from schedlang.runtime.schedule import Fuzzy, bounds_of, core_of

# One row for each activity, one column for each replay.
Times = NDArray[np.float64]
# An activity waits for another's end (True) or start, plus a lag.
Wait = tuple[int, bool, int]


class Replay:
    """Keeps the choices, the order on every resource, least lags, releases and unavailable windows.

    Upper limits, such as deadlines and maximum lags, and `require`, do not hold work back.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.problem = problem = layout.problem
        self.releases = list(Network(problem).releases)
        self.waits: list[list[Wait]] = [[] for _ in range(problem.activity_count)]
        present = sorted((a for path in layout.paths for a in path), key=layout.schedule.position)
        self.place = {activity: at for at, activity in enumerate(present)}
        for later, wait in (*self._routes(), *self._sequences(), *self._resources()):
            self.waits[later].append(wait)
        arcs = [(earlier, later, 0) for later, waits in enumerate(self.waits) for earlier, _, _ in waits]
        order = topological_order(problem.activity_count, arcs)
        # Negative lags can close a loop. Then only the waits that agree with the schedule's order are kept.
        self.order = [a for a in order if a in self.place] if len(order) == problem.activity_count else present
        done = {activity: at for at, activity in enumerate(self.order)}
        self.waits = [[w for w in waits if done[w[0]] < done[later]] for later, waits in enumerate(self.waits)]

    def _routes(self) -> Iterator[tuple[int, Wait]]:
        layout = self.layout
        for job, path in zip(self.problem.jobs, layout.paths):
            yield from ((later, (earlier, True, 0)) for earlier, later in pairwise(path) if job.kind == "route")
        for rule in self.problem.precedences:
            earlier, later = layout.activities(rule.earlier.work), layout.activities(rule.later.work)
            if not rule.earlier.at_end:
                earlier = sorted(earlier, key=self.place.__getitem__)[:1]
            if not rule.later.at_end:
                yield from ((b, (a, rule.earlier.at_end, rule.least)) for a in earlier for b in later if a != b)

    def _sequences(self) -> Iterator[tuple[int, Wait]]:
        layout, problem = self.layout, self.problem
        for number, steps in layout.sequences.items():
            setup, drives = problem.resources[number].setup, layout.drives.get(number)
            if drives:
                self.releases[steps[0]] = max(self.releases[steps[0]], drives[0])
                self._from_now(steps[0], number, drives[0])
            for at, (first, second) in enumerate(pairwise(steps), 1):
                families = problem.steps[first].family, problem.steps[second].family
                gap = drives[at] if drives else setup.between(*families) if setup else 0
                if problem.has_begun(first):
                    self._from_now(second, number, gap)
                yield second, self._after(first, gap)
        for previous, activity, _, drive in layout.empty_runs():
            if previous is None:
                self.releases[activity] = max(self.releases[activity], drive)
            else:
                yield activity, (previous, True, drive)
        for order in layout.line_orders:
            yield from (
                (b.step, (a.step, False, layout.starts[b.step] - layout.starts[a.step])) for a, b in pairwise(order)
            )

    def _from_now(self, step: int, machine: int, gap: int) -> None:
        soonest = self.problem.earliest_after_gap(self.problem.steps[step], machine, gap)
        self.releases[step] = max(self.releases[step], soonest)

    def _after(self, step: int, lag: int) -> Wait:
        """A blocking step lets go when what follows it in its route starts."""
        path = self.layout.paths[self.problem.steps[step].job]
        if self.problem.steps[step].blocking and step != path[-1]:
            return path[path.index(step) + 1], False, lag
        return step, True, lag

    def _resources(self) -> Iterator[tuple[int, Wait]]:
        """Each use takes its units over from the uses that let go of them first."""
        for resource, holds in zip(self.problem.resources, self.layout.holds):
            units: list[tuple[Hold | None, int]] = [(None, resource.capacity)]
            for hold in sorted(holds, key=lambda hold: (core_of(hold.begin), core_of(hold.release))):
                units.sort(
                    key=lambda unit: (core_of(unit[0].release), bounds_of(unit[0].release)) if unit[0] else (-1, ())
                )
                needed = hold.use.amount
                while needed and units:
                    holder, amount = units.pop(0)
                    if amount > needed:
                        units.insert(0, (holder, amount - needed))
                    needed -= min(needed, amount)
                    if holder and holder.step != hold.step:
                        yield hold.step, self._handover(holder, hold.use.begin)
                units.append((hold, hold.use.amount))

    def _handover(self, holder: Hold, begin: int) -> Wait:
        if holder.use.until is not None:
            return holder.step, False, holder.use.until - begin
        return (
            self._after(holder.step, -begin)
            if holder.use.resource == self.layout.modes[holder.step].on
            else (holder.step, True, -begin)
        )

    def planned_lengths(self) -> Times:
        """A column for each bound of the durations as the schedule has them."""
        layout = self.layout
        lengths: Times = np.array([bounds_of(end) for end in layout.ends], float) - [
            bounds_of(start) for start in layout.starts
        ]
        for step, mode in layout.modes.items():
            if self.problem.steps[step].pausable:
                lengths[step] = mode.lengths
        return lengths

    def run(self, lengths: Times) -> tuple[Times, Times]:
        """The starts and the ends."""
        starts, ends = np.zeros_like(lengths), np.zeros_like(lengths)
        for activity in self.order:
            start = self.ready(activity, starts, ends)
            starts[activity], ends[activity] = self._around_windows(activity, start, lengths[activity])
        return starts, ends

    def ready(self, activity: int, starts: Times, ends: Times) -> Times:
        start = np.full(starts.shape[1], float(self.releases[activity]))
        for earlier, at_end, lag in self.waits[activity]:
            np.maximum(start, (ends if at_end else starts)[earlier] + lag, out=start)
        return start

    def _around_windows(self, activity: int, start: Times, length: Times) -> tuple[Times, Times]:
        mode = self.layout.modes.get(activity)
        closed = [
            (window, use)
            for use in (mode.uses if mode else ())
            for window in self.problem.resources[use.resource].unavailable
        ]
        if closed and self.problem.steps[activity].pausable:
            return _paused(start, length, merged(window for window, _ in closed))
        while closed:
            before = start
            for (closes, opens), use in sorted(closed, key=lambda item: item[0]):
                if opens > start.min():
                    finish = start + (length if use.until is None else use.until)
                    start = np.where(
                        (start + use.begin < opens) & (finish > closes) & (length > 0), opens - use.begin, start
                    )
            if np.array_equal(before, start):
                break
        return start, start + length

    def returns(self) -> dict[int, int]:
        """The drive home that follows each executor's last step."""
        return {self.layout.sequences[number][-1]: drives[-1] for number, drives in self.layout.drives.items()}

    def makespans(self, ends: Times) -> Times:
        makespans: Times = ends.max(axis=0, initial=0)
        for step, drive in self.returns().items():
            np.maximum(makespans, ends[step] + drive, out=makespans)
        return makespans

    def fuzzy_makespan(self) -> Fuzzy:
        """Of this order, if every step waits for those before it at every bound."""
        return Fuzzy(int(time) for time in self.makespans(self.run(self.planned_lengths())[1]))


def _paused(start: Times, length: Times, breaks: tuple[Window, ...]) -> tuple[Times, Times]:
    end = start + length
    for closes, opens in breaks:
        within = (start >= closes) & (start < opens) & (length > 0)
        end = np.where(within, opens + length, np.where((start < closes) & (end > closes), end + opens - closes, end))
        start = np.where(within, opens, start)
    return start, end
