from itertools import pairwise, permutations, product

import numpy as np
import pytest

import schedlang
from schedlang.compiler.structure.network import Network
from schedlang.runtime.engines.disjunctive_graph.arrays import GraphInstance
from schedlang.runtime.engines.disjunctive_graph.elite_pool import random_selection
from schedlang.runtime.engines.disjunctive_graph.longest_paths import load_selection
from schedlang.runtime.engines.disjunctive_graph.tabu_search import new_memory, new_state, tabu_steps
from schedlang.runtime.engines.kernels.jit import random_state
from support import instances
from support.agreement import assert_engines_agree, costs_of, solvers_for
from support.brute_force import all_costs, expected_answer
from support.marks import slow

CARRIED = (
    instances.job_shop(6, 5, terms="via agv")
    + "fleet agv count 2 empty 3 * straight(m[1..5]) loaded 6 * straight(m[1..5])\n"
)
CREWED = (
    instances.job_shop(6, 4, terms="due 150").replace("takes", "uses crew takes")
    + "resource crew capacity 3; minimize tardiness\n"
)


def solved(text, iterations=3000, **options):
    problem = schedlang.loads(text)
    result = schedlang.solve(problem, 120, iterations=iterations, workers=1, **options)
    assert result.notes == []
    assert schedlang.verify(problem, result) == []
    return result


FEW_RIDES = (
    instances.job_shop(4, 4, terms="via agv")
    + "fleet agv count 2 empty 3 * straight(m[1..4]) loaded 6 * straight(m[1..4])\n"
)
# Each optimum has been proved, by CP or by a bound.
OPTIMA = {
    "job shop": ("tabu", instances.job_shop(10, 8), 366, 3_000),
    "vehicles": ("tabu", FEW_RIDES, 181, 3_000),
    "movable rides": ("tabu", FEW_RIDES.replace("on m1 ", "on m1 | m4 "), 150, 3_000),
    "fuzzy": ("tabu", instances.job_shop(6, 6, fuzzy=True), 271, 3_000),
    "tsam": ("tsam", FEW_RIDES, 181, 3_000),
    "tardiness": ("general", CREWED, 127, 20_000),
    "makespan": ("general", CREWED.replace("tardiness", "makespan"), 215, 20_000),
    "tours": ("tours", instances.executors(12, 3, 1), 44, 3_000),
    "flow": ("flow", instances.flow_shop(15, 5), 293, 3_000),
    "hybrid flow": ("flow", instances.flow_shop(8, 3, width=2), 93, 3_000),
    "insertion": ("insertion", instances.job_shop(10, 8), 366, 3_000),
    "projects": ("projects", instances.project(20, 1, modes=2), 37, 3_000),
    "auto": ("auto", CREWED, 127, 20_000),
}


@pytest.mark.parametrize(("engine", "text", "optimum", "iterations"), OPTIMA.values(), ids=OPTIMA)
def test_a_heuristic_comes_within_one_percent_of_the_optimum_and_repeats_itself(engine, text, optimum, iterations):
    first, again = (solved(text, iterations, engine=engine, seed=5) for _ in "12")
    assert first.operations == again.operations
    assert optimum <= first.objective <= 1.01 * optimum


@pytest.mark.parametrize("rule", ["spt", "edd"])
def test_a_list_rule_keeps_a_crew_within_its_capacity_in_a_long_plan(rule):
    assert len(solved(instances.week(250), rule=rule).operations) == 1000


@pytest.mark.parametrize(
    "text", [CARRIED, instances.job_shop(7, 5, fuzzy=True) + "j1 before j2 lag 3; j3.s1 before j4.s2"]
)
def test_times_that_are_kept_up_to_date_equal_those_worked_out_afresh(text):
    shop = GraphInstance(Network(schedlang.loads(text)))
    graph, fresh, states = shop.new_graph(), shop.new_graph(), new_state()
    plan, memory, bits = random_selection(shop, np.random.default_rng(1)), new_memory(), random_state(1)
    states["best_cost"], states["tenure"] = load_selection(graph, plan), 4
    for _ in range(50):
        assert tabu_steps(graph, states, memory, plan, bits, 7) == 7
        assert (
            load_selection(fresh, plan._replace(order=graph.order.copy(), options=graph.details["option"][:-1].copy()))
            == states["cost"]
        )
        assert all((graph.layers[name] == fresh.layers[name]).all() for name in ("done", "tail"))


def test_tsam_jumps_back_and_takes_its_settings():
    result = solved(CARRIED, 10**6, engine="tsam", settings={"maxiter": 50, "runs": 1, "max_s": 8})
    assert result.statistics["tsam"]["back_jumps"] > 0
    assert result.statistics["tsam"]["iterations"] < 10**5
    assert any(ride.empty for ride in result.transports)


@pytest.mark.parametrize("settings", ["certainty 0.8", "certainty 0.9; spread 4", "spread 3"])
def test_400_fuzzy_steps_get_a_checked_schedule_at_any_certainty(settings):
    shop = instances.job_shop(20, 20, fuzzy=True)
    result = solved(shop + settings, 300)
    assert len(result.operations) == 400
    if "spread" not in settings:
        assert result.objective < result.fuzzy["full_expected"]


@pytest.mark.parametrize(
    ("engine", "text", "lacking"),
    [
        ("tabu", CREWED, "capacity above 1"),
        ("tours", CARRIED, "without executors"),
        ("tabu", CARRIED + "require makespan < 999", "`require`"),
        ("flow", instances.job_shop(4, 4), "different orders"),
    ],
)
def test_an_engine_says_what_it_lacks(engine, text, lacking):
    with pytest.raises(schedlang.UsageError, match=lacking):
        schedlang.solve(schedlang.loads(text), engine=engine)


