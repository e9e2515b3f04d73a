"""The tools that users would otherwise reach for. Each gets the usual model for its kind of problem."""

from __future__ import annotations

import time
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

from benchmarks.cpsat import CpSatModel
from schedlang import Problem


class Answer(NamedTuple):
    value: float | None
    proved: bool
    seconds: float


def cp_sat(problem: Problem, limit: float, workers: int) -> Answer:
    from ortools.sat.python import cp_model

    model, solver = CpSatModel(problem), cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = limit, workers
    status = solver.solve(model.model)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return Answer(solver.objective_value * model.unit if found else None, status == cp_model.OPTIMAL, solver.wall_time)


def routing(problem: Problem, limit: float, workers: int) -> Answer:
    """OR-Tools' routing solver, with a span cost and guided local search. It uses one core."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    began, executors = time.monotonic(), problem.resources
    places = [executors[0].base, *(step.place for step in problem.steps)]
    model = pywrapcp.RoutingModel(pywrapcp.RoutingIndexManager(len(places), len(executors), 0))
    transits = []
    for number, executor in enumerate(executors):
        assert executor.travel is not None
        work = [0, *(next(mode.duration for mode in step.modes if mode.on == number) for step in problem.steps)]
        transits.append(model.RegisterTransitMatrix((executor.travel.among(places) + work).tolist()))
        model.SetArcCostEvaluatorOfVehicle(transits[-1], number)
    model.AddDimensionWithVehicleTransits(transits, 0, 10**12, True, "time")
    clock = model.GetDimensionOrDie("time")
    clock.SetGlobalSpanCostCoefficient(100)
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PATH_CHEAPEST_ARC
    search.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    search.time_limit.FromMilliseconds(int(limit * 1000))
    solution = model.SolveWithParameters(search)
    ends = [solution.Value(clock.CumulVar(model.End(number))) for number in range(len(executors))] if solution else []
    return Answer(float(max(ends) * problem.resolution) if ends else None, False, time.monotonic() - began)


def pyjobshop(problem: Problem, limit: float, workers: int) -> Answer:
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
    result = model.solve(time_limit=limit, display=False, num_workers=workers)
    value = result.objective if result.status.value in ("Optimal", "Feasible") else None
    return Answer(value, result.status.value == "Optimal", time.monotonic() - began)


PEERS: dict[str, Callable[[Problem, float, int], Answer]] = {
    "cp-sat": cp_sat,
    "routing": routing,
    "pyjobshop": pyjobshop,
}
