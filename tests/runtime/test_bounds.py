"""What is known of a problem without a search holds in every schedule, and is tight where it should be."""

from itertools import islice

import pytest

import schedlang
from schedlang.compiler.problem.formulas import MAKESPAN, Sum
from schedlang.compiler.structure.network import Network
from schedlang.runtime.checker import check
from schedlang.runtime.lower_bounds.quick_bounds import Bounds
from support.brute_force import best_costs, candidates
from support.series import IS_ASKED, PLANTS, tiny_model, whole_series

# By default, only the candidates that start earliest.
MOST_CANDIDATES = None if IS_ASKED else 60


@whole_series
@pytest.mark.parametrize("number", PLANTS.asked if IS_ASKED else range(PLANTS.count))
def test_no_schedule_of_a_plant_passes_a_bound_a_head_or_a_tail(number):
    text, problem, reach = tiny_model(number, None, PLANTS)
    print(text)
    network = Network(problem)
    bounds, lengths = Bounds(network), network.shortest()
    goals = [criterion.cost for criterion in problem.goal.criteria]
    parts = [Sum.of(term) for goal in goals for _, term in goal.terms]
    sums = [Sum.of(MAKESPAN), *goals, *parts, *(part * -1 for part in parts)]
    limits = [(total, least) for total in sums if (least := bounds.of(total)) is not None]
    heads, tails = network.heads(lengths), network.tails(lengths)
    for schedule in islice(candidates(problem, reach), MOST_CANDIDATES):
        if (verdict := check(problem, schedule)).violations:
            continue
        assert not bounds.rule_out_everything
        assert [(total, least) for total, least in limits if verdict.measures.total(total) < least] == []
        for at in (at for path in verdict.layout.paths for at in path if not problem.fuzziness):
            assert heads[at] <= schedule.starts[at] and schedule.ends[at] + tails[at] <= verdict.measures.last_end
        for earlier, later, lag in () if problem.fuzziness else network.sure_arcs:
            assert schedule.ends[earlier] + lag <= schedule.starts[later]


TIGHT = {
    "a group's work": ("worker u, v in g; task a, b takes 2 uses 1 of g; task c takes 1 uses 2 of g", 3),
    "a member who comes late": (
        "worker u in g; worker v in g unavailable 0..2; task a, b takes 2 uses 1 of g; task c takes 2 uses u",
        4,
    ),
    "less capacity at first": ("resource r capacity 2, 1 during 0..2; task a, b, c takes 2 uses r", 4),
    "loads by size": ("machine m batches 2; task a on m takes 3; task b on m takes 2; task c on m takes 1", 4),
    "loads by family": ("machine m batches 9; task a, b on m takes 2 family x; task c on m takes 1 family y", 3),
    "two ovens": ("machine m, n in g batches 2; task a, b, c, d on g takes 2", 2),
    "holds, even over a window": (
        "resource r unavailable 1..3; for n in 1..2 { route j[n] { a, b takes 1; holds r from a to b } }",
        4,
    ),
    "lots": ("route r lots 2 { a takes 4; b takes 2 }", 5),
    "lots with a long last step": ("route r lots 2 { a takes 2; b takes 4..5 }", 5),
    "busy time": ("machine m batches 2; machine n; task a, b on m takes 2; task c on n takes 1; minimize busy_time", 3),
    "a balance": (
        "machine m, n in g; task a, b on g takes 1; task c on g takes 3..4; minimize sum(busy(x) for x in g)",
        5,
    ),
    "the busiest": ("machine m, n in g; task a, b, c on g takes 1; minimize max(busy(x) for x in g)", 2),
    "one job's times": (
        "route r due 2 { a takes 1; b takes 2 }; task c takes 1; minimize end(r.a) + tardiness(r.b)",
        2,
    ),
    "a peak": ("resource r capacity 5; task a takes 1 uses r 3; task b takes 1 uses r 2; minimize peak(r)", 3),
    "a late end": ("task a, b takes 1; maximize end(a)", -5),
}


@pytest.mark.parametrize(("text", "best"), TIGHT.values(), ids=TIGHT)
def test_the_bound_is_the_optimum(text, best):
    problem = schedlang.loads(f"{text}; horizon 5")
    assert best_costs(problem, 5) == {(best,)}
    assert Bounds(Network(problem)).of(problem.goal.criteria[0].cost) == best
