"""The tools that users would otherwise reach for. Each gets the usual model for its kind of problem."""

from __future__ import annotations

import time
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

from benchmarks.answers import Answer
from benchmarks.cpsat import cp_sat
from benchmarks.routing import routing
from schedlang import Problem


class Peer(NamedTuple):
    """It is run once with each number of `workers`, and the best answer counts."""

    solve: Callable[[Problem, float, int, int], Answer]
    workers: tuple[int, ...]


def pyjobshop(problem: Problem, limit: float, workers: int, seed: int) -> Answer:
    """PyJobShop on CP-SAT, for the mixed plants. Building its model does not count against its limit."""
    import pyjobshop

    model = pyjobshop.Model()
    resources = [
        model.add_machine(breaks=list(r.unavailable))
        if r.kind == "machine"
        else model.add_renewable(r.capacity, breaks=list(r.unavailable))
        for r in problem.resources
    ]
    tasks: list[Any] = []
    for job in problem.jobs:
        order = model.add_job(weight=job.dates.weight, release_date=job.dates.release, due_date=job.dates.due)
        tasks += [model.add_task(order, latest_end=problem.horizon) for _ in job.activities]
        for earlier, later in pairwise(job.activities):
            model.add_end_before_start(tasks[earlier], tasks[later])
    for task, step in zip(tasks, problem.steps):
        for mode in step.modes:
            demands = [0 if use.resource == mode.on else use.amount for use in mode.uses]
            model.add_mode(task, [resources[use.resource] for use in mode.uses], mode.duration, demands)
    for number, machine in enumerate(problem.resources):
        own = [
            (task, step.family) for task, step in zip(tasks, problem.steps) if any(m.on == number for m in step.modes)
        ]
        for first, family in own if machine.setup else ():
            for second, next_family in own:
                if machine.setup and (setup := machine.setup.between(family, next_family)):
                    model.add_setup_time(resources[number], first, second, setup)
    model.set_objective(weight_total_tardiness=1)
    began = time.monotonic()
    result = model.solve(time_limit=limit, display=False, num_workers=workers, random_seed=seed)
    value = result.objective if result.status.value in ("Optimal", "Feasible") else None
    return Answer(value, result.status.value == "Optimal", time.monotonic() - began)


PEERS = {"cp-sat": Peer(cp_sat, (2, 8)), "routing": Peer(routing, (1,)), "pyjobshop": Peer(pyjobshop, (2, 8))}
