"""A plan with one more job after all its work. It is a guess, which the checker has to pass."""

from __future__ import annotations

from dataclasses import replace

from schedlang.compiler.problem import Problem
from schedlang.compiler.problem.windows import breaks_of, first_gap
from schedlang.compiler.structure.matching import filled
from schedlang.runtime.results.members import staffed
from schedlang.runtime.results.working_time import end_of
from schedlang.runtime.schedule import Schedule, as_time, bounds_of


def appended(problem: Problem, plan: Schedule, job: int) -> Schedule:
    """Each needed step of its first route has its quickest alternative, and leaves time for the longest setup."""
    choices, starts, ends, crews = list(plan.choices), list(plan.starts), list(plan.ends), dict(plan.crews)
    time = max(problem.now, problem.jobs[job].dates.release, *(bounds_of(end)[-1] for end in plan.ends))
    for at in problem.steps_of(problem.jobs[job]):
        step = problem.steps[at]
        if step.optional or step.variant or not step.modes:
            continue
        choices[at], mode = min(enumerate(step.modes), key=lambda pair: pair[1].duration)
        if mode.crews:
            crews[at] = tuple(filled(problem, mode.crews, {use.resource for use in mode.uses}) or ())
            mode = staffed(mode, crews[at])
        table = None if mode.on is None else problem.resources[mode.on].setup
        setup = max(0, int(table.cells.max())) if table else 0
        free = first_gap(breaks_of(problem, mode), time, setup + (1 if step.pausable else mode.duration))
        start = max(free + setup, step.dates.release)
        time = end_of(problem, at, mode, start)
        starts[at] = as_time(problem, start)
        ends[at] = starts[at] + as_time(problem, mode.lengths) if problem.fuzziness else time
    return replace(plan, choices=choices, starts=starts, ends=ends, crews=crews)
