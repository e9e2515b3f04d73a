"""Every engine, with what it serves."""

from __future__ import annotations

from schedlang.compiler.cp.horizon import serial_length
from schedlang.runtime.engines.contract import Engine
from schedlang.runtime.engines.features import Feature as F
from schedlang.runtime.engines.incumbent import Incumbent

MOST_RIDE_CHOICES = 2_000_000
# Prices are floats, which hold whole numbers exactly up to here.
LONGEST_TIME = 2**52
_PLAIN = frozenset({F.ROUTES, F.FIXED_WORK, F.PRECEDENCES, F.RELEASES, F.HORIZON})
_MAKESPAN = frozenset({"makespan"})
# A list schedule takes the short end of a range, and moves the work on in one piece.
_LISTS = _PLAIN | {
    *(F.ALTERNATIVES, F.CAPACITIES, F.SEVERAL_RESOURCES, F.PARTIAL_USES, F.STOCKS, F.WINDOWS, F.PAUSES, F.DEADLINES),
    *(F.SETUPS, F.FORBIDDEN, F.FIRST_STATES, F.VEHICLES, F.MOVABLE_RIDES, F.EXECUTORS, F.FUZZY, F.SPREAD),
    *(F.OPTIONAL_JOBS, F.OPTIONAL_STEPS, F.VARIANTS, F.BUDGETS, F.RANGES, F.LOTS, F.IMPOSSIBLE_MODES, F.FLOWS),
    *(F.WORKING_LAGS, F.SETUP_OUTAGES),
}

LIST = Engine("list", "schedlang.runtime.engines.list_scheduling.engine", _LISTS, parallel=False)
_GRAPH = _PLAIN | {F.ALTERNATIVES, F.SETUPS, F.FORBIDDEN, F.VEHICLES}


def _beyond_graph(incumbent: Incumbent) -> str | None:
    if {F.FUZZY, F.MOVABLE_RIDES} <= incumbent.run.features:
        return f"{F.FUZZY.value} together with {F.MOVABLE_RIDES.value}"
    if F.DEADLINES in incumbent.run.features and incumbent.run.features & {F.FUZZY, F.VEHICLES}:
        return f"{F.DEADLINES.value} together with {F.FUZZY.value} or {F.VEHICLES.value}"
    if F.SEVERAL_RESOURCES in incumbent.run.features and incumbent.run.features & {F.FUZZY, F.VEHICLES, F.SETUPS}:
        return f"{F.SEVERAL_RESOURCES.value} together with {F.FUZZY.value}, {F.VEHICLES.value} or {F.SETUPS.value}"
    from schedlang.runtime.engines.disjunctive_graph.arrays import shop_for

    if not shop_for(incumbent.run).is_paired:
        return "steps that use more than a machine and one other resource"
    return None if shop_for(incumbent.run).fits else "times that add up to more than 32 bits hold"


TABU = Engine(
    "tabu",
    "schedlang.runtime.engines.disjunctive_graph.tabu_engine",
    _GRAPH | {F.MOVABLE_RIDES, F.FUZZY, F.SPREAD, F.DEADLINES, F.SEVERAL_RESOURCES},
    _MAKESPAN,
    kernels="disjunctive_graph",
    objects=_beyond_graph,
)
TSAM = Engine(
    "tsam",
    "schedlang.runtime.engines.disjunctive_graph.tsam_engine",
    _GRAPH,
    _MAKESPAN,
    kernels="disjunctive_graph",
    settings=("maxiter", "maxiter_back", "maxl", "max_s", "max_i", "max_delta", "max_c", "runs"),
    objects=_beyond_graph,
)


def _beyond_multistage(incumbent: Incumbent) -> str | None:
    from schedlang.runtime.engines.batch_sequencing.arrays import BARRED, LineInstance

    goal = incumbent.problem.goal
    if len(goal.criteria) > 2:
        return "more than two criteria"
    # It pursues the whole goal at once.
    for criterion in goal.criteria:
        if any(name not in _LINE_MEASURES or factor < 0 for name, factor in criterion.cost.weights.items()):
            return f"the criterion `{criterion.name}`"
    if len(incumbent.problem.batches) > 3_000:
        return "more than 3,000 batches"
    assembly = incumbent.run.shared("multistage instance", lambda: LineInstance(incumbent.run.network))
    return "costs this large" if assembly.magnitude >= BARRED // 4 else None


def _beyond_tours(incumbent: Incumbent) -> str | None:
    problem = incumbent.problem
    longest = max(resource.travel.largest for resource in problem.resources if resource.travel)
    longest += max(mode.duration for step in problem.steps for mode in step.modes)
    if len(problem.steps) > 6_000:
        return "more than 6,000 tasks"
    return "times this large" if longest * (len(problem.steps) + 2) ** 2 > 2**59 else None


