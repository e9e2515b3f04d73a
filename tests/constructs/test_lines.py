from support.cases import assert_best, each_of

CASES = {
    "line fed by a route": (
        "task x takes 7; line l stations 2 { running w cycle 1; batch y size 3 cycle 2 }; x before l.y",
        17,
    ),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)
