"""When a step with duties can work. Each duty pauses it only in its own part of the working time."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from schedlang.compiler.memo import memoised
from schedlang.compiler.problem import Duty, Mode, Problem, Use, Window
from schedlang.compiler.problem.windows import above, after_work, breaks_of, closed_for, gaps, merged


class Phase(NamedTuple):
    """A part of the working time in which the same `duties`, by their numbers, are asked for."""

    begin: int
    until: int
    duties: tuple[int, ...]
    closed: tuple[Window, ...]


def part_of(duty: Duty, mode: Mode) -> Window:
    return duty.begin, mode.duration if duty.until is None else duty.until


def in_any_hours(problem: Problem, mode: Mode) -> Mode:
    """Its twin that may use overtime. For any other mode than a regular one, that is itself."""
    uses = tuple(use for use in mode.uses if problem.resources[use.resource].hours_of is None)
    return mode._replace(uses=uses, duties=tuple(duty._replace(regular=False) for duty in mode.duties))


def off_duty(problem: Problem, duty: Duty, member: int) -> tuple[Window, ...]:
    own = problem.resources[member]
    return merged((*own.unavailable, *own.overtime)) if duty.regular and own.overtime else own.unavailable


def changes_of_shift(problem: Problem, duty: Duty) -> set[int]:
    """The moments at which a member comes to work or leaves."""
    members = (problem.resources[at] for at in problem.candidates_for(duty))
    return {edge for own in members for window in (*own.unavailable, *own.overtime) for edge in window}


def understaffed(problem: Problem, duty: Duty) -> tuple[Window, ...]:
    """When too few are at work at all."""
    return _understaffed(problem, Duty(duty.resource, duty.group, size=duty.size, regular=duty.regular))


@memoised
def _understaffed(problem: Problem, duty: Duty) -> tuple[Window, ...]:
    members = problem.candidates_for(duty)
    away = ((*window, 1) for member in members for window in off_duty(problem, duty, member))
    return above(len(members) - duty.size, away)


def closed_with(problem: Problem, mode: Mode, duties: tuple[int, ...]) -> tuple[Window, ...]:
    return _closed(problem, mode.uses, tuple(mode.duties[at]._replace(begin=0, until=None) for at in duties))


@memoised
def _closed(problem: Problem, uses: tuple[Use, ...], duties: tuple[Duty, ...]) -> tuple[Window, ...]:
    breaks = closed_for(problem, (use.resource for use in uses))
    return merged((*breaks, *(window for duty in duties for window in understaffed(problem, duty))))


def closed_throughout(problem: Problem, mode: Mode) -> tuple[Window, ...]:
    """The time in which no part of the work can be done."""
    whole = tuple(at for at, duty in enumerate(mode.duties) if not duty.begin and duty.until is None)
    return closed_with(problem, mode, whole) if whole else breaks_of(problem, mode)


def phases_of(problem: Problem, mode: Mode) -> Iterator[Phase]:
    parts = [part_of(duty, mode) for duty in mode.duties]
    for begin, until in pairwise(sorted({0, mode.duration, *(edge for part in parts for edge in part)})):
        asked = tuple(at for at, (first, last) in enumerate(parts) if first <= begin < last)
        yield Phase(begin, until, asked, closed_with(problem, mode, asked))


def work_of(problem: Problem, mode: Mode, start: int, part: Window | None = None) -> tuple[Window, ...]:
    """The stretches in which a pausable step works, or does this part of its work."""
    stretches = list[Window]()
    for begin, until, _, closed in phases_of(problem, mode):
        end = after_work(closed, start, until - begin)
        stretches += gaps(closed, start, end) if part is None or part[0] <= begin < part[1] else ()
        start = end
    return merged(stretches)


def pauses_of(problem: Problem, step: int, mode: Mode, start: int) -> tuple[Window, ...]:
    """The windows over which a step pauses. With duties, some of them hold only for this start."""
    if not problem.steps[step].pausable:
        return ()
    closed = closed_throughout(problem, mode)
    if not any(duty.begin or duty.until is not None for duty in mode.duties):
        return closed
    stretches = work_of(problem, mode, start)
    return merged((*closed, *gaps(stretches, start, stretches[-1][1])))
