"""Prices on capacity give bounds that no schedule passes, on any grid, and that are tight where they should be."""

from itertools import islice
from random import Random

import pytest

import schedlang
from schedlang.compiler.problem.formulas import Measure, Sum
from schedlang.compiler.structure.network import Network
from schedlang.runtime.checker import check
from schedlang.runtime.engines.lagrangian.job_costs import Charges
from schedlang.runtime.engines.lagrangian.job_trees import Forest
from schedlang.runtime.engines.lagrangian.relaxation import TreeArrays
from schedlang.runtime.engines.lagrangian.volume_algorithm import ascend, new_ascent
from schedlang.runtime.lower_bounds.quick_bounds import Bounds
from schedlang.runtime.portfolio import lagrangian_bounds
from schedlang.runtime.portfolio.lagrangian_bounds import priced_bounds
from support.brute_force import best_costs, candidates
from support.series import IS_ASKED, cases, tiny_model, whole_series

MOST_CANDIDATES = None if IS_ASKED else 60


def total(**factors):
    return Sum.total(tuple(Sum.of(Measure(name)) * factor for name, factor in factors.items()))


GOALS = [
    total(flow_time=1),
    total(tardiness=1, earliness=2),
    total(late_jobs=3, cost=1),
    total(flow_time=1, value=-4, accepted=-9),
]


@whole_series
@pytest.mark.parametrize(("series", "number"), cases(lambda own: own.asked if IS_ASKED else range(min(own.count, 30))))
def test_no_schedule_passes_a_priced_bound(series, number):
    text, problem, reach = tiny_model(number, None, series)
    print(text)
    verdicts = (check(problem, schedule) for schedule in islice(candidates(problem, reach), MOST_CANDIDATES))
    valid = [] if problem.fuzziness else [verdict for verdict in verdicts if not verdict.violations]
    network = Network(problem)
    for goal in [*GOALS, *(criterion.cost for criterion in problem.goal.criteria)] if valid else ():
        charges = Charges(problem, goal)
        least = min(verdict.measures.total(goal) - verdict.measures.total(charges.rest) for verdict in valid)
        single, pooled = (TreeArrays(Forest(network, charges, problem.horizon, pools)) for pools in (False, True))
        grids = (reach + 2, 1), (reach // 2 + 1, 1), (reach + 2, 2), (reach // 2 + 1, 3), (reach + 2, 1)
        for outline, (span, width) in zip((single, single, single, pooled, pooled), grids):
            relaxation = outline.relaxation(span, width, True)
            ascent = new_ascent(relaxation, 1, 1)
            ascend(relaxation, ascent, 150)
            assert ascent.states[0]["best"] <= least + 1e-6, (goal, span, width)


FAMILIES = "table s { x y; x 0 3; y 3 0 }; machine m setup s; task a on m takes 1 family x deadline 1"
TIGHT = {
    "one machine": ("machine m; task a, b, c on m takes 2; minimize flow_time", 12),
    "weights": ("machine m; task a on m takes 2 due 2 weight 3; task b on m takes 1 due 1; minimize tardiness", 2),
    "late jobs": ("machine m; task a, b, c on m takes 1 due 1; minimize late_jobs", 2),
    "earliness": ("machine m; task a, b on m takes 1 due 3; minimize earliness + 2 * tardiness", 1),
    "a route": ("machine m; for n in 1..2 { route j[n] { a takes 1; b on m takes 2 } }; minimize flow_time", 8),
    "a project": (
        "machine m; project p { a, b on m takes 1; c takes 1; a before c; b before c }; minimize end(p.a)",
        1,
    ),
    "a break": ("machine m unavailable 1..3; task a, b on m takes 1; minimize flow_time", 5),
    "pauses": ("machine m unavailable 1..3; task a, b on m takes 2 pausable; minimize flow_time", 10),
    "setups": (f"{FAMILIES}; task b on m takes 1 family y; minimize flow_time", 6),
    "a crew": ("worker u, v in g; task a, b takes 1 uses 2 of g; minimize flow_time", 3),
    "loads": ("machine m batches 2; task a, b, c on m takes 1; minimize flow_time", 4),
    "acceptance": ("machine m; task a, b, c on m takes 3 optional value 5; minimize 20 - value", 10),
    "a cheap hour": ("machine m rate 5, 1 during 2..3; task a, b on m takes 1; minimize cost", 6),
    "a shared delivery": (
        "stock s amount 1; delivery s 1 at 4; task a, b takes 1 uses s 1; minimize flow_time",
        6,
    ),
    "parts that queue": (
        "machine m; stock s; task p, q on m takes 2 gives s 1; task a, b takes 1 uses s 1 due 3; minimize tardiness",
        2,
    ),
    "a sum of one's own": ("machine m; task a, b on m takes 2; minimize 3 * end(a) + end(b)", 10),
}


@pytest.mark.parametrize(("text", "best"), TIGHT.values(), ids=TIGHT)
def test_the_priced_bound_is_the_optimum(text, best):
    problem = schedlang.loads(f"{text}; horizon 6")
    assert best_costs(problem, 6) == {(best,)}
    charges = Charges(problem, problem.goal.criteria[0].cost)
    bounds = priced_bounds(Bounds(Network(problem)), charges, (), 7, 10, lambda: 1)
    assert best - 1 < max(bound for bound in bounds if bound is not None) <= best


def test_a_pooled_centre_has_one_supply_and_each_step_s_shortest_time():
    problem = schedlang.loads("machine m, n; task a, b, c on m takes 2 or on n takes 3; minimize flow_time")
    forest = TreeArrays(Forest(Network(problem), Charges(problem, problem.goal.criteria[0].cost), None, True))
    assert (len(forest.supplies), forest.modes["length"].tolist()) == (1, [2, 2, 2])
    relaxation = forest.relaxation(8, 1, True)
    ascend(relaxation, ascent := new_ascent(relaxation, 1, 1), 300)
    assert 7 < ascent.states[0]["best"] <= 8 + 1e-6


def test_a_result_has_a_bound_that_heeds_capacity(monkeypatch):
    random = Random(1)
    jobs = [(random.randint(5, 60), random.randint(1, 9)) for _ in range(80)]
    tasks = (f"task t{at} on m takes {length} weight {weight}" for at, (length, weight) in enumerate(jobs))
    problem = schedlang.loads("\n".join(["machine m", *tasks, "minimize flow_time"]))
    # Smith's rule is optimal.
    time = optimum = 0
    for length, weight in sorted(jobs, key=lambda job: job[0] / job[1]):
        time += length
        optimum += weight * time
    assert Bounds(Network(problem)).of(problem.goal.criteria[0].cost) < optimum / 10
    monkeypatch.setattr(lagrangian_bounds, "OPENING_SECONDS", 0)
    stop = schedlang.Cancellation()

    def on_progress(progress):
        if (progress.bound or 0) > optimum / 2:
            stop.cancel()

    result = schedlang.solve(problem, 120, on_progress=on_progress, cancellation=stop)
    assert optimum / 2 < result.objectives[0].bound <= optimum
