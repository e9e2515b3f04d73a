"""Every engine, with what it serves."""

from __future__ import annotations

from schedlang.compiler.cp.horizon import serial_length
from schedlang.runtime.engines.board import Board
from schedlang.runtime.engines.contract import Engine
from schedlang.runtime.engines.features import Feature as F

_PLAIN = frozenset({F.ROUTES, F.FIXED_WORK, F.PRECEDENCES, F.RELEASES, F.HORIZON})
_MAKESPAN = frozenset({"makespan"})
_BEYOND_LISTS = {
    *(F.START_LAGS, F.MAXIMUM_LAGS, F.LINES, F.SEVERAL_LINES, F.PINS, F.REQUIREMENTS),
    *(F.NO_WAIT, F.BLOCKING, F.NO_IDLE, F.SUCCESSIONS, F.SAME_ORDER),
}

LIST = Engine("list", "schedlang.runtime.engines.listing.engine", frozenset(F) - _BEYOND_LISTS, parallel=False)
_GRAPH = _PLAIN | {F.ALTERNATIVES, F.SETUPS, F.FORBIDDEN, F.VEHICLES}


def _beyond_graph(board: Board) -> str | None:
    if {F.FUZZY, F.MOVABLE_RIDES} <= board.run.features:
        return f"{F.FUZZY.value} together with {F.MOVABLE_RIDES.value}"
    from schedlang.runtime.engines.graph.arrays import shop_for

    return None if shop_for(board.run).fits else "times that add up to more than 32 bits hold"


TABU = Engine(
    "tabu",
    "schedlang.runtime.engines.graph.tabu_engine",
    _GRAPH | {F.MOVABLE_RIDES, F.FUZZY, F.SPREAD},
    _MAKESPAN,
    kernels="graph",
    objects=_beyond_graph,
)
TSAM = Engine(
    "tsam",
    "schedlang.runtime.engines.graph.tsam_engine",
    _GRAPH,
    _MAKESPAN,
    kernels="graph",
    settings=("maxiter", "maxiter_back", "maxl", "max_s", "max_i", "max_delta", "max_c", "runs"),
    objects=_beyond_graph,
)


def _beyond_multistage(board: Board) -> str | None:
    from schedlang.runtime.engines.line.arrays import BARRED, Assembly

    goal = board.problem.goal
    if len(goal.criteria) > 2:
        return "more than two criteria"
    # It pursues the whole goal at once.
    for criterion in goal.criteria:
        if any(name not in _LINE_MEASURES or factor < 0 for name, factor in criterion.cost.weights.items()):
            return f"the criterion `{criterion.name}`"
    if len(board.problem.batches) > 3_000:
        return "more than 3,000 batches"
    assembly = board.run.shared("assembly", lambda: Assembly(board.run.network))
    return "costs this large" if assembly.magnitude >= BARRED // 4 else None


def _beyond_tours(board: Board) -> str | None:
    problem = board.problem
    longest = max(resource.travel.largest for resource in problem.resources if resource.travel)
    longest += max(mode.duration for step in problem.steps for mode in step.modes)
    if len(problem.steps) > 6_000:
        return "more than 6,000 tasks"
    return "times this large" if longest * (len(problem.steps) + 2) ** 2 > 2**59 else None


_LINE_MEASURES = frozenset({"setup_cost", "makespan", "tardiness", "late_jobs", "flow_time"})
MULTISTAGE = Engine(
    "multistage",
    "schedlang.runtime.engines.line.engine",
    frozenset({F.LINES, F.RELEASES, F.DEADLINES, F.HORIZON, F.FORBIDDEN}),
    kernels="line",
    needs=F.LINES,
    whole_goal=True,
    settings=("mode", "selection", "stage_limit", "memory", "tree"),
    objects=_beyond_multistage,
)
_TOURS = frozenset({F.EXECUTORS, F.ALTERNATIVES, F.FORBIDDEN, F.HORIZON})
TOURS = Engine(
    "tours",
    "schedlang.runtime.engines.tours.engine",
    _TOURS,
    _MAKESPAN,
    kernels="tours",
    needs=F.EXECUTORS,
    objects=_beyond_tours,
)
TWO_STAGE = Engine(
    "two-stage",
    "schedlang.runtime.engines.tours.two_stage_engine",
    _TOURS,
    _MAKESPAN,
    needs=F.EXECUTORS,
    parallel=False,
    settings=("assignment", "ordering", "predecessor"),
    objects=_beyond_tours,
)


def _beyond_general(board: Board) -> str | None:
    from schedlang.runtime.engines.general.arrays import factory_for

    if not factory_for(board.run).is_complete:
        return "precedences that form a loop, or that start from a project's start or lead to its end"
    return None if serial_length(board.run.network) < 2**52 else "times this large"


GENERAL = Engine(
    "general",
    "schedlang.runtime.engines.general.engine",
    LIST.serves | {F.START_LAGS, F.PINS},
    kernels="general",
    objects=_beyond_general,
)
ENGINES = {engine.name: engine for engine in (LIST, TABU, TSAM, MULTISTAGE, TOURS, TWO_STAGE, GENERAL)}
# `auto` runs the first of these that fits.
SPECIALISTS = (TABU, MULTISTAGE, TOURS, GENERAL)
KERNEL_PACKAGES = tuple(dict.fromkeys(engine.kernels for engine in ENGINES.values() if engine.kernels))
