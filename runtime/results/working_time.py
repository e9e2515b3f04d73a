"""The working time of a step of a crisp model, in a mode whose members are known."""

from __future__ import annotations

from schedlang.compiler.problem import Mode, Problem
from schedlang.compiler.problem.duties import pauses_of
from schedlang.compiler.problem.windows import after_work, open_time


def work_between(problem: Problem, step: int, mode: Mode, start: int, end: int) -> int:
    breaks = pauses_of(problem, step, mode, start)
    return open_time(breaks, start, end) if breaks else end - start


def end_of(problem: Problem, step: int, mode: Mode, start: int) -> int:
    """If it works for its least time."""
    return after_work(pauses_of(problem, step, mode, start), start, mode.duration)


def allows(mode: Mode, work: int) -> bool:
    return mode.duration <= work and (mode.stretch is None or work <= mode.duration + mode.stretch)
