import pytest

from support.cases import AB, assert_best, each_of
from support.checking import broken_rules, changed

CASES = {
    "a range bridges a wait": ("route r no_wait { x takes 1 deadline 1; y takes 2..5; z takes 1 release 5 }", 6),
    "alternatives": (AB + "task x, y, z on a takes 2 or on b takes 3", 4),
    "zero length": ("machine a unavailable 0..9; task x on a takes 0 release 4", 4),
    "decimals": ("machine a; task x on a takes 0.1; task y on a takes 0.25", 0.35),
    "steps named like rules": ("route r { all takes 1; same takes 1; at takes 1 after all; exactly takes 1 }", 4),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


@pytest.mark.parametrize(
    ("rule", "data"),
    [
        ("duration", changed("operations", 2, end=9)),
        ("alternative", changed("operations", 2, on="b")),
        ("grid", changed("operations", 2, start=5.5, end=6.5)),
    ],
)
def test_each_broken_rule_is_named(rule, data):
    assert rule in broken_rules(data)
