"""The engines that recognise a structure, and the forms of a problem that they are given."""

from itertools import permutations
from random import Random

import numpy as np
import pytest

import schedlang
from schedlang.compiler.structure.network import Network
from schedlang.runtime.engines.flow_shop import hybrid_flow_shop
from schedlang.runtime.engines.flow_shop.arrays import FlowInstance, stages_of
from schedlang.runtime.engines.kernels.jit import random_state
from schedlang.runtime.engines.sample_model import sample_incumbent
from schedlang.runtime.portfolio.engine_selection import EngineSelection
from schedlang.runtime.portfolio.presolve import simplified
from support import instances
from support.agreement import costs_of
from support.brute_force import best_costs
from support.series import tiny_model

SAME_ORDER = "same order on m0_1, m1_1, m2_1, m3_1\n"


def best_of(text, engine, iterations=4000):
    problem = schedlang.loads(text)
    result = schedlang.solve(problem, 600, engine=engine, iterations=iterations, workers=1)
    assert result.notes == [] and schedlang.verify(problem, result) == []
    return result.objective


def makespan_in_order(problem, order):
    free, last = [0] * len(problem.resources), None
    for job in order:
        time = job.dates.release
        for step in (problem.steps[at] for at in job.activities):
            machine = step.modes[0].on
            setup = problem.resources[machine].setup
            time = free[machine] = (
                max(time, free[machine] + (setup.between(last, step.family) if setup else 0)) + step.modes[0].duration
            )
        last = step.family
    return time


@pytest.mark.parametrize("seed", range(4))
def test_flow_finds_the_best_order_with_setups_and_releases(seed):
    text = instances.flow_shop(6, 4, seed, "family x") + SAME_ORDER + "table change { x y; x 1 9; y 14 0 }"
    text = text.replace("m1_[1..1]\n", "m1_[1..1] setup change\n").replace("j2 family x", "j2 family y release 40")
    problem = schedlang.loads(text := text.replace("j4 family x", "j4 family y"))
    assert best_of(text, "flow") == min(makespan_in_order(problem, order) for order in permutations(problem.jobs))


SETUPS = "table change { x y; x 0 9; y 14 0 }; machine a, b setup change\n" + "".join(
    f"task t{at} family {'xy'[at % 2]} on a takes {3 + at} or on b takes {12 - at}\n" for at in range(7)
)


# CP has proved each optimum.
@pytest.mark.parametrize(
    ("engine", "text", "optimum"),
    [
        ("insertion", instances.job_shop(5, 4, terms="blocking"), 192),
        ("insertion", instances.job_shop(5, 4, terms="no_wait"), 209),
        (
            "insertion",
            instances.job_shop(5, 4).replace("on m1", "on m1 | m2").replace("route j1", "route j1 blocking")
            + "j2 before j3.s1",
            192,
        ),
        ("projects", instances.project(12, 1, modes=2), 24),
        ("projects", instances.project(12, 2, lags=True) + "unavailable r during 6..9", 46),
        ("tabu", instances.job_shop(6, 4).replace("route j1", "route j1 deadline 150"), 215),
        ("auto", instances.flow_shop(6, 4, terms="no_wait"), 148),
        ("auto", SETUPS, 27),
    ],
    ids=["blocking", "no wait", "mixed ties", "modes", "maximum lags", "deadline", "no-wait flow", "parallel setups"],
)
def test_a_specialist_reaches_what_cp_proves(engine, text, optimum):
    assert best_of(text, engine) == optimum