_LINE_MEASURES = frozenset({"setup_cost", "makespan", "tardiness", "late_jobs", "flow_time"})
MULTISTAGE = Engine(
    "multistage",
    "schedlang.runtime.engines.batch_sequencing.engine",
    frozenset({F.LINES, F.RELEASES, F.DEADLINES, F.HORIZON, F.FORBIDDEN}),
    kernels="batch_sequencing",
    needs=F.LINES,
    whole_goal=True,
    settings=("mode", "selection", "stage_limit", "memory", "tree"),
    objects=_beyond_multistage,
)
_TOURS = frozenset({F.EXECUTORS, F.ALTERNATIVES, F.FORBIDDEN, F.HORIZON})
TOURS = Engine(
    "tours",
    "schedlang.runtime.engines.mtsp.engine",
    _TOURS,
    _MAKESPAN,
    kernels="mtsp",
    needs=F.EXECUTORS,
    objects=_beyond_tours,
)
TWO_STAGE = Engine(
    "two-stage",
    "schedlang.runtime.engines.mtsp.two_stage_engine",
    _TOURS,
    _MAKESPAN,
    needs=F.EXECUTORS,
    parallel=False,
    settings=("assignment", "ordering", "predecessor"),
    objects=_beyond_tours,
)


def _beyond_general(incumbent: Incumbent) -> str | None:
    from schedlang.runtime.engines.general.problem_data.instance import instance_for

    problem = incumbent.problem
    if len(problem.transports) * max((fleet.count for fleet in problem.fleets), default=0) > MOST_RIDE_CHOICES:
        return "this many transports on so large a fleet"
    if too_long := _too_long(incumbent):
        return too_long
    is_complete = not problem.batches or instance_for(incumbent.run).is_complete
    return None if is_complete else "a batch that waits for the start of a project, or in a loop"


GENERAL = Engine(
    "general", "schedlang.runtime.engines.general.engine", frozenset(F), kernels="general", objects=_beyond_general
)


def _too_long(incumbent: Incumbent) -> str | None:
    return "times this large" if serial_length(incumbent.run.network) >= LONGEST_TIME else None


def _beyond_flow(incumbent: Incumbent) -> str | None:
    from schedlang.runtime.engines.flow_shop.arrays import stages_for

    run, releases = incumbent.run, incumbent.run.network.releases
    if (stages := stages_for(run)) is None:
        return "jobs that pass the machines in different orders"
    if F.SAME_ORDER in run.features and any(len(stage) > 1 for stage in stages):
        return f"{F.SAME_ORDER.value} together with {F.ALTERNATIVES.value}"
    if any(releases[at] > releases[job.activities[0]] for job in run.problem.jobs for at in job.activities):
        return "a release on a job's later step"
    return _too_long(incumbent)


def _beyond_insertion(incumbent: Incumbent) -> str | None:
    from schedlang.runtime.engines.blocking_job_shop.arrays import instance_for

    if not instance_for(incumbent.run).is_complete:
        return "projects, steps of length zero, and lags within one step"
    return "more than 5,000 steps" if len(incumbent.problem.steps) > 5_000 else _too_long(incumbent)


def _beyond_projects(incumbent: Incumbent) -> str | None:
    from schedlang.runtime.engines.rcpsp.arrays import instance_for

    problem = incumbent.problem
    if len(problem.steps) > 5_000 or len(problem.resources) > 500:
        return "more than 5,000 steps or 500 resources"
    if not instance_for(incumbent.run).is_complete:
        return "steps that can never be done, and lags that start from a project's start or lead to its end"
    return _too_long(incumbent)


_LAGS = frozenset({F.START_LAGS, F.MAXIMUM_LAGS})
FLOW = Engine(
    "flow",
    "schedlang.runtime.engines.flow_shop.engine",
    _PLAIN - {F.PRECEDENCES} | {F.ALTERNATIVES, F.SETUPS, F.SAME_ORDER},
    _MAKESPAN,
    kernels="flow_shop",
    needs=F.ROUTES,
    objects=_beyond_flow,
)
INSERTION = Engine(
    "insertion",
    "schedlang.runtime.engines.blocking_job_shop.engine",
    _PLAIN | _LAGS | {F.ALTERNATIVES, F.SETUPS, F.NO_WAIT, F.BLOCKING},
    _MAKESPAN,
    kernels="blocking_job_shop",
    needs=F.ROUTES,
    objects=_beyond_insertion,
)
PROJECTS = Engine(
    "projects",
    "schedlang.runtime.engines.rcpsp.engine",
    _PLAIN
    | _LAGS
    | {F.ALTERNATIVES, F.CAPACITIES, F.SEVERAL_RESOURCES, F.STOCKS, F.WINDOWS, F.DEADLINES, F.IMPOSSIBLE_MODES},
    _MAKESPAN,
    kernels="rcpsp",
    objects=_beyond_projects,
)
ENGINES = {
    engine.name: engine
    for engine in (LIST, TABU, TSAM, MULTISTAGE, TOURS, TWO_STAGE, FLOW, INSERTION, PROJECTS, GENERAL)
}
# These find bounds and no schedules, so they cannot be asked for by name.
SHAVING = Engine("shaving", "schedlang.runtime.engines.shaving.engine", frozenset(F) - {F.FUZZY}, kernels="shaving")
PRICES = Engine("prices", "schedlang.runtime.engines.lagrangian.engine", frozenset(F) - {F.FUZZY}, kernels="lagrangian")
KERNEL_PACKAGES = tuple(dict.fromkeys(own.kernels for own in (*ENGINES.values(), SHAVING, PRICES) if own.kernels))
