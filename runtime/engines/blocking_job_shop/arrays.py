"""A shop as a temporal network: a node for each step's start, and an order on each machine."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from schedlang.compiler.structure.network import Network
from schedlang.runtime.engines.kernels.arcs import Arcs
from schedlang.runtime.engines.kernels.bundles import Bundle
from schedlang.runtime.engines.kernels.records import INFINITE, Array, Rows, records
from schedlang.runtime.engines.kernels.setups import Setups
from schedlang.runtime.engines.run import Run
from schedlang.runtime.schedule import Schedule

# The versions of a temporal network.
TRIED, KEPT, BEST = range(3)


@dataclass(frozen=True)
class TemporalNetwork(Bundle):
    """`steps` never change. `nodes`, `firsts` and `order` have a row for each version, and `nodes` ends with a blank.

    A node's `head` is its earliest start, and its `tail` the longest path from there. `order` lists the nodes that are in,
    by head. `places` holds where each step of the job at hand would go, and in its second row the best such places.
    """

    states: Array
    steps: Array
    jobs: Array
    modes: Array
    arcs: Array
    gaps: Array
    nodes: Array
    firsts: Array
    order: Array
    places: Array
    journal: Array
    taken: Array


class TemporalInstance:
    def __init__(self, network: Network) -> None:
        self.problem = problem = network.problem
        self.network = network
        self.arcs = Arcs(network)
        are_routes = all(job.kind == "route" or len(job.activities) == 1 for job in problem.jobs)
        self.is_complete = (
            are_routes and not self.arcs.others and all(m.duration for s in problem.steps for m in s.modes)
        )

    def _modes(self) -> tuple[Array, Array]:
        """A step without a machine has the last one, on which nothing is ever linked."""
        problem, modes = self.problem, Rows("length machine row column")
        setups = Setups(problem)
        for step in problem.steps:
            for mode in step.modes:
                row, column = setups.row_and_column(step, mode.on)
                machine = mode.uses[0].resource if mode.uses else len(problem.resources)
                modes.add(length=mode.duration, machine=machine, row=row, column=column)
        return modes.array(), setups.gaps

    def new_temporal(self) -> TemporalNetwork:
        problem, count = self.problem, len(self.problem.steps)
        lists: list[list[list[tuple[int, int, bool, bool]]]] = [[[], []] for _ in range(count)]
        for source, target, *timing in (*self.arcs.forward, *self.arcs.backward):
            lists[target][0].append((source, *timing))  # type: ignore[arg-type]
            lists[source][1].append((target, *timing))  # type: ignore[arg-type]
        steps = Rows("job first_mode mode_stop release is_first is_last blocks no_wait first_in first_out arc_stop")
        arcs, jobs, first_mode = Rows("other lag from_end to_end"), Rows("first stop is_in looks_back"), 0
        for at, (step, (incoming, outgoing)) in enumerate(zip(problem.steps, lists)):
            job = problem.jobs[step.job]
            steps.add(
                job=step.job,
                first_mode=first_mode,
                mode_stop=first_mode + len(step.modes),
                release=self.network.releases[at],
                is_first=at == job.activities[0],
                is_last=at == job.activities[-1],
                blocks=step.blocking and at != job.activities[-1] and all(mode.on is not None for mode in step.modes),
                no_wait=job.no_wait and at != job.activities[-1],
                first_in=len(arcs),
                first_out=len(arcs) + len(incoming),
                arc_stop=len(arcs) + len(incoming) + len(outgoing),
            )
            first_mode += len(step.modes)
            for arc in (*incoming, *outgoing):
                arcs.add(**dict(zip(arcs.fields, arc)))
        steps.add(is_first=True, is_last=True)
        for job in problem.jobs:
            is_linked = any(lists[at][0] for at in job.activities)
            jobs.add(first=job.activities[0], stop=job.activities[-1] + 1, looks_back=job.no_wait or is_linked)
        links = dict.fromkeys(("previous", "next"), np.uint32) | dict.fromkeys(
            ("mode", "machine", "row", "column", "is_entry"), np.int32
        )
        nodes = records((3, count + 1), head=np.int64, tail=np.int64, length=np.int64, **links)
        nodes["previous"] = nodes["next"] = count
        states = Rows(
            "size makespan kept best goal most_taken waiting is_loaded longest reach_back", "temperature nearness"
        )
        states.add(best=INFINITE, waiting=len(problem.jobs))
        modes, gaps = self._modes()
        return TemporalNetwork(
            states.array(),
            steps.array(),
            jobs.array(),
            modes,
            arcs.array(),
            gaps,
            nodes,
            np.full((3, len(problem.resources) + 1), count),
            np.zeros((3, count), np.uint32),
            records(
                (2, max(len(job.activities) for job in problem.jobs)), previous=np.int64, next=np.int64, head=np.int64
            ),
            records(16 * count + 64, node=np.int64, head=np.int64),
            np.zeros(len(problem.jobs), np.int64),
        )

    def load(self, temporal: TemporalNetwork, schedule: Schedule, left_out: list[int]) -> None:
        """The schedule's modes and orders. The jobs that are left out wait to be put in, the last of them first."""
        nodes, blank, last = temporal.nodes[TRIED], len(self.problem.steps), dict[int, int]()
        nodes["mode"][:-1] = temporal.steps["first_mode"][:-1] + schedule.choices
        for name in ("length", "machine", "row", "column"):
            nodes[name][:-1] = temporal.modes[name][nodes["mode"][:-1]]
        temporal.jobs["is_in"], temporal.jobs["is_in"][left_out], temporal.taken[: len(left_out)] = (
            True,
            False,
            left_out,
        )
        order = [
            at
            for at in sorted(range(blank), key=schedule.position)
            if temporal.jobs["is_in"][temporal.steps["job"][at]]
        ]
        for at, machine in zip(order, nodes["machine"][order].tolist()):
            if machine in last:
                nodes["previous"][at], nodes["next"][last[machine]] = last[machine], at
            elif machine < len(self.problem.resources):
                temporal.firsts[TRIED, machine] = at
            last |= {machine: at} if machine < len(self.problem.resources) else {}
        temporal.order[TRIED, : len(order)] = order
        temporal.states[["size", "waiting", "is_loaded"]] = len(order), len(left_out), True

    def schedule_of(self, temporal: TemporalNetwork) -> Schedule:
        nodes = temporal.nodes[BEST, :-1]
        choices, ends = nodes["mode"] - temporal.steps["first_mode"][:-1], nodes["head"] + nodes["length"]
        return Schedule(choices.tolist(), nodes["head"].tolist(), ends.tolist(), [0] * len(nodes))


def instance_for(run: Run) -> TemporalInstance:
    return run.shared("insertion instance", lambda: TemporalInstance(run.network))
