"""Each `actual` with what it leaves open filled in: its end, its alternative and its members."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from schedlang.compiler.matching import filled
from schedlang.compiler.problem import Actual, Mode, Problem, Resource, Step, Use, Window
from schedlang.compiler.windows import after_work, gaps, merged
from schedlang.runtime.schedule import Fuzzy, Time


class Fact(NamedTuple):
    """`ends` has one bound, or those of a fuzzy time. `mode` is how it was really done, with its members named."""

    step: int
    start: int
    ends: tuple[int, ...]
    mode: Mode
    pauses: bool = False

    @property
    def end(self) -> int:
        return self.ends[-1]

    def spans(self) -> Iterator[tuple[Use, int, tuple[int, ...]]]:
        """Each use, with its beginning and its end."""
        for use in self.mode.uses if self.mode.duration else ():
            until = self.ends if use.until is None else (self.start + use.until,) * len(self.ends)
            yield use, self.start + use.begin, until


def as_time(problem: Problem, bounds: Sequence[int] | int) -> Time:
    own = (bounds,) * len(problem.bound_weights) if isinstance(bounds, int) else bounds
    return Fuzzy(own) if problem.fuzziness else own[0]


def breaks_of(problem: Problem, mode: Mode) -> tuple[Window, ...]:
    return merged(window for use in mode.uses for window in problem.resources[use.resource].unavailable)


class Facts:
    """By step. Work under way whose machine or members are not stated gets such as are free, and a note says which."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.notes: list[str] = []
        going_on = [actual for actual in problem.actuals if actual.end is None]
        self._busy = {at for actual in going_on for at in (actual.on, *actual.members) if at is not None}
        self.by_step = {actual.step: self._fact(actual) for actual in problem.actuals}

    def _fact(self, actual: Actual) -> Fact:
        problem, step = self.problem, self.problem.steps[actual.step]
        mode = self._mode(actual, step)
        start, ends = self._times(actual, step, mode)
        if ends[-1] > problem.now:
            mode = self._staffed(actual, step, mode, ends[-1])
            start, ends = self._times(actual, step, mode)
        stretches = gaps(breaks_of(problem, mode), start, ends[-1]) if step.pausable else []
        pauses = len(stretches) > 1 and (stretches[0][0], stretches[-1][1]) == (start, ends[-1])
        lengths = (sum(b - a for a, b in stretches),) if pauses else tuple(end - start for end in ends)
        uses = tuple(use for use in mode.uses if use.until is not None or not use.begin or use.begin < lengths[0])
        return Fact(actual.step, start, ends, mode._replace(lengths=lengths, uses=uses, crews=(), stretch=0), pauses)

    def _mode(self, actual: Actual, step: Step) -> Mode:
        on, modes = actual.on, step.modes
        if on is None:
            mode = min(modes, key=lambda mode: (mode.on in self._busy, mode.on != step.planned_on))
            if len({mode.on for mode in modes}) > 1 and actual.end is not None:
                mode = mode._replace(on=None, uses=mode.uses[mode.on is not None :])
        elif fitting := [mode for mode in modes if mode.on == on] or [mode for mode in modes if mode.involves(on)]:
            mode = fitting[0]
        elif any(self.problem.may_involve(mode, on) for mode in modes):
            mode = next(mode for mode in modes if self.problem.may_involve(mode, on))
        else:
            amount = int(1 / self.problem.resources[on].unit)
            mode = modes[0]._replace(on=on, uses=(Use(on, amount), *modes[0].uses[modes[0].on is not None :]))
        for member in (at for at in (on, *actual.members) if at is not None and not mode.involves(at)):
            mode = self._with_member(mode, member)
        return mode

    def _with_member(self, mode: Mode, member: int) -> Mode:
        groups = self.problem.groups
        at = next((at for at, crew in enumerate(mode.crews) if member in groups[crew.group].members), None)
        if at is None:
            return mode._replace(uses=(*mode.uses, Use(member, int(1 / self.problem.resources[member].unit))))
        crew = mode.crews[at]
        crews = (*mode.crews[:at], *(crew._replace(size=crew.size - 1),) * (crew.size > 1), *mode.crews[at + 1 :])
        return mode._replace(uses=(*mode.uses, Use(member, 1, crew.begin, crew.until)), crews=crews)

    def _staffed(self, actual: Actual, step: Step, mode: Mode, end: int) -> Mode:
        problem, taken = self.problem, self._busy | {use.resource for use in mode.uses}
        members = {member for crew in mode.crews for member in problem.groups[crew.group].members}
        away = {
            at for at in members if gaps(problem.resources[at].unavailable, problem.now, end) != [(problem.now, end)]
        }
        picks = next(filter(None, (filled(problem, mode.crews, out) for out in (taken | away, taken, ()))), ())
        places = (crew for crew in mode.crews for _ in range(crew.size))
        uses = [Use(member, 1, crew.begin, crew.until) for crew, member in zip(places, picks)]
        guessed = [*picks]
        if actual.on is None and mode.on is not None and len({own.on for own in step.modes}) > 1:
            guessed.insert(0, mode.on)
        if guessed:
            names = ", ".join(problem.resources[at].name for at in guessed)
            self.notes.append(
                f"{step.name} is taken to go on with {names}; its `actual` can say so with `on` and `uses`"
            )
        self._busy.update(guessed)
        return mode._replace(uses=(*mode.uses, *uses), crews=())

    def _times(self, actual: Actual, step: Step, mode: Mode) -> tuple[int, tuple[int, ...]]:
        now, width = self.problem.now, len(self.problem.bound_weights)
        if actual.end is not None:
            return actual.end - mode.lengths[0] if actual.start is None else actual.start, (actual.end,) * width
        start = now if actual.start is None else actual.start
        since, work = (start, mode.lengths) if actual.remaining is None else (now, actual.remaining)
        breaks = breaks_of(self.problem, mode) if step.pausable else ()
        return start, tuple(max(now, after_work(breaks, since, own)) for own in work * (width // len(work)))


def recorded(problem: Problem, facts: Iterable[Fact]) -> Problem:
    """The model in which each fact is its step's one way. It serves to read and describe schedules, not to check them."""
    steps, resources = list(problem.steps), list(problem.resources)
    for fact in facts:
        step = steps[fact.step] = replace(steps[fact.step], modes=(fact.mode,), pausable=fact.pauses, planned=None)
        if fact.mode.on is not None:
            resources[fact.mode.on] = _knowing(resources[fact.mode.on], step)
    return replace(problem, steps=tuple(steps), resources=tuple(resources), actuals=())


def _knowing(machine: Resource, step: Step) -> Resource:
    """A family or a place that its tables lack is no way from any other."""
    labels = {"setup": step.family, "setup_cost": step.family, "travel": step.place}
    tables = {name: (getattr(machine, name), label) for name, label in labels.items()}
    lacking = {
        name: table.with_label(label)
        for name, (table, label) in tables.items()
        if table and label and label not in table.index
    }
    return replace(machine, **lacking) if lacking else machine
