from support.cases import AB, assert_best, each_of
from support.checking import broken_rules, changed

CASES = {
    "route": (AB + "route r { x on a takes 2; y on b takes 3 }", 5),
    "project": (AB + "project p { x on a takes 2; y on b takes 3; z takes 1 after x, y }", 4),
    "no wait": (
        AB + "route r no_wait { x on a takes 1; y on b takes 1 release 5 }; task z on a takes 5 release 1 deadline 6",
        8,
    ),
    "blocking": (
        AB + "route r blocking { x on a takes 1 deadline 1; y on b takes 1 release 5 }; task z on a takes 3",
        8,
    ),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


def test_the_broken_rule_is_named():
    assert "precedence" in broken_rules(changed("operations", 1, start=3, end=6))
