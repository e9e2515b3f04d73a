"""A schedule's order, run again with other durations: everything starts as soon as what precedes it allows."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from schedlang.compiler.problem import Use, Window
from schedlang.compiler.problem.duties import pauses_of
from schedlang.compiler.structure.network import topological_order
from schedlang.runtime.checker import Layout
from schedlang.runtime.results import handovers
from schedlang.runtime.results.waits import Sequencing, Wait
from schedlang.runtime.results.working_time import work_between
from schedlang.runtime.schedule import Fuzzy, bounds_of

# One row for each activity, one column for each replay.
Times = NDArray[np.float64]
# Waits that point backward are met by going through the order again, at most so often.
MOST_PASSES = 200


class Replay:
    """Keeps the choices, members and loads, the order on every resource and stock, least lags, releases and windows.

    Upper limits, such as deadlines and maximum lags, and `require`, do not hold work back.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.problem = problem = layout.problem
        plan = Sequencing(layout)
        self.releases, self.avoided = plan.releases, plan.avoided
        # The first step of a load waits for all that any of them waits for, and the others start with it.
        loads = [sorted(load, key=plan.place.__getitem__) for own in layout.loads.values() for load in own]
        self.loads = {load[0]: load for load in loads}
        self.leaders = {step: load[0] for load in loads for step in load[1:]}
        self.waits: list[list[Wait]] = [[] for _ in range(problem.activity_count)]
        shared = [*plan.routes(), *plan.sequences(), *handovers.resources(plan), *handovers.stocks(plan)]
        for later, wait in (*shared, *plan.precedences()):
            self.waits[later].append(wait)
        arcs = [(leader, step, 0) for step, leader in self.leaders.items()]
        arcs += [
            (wait.earlier, self.leader(later), 0)
            for later, waits in enumerate(self.waits)
            for wait in waits
            if wait.earlier is not None and self.leader(wait.earlier) != self.leader(later)
        ]
        order = topological_order(problem.activity_count, arcs)
        # Negative lags can close a loop. Then only the waits that agree with the schedule's order are kept.
        self.order = [a for a in order if a in plan.place] if len(order) == problem.activity_count else list(plan.place)
        self._done = {activity: at for at, activity in enumerate(self.order)}
        self.waits = [[w for w in waits if self._is_forward(later, w)] for later, waits in enumerate(self.waits)]
        # So can what is handed over at the end of a step, or along with it. Those waits must hold all the same.
        self._backward: dict[int, list[Wait]] = {}
        for later, wait in shared:
            if wait.about and not self._is_forward(later, wait):
                self._backward.setdefault(later, []).append(wait)

    def leader(self, activity: int) -> int:
        return self.leaders.get(activity, activity)

    def _is_forward(self, later: int, wait: Wait) -> bool:
        return wait.earlier is None or self._done[self.leader(wait.earlier)] < self._done[self.leader(later)]

    def planned_lengths(self) -> Times:
        """A column for each bound of the working times as the schedule has them."""
        layout = self.layout
        lengths: Times = np.array([bounds_of(end) for end in layout.ends], float) - [
            bounds_of(start) for start in layout.starts
        ]
        for step, mode in layout.modes.items():
            if self.problem.steps[step].pausable:
                lengths[step] = work_between(self.problem, step, mode, layout.starts[step], layout.ends[step])
        return lengths

    def run(self, lengths: Times) -> tuple[Times, Times]:
        """The starts and the ends."""
        starts, ends = np.zeros_like(lengths), np.zeros_like(lengths)
        for _ in range(MOST_PASSES if self._backward else 1):
            before = starts.sum()
            for activity in (a for a in self.order if a not in self.leaders):
                together = self.loads.get(activity, [activity])
                start = self.ready(activity, starts, ends, lengths)
                for step in together:
                    for wait in self._backward.get(step, ()):
                        np.maximum(start, self.allowed(step, wait, starts, ends, lengths), out=start)
                starts[together], ends[together] = self._placed(together, start, lengths)
            if starts.sum() == before:
                break
        return starts, ends

    def waits_of(self, activity: int) -> list[tuple[int, Wait]]:
        """Its own waits, and those of the other steps in its load."""
        return [(step, wait) for step in self.loads.get(self.leader(activity), [activity]) for wait in self.waits[step]]

    def release_of(self, activity: int) -> int:
        return max(self.releases[step] for step in self.loads.get(self.leader(activity), [activity]))

    def ready(self, activity: int, starts: Times, ends: Times, lengths: Times) -> Times:
        start = np.full(starts.shape[1], float(self.release_of(activity)))
        for step, wait in self.waits_of(activity):
            np.maximum(start, self.allowed(step, wait, starts, ends, lengths), out=start)
        return start

    def allowed(self, activity: int, wait: Wait, starts: Times, ends: Times, lengths: Times) -> Times:
        """The earliest start that one wait leaves an activity."""
        time = np.zeros(starts.shape[1]) if wait.earlier is None else (ends if wait.at_end else starts)[wait.earlier]
        time = _paused(time, np.full_like(time, wait.lag), wait.breaks)[1] if wait.breaks else time + wait.lag
        return _start_to_reach(time, lengths[activity], self._breaks(activity)) if wait.for_end else time

    def _breaks(self, activity: int) -> tuple[Window, ...]:
        mode = self.layout.modes.get(activity)
        return pauses_of(self.problem, activity, mode, self.layout.starts[activity]) if mode else ()

    def windows(self, activity: int) -> list[tuple[Window, Use]]:
        """What the uses of an activity, and its setup, may not overlap. A pausable step's own uses may."""
        mode = self.layout.modes.get(activity)
        uses = mode.uses if mode and not self.problem.steps[activity].pausable else ()
        closed = [(window, use) for use in uses for window in self.problem.resources[use.resource].unavailable]
        return sorted(closed + self.avoided.get(activity, []), key=lambda item: item[0])

    def _placed(self, together: list[int], start: Times, lengths: Times) -> tuple[Times, Times]:
        rules = [(lengths[step], self.windows(step), self._breaks(step)) for step in together]
        while True:
            before, finishes = start, []
            for length, windows, breaks in rules:
                start, end = _paused(_around(start, length, windows), length, breaks)
                finishes.append(end)
            if start is before or np.array_equal(before, start):
                return start, np.maximum.reduce(finishes)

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


def _around(start: Times, length: Times, windows: list[tuple[Window, Use]]) -> Times:
    for (closes, opens), use in windows:
        if opens > start.min() + min(0, use.begin):
            finish = start + (length if use.until is None else use.until)
            overlaps = (start + use.begin < opens) & (finish > closes) & ((length > 0) | (use.begin < 0))
            start = np.where(overlaps, opens - use.begin, start)
    return start


def _start_to_reach(end: Times, length: Times, breaks: tuple[Window, ...]) -> Times:
    """The earliest start from which work that pauses is not over before `end`."""
    for closes, opens in breaks:
        end = np.where((end > closes) & (end <= opens) & (length > 0), opens + 1, end)
    start = end - length
    for closes, opens in reversed(breaks):
        start = np.where((end > opens) & (start < opens), start - (opens - closes), start)
    return start
