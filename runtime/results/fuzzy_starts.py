"""Gives a fuzzy schedule's order the earliest and narrowest starts that the certainty and the spread allow."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate
from operator import mul, sub

from schedlang.compiler.problem import Fuzziness, Problem
from schedlang.compiler.problem.units import bound_shares
from schedlang.runtime.checker import Layout
from schedlang.runtime.results.replay import Replay
from schedlang.runtime.schedule import Fuzzy, Schedule, core_of

# The shapes tried for a triangle, as the share of the spread that lies after its core.
_LEANINGS = (1, 0.5, 0)


def narrowed(problem: Problem, schedule: Schedule, stopped: Callable[[], bool]) -> Schedule | None:
    """It is greedy and looks only at what comes before each activity, so the checker has the last word."""
    assert problem.fuzziness is not None
    layout = Layout(problem, schedule)
    replay, starter = Replay(layout), _Starter(problem.fuzziness, bound_shares(problem))
    starts, ends = list(schedule.starts), list(schedule.ends)
    users: list[list[int]] = [[] for _ in problem.resources]
    for activity in replay.order:
        if stopped():
            return None
        length = tuple(end - start for start, end in zip(schedule.starts[activity], schedule.ends[activity]))
        before, lowest_core = [starter.crisp(replay.releases[activity])], 0
        for earlier, at_end, lag, for_end, *_ in replay.waits[activity]:
            time = starter.crisp(lag) if earlier is None else (ends if at_end else starts)[earlier] + lag
            before.append(Fuzzy(accumulate(map(sub, time, length), max)) if for_end else time)
            if earlier is not None and at_end and not for_end and core_of(ends[earlier]) > core_of(starts[earlier]):
                lowest_core = max(lowest_core, core_of(starts[earlier]) + 1)
        mode = layout.modes.get(activity)
        for use in mode.uses if mode else ():
            # Degrees do not carry over a chain, so the late tails of earlier users count too.
            freed = (
                ends[a]
                for a in users[use.resource][-4:]
                if core_of(schedule.ends[a]) <= core_of(schedule.starts[activity])
            )
            before += freed
            users[use.resource].append(activity)
        start = starter.earliest(before, lowest_core)
        for (closes, opens), _ in replay.windows(activity):
            if opens > start[0] and not starter.allows(start + length, starter.crisp(closes)):
                before.append(starter.crisp(opens))
                start = starter.earliest(before, lowest_core)
        pinned = problem.pinned_start(activity)
        starts[activity] = start if pinned is None else starter.crisp(pinned)
        ends[activity] = starts[activity] + length
    return replace(schedule, starts=starts, ends=ends)


class _Starter:
    def __init__(self, fuzziness: Fuzziness, shares: Sequence[int]) -> None:
        self.fuzziness = fuzziness
        self.shares = shares
        self.levels = len(fuzziness.levels)
        self.doubt, self.out_of = (1 - fuzziness.certainty).as_integer_ratio()
        spread = fuzziness.spread or 0
        feet = {(round(spread * share) - spread, round(spread * share)) for share in _LEANINGS}
        self.shapes = [Fuzzy(fuzziness.cuts(pair, (0, 0))) for pair in sorted(feet | {(0, 0)})]

    def crisp(self, time: int) -> Fuzzy:
        return Fuzzy((time,) * (2 * self.levels))

    def allows(self, first: Sequence[int], second: Sequence[int]) -> bool:
        """Never overestimates the degree of first <= second."""
        over = [max(0, one - two) for one, two in zip(first, second)]
        if self.fuzziness.spread is None and any(over[: self.levels + 1]):
            return False
        sizes = (
            sum(first[self.levels :])
            + sum(second[self.levels :])
            - sum(first[: self.levels])
            - sum(second[: self.levels])
        )
        return sum(over) * self.out_of <= self.doubt * (sizes + 2 * self.levels)

    def earliest(self, before: Sequence[Fuzzy], lowest_core: int) -> Fuzzy:
        full = Fuzzy(map(max, zip(*before)))
        binding = [time for time in before if time[-1] > full[0]] or [full]
        if self.fuzziness.spread is not None:
            return min(self._triangles(binding, lowest_core, full), key=lambda start: sum(map(mul, start, self.shares)))
        start = list(full)
        # The tail is cut from the inside out, since the inner bounds weigh more in the expected value.
        for bound in range(self.levels + 1, len(start)):
            start[bound] = _least(start[bound - 1], start[bound], partial(self._fits_with, binding, start, bound))
        return Fuzzy(start)

    def _fits(self, before: Sequence[Fuzzy], start: Sequence[int]) -> bool:
        return all(self.allows(time, start) for time in before)

    def _fits_with(self, before: Sequence[Fuzzy], start: list[int], bound: int, high: int) -> bool:
        return self._fits(before, [*start[:bound], high, *start[bound + 1 :]])

    def _fits_at(self, before: Sequence[Fuzzy], shape: Fuzzy, core: int) -> bool:
        return self._fits(before, shape + core)

    def _triangles(self, before: Sequence[Fuzzy], lowest_core: int, full: Fuzzy) -> Iterator[Fuzzy]:
        for shape in self.shapes:
            low = max(lowest_core, -shape[0], full[0] - shape[-1])
            yield shape + _least(low, max(low, full[-1] - shape[0]), partial(self._fits_at, before, shape))


def _least(low: int, high: int, holds: Callable[[int], bool]) -> int:
    """By bisection; `high` is known to hold."""
    return min(high, low + bisect_left(range(low, high), True, key=holds))
