"""OR-Tools' routing solver for moving executors, with a span cost and guided local search. It uses one core."""

from __future__ import annotations

import time
from bisect import bisect_left
from typing import Any

from benchmarks.answers import Answer
from schedlang import Problem

Matrix = list[list[int]]


def _model(matrices: list[Matrix]) -> tuple[Any, list[int]]:
    from ortools.constraint_solver import pywrapcp

    model = pywrapcp.RoutingModel(pywrapcp.RoutingIndexManager(len(matrices[0]), len(matrices), 0))
    # Executors that share a matrix share its evaluator, so that the solver sees that they are alike.
    registered = {at: model.RegisterTransitMatrix(m) for at, m in enumerate(matrices) if matrices.index(m) == at}
    transits = [registered[matrices.index(matrix)] for matrix in matrices]
    for number, transit in enumerate(transits):
        model.SetArcCostEvaluatorOfVehicle(transit, number)
    return model, transits


def _search(seconds: float, guided: bool) -> Any:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    search = pywrapcp.DefaultRoutingSearchParameters()
    search.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PATH_CHEAPEST_ARC
    if guided:
        search.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    search.time_limit.FromMilliseconds(max(1, int(seconds * 1000)))
    return search


def _one_tour(matrix: Matrix, seconds: float) -> list[int]:
    model, _ = _model([matrix])
    if not (solution := model.SolveWithParameters(_search(seconds, guided=False))):
        return list(range(1, len(matrix)))
    tour = [model.Start(0)]
    while not model.IsEnd(tour[-1]):
        tour.append(solution.Value(model.NextVar(tour[-1])))
    return tour[1:-1]


def _split(tour: list[int], matrices: list[Matrix]) -> list[list[int]]:
    """Cuts the tour into a stretch for each executor, with the longest as short as bisection gets it."""

    def within(longest: int) -> list[list[int]]:
        routes, at = [], 0
        for matrix in matrices:
            first, here, length = at, 0, 0
            while at < len(tour) and length + matrix[here][tour[at]] + matrix[tour[at]][0] <= longest:
                length, here, at = length + matrix[here][tour[at]], tour[at], at + 1
            routes.append(tour[first:at])
        return routes if at == len(tour) else []

    return within(bisect_left(range(10**12), True, key=lambda longest: bool(within(longest))))


def routing(problem: Problem, limit: float, workers: int, seed: int) -> Answer:
    began, executors = time.monotonic(), problem.resources
    places = [executors[0].base, *(step.place for step in problem.steps)]
    matrices = []
    for number, executor in enumerate(executors):
        assert executor.travel is not None
        work = [0, *(next(mode.duration for mode in step.modes if mode.on == number) for step in problem.steps)]
        matrices.append((executor.travel.among(places) + work).tolist())
    # The solver's own start gives all work to one executor, and local search is slow to share it out.
    routes = _split(_one_tour(matrices[0], limit / 4), matrices)
    model, transits = _model(matrices)
    model.AddDimensionWithVehicleTransits(transits, 0, 10**12, True, "time")
    clock = model.GetDimensionOrDie("time")
    clock.SetGlobalSpanCostCoefficient(100)
    search = _search(limit - (time.monotonic() - began), guided=True)
    model.CloseModelWithParameters(search)
    solution = model.SolveFromAssignmentWithParameters(model.ReadAssignmentFromRoutes(routes, True), search)
    ends = [solution.Value(clock.CumulVar(model.End(number))) for number in range(len(executors))] if solution else []
    return Answer(float(max(ends) * problem.resolution) if ends else None, False, time.monotonic() - began)
