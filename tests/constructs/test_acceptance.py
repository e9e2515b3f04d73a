import pytest

import schedlang
from support.cases import AB, assert_best, each_of
from support.checking import VALID, broken_rules, changed

CASES = {
    "exactly one": ("task x optional takes 3; task y optional takes 2; exactly one of x, y", 2),
    "at least one": ("route r { x takes 1; y takes 3 optional; z takes 2 optional }; at least one of r.y, r.z", 3),
    "all or none": (
        "task x optional value 5 takes 1; task y optional value -9 takes 1; all or none of x, y; maximize value",
        0,
    ),
    "alternative routes": (AB + "route r { x on a takes 2; y on b takes 2 } or { z on a takes 3 }", 3),
    "choice inside an optional route": (
        "route r optional { s takes 5; x, y takes 1 optional; exactly one of x, y }; task z takes 1",
        1,
    ),
    "choice inside an alternative route": (
        "route r { s takes 1; x takes 2 optional; y takes 3 optional; at least one of x, y } or { z takes 4 }",
        3,
    ),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


@pytest.mark.parametrize(
    ("rule", "data"),
    [
        ("presence", changed("operations", 2, id="r.x")),
        ("presence", {**VALID, "operations": VALID["operations"][:3]}),
    ],
)
def test_each_broken_rule_is_named(rule, data):
    assert rule in broken_rules(data)


def test_only_the_chosen_route_is_in_the_result():
    result = schedlang.solve(schedlang.loads(CASES["alternative routes"][0]), 60)
    assert ([operation.id for operation in result.operations], result.rejected) == (["r.z"], [])


def test_a_choice_that_forces_an_optional_route_warns():
    problem = schedlang.loads("route r optional { x, y takes 1 optional }; exactly one of r.x, r.y")
    assert "compulsory" in problem.warnings[0].message
