"""A goal of one's own that equals a built-in measure becomes it, and no goal ever changes its value."""

from itertools import islice

import pytest

import schedlang
from schedlang.compiler import pipeline
from schedlang.compiler.problem.formulas import OWN
from schedlang.runtime.checker import Layout, Measures, check
from support.brute_force import candidates, costs_by
from support.series import IS_ASKED, PLANTS, tiny_model, whole_series

ORDERS = """machine m rate 2; horizon 4
route r due 2 weight 3 value 5 {0} {{ a on m takes 1; b takes {1} }}
task t due 3 weight 2 value 4 release 1 {0} on m takes 1
"""
SPELLINGS = {
    "3 * tardiness(r) + 2 * tardiness(t)": {"tardiness": 1},
    "6 * tardiness(r) + 4 * tardiness(t) + makespan": {"tardiness": 2, "makespan": 1},
    "3 * max(0, end(r) - 2) + 2 * max(end(t) - 3, 0)": {"tardiness": 1},
    "max(0, 3 * (end(r) - 2)) + sum(2 * tardiness(o) for o in t)": {"tardiness": 1},
    "3 * earliness(r) + 2 * max(0, 3 - end(t))": {"earliness": 1},
    "3 * (end(r) > 2) + 2 * (tardiness(t) > 0)": {"late_jobs": 1},
    "3 * (not end(r) <= 2) + 2 * (3 < end(t))": {"late_jobs": 1},
    "3 * (end(r) >= 3) + 2 * (end(t) > 3)": {"late_jobs": 1},
    "3 * tardiness(r.b) + 2 * tardiness(t)": {"tardiness": 1},
    "max(tardiness(o) for o in jobs)": {"max_tardiness": 1},
    "max(tardiness(r), tardiness(t))": {"max_tardiness": 1},
    "max(end(o) for o in jobs)": {"makespan": 1},
    "max(end(o) for o in r.b, t)": {"makespan": 1},
    "3 * end(r) + sum(2 * (end(o) - 1) for o in t)": {"flow_time": 1},
    "3 * end(r.b) + sum(2 * (end(o) - 1) for o in t)": {"flow_time": 1},
    "sum(cost(o) for o in jobs)": {"cost": 1},
    "-5 * done(r) - 4 * done(t)": {"value": -1},
}
NEAR_MISSES = [
    "tardiness(r) + tardiness(t)",
    "3 * tardiness(r.a) + 2 * tardiness(t)",
    "3 * max(0, end(r) - 1) + 2 * tardiness(t)",
    "3 * (end(r) >= 2) + 2 * (end(t) > 3)",
    "3 * start(r) + 2 * start(t)",
    "3 * end(r) + 2 * end(t)",
    "max(end(o) for o in r.a, t)",
    "min(end(o) for o in jobs)",
    "max(0, end(r) - 2, end(t) - 3)",
    "max(2 * tardiness(r), tardiness(t))",
    "max(end(r), end(t))",
    "sum(done(o) for o in jobs)",
    "cost(r)",
]
KINDS = {
    "sure": ORDERS.format("", 1),
    "optional": ORDERS.format("optional", 1),
    "fuzzy": "levels 1; certainty 0.6\n" + ORDERS.format("", "cuts([0, 1])").replace("horizon 4", "horizon 2"),
}


def assert_same_values(text, reach, monkeypatch, most=None):
    """Returns the goal's first criterion."""
    restated = schedlang.loads(text)
    with monkeypatch.context() as patch:
        patch.setattr(pipeline, "in_measures", lambda problem: problem)
        patch.setattr(pipeline, "may_fall_for_ever", lambda problem, cost: False)
        written = schedlang.loads(text)
    for schedule in islice(candidates(written, reach), most) if written.goal != restated.goal else ():
        measures = Measures(Layout(written, schedule))
        assert costs_by(written, measures) == costs_by(restated, measures) or check(written, schedule).violations
    return restated.goal.criteria[:1]


@pytest.mark.parametrize("kind", ["sure", "optional"])
@pytest.mark.parametrize(("goal", "weights"), SPELLINGS.items(), ids=list(SPELLINGS))
def test_a_measure_is_recognised(goal, weights, kind, monkeypatch):
    (criterion,) = assert_same_values(f"{KINDS[kind]}minimize {goal}", 4, monkeypatch)
    assert criterion.cost.weights == weights


def test_a_count_of_optional_jobs_is_recognised(monkeypatch):
    (criterion,) = assert_same_values(KINDS["optional"] + "maximize sum(done(o) for o in jobs)", 4, monkeypatch)
    assert criterion.cost.weights == {"accepted": -1}


@pytest.mark.parametrize("kind", KINDS)
def test_what_is_nearly_a_measure_keeps_its_value(kind, monkeypatch):
    goals = [*NEAR_MISSES, *(goal for goal in SPELLINGS if kind == "fuzzy" and "tardiness(t) > 0" not in goal)]
    criteria = [assert_same_values(f"{KINDS[kind]}minimize {goal}", 4, monkeypatch)[0] for goal in goals]
    assert all(OWN in criterion.cost.weights for criterion in criteria[:5])


@whole_series
@pytest.mark.slow
def test_the_goals_of_random_plants_keep_their_values(monkeypatch):
    for number in PLANTS.asked if IS_ASKED else range(PLANTS.count):
        text, problem, reach = tiny_model(number, None, PLANTS)
        if problem.goal.criteria and " for o in jobs" in text:
            assert_same_values(text, reach, monkeypatch, most=200)
