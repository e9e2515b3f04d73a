"""Recognises a flow shop, and holds it as arrays. A stage is a set of machines, and a job may skip stages."""

from __future__ import annotations

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from schedlang.compiler.problem import Problem
from schedlang.compiler.structure.network import Network
from schedlang.runtime.engines.kernels.arcs import groups_of
from schedlang.runtime.engines.kernels.bundles import Bundle
from schedlang.runtime.engines.kernels.records import NONE, Array
from schedlang.runtime.engines.kernels.setups import Setups
from schedlang.runtime.engines.run import Run
from schedlang.runtime.schedule import Schedule

# With more skipped stages than this share, one order for all jobs would be a poor guess.
MOST_SKIPPED = 0.3


@dataclass(frozen=True)
class Flow(Bundle):
    """`times[job, machine]` is NONE where the machine does not suit. A stage's machines begin at its entry of `firsts`.

    A setup is `gaps[rows[earlier job, machine] + columns[later job, machine]]`. The last job is a blank, with no setups.
    """

    times: Array
    firsts: Array
    releases: Array
    gaps: Array
    rows: Array
    columns: Array


def has_identical_machines(flow: Flow) -> bool:
    """Whether every job visits every stage, takes the same time on each of its machines, and needs no setup."""
    times = flow.times[:-1]
    is_alike = (times == times[:, flow.firsts[:-1]].repeat(np.diff(flow.firsts), 1)).all()
    return bool(is_alike and times.min() > 0 and not flow.gaps.any())


def stages_of(problem: Problem) -> list[list[int]] | None:
    """Each stage's machines, in the order in which all jobs pass them; None if there is no such order."""
    first_job = problem.jobs[0]
    if first_job.kind not in ("route", "task") or any(
        m.on is None or not m.duration for s in problem.steps for m in s.modes
    ):
        return None
    choices = {tuple(mode.on or 0 for mode in step.modes) for step in problem.steps}
    groups = groups_of((machines[0], machine) for machines in choices for machine in machines)
    groups += [[machine] for machine in {own[0] for own in choices}.difference(*groups)]
    stage_of = {machine: number for number, group in enumerate(groups) for machine in group}
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(len(groups)), ()))
    routes = {tuple(stage_of[problem.steps[at].modes[0].on or 0] for at in job.activities) for job in problem.jobs}
    for earlier, later in {pair for route in routes for pair in pairwise(route)}:
        sorter.add(later, earlier)
    is_dense = len(problem.steps) >= (1 - MOST_SKIPPED) * len(groups) * len(problem.jobs)
    try:
        stages = [groups[number] for number in sorter.static_order()]
    except CycleError:
        return None
    are_routes = all(job.kind == "route" or len(job.activities) == 1 for job in problem.jobs)
    return stages if are_routes and is_dense and len(stages) > 1 and len(problem.jobs) > 1 else None


def stages_for(run: Run) -> list[list[int]] | None:
    return run.shared("stages", lambda: stages_of(run.problem) if run.problem.steps else None)


class FlowInstance:
    def __init__(self, network: Network, stages: list[list[int]]) -> None:
        self.problem = problem = network.problem
        machines = [machine for stage in stages for machine in stage]
        self.is_hybrid = len(machines) > len(stages)
        column = {machine: at for at, machine in enumerate(machines)}
        stage_of = {machine: at for at, stage in enumerate(stages) for machine in stage}
        shape = len(problem.jobs) + 1, len(machines)
        times, (self.choices, rows, columns) = np.full(shape, NONE), np.zeros((3, *shape), np.int64)
        setups = Setups(problem)
        for step in problem.steps:
            for choice, mode in sorted(enumerate(step.modes), key=lambda pair: -pair[1].duration):
                cell = step.job, column[mode.on or 0]
                times[cell], self.choices[cell] = mode.duration, choice
                rows[cell], columns[cell] = setups.row_and_column(step, mode.on)
        self.cells = [step.job for step in problem.steps], [stage_of[step.modes[0].on or 0] for step in problem.steps]
        firsts = np.cumsum([0, *map(len, stages)])
        releases = np.array([*(network.releases[job.activities[0]] for job in problem.jobs), 0], np.int64)
        self.has_setups = bool(setups.gaps.any())
        self.flow = Flow(times, firsts, releases, setups.gaps, rows, columns)

    def mirrored(self) -> Flow:
        """The stages from last to first. Only without releases and setups is that the same problem."""
        flow = self.flow
        times, firsts = np.ascontiguousarray(flow.times[:, ::-1]), flow.firsts[-1] - flow.firsts[::-1]
        return Flow(times, firsts, flow.releases, flow.gaps, flow.rows, flow.columns)

    def schedule_of(self, ends: Array, machines: Array, is_mirrored: bool) -> Schedule:
        """From each job's end and machine at each stage."""
        if is_mirrored:
            machines = self.flow.firsts[-1] - 1 - machines[:, ::-1]
            ends = ends.max() - ends[:, ::-1] + np.take_along_axis(self.flow.times[:-1], machines, 1)
        cells, ends = (self.cells[0], machines[self.cells]), ends[self.cells]
        return Schedule(
            self.choices[cells].tolist(), (ends - self.flow.times[cells]).tolist(), ends.tolist(), [0] * len(ends)
        )
