"""A first schedule as a hint. Without one, CP-SAT ends far off on tardiness, and finds none for a plant of 60 steps."""

from __future__ import annotations

import schedlang
from benchmarks.cpsat.solving import solve
from benchmarks.cpsat.timing import Timing

# For the first schedule, and again for working out all the variables that follow from it.
MOST_SECONDS = 120


def add_hint(plant: Timing, seed: int) -> None:
    """It takes the dispatching rule that `general` begins with, before any search. Like building, it is not timed."""
    problem = plant.problem
    first = schedlang.solve(problem, MOST_SECONDS, engine="general", first=True, iterations=1, workers=1, seed=seed)
    planned = {operation.id: operation for operation in first.operations}
    if not planned:
        return
    # CP-SAT trusts only a complete hint.
    fixed = plant.model.clone()
    fixed.clear_objective()
    for step, start, end, modes in zip(problem.steps, plant.starts, plant.ends, plant.modes):
        operation = planned[step.name]
        for variable, time in ((start, operation.start), (end, operation.end)):
            fixed.add(variable == round(time / problem.resolution))
        fixed.add_bool_or(
            flag for mode, flag in modes if mode.on is None or problem.resources[mode.on].name == operation.on
        )
    answer, solver = solve(fixed, 1, MOST_SECONDS, 1, seed, brief_presolve=True)
    for index, value in enumerate(solver.response_proto.solution if answer.value is not None else ()):
        plant.model.add_hint(plant.model.get_int_var_from_proto_index(index), value)
