"""The working time of a step of a crisp model, in a mode whose members are known."""

from __future__ import annotations

from schedlang.compiler.problem import Mode, Problem, Window
from schedlang.compiler.windows import gaps, merged


def breaks_of(problem: Problem, step: int, mode: Mode) -> tuple[Window, ...]:
    """The times over which it pauses."""
    if not problem.steps[step].pausable:
        return ()
    return merged(window for use in mode.uses for window in problem.resources[use.resource].unavailable)


def work_between(problem: Problem, step: int, mode: Mode, start: int, end: int) -> int:
    breaks = breaks_of(problem, step, mode)
    return sum(closes - opens for opens, closes in gaps(breaks, start, end)) if breaks else end - start


def end_of(problem: Problem, step: int, mode: Mode, start: int) -> int:
    """If it works for its least time."""
    end = start + mode.duration
    for closes, opens in breaks_of(problem, step, mode) if mode.duration else ():
        if opens > start and closes < end:
            end += opens - max(closes, start)
    return end


def allows(mode: Mode, work: int) -> bool:
    return mode.duration <= work and (mode.stretch is None or work <= mode.duration + mode.stretch)
