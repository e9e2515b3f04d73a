from support.cases import assert_best, each_of

CASES = {
    "rates": ("machine a rate 5, 1 during 6..8; task x on a takes 3; minimize cost", 7),
    "budget": ("machine a rate 5, 1 during 6..8; task x on a takes 2 budget 6", 7),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)