def test_neighbourhood_search_improves_a_first_schedule():
    result = solved(instances.job_shop(7, 4, terms="blocking"), 3, engine="lns")
    assert result.statistics["lns"]["rounds"] == 3
    assert result.objective < result.history[1]["value"]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_multistage_equals_enumeration_under_every_rule(seed):
    goal = (
        "pareto(setup_cost, makespan)",
        "setup_cost tolerance 6 then tardiness",
        "pareto(flow_time + late_jobs, setup_cost)",
    )[seed % 3]
    problem = schedlang.loads(instances.line(7 if seed < 2 else 2 + seed % 5, seed, goal))
    expected = [tuple(map(float, point)) for point in expected_answer(problem, all_costs(problem, 0))]
    variants = [{"selection": rule, "stage_limit": limit} for rule in ("fifo", "lifo", "llb") for limit in (1, 500)]
    runs = [{"engine": "multistage", "settings": settings} for settings in ({}, {"mode": "beam"}, *variants)]
    for options in runs + [{"engine": "cp"}] * (seed in (3, 5, 6, 7)):
        result = schedlang.solve(problem, 120, **options)
        assert (result.status, costs_of(result)) == ("optimal" if expected else "infeasible", expected), options


def test_multistage_counts_its_states_and_draws_its_tree():
    result = solved(
        instances.line(7, 1, "pareto(setup_cost, makespan)"), 10**6, engine="multistage", settings={"tree": 40}
    )
    counts = result.statistics["multistage"]
    assert counts["states_made"] > counts["removed_by_dominance"] + counts["removed_by_bounding"] > 0
    assert result.tree.count("->") == 40


def test_a_line_that_cannot_be_closed_gets_a_schedule_a_bound_and_a_warning():
    result = solved(instances.line(70, 1, "setup_cost", dated=False), 4000, engine="multistage")
    assert (result.status, len(result.operations)) == ("feasible", 71)
    assert 0 < result.objectives[0].bound < result.objective
    front = schedlang.solve(
        schedlang.loads(instances.line(70, 1, "pareto(setup_cost, makespan)", dated=False)), iterations=2000, workers=1
    )
    assert (front.status, front.complete) == ("feasible", False)
    assert "incomplete" in front.notes[0]


def test_a_late_release_stops_the_line():
    (line,) = solved("line l stations 2 { running w cycle 1; batch x size 3 cycle 2 release 5 due 10 }").lines
    assert line["batches"][1] == {"id": "l.x", "entry": 5, "exit": 15, "stoppage": 5, "late": 5}
    assert [(change["time"], change["cycle"]) for change in line["cycles"]] == [(0, 0), (5, 2), (15, 0)]


def least_longest_tour(problem):
    def tour(executor, steps):
        stops = [executor.base, *(step.place for step in steps), executor.base]
        return sum(executor.travel.between(*leg) for leg in pairwise(stops)) if steps else 0

    def longest(modes):
        own = [
            [step for step, mode in zip(problem.steps, modes) if mode.on == at] for at in range(len(problem.resources))
        ]
        return max(
            min(tour(executor, order) for order in permutations(steps))
            + sum(mode.duration for mode in modes if mode.on == at)
            for at, (executor, steps) in enumerate(zip(problem.resources, own))
        )

    return min(map(longest, product(*(step.modes for step in problem.steps))))


@pytest.mark.parametrize(("tasks", "count"), [(1, 3), (2, 4), (3, 5), (5, 2), slow(6, 1), slow(7, 2)])
def test_executors_equal_brute_force(tasks, count):
    text = instances.executors(tasks, count, tasks)
    best = least_longest_tour(schedlang.loads(text))
    for solver in solvers_for(text):
        exact = schedlang.solve(schedlang.loads(text), 120, engine="cp", solver=solver)
        assert (exact.status, exact.objective) == ("optimal", best)
    toured = solved(text, engine="tours")
    assert toured.objectives[0].bound <= toured.objective == best
    for settings in ({}, {"assignment": "exact", "ordering": "exact"}, {"predecessor": "base"}):
        staged = solved(text, engine="two-stage", settings=settings)
        assert staged.statistics["two-stage"]["delta_1"] == pytest.approx(staged.objective / best - 1)


def test_the_figures_of_the_two_stage_method():
    text = "place o, a, b; table t { o a b; o 0 1 4; a 2 0 3; b 6 5 0 }; executor e base o travel t; task x at a on e takes 20; task y at b on e takes 22"
    figures = solved(text, engine="two-stage").statistics["two-stage"]
    expected = {
        "E": 9,
        "lower_bound": 48,
        "delta_1": 0,
        "delta_2": 52,
        "delta_3": 9 / 43,
        "delta_4": 4 / 48,
        "alpha": 6,
        "beta": 5,
    }
    assert figures == pytest.approx(expected)


def test_ranked_goals_and_fronts_on_a_job_shop():
    shop = "machine m; task a on m takes 4 due 4; task b on m takes 1 due 9 weight 2; task c on m takes 2 due 9; horizon 7\n"
    for goal in ("pareto(tardiness, flow_time)", "tardiness tolerance 1 then flow_time"):
        assert {"chuffed", "general"} <= set(
            assert_engines_agree(schedlang.loads(f"{shop}minimize {goal}"), 7, ["chuffed"], ["general"])[1]
        )


@pytest.mark.parametrize("engine", ["list", "tabu", "general"])
def test_a_rule_on_an_unused_machine_changes_nothing(engine):
    assert solved("machine spare no_idle; machine m; task a on m takes 3", engine=engine).objective == 3
