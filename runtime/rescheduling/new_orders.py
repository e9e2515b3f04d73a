"""A new order with its new part orders, and the plan with them in its free slots."""

from __future__ import annotations

from schedlang.compiler.problem import Problem
from schedlang.runtime.current_state import from_engines, from_now, to_engines
from schedlang.runtime.rescheduling.quick_repair import allows
from schedlang.runtime.retiming.slot_insertion import expedited, inserted
from schedlang.runtime.schedule import ABSENT, Schedule


def family_of(problem: Problem, plan: Schedule, job: int) -> set[int]:
    """The job, and the jobs not in the plan that lead to it through precedences and stocks."""
    new = {at for at, own in enumerate(problem.jobs) if all(plan.choices[a] == ABSENT for a in own.activities)}
    # Jobs by their numbers, and stocks by their names.
    feeders: dict[int | str, list[int | str]] = {}
    for rule in problem.precedences:
        feeders.setdefault(problem.job_around(rule.later.work), []).append(problem.job_around(rule.earlier.work))
    for step in (step for step in problem.steps if step.job in new or step.job == job):
        for mode in step.modes:
            feeders.setdefault(step.job, []).extend(problem.stocks[stock].name for stock, _ in mode.consumes)
            for stock, _ in mode.gives:
                feeders.setdefault(problem.stocks[stock].name, []).append(step.job)
    reached: set[int | str] = {job}
    ahead = list(reached)
    while ahead:
        fresh = {own for own in feeders.get(ahead.pop(), ()) if own in new or isinstance(own, str)} - reached
        reached |= fresh
        ahead += fresh
    return {own for own in reached if isinstance(own, int)}


def in_gaps(problem: Problem, plan: Schedule, jobs: set[int]) -> Schedule | None:
    """If the checker passes it. The optional jobs among them are tried both ways."""
    for wanted in dict.fromkeys((frozenset(jobs), frozenset(at for at in jobs if not problem.jobs[at].optional))):
        found = from_engines(problem, inserted(from_now(problem), to_engines(problem, plan), sorted(wanted)))
        if found and allows(problem, found):
            return found
    return None


def brought_forward(problem: Problem, plan: Schedule, jobs: set[int]) -> Schedule | None:
    """With these jobs first, if the checker passes it. Other work keeps its machines, and only makes way."""
    ahead = from_now(problem)
    urgent = {step for job in jobs for step in ahead.steps_of(ahead.jobs[job])}
    found = from_engines(problem, expedited(ahead, to_engines(problem, plan), urgent))
    return found if found and allows(problem, found) else None
