"""How a step that has begun was done, and how far its job has come."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from schedlang.compiler.problem import Actual, Mode, Problem, Use
from schedlang.runtime.schedule import ABSENT, Schedule, core_of


class Progress(NamedTuple):
    """The facts on a job's chosen route, those of them that came in order, and the steps that may still be done."""

    variant: int | None
    facts: list[int]
    in_order: list[int]
    left: list[int]


def as_done(problem: Problem, actual: Actual, mode: Mode, members: Sequence[int], is_untold: bool) -> Mode:
    """The alternative with its known members, on the stated machine, and with all else that the fact names."""
    places = (crew for crew in mode.crews for _ in range(crew.size))
    uses = [*mode.uses, *(problem.use_of(at, crew) for crew, at in zip(places, members) if at != ABSENT)]
    on, further = mode.on, uses[mode.on is not None :]
    if is_untold:
        on, uses = None, further
    elif actual.on is not None and all(use.resource != actual.on for use in uses):
        on, uses = actual.on, [_one_of(problem, actual.on), *further]
    uses += [_one_of(problem, at) for at in actual.members if all(use.resource != at for use in uses)]
    return mode._replace(on=on, uses=tuple(uses), crews=(), stretch=0, duties=())


def _one_of(problem: Problem, resource: int) -> Use:
    return Use(resource, problem.resources[resource].parts())


def progress_of(problem: Problem, schedule: Schedule, facts: Iterable[int]) -> dict[int, Progress]:
    """By job. An optional step that a route has passed is left out."""
    by_job: dict[int, list[int]] = {}
    for step in facts:
        by_job.setdefault(problem.steps[step].job, []).append(step)
    progress = {}
    for number, own in by_job.items():
        job, has_begun = problem.jobs[number], set(own)
        variant = problem.steps[max(own, key=lambda step: core_of(schedule.starts[step]))].variant
        steps = [step for step in problem.steps_of(job) if problem.steps[step].variant == variant]
        begun = [step for step in steps if step in has_begun]
        passed = begun[-1] if job.kind == "route" else -1
        left = [at for at in steps if at not in has_begun and not (problem.steps[at].optional and at < passed)]
        progress[number] = Progress(variant, begun, [at for at in begun if not left or at < left[0]], left)
    return progress
