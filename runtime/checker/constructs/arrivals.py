"""A setup `on_arrival` waits for its step's release, and for all that comes before that step."""

from __future__ import annotations

from collections.abc import Iterator

from schedlang.compiler.problem import Lag, WorkingLag
from schedlang.compiler.problem.lags import soonest_after
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge


def check_arrivals(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    if not any(machine.on_arrival for machine in problem.resources):
        return
    waiting = (own for own in layout.setups if own.length and problem.resources[own.machine].on_arrival)
    begins = {own.step: own.stretches[0][0] for own in waiting if own.step not in layout.facts}
    for step, time in _arrivals(layout, begins):
        # With facts, a setup may be under way for work that has come by `now`.
        if time > begins[step] and not (layout.facts and time <= problem.now):
            name = problem.steps[step].name
            judge.fail("setup", f"the setup for {name} begins before that step arrives, at {judge.shown(time)}")


def _arrivals(layout: Layout, steps: dict[int, int]) -> Iterator[tuple[int, int]]:
    problem = layout.problem
    for at in steps:
        step, job = problem.steps[at], problem.job_of(at)
        path = layout.route(step.job) if job.kind == "route" else [at]
        yield at, max(step.dates.release, job.dates.release, *(layout.ends[own] for own in path[: path.index(at)]))
    plain = (WorkingLag(own.earlier, own.later, (Lag(own.least),), own.span) for own in problem.precedences)
    # A share arrives with the first of its step.
    arriving = {at: [at] for at in steps}
    for split in problem.splits:
        arriving[split.first] = [at for at in split.shares if arriving.pop(at, None)]
    for rule in (*plain, *(own for own in problem.working_lags if own.is_forward)):
        if not rule.later.at_end and rule.elapsed.least >= 0 and layout.activities(rule.earlier.work):
            for at in (at for own in layout.activities(rule.later.work) for at in arriving.get(own, ())):
                yield at, soonest_after(problem, rule.parts, layout.time_of(rule.earlier))
