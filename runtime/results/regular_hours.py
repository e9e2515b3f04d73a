"""A result does not say whether a step was allowed overtime. It is taken to have been only if its times need that."""

from __future__ import annotations

from collections.abc import Sequence

from schedlang.compiler.problem import Mode, Problem, Window
from schedlang.compiler.problem.duties import pauses_of
from schedlang.compiler.problem.windows import gaps, total_length, within
from schedlang.runtime.results.working_time import allows
from schedlang.runtime.schedule import Turn


def keeps_regular_hours(
    problem: Problem, step: int, mode: Mode, times: Window, work: int | None, turns: Sequence[Turn]
) -> bool:
    """`mode` is a regular one. `work` is the step's working time, if that is known."""
    (start, end), resources = times, problem.resources
    if any(within(resources[turn.member].overtime, turn.start, turn.end) for turn in turns):
        return False
    if not problem.steps[step].pausable:
        regular = (use for use in mode.uses if resources[use.resource].hours_of is not None)
        return not any(within(resources[use.resource].unavailable, *use.window(start, end)) for use in regular)
    stretches = gaps(pauses_of(problem, step, mode, start), start, end)
    worked = total_length(stretches)
    return (
        bool(stretches)
        and (stretches[0][0], stretches[-1][1]) == times
        and allows(mode, worked)
        and work in (None, worked)
    )
