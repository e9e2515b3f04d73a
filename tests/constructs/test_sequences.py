import pytest

from support.cases import NEAR, WASH, assert_best, each_of
from support.checking import broken_rules, changed

CASES = {
    "setup": (WASH + "machine a setup wash; task x on a takes 1 family k; task y on a takes 1 family w", 4),
    "setup during a window": (
        WASH + "machine a setup wash unavailable 1..3; task x on a takes 1 family w; task y on a takes 1 family k",
        4,
    ),
    "no triangle inequality": (
        "table t { p q r; p 0 0 9; q 9 0 0; r 9 9 0 }; machine a setup t\n"
        + "".join(f"task {f} on a takes 1 family {f}\n" for f in "pqr"),
        3,
    ),
    "forbidden": (
        "table t { w k; w 0 -; k 7 0 }; machine a setup t; task x on a takes 1 family w; task y on a takes 1 family k",
        9,
    ),
    "setup cost": (
        WASH
        + "machine a setup_cost 1.5 * wash; task x on a takes 1 family k; task y on a takes 1 family w; minimize setup_cost",
        3,
    ),
    "executor": (
        NEAR + "executor e base dock travel near; task x at a on e takes 1; task y at c on e takes 1; minimize travel",
        6,
    ),
    "coordinates": (
        "place o at (0, 0); place p at (1, 1); table t = euclidean() precision 0.01; executor e base o travel t; task x at p on e takes 0",
        2.82,
    ),
    "no idle": ("machine a no_idle; task x on a takes 1 due 0; task y on a takes 1 release 5; minimize tardiness", 5),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


@pytest.mark.parametrize(
    ("rule", "data"),
    [
        ("setup", changed("operations", 2, start=4, end=5)),
        ("drive", changed("operations", 3, start=1, end=2)),
        ("tour", changed("tours", 0, back=4)),
    ],
)
def test_each_broken_rule_is_named(rule, data):
    assert rule in broken_rules(data)
