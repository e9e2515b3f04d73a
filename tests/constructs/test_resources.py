from support.cases import AB, assert_best, each_of
from support.checking import broken_rules, changed

CASES = {
    "capacity": ("resource crew capacity 3; task x, y takes 2 uses crew 2; task z takes 3 uses crew", 4),
    "the least amounts last": (
        "resource crew capacity 3; task x takes 4 uses crew 3; task y takes 3 uses crew; task z takes 3 uses crew 2",
        7,
    ),
    "fractions of capacity": ("resource power capacity 1.5; task x, y, z takes 1 uses power 0.75", 2),
    "partial use": (
        AB + "resource crew; task x on a takes 5 uses crew from 0 to 1; task y on b takes 5 uses crew to 1",
        6,
    ),
    "use past the horizon": (
        "horizon 5; resource r unavailable 12..20; task a takes 1 uses r from 0 to 10; require start(a) >= 1",
        2,
    ),
    "above capacity": ("resource crew capacity 2; task x takes 1 uses crew 3", None),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


def test_the_broken_rule_is_named():
    assert "capacity" in broken_rules(changed("operations", 2, start=2, end=3))
