"""Problems that are tours in disguise. Each function gives the problem of executors, and the way back from its schedules."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from schedlang.compiler.problem import Job, Mode, Problem, Resource, Step, Use
from schedlang.compiler.problem.tables import Table
from schedlang.runtime.schedule import Schedule

Disguise = tuple[Problem, Callable[[Schedule], Schedule]]
# No name in a model has a line break.
_BASE, _NO_FAMILY = "\nbase", "\nnone"
MOST_STOPS = 3_000
# A flow shop in which this share of the jobs may not wait loses little if none does.
NEARLY_ALL = 0.9


def machines_as_executors(problem: Problem) -> Disguise | None:
    """For steps that only have to be shared among machines with setups: a family is a place, and a setup a drive."""
    modes = [mode for step in problem.steps for mode in step.modes]
    used = {mode.on for mode in modes}
    labels = (*{step.family or _NO_FAMILY: None for step in problem.steps}, _BASE)
    if None in used or len(labels) > MOST_STOPS or not all(mode.duration for mode in modes):
        return None
    setups = {id(resource.setup): resource.setup for resource in problem.resources}
    blank = np.zeros((len(labels),) * 2, np.int64)
    roads = {
        key: Table(labels, table.among(labels) if table else blank, problem.resolution) for key, table in setups.items()
    }
    executors = (
        Resource(old.name, "executor", old.span, old.capacity, base=_BASE, travel=roads[id(old.setup)])
        for old in problem.resources
    )
    steps = (replace(step, place=step.family or _NO_FAMILY) for step in problem.steps)
    return replace(problem, resources=tuple(executors), steps=tuple(steps)), lambda schedule: schedule


def no_wait_jobs_as_stops(problem: Problem) -> Disguise | None:
    """For jobs that pass the same machines without waiting: the drive between two is the least delay between their starts."""
    jobs, span = problem.jobs, problem.jobs[0].span
    if not 1 < len(jobs) <= MOST_STOPS or sum(job.no_wait for job in jobs) < NEARLY_ALL * len(jobs):
        return None
    routes = {tuple(problem.steps[at].modes[0].on for at in job.activities) for job in jobs}
    route = next(iter(routes))
    if len(routes) > 1 or None in route or len(set(route)) < len(route) or any(job.kind != "route" for job in jobs):
        return None
    steps = np.array([job.activities for job in jobs])
    times = np.array([step.modes[0].duration for step in problem.steps])[steps]
    if not times.all():
        return None
    ends, delays = times.cumsum(1), np.zeros((len(jobs) + 1,) * 2, np.int64)
    for stage, machine in enumerate(route):
        setup = problem.resources[machine or 0].setup
        gaps = setup.among([problem.steps[at].family for at in steps[:, stage]]) if setup else 0
        np.maximum(delays[:-1, :-1], ends[:, stage, None] + gaps - (ends - times)[:, stage], out=delays[:-1, :-1])
    delays[:-1, -1] = ends[:, -1]
    road = Table((*(job.name for job in jobs), _BASE), delays, problem.resolution)
    stops = Problem(
        resolution=problem.resolution,
        goal=problem.goal,
        resources=(Resource("entry", "executor", span, base=_BASE, travel=road),),
        jobs=tuple(Job(job.name, "task", (at,), span) for at, job in enumerate(jobs)),
        steps=tuple(
            Step(job.name, at, (Mode((0,), 0, (Use(0, 1),)),), span, place=job.name) for at, job in enumerate(jobs)
        ),
    )

    def back(schedule: Schedule) -> Schedule:
        # Steps are numbered job by job.
        finishes = np.array(schedule.starts)[:, None] + ends
        return Schedule(
            [0] * times.size, (finishes - times).ravel().tolist(), finishes.ravel().tolist(), [0] * times.size
        )

    return stops, back
