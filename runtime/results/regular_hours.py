"""A result does not say whether a step was allowed overtime. It is taken to have been only if its times need that."""

from __future__ import annotations

from collections.abc import Sequence

from schedlang.compiler.problem import Mode, Problem, Window
from schedlang.compiler.problem.duties import pauses_of
from schedlang.compiler.problem.windows import gaps, within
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
        spans = (
            (use.resource, start + use.begin, end if use.until is None else start + use.until) for use in mode.uses
        )
        return not any(
            within(resources[at].unavailable, *span) for at, *span in spans if resources[at].hours_of is not None
        )
    stretches = gaps(pauses_of(problem, step, mode, start), start, end)
    worked = sum(closes - opens for opens, closes in stretches)
    return (
        bool(stretches)
        and (stretches[0][0], stretches[-1][1]) == times
        and allows(mode, worked)
        and work in (None, worked)
    )
