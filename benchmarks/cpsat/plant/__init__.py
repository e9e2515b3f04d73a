"""Plants with crews, holds, tanks, loads, changeovers and lots. Each schedule passes the checker."""

from __future__ import annotations

import math

from benchmarks.answers import Answer
from benchmarks.cpsat.plant.model import PlantModel
from benchmarks.cpsat.solving import solve
from benchmarks.cpsat.warm_start import add_hint
from schedlang import Problem
from schedlang.runtime.checker import check


def is_plant(problem: Problem) -> bool:
    return bool(
        problem.groups
        or problem.holdings
        or problem.flowing
        or any(r.loads or r.reductions or r.attended or r.first_family for r in problem.resources)
        or any(job.lots > 1 for job in problem.jobs)
        or any(mode.stretch for step in problem.steps for mode in step.modes)
    )


def solve_plant(problem: Problem, limit: float, workers: int, seed: int) -> Answer:
    plant, cost = PlantModel(problem), problem.goal.criteria[0].cost
    is_hard_to_start = any(r.setup for r in problem.resources) and any(job.kind == "route" for job in problem.jobs)
    if is_hard_to_start:
        add_hint(plant, seed)
    answer, solver = solve(plant.model, float(plant.unit), limit, workers, seed, brief_presolve=is_hard_to_start)
    if answer.value is None:
        return answer
    verdict = check(problem, plant.schedule(solver))
    if verdict.violations:
        raise SystemExit(f"the peer made an invalid schedule: {verdict.violations[0]}")
    value = float(verdict.measures.total(cost))
    if answer.proved and not math.isclose(value, answer.value + cost.constant):
        raise SystemExit(f"the peer proved {answer.value}, but its schedule has the value {value}")
    return answer._replace(value=value)
