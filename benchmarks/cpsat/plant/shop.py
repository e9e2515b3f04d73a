"""The steps of a plant: their times and modes, and what they use."""

from __future__ import annotations

from collections import defaultdict
from itertools import combinations
from typing import Any

from benchmarks.cpsat.plant.calendars import Calendars, Closed
from benchmarks.cpsat.plant.crews import Crews
from benchmarks.cpsat.timing import Timing
from schedlang import Problem
from schedlang.compiler.problem import Mode
from schedlang.compiler.problem.windows import merged


class Shop(Timing):
    """`claims` are, for each resource, the intervals and amounts that count against its capacity."""

    def __init__(self, problem: Problem) -> None:
        self.lengths: list[Any] = []
        super().__init__(problem, pools=False)
        self.calendars, self.crews = Calendars(self.model, self.horizon), Crews(self.model, problem)
        self.claims: dict[int, list[tuple[Any, Any]]] = defaultdict(list)
        for number in range(len(problem.steps)):
            self._needs(number)

    def span(self, step: int) -> tuple[Any, Any, Any]:
        return self.starts[step], self.lengths[step], self.ends[step]

    def any_of(self, flags: list[Any]) -> Any:
        """Of flags that exclude each other."""
        if len(flags) == 1:
            return flags[0]
        self.model.add((flag := self.model.new_bool_var("")) == sum(flags))
        return flag

    def _step(self, number: int, modes: list[Mode]) -> None:
        model = self.model
        latest = max(0, min(self.horizon, self.network.deadlines.get(number, self.horizon)))
        start = model.new_int_var(min(self.network.releases[number], latest), latest, "")
        model.add(start >= self.network.releases[number])
        flags = [model.new_bool_var("") for _ in modes] if len(modes) > 1 else [model.new_constant(1)]
        model.add_exactly_one(flags)
        if self.problem.steps[number].pausable or any(mode.stretch != 0 for mode in modes):
            pauses = self.problem.steps[number].pausable
            longest = [self.horizon if pauses or m.stretch is None else m.duration + m.stretch for m in modes]
            length = model.new_int_var(min(mode.duration for mode in modes), max(longest), "")
            for mode, most, flag in zip(modes, longest, flags):
                model.add_linear_constraint(length, mode.duration, most).only_enforce_if(flag)
        else:
            length = self.by_mode(flags, [mode.duration for mode in modes])
        end = start + length if isinstance(length, int) else self.time()
        model.add(end <= min(latest, self.network.deadlines.get(number, latest)))
        self.intervals.append(model.new_interval_var(start, length, end, ""))
        self.starts.append(start)
        self.lengths.append(length)
        self.ends.append(end)
        self.modes.append(list(zip(modes, flags)))

    def _needs(self, number: int) -> None:
        """Modes that differ only in their machine share all else. The machines themselves come later."""
        resources, span = self.problem.resources, self.span(number)
        alike: dict[Mode, list[tuple[Mode, Any]]] = defaultdict(list)
        for mode, flag in self.modes[number]:
            alike[mode._replace(on=None, uses=mode.uses[mode.on is not None :])].append((mode, flag))
        for shared, modes in alike.items():
            when = self.any_of([flag for _, flag in modes]) if len(alike) > 1 else self.model.new_constant(1)
            for use in shared.uses if shared.duration else ():
                self.claims[use.resource].append((self.model.new_optional_interval_var(*span, when, ""), use.amount))
            picked = self.crews.call(("crews", number), shared.crews, when, span, self.claims) if shared.crews else {}
            by_calendar: dict[Closed, list[Any]] = defaultdict(list)
            for mode, flag in modes:
                by_calendar[merged(w for use in mode.uses for w in resources[use.resource].unavailable)].append(flag)
            own = {
                closed: self.any_of(flags) if len(by_calendar) > 1 else when for closed, flags in by_calendar.items()
            }
            if self.problem.steps[number].pausable and shared.duration:
                self._pauses(number, shared, own, picked)
                continue
            length = shared.duration if shared.stretch == 0 else span[1]
            if self.problem.steps[number].pausable:
                self.model.add(span[1] == 0).only_enforce_if(when)
            for closed, flag in (*own.items(), *picked.items()):
                self.calendars.keep_open(closed, span[0], length, span[2], flag)

    def _pauses(self, number: int, mode: Mode, own: dict[Closed, Any], picked: dict[Closed, Any]) -> None:
        """A case for each calendar of a machine, with each set of calendars that the crews may have."""
        people = sum(crew.size for crew in mode.crews)
        sets = [chosen for size in range(min(1, people), people + 1) for chosen in combinations(picked, size)]
        for closed, flag in own.items():
            cases = [self.model.new_bool_var("") for _ in sets]
            self.model.add(sum(cases) == flag)
            for chosen, case in zip(sets, cases):
                there = [is_there if other in chosen else ~is_there for other, is_there in picked.items()]
                self.model.add_bool_and(there).only_enforce_if(case)
                breaks = merged(window for windows in (closed, *chosen) for window in windows)
                self.calendars.let_pause(breaks, self.starts[number], mode.duration, self.ends[number], case)
