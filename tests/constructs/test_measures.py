import pytest

import schedlang
from support.cases import assert_best, each_of
from support.checking import broken_rules, changed

CASES = {
    "earliness": ("machine a; task x, y on a takes 2 due 9 weight 3; minimize earliness + 2 * tardiness", 6),
    "late jobs": ("machine a; task x on a takes 2 due 2 weight 3; task y on a takes 2 due 2; minimize late_jobs", 1),
    "flow time": ("machine a; task x on a takes 5; task y on a takes 1 release 1; minimize flow_time", 8),
    "max tardiness": ("machine a; task x on a takes 5 due 4; task y on a takes 1 due 4; minimize max_tardiness", 2),
    "large weight": ("task x takes 10 due 0 weight 214748365; minimize tardiness", 2147483650),
    "own sum of spans": (
        "machine a; route r, s { x on a takes 2; y on a takes 1 }; minimize sum(duration(j) for j in jobs)",
        6,
    ),
    "own distance": ("task x takes 1; minimize abs(end(x) - 40) + end(x) / 2", 20),
    "the least of what is present": (
        "task x takes 3; task y takes 1 optional; horizon 4; maximize min(duration(j) for j in jobs)",
        3,
    ),
    "own sum of fuzzy times": (
        "levels 0, 1; machine a; task x on a takes ~(1, 2, 7) due 2; task y on a takes 1; minimize tardiness(x) + end(y)",
        3,
    ),
    "a makespan less a time bounds no horizon": (
        "task x takes 1 deadline 30; task y takes 1; minimize makespan - 2 * start(x)",
        -28,
    ),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


def test_own_goals_make_a_front():
    problem = schedlang.loads("machine a; task x on a takes 2; task y on a takes 3; minimize pareto(end(x), end(y))")
    result = schedlang.solve(problem, engine="cp")
    assert result.status == "optimal"
    assert sorted([o.value for o in point.objectives] for point in result.front) == [[2, 5], [5, 3]]


def test_an_own_goal_that_may_gain_from_waiting_is_not_proved_wrongly():
    problem = schedlang.loads("task x, y takes 1; minimize max(0, 1000 * end(x) - start(y))")
    result = schedlang.solve(problem, engine="cp")
    assert result.status == "feasible" or result.objective == 0


def test_the_broken_rule_is_named():
    assert "objective" in broken_rules(changed("objectives", 0, value=6))


def test_weights_past_32_bits_give_the_right_answer_or_a_refusal():
    problem = schedlang.loads(
        "machine a; task x on a takes 10 due 0 weight 214748365; task y on a takes 1 due 0; minimize tardiness"
    )
    assert schedlang.solve(problem, iterations=200, workers=1).objective == 2147483650 + 11
    with pytest.raises(schedlang.UsageError, match="32-bit"):
        schedlang.solve(problem, engine="cp")
