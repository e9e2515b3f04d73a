"""CP-SAT as a peer, with the model that suits each family. Building a model does not count against the limit."""

from __future__ import annotations

from benchmarks.answers import Answer
from benchmarks.cpsat import fuzzy, orders
from benchmarks.cpsat.dual_resources import is_dual_resource_shop
from benchmarks.cpsat.general import GeneralModel
from benchmarks.cpsat.one_machine import is_order_acceptance, order_acceptance
from benchmarks.cpsat.plant import is_plant, solve_plant
from benchmarks.cpsat.solving import solve
from benchmarks.cpsat.warm_start import add_hint
from schedlang import Problem
from schedlang.compiler.problem.units import measure_unit

# Above this, a Boolean for each pair of jobs, tied to every machine, is too large a model.
MOST_JOBS_IN_PAIRS = 50
# From so many steps on, CP-SAT needs a hint to have a schedule in seconds.
LARGE_SHOP = 10_000


def cp_sat(problem: Problem, limit: float, workers: int, seed: int) -> Answer:
    if is_order_acceptance(problem):
        return order_acceptance(problem, limit, workers, seed)
    if is_plant(problem):
        return solve_plant(problem, limit, workers, seed)
    unit = problem.resolution
    if problem.lines:
        model, unit = orders.sequential_ordering(problem.lines[0]), measure_unit(problem, "setup_cost")
    elif problem.fuzziness and orders.is_job_shop(problem):
        return fuzzy.job_shop(problem, limit, workers, seed)
    elif (times := orders.flow_times(problem)) and all(job.no_wait for job in problem.jobs):
        model = orders.no_wait_flow_shop(times)
    elif len(times) > MOST_JOBS_IN_PAIRS and problem.same_orders and not any(job.no_wait for job in problem.jobs):
        model = orders.permutation_flow_shop(times)
    elif orders.is_one_stage_with_setups(problem):
        model = orders.parallel_machines(problem)
    else:
        general = GeneralModel(problem)
        model, unit = general.model, general.unit
        is_large = len(problem.steps) >= LARGE_SHOP or is_dual_resource_shop(problem)
        if (is_large or "tardiness" in problem.goal.criteria[0].cost.weights) and not problem.fuzziness:
            add_hint(general, seed)
    answer, _ = solve(model, float(unit), limit, workers, seed)
    # Other fuzzy models are solved at their longest times, which is safe and proves nothing.
    return answer._replace(proved=False) if problem.fuzziness else answer
