"""Adds side rules to instances that have none, to measure what one more line costs."""

from __future__ import annotations

import re
from collections.abc import Iterator

from schedlang import Problem, loads
from schedlang.compiler.problem import Job, Step

# Fuzzy times do not combine with blocking, so the mix has none.
MIXED_KINDS = ("lag", "no_wait", "blocking", "same_machine", "directly_before", "require")
WEEK_KINDS = (*MIXED_KINDS, "fuzzy")
SHOP_KINDS = ("end", "disjunction", "sum")


def with_clause(text: str, job: str, clause: str) -> str:
    return text.replace(f"route {job} ", f"route {job} {clause} ", 1)


def with_line(text: str, line: str) -> str:
    return f"{text.rstrip()}\n{line}\n"


def _steps(problem: Problem, job: Job) -> list[Step]:
    return [problem.steps[at] for at in job.activities]


def _rivals(problem: Problem, job: Job, free: list[Job], shared: int) -> Iterator[tuple[Step, Step]]:
    """Pairs of steps with so many machines in common. Jobs that are due together come first, as they compete."""
    for other in sorted(free, key=lambda other: abs((other.dates.due or 0) - (job.dates.due or 0))):
        for own in _steps(problem, job):
            for step in _steps(problem, other):
                if len({mode.on for mode in own.modes} & {mode.on for mode in step.modes}) >= shared:
                    yield own, step


def _with_rule(text: str, problem: Problem, kind: str, job: Job, free: list[Job]) -> str:
    """A second job is taken out of `free`. No job is under two rules, so they cannot contradict each other."""
    first, second = _steps(problem, job)[:2]
    if kind in ("no_wait", "blocking"):
        return with_clause(text, job.name, kind)
    if kind == "lag":
        return with_line(text, f"{first.name} before {second.name} lag 0..120")
    if kind == "fuzzy":
        head, tail = text.split(f"route {job.name} ", 1)
        tail = re.sub(r"takes (\d+)", lambda t: f"takes ~({int(t[1]) - 4}, {t[1]}, {int(t[1]) + 4})", tail, count=1)
        return f"{head}route {job.name} {tail}"
    # With one machine in common, `same machine` only narrows a choice.
    choices = _rivals(problem, job, free, 2 if kind == "same_machine" else 1)
    own, rival = next(choices, None) or next(_rivals(problem, job, free, 1))
    free.remove(other := problem.jobs[rival.job])
    if kind == "same_machine":
        return with_line(text, f"same machine {own.name}, {rival.name}")
    if kind == "directly_before":
        return with_line(text, f"{own.name} directly before {rival.name}")
    # The two jobs share a fixture for their first two steps.
    begins, ends = (step.name for step in _steps(problem, other)[:2])
    return with_line(text, f"require end({second.name}) <= start({begins}) or end({ends}) <= start({first.name})")


def week(text: str, kind: str) -> str:
    """One rule on the first job, or for `mix` the kinds in turn on every fifth job."""
    problem = loads(text)
    ruled = list(problem.jobs[::5] if kind == "mix" else problem.jobs[:1])
    free = [job for job in problem.jobs if job not in ruled]
    for at, job in enumerate(ruled):
        text = _with_rule(text, problem, MIXED_KINDS[at % len(MIXED_KINDS)] if kind == "mix" else kind, job, free)
    return text


def job_shop(text: str, kind: str) -> str:
    problem = loads(text)
    first, second = (sum(step.modes[0].duration for step in _steps(problem, job)) for job in problem.jobs[:2])
    conditions = {
        "end": f"end(j1) <= {first * 5 // 4}",
        "disjunction": "end(j1.s5) <= start(j2.s1) or end(j2.s5) <= start(j1.s1)",
        "sum": f"end(j1) + end(j2) <= {(first + second) * 13 // 10}",
    }
    return with_line(text, f"require {conditions[kind]}")
