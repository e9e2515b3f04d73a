from support.cases import WASH, assert_best, each_of

CASES = {
    "changeover": (
        "machine booth unavailable 8..20 setup rinse starts black attended\n"
        "table rinse { white black; white 0 2; black 4 0 }\n"
        "task door on booth takes 6 family black; task lid on booth takes 3 family white",
        27,
    ),
    "it pauses before a pausable step": (
        WASH + "machine m unavailable 3..7 setup wash starts k attended; task x on m takes 1 family w pausable",
        10,
    ),
    "two machines wait for one setter": (
        WASH + "worker ann in setters; worker bob in setters unavailable 0..30\n"
        "machine a, b setup wash starts k setup_uses 1 of setters; task x on a takes 1 family w; task y on b takes 1 family w",
        11,
    ),
    "no pause draws it into the past": (
        WASH + "now 4; machine m unavailable 5..7 setup wash starts k attended; task x on m takes 1 family w pausable",
        12,
    ),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)
