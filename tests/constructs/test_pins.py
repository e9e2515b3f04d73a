from support.cases import AB, NEAR, WASH, assert_best, each_of

CASES = {
    "pinned": ("machine a; task x on a takes 2; task y on a takes 3; pin x at 2", 7),
    "a setup cannot begin before now": (
        WASH + "now 10; machine a setup wash; task x on a takes 4 family k; task y on a takes 2 family w; pin x at 0",
        17,
    ),
    "a planned setup is under way": (
        WASH
        + "now 10; machine a setup wash; task x on a takes 4 family k; task y on a takes 2 family w; pin x at 0; prefer y at 11",
        13,
    ),
    "a setup on another machine is not under way": (
        WASH + "now 10; machine a setup wash; machine b unavailable 9..99; task x on a takes 4 family k; pin x at 0\n"
        "task y on a | b takes 2 family w; prefer y at 11 on b",
        17,
    ),
    "preference against a pin": (
        AB + "task x on a | b takes 3; pin x on a; prefer x at 0 on b; minimize displacement",
        3,
    ),
    "a drive cannot begin before now": (
        NEAR + "now 10; executor e base dock travel near; task x at c on e takes 1",
        17,
    ),
    "preferred machine": (
        AB + "task x on a | b takes 3; prefer x at 0 on b; unavailable b during 0..2; minimize displacement",
        2,
    ),
    "preferred work left out": ("task x takes 3 optional release 99; prefer x at 2; minimize displacement", 5),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)
