"""Calls CP-SAT, which is imported only when a peer runs."""

from __future__ import annotations

from typing import Any

from benchmarks.answers import Answer


def library() -> Any:
    from ortools.sat.python import cp_model

    return cp_model


def solve(
    model: Any, unit: float, limit: float, workers: int, seed: int, brief_presolve: bool = False
) -> tuple[Answer, Any]:
    cp_model = library()
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = limit, workers
    solver.parameters.random_seed = seed
    if brief_presolve or len(model.proto.variables) > 10_000:
        # Probing and repeated presolve would use up a short limit before the search begins.
        solver.parameters.cp_model_probing_level = solver.parameters.symmetry_level = 0
        solver.parameters.max_presolve_iterations = 1
    status = solver.solve(model)
    if status == cp_model.MODEL_INVALID:
        raise ValueError(model.validate())
    value = solver.objective_value * unit if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
    return Answer(value, status == cp_model.OPTIMAL, solver.wall_time, solver.best_objective_bound * unit), solver
