"""A first schedule as a hint. Without one, CP-SAT ends far off on tardiness, and finds none for a plant of 60 steps."""

from __future__ import annotations

from typing import Any

import schedlang
from benchmarks.cpsat.solving import solve
from benchmarks.cpsat.timing import Timing
from schedlang import Problem

# For the first schedule, and again for working out all the variables that follow from it.
MOST_SECONDS = 120


def first_plan(problem: Problem, seed: int) -> dict[str, Any]:
    """By the dispatching rule that `general` begins with, before any search. Like building, it is not timed."""
    first = schedlang.solve(problem, MOST_SECONDS, engine="general", first=True, iterations=1, workers=1, seed=seed)
    return {operation.id: operation for operation in first.operations}


def hint_from(model: Any, fixed: Any, seed: int) -> None:
    """CP-SAT trusts only a complete hint, so it solves a copy of the model in which the plan is fixed."""
    answer, solver = solve(fixed, 1, MOST_SECONDS, 1, seed, brief_presolve=True)
    for index, value in enumerate(solver.response_proto.solution if answer.value is not None else ()):
        model.add_hint(model.get_int_var_from_proto_index(index), value)


def add_hint(plant: Timing, seed: int) -> None:
    problem = plant.problem
    if not (planned := first_plan(problem, seed)):
        return
    fixed = plant.model.clone()
    fixed.clear_objective()
    for step, start, end, modes in zip(problem.steps, plant.starts, plant.ends, plant.modes):
        operation = planned[step.name]
        for variable, time in ((start, operation.start), (end, operation.end)):
            fixed.add(variable == round(time / problem.resolution))
        fixed.add_bool_or(
            flag for mode, flag in modes if mode.on is None or problem.resources[mode.on].name == operation.on
        )
    hint_from(plant.model, fixed, seed)
