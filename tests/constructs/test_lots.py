from support.cases import assert_best, each_of

CASES = {
    "gears": (
        "machine lathe, hobber, washer\n"
        "route gears lots 10 { turn on lathe takes 100; hob on hobber takes 60; wash on washer takes 60 }",
        112,
    ),
    "the first part is made in working time": (
        "machine a unavailable 1..5; route r lots 2 { x on a takes 4 pausable; y takes 9 }",
        15,
    ),
    "neighbours among the steps that are done": ("route r lots 3 { x takes 4; y takes 9 optional; z takes 4 }", 6),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)
