import pytest

from support.cases import assert_best, each_of
from support.checking import broken_rules, changed

CASES = {
    "release": ("task x takes 2 release 3", 5),
    "deadline": ("machine a; task x on a takes 2 release 1 deadline 3; task y on a takes 2", 5),
    "horizon": ("horizon 3; machine a; task x, y on a takes 2", None),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


@pytest.mark.parametrize(
    ("rule", "data"),
    [
        ("release", changed("operations", 0, start=0, end=2)),
        ("deadline", changed("operations", 1, start=28, end=31)),
        ("horizon", changed("operations", 2, start=40, end=41)),
    ],
)
def test_each_broken_rule_is_named(rule, data):
    assert rule in broken_rules(data)
