from support.cases import AB, assert_best, each_of
from support.checking import broken_rules, changed

CASES = {
    "stock": (AB + "stock s amount 5; task x, y takes 1 uses s 3 or takes 4", 4),
    "resin": (
        "machine mixer, filler; stock resin amount 10 capacity 50; delivery resin 30 at 12\n"
        "task mix on mixer takes 2 gives resin 20; task fill1, fill2 on filler takes 3 uses resin 25",
        15,
    ),
    "a full tank holds work back": (
        "stock s amount 2 capacity 2; task x takes 1 gives s 2; task y takes 1 uses s 2 release 6; minimize end(x)",
        6,
    ),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


def test_the_broken_rule_is_named():
    assert "stock" in broken_rules(changed("operations", 1, end=5))
