"""Where a breakdown, or stated closed time, stops work that is under way."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

from schedlang.compiler.lowering.constructs.overtime import is_in_overtime
from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.problem import Actual, Mode, Problem, Window
from schedlang.compiler.problem.duties import pauses_of
from schedlang.compiler.problem.windows import after_work, merged, open_time

Modes = tuple[Mode, ...]


class Stop(NamedTuple):
    """The work that is done from `now` until the stop, and that which is then left."""

    worked: int
    remaining: tuple[int, ...]


class Outages:
    def __init__(self, draft: Draft, running: list[Actual]) -> None:
        self.draft = draft
        self.taken = {own.on for own in running if own.on is not None and not draft.resources[own.on].loads}

    def alternatives(self, actual: Actual, modes: Modes) -> Modes:
        """Those that the booking may have had."""
        fitting = tuple(mode for mode in modes if mode.on == actual.on) if actual.on is not None else ()
        return fitting or tuple(mode for mode in modes if actual.on is None or mode.involves(actual.on)) or modes

    def _resources(self, actual: Actual, mode: Mode) -> list[tuple[int, int | None]]:
        """Each that it keeps, and how long after its start it lets go."""
        is_elsewhere = actual.on is not None and mode.on is not None and not mode.involves(actual.on)
        is_member = any(actual.on in self.draft.groups[crew.group].members for crew in mode.crews)
        uses = [(use.resource, use.until) for use in mode.uses[is_elsewhere and not is_member :]]
        named = (at for at in (actual.on, *actual.members) if at is not None and not mode.involves(at))
        return uses + [(at, None) for at in named]

    def _pauses(self, actual: Actual, mode: Mode) -> tuple[Window, ...]:
        used = [at for at, _ in self._resources(actual, mode)] if self.draft.steps[actual.step].pausable else []
        closed = [window for at in used for window in self.draft.resources[at].unavailable]
        if not is_in_overtime(self.draft, actual, used):
            closed += [window for at in used for window in self.draft.resources[at].overtime]
        start = self.draft.now if actual.start is None else actual.start
        return merged((*closed, *(pauses_of(self._plant, actual.step, mode, start) if mode.duties else ())))

    @cached_property
    def _plant(self) -> Problem:
        draft = self.draft
        return Problem(resources=tuple(draft.resources), groups=tuple(draft.groups), steps=tuple(draft.steps))

    def worked_by_now(self, actual: Actual, mode: Mode, start: int) -> int:
        return open_time(self._pauses(actual, mode), start, self.draft.now)

    def worked(self, actual: Actual, modes: Modes) -> int:
        """In a booking that has ended."""
        start, end = actual.start or 0, actual.end or 0
        return open_time(self._pauses(actual, self.alternatives(actual, modes)[0]), start, end) or end - start

    def _stop(self, actual: Actual, mode: Mode) -> Stop | None:
        draft, pauses = self.draft, self._pauses(actual, mode)
        start = draft.now if actual.start is None else actual.start
        before = self.worked_by_now(actual, mode, start)
        work = actual.remaining or tuple(max(0, length - before) for length in mode.lengths)
        end, times = after_work(pauses, draft.now, work[-1]), []
        for number, until in self._resources(actual, mode):
            stated = () if draft.steps[actual.step].pausable else draft.closures.get(number, ())
            last = end if until is None else min(end, start + until)
            windows = (*draft.resources[number].breakdowns, *stated)
            times += [max(draft.now, a) for a, b in windows if max(draft.now, a) < min(b, last)]
        if not times:
            return None
        worked = open_time(pauses, draft.now, min(times))
        return Stop(worked, tuple(max(0, length - worked) for length in work))

    def stop_of(self, actual: Actual, modes: Modes) -> tuple[Modes, Stop | None]:
        """The alternatives that a running booking may have, and its stop. If it may be where nothing stops it, it is."""
        possible = self.alternatives(actual, modes)
        if actual.on is None:
            possible = tuple(mode for mode in possible if mode.on not in self.taken) or possible
        stops = {mode: self._stop(actual, mode) for mode in possible}
        if not any(stops.values()):
            return modes, None
        if going := tuple(mode for mode, stop in stops.items() if stop is None):
            if any(self.draft.resources[use.resource].breakdowns for mode in stops if stops[mode] for use in mode.uses):
                message = f"`{self.draft.steps[actual.step].name}` is taken not to be running on what is down"
                self.draft.report.warn(actual.span, message, "say where it runs, with `on`")
            return going, None
        return possible[:1], stops[possible[0]]
