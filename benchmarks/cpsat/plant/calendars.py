"""Keeps work out of closed windows, or lets it pause over them."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from functools import cache
from typing import Any

from benchmarks.cpsat.solving import library
from schedlang.compiler.problem import Window
from schedlang.compiler.problem.windows import gaps

Closed = tuple[Window, ...]


@cache
def open_starts(closed: Closed, length: int) -> Any:
    return library().Domain.from_intervals([[begin - length + 1, end - 1] for begin, end in closed]).complement()


@cache
def starts_by_pause(closed: Closed, length: int, horizon: int) -> dict[int, list[list[int]]]:
    """The starts of pausable work, by how long it then pauses in all."""
    stretches = gaps(closed, 0, horizon)
    worked = [0]
    for opens, closes in stretches:
        worked.append(worked[-1] + closes - opens)
    found = defaultdict(list)
    for first, (opens, _) in enumerate(stretches):
        for last in range(bisect_right(worked, worked[first] + length - 1) - 1, len(stretches)):
            # In working time: the starts in the first stretch whose last unit of work lies in this one.
            low = max(worked[first], worked[last] - length + 1)
            high = min(worked[first + 1] - 1, worked[last + 1] - length)
            if low > high:
                break
            pause = stretches[last][0] - worked[last] - (opens - worked[first])
            found[pause].append([opens + low - worked[first], opens + high - worked[first]])
    return found


class Calendars:
    def __init__(self, model: Any, horizon: int) -> None:
        self.model, self.horizon = model, horizon
        self.of_unknown_length: dict[Closed, list[Any]] = defaultdict(list)

    def keep_open(self, closed: Closed, start: Any, length: Any, end: Any, when: Any) -> None:
        if not closed:
            return
        if not isinstance(length, int):
            self.of_unknown_length[closed].append(self.model.new_optional_interval_var(start, length, end, when, ""))
        elif length:
            self.model.add_linear_expression_in_domain(start, open_starts(closed, length)).only_enforce_if(when)

    def let_pause(self, closed: Closed, start: Any, length: int, end: Any, when: Any) -> None:
        model, flags = self.model, []
        for pause, starts in starts_by_pause(closed, length, self.horizon).items():
            flags.append(model.new_bool_var(""))
            domain = library().Domain.from_intervals(starts)
            model.add_linear_expression_in_domain(start, domain).only_enforce_if(flags[-1])
            model.add(end == start + length + pause).only_enforce_if(flags[-1])
        model.add(sum(flags) == when)

    def let_setup_pause(self, closed: Closed, begin: Any, length: int, start: Any, when: Any) -> None:
        """Pausable work with time running backward, from when it is done. That may be before the step starts."""
        model, horizon = self.model, self.horizon
        mirrored = tuple((horizon - end, horizon - opens) for opens, end in reversed(closed))
        done = model.new_int_var(0, horizon, "")
        self.let_pause(mirrored, horizon - done, length, horizon - begin, when)
        model.add(done <= start).only_enforce_if(when)

    def finish(self) -> None:
        for closed, intervals in self.of_unknown_length.items():
            windows = [self.model.new_fixed_size_interval_var(begin, end - begin, "") for begin, end in closed]
            demands = [1] * len(intervals) + [len(intervals)] * len(windows)
            self.model.add_cumulative(intervals + windows, demands, len(intervals))
