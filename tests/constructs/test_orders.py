from support.cases import AB, assert_best, each_of

CASES = {
    "direct succession": (
        "machine a; task x on a takes 1 deadline 1; task y on a takes 1 release 5; task z on a takes 2; x directly before y",
        8,
    ),
    "same order": (
        AB
        + "route r { x on a takes 1; y on b takes 1 }; route s { x on b takes 1; y on a takes 1 }; same order on a, b",
        4,
    ),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)
