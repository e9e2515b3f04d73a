from support.cases import AB, assert_best, each_of
from support.checking import broken_rules, changed

CASES = {
    "stock": (AB + "stock s amount 5; task x, y takes 1 uses s 3 or takes 4", 4),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


def test_the_broken_rule_is_named():
    assert "stock" in broken_rules(changed("operations", 1, end=5))
