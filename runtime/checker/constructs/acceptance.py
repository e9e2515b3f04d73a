"""Which jobs, alternative routes and steps are done."""

from __future__ import annotations

from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge


def check_presence(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    for at, (job, path) in enumerate(zip(problem.jobs, layout.paths)):
        if layout.facts and at in layout.progress:
            _check_begun(layout, at, judge)
            continue
        steps = problem.steps_of(job)
        variants = {problem.steps[step].variant for step in steps if step in layout.modes}
        if len(variants) > 1:
            judge.fail("presence", f"{job.name} mixes steps of alternative routes")
        elif not variants and job.variants > 1 and not job.optional:
            judge.fail("presence", f"none of the alternative routes of {job.name} is done")
        for number in steps:
            step = problem.steps[number]
            if number not in layout.modes:
                needed = not step.optional and (step.variant in variants or not (job.optional or job.variants > 1))
                if needed or step.pinned is not None:
                    judge.fail("presence", f"{step.name} is missing")
        if not variants and (path or not (job.optional or judge.violations)):
            judge.fail("presence", f"no step of {job.name} is done")


def _check_begun(layout: Layout, job: int, judge: Judge) -> None:
    problem, left = layout.problem, set(layout.progress[job].left)
    for number in (at for at in problem.steps_of(problem.jobs[job]) if at not in layout.facts):
        step = problem.steps[number]
        if number in layout.modes and number not in left:
            judge.fail("presence", f"{step.name} is done, but what has happened has left it out")
        elif number not in layout.modes and number in left and (not step.optional or step.pinned is not None):
            judge.fail("presence", f"{step.name} is missing")