@pytest.mark.parametrize(
    ("text", "engines"),
    [
        (instances.job_shop(10, 6), "tabu"),
        (instances.job_shop(10, 6) + "require end(j1) <= 300", "tabu"),
        (instances.job_shop(10, 6) + "require end(j1) + end(j2) <= 600", "general tabu general tabu general tabu"),
        (instances.job_shop(10, 6, terms="blocking"), "insertion"),
        (instances.job_shop(10, 6).replace("route j1", "route j1 blocking"), "general tabu insertion"),
        (instances.flow_shop(12, 4), "flow tabu"),
        (instances.flow_shop(12, 4) + SAME_ORDER, "flow"),
        (instances.flow_shop(12, 4) + SAME_ORDER + "unavailable m1_1 during 9..20", "general flow general"),
        (instances.flow_shop(12, 4, terms="no_wait"), "tours"),
        (SETUPS, "tours"),
        (instances.project(50, 1, lags=True), "projects"),
        (instances.week(12), "general"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_auto_goes_by_the_structure(text, engines):
    assert [stage.engine.name for stage in EngineSelection(sample_incumbent(text)).stages()] == engines.split()


@pytest.mark.parametrize(
    "rule",
    [
        "end(r) <= 5 and start(c) >= 1",
        "start(r.b) < 3",
        "2 * end(c) > 7",
        "start(c) - end(r.a) = 1",
        "3 * start(r.b) <= 3 * start(c) - 2",
        "makespan < 6",
        "start(r) >= 1 and (end(c) <= 2 or end(c) >= 6)",
    ],
)
def test_a_require_that_is_a_date_or_lag_becomes_one_and_means_the_same(rule):
    plant = "horizon 8; machine m; route r { a on m takes 2; b takes 1 }; task c on m takes 2 optional value 9"
    problem = schedlang.loads(
        f"{plant.replace(' optional', ' optional' * ('and' not in rule))}; minimize pareto(flow_time - value, -makespan); require {rule}"
    )
    simple = simplified(Network(problem))
    assert len(simple.requirements) == ("or" in rule)
    assert best_costs(simple, 8) == best_costs(problem, 8) != set()


def test_simplifying_changes_no_optimum_of_a_random_model():
    changed = 0
    for _, problem, reach in (tiny_model(number, ("require", "alternatives", "optional")) for number in range(40)):
        if (simple := simplified(Network(problem))) is not problem:
            assert best_costs(simple, reach) == best_costs(problem, reach)
            changed += 1
    assert changed


def test_a_ranked_goal_keeps_its_first_criterion_with_a_rule():
    text = instances.job_shop(10, 6, terms="due 200") + "j1.s1 directly before j2.s1\nminimize "
    ranked = schedlang.solve(schedlang.loads(text + "makespan then tardiness"), 600, iterations=5000, workers=1)
    assert costs_of(ranked)[0][0] <= best_of(text + "makespan", "auto", 5000)


def test_tabu_goes_from_expected_times_to_the_fuzzy_optimum():
    text = """
    levels 0, 1; machine m, n
    route a { x on m takes ~(1, 2, 9); y on n takes ~(3, 4, 4) }
    route b { x on n takes ~(2, 2, 3); y on m takes ~(1, 3, 8) }
    route c { x on m takes 3; y on n takes ~(1, 1, 7) }
    """
    problem = schedlang.loads(text)
    proved = schedlang.solve(problem, 60, engine="cp")
    assert proved.status == "optimal"
    assert schedlang.solve(problem, 60, engine="tabu", iterations=10_000, workers=1).objective == proved.objective


def identical_machines(machines, jobs, seed, longest=6, latest_release=0):
    random = Random(seed)
    lines = [f"machine s{stage}_[1..{count}]" for stage, count in enumerate(machines)]
    for job in range(jobs):
        steps = (f"o{at} on s{at}_[1..{count}] takes {random.randint(1, longest)}" for at, count in enumerate(machines))
        lines.append(f"route j{job} release {random.randint(0, latest_release)} {{ {'; '.join(steps)} }}")
    return "\n".join(lines)


@pytest.mark.parametrize("machines", [(1, 1), (3, 1, 2), (2, 4, 3, 5)])
def test_identical_machines_are_timed_without_sorting_as_they_are_with_it(machines):
    problem = schedlang.loads(identical_machines(machines, 12, len(machines)))
    flow = FlowInstance(Network(problem), stages_of(problem)).flow
    for seed in range(30):
        times = hybrid_flow_shop.new_stage_times(flow, np.random.default_rng(seed).permutation(12), False)
        hybrid_flow_shop.anneal(flow, times, random_state(seed), 1)
        assert times.states[0]["is_identical"]
        assert times.states[0]["best"] == hybrid_flow_shop.pass_through(flow, times, hybrid_flow_shop.BEST)


@pytest.mark.parametrize(("seed", "optimum"), [(1, 121), (3, 109)])
def test_jobs_overtake_between_stages_where_no_order_of_entry_is_optimal(seed, optimum):
    text = identical_machines((2, 2, 2, 2), 6, seed, longest=30, latest_release=20)
    problem = schedlang.loads(text)
    flow = FlowInstance(Network(problem), stages_of(problem)).flow
    entries = (hybrid_flow_shop.new_stage_times(flow, np.array(order), False) for order in permutations(range(6)))
    assert min(hybrid_flow_shop.pass_through(flow, times, hybrid_flow_shop.BEST) for times in entries) > optimum
    assert best_of(text, "flow") == optimum


@pytest.mark.parametrize("seed", range(12))
def test_orders_of_stages_give_valid_schedules_forwards_and_backwards(seed):
    random = Random(seed)
    machines = [random.randint(2, 4), *(random.randint(1, 4) for _ in range(random.randint(1, 4)))]
    problem = schedlang.loads(identical_machines(machines, random.randint(2, 15), seed, 30, seed % 2 * 40))
    result = schedlang.solve(problem, 600, engine="flow", iterations=300, workers=2)
    assert result.notes == [] and schedlang.verify(problem, result) == []
