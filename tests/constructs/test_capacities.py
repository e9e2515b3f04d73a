from support.cases import assert_best, each_of

CASES = {
    "night crew": (
        "resource crew capacity 2, 1 during 0..8; task lift takes 3 uses crew 2; task sweep takes 8 uses crew",
        11,
    ),
    "more for a while is too short": ("resource crew capacity 1, 2 during 3..5; task x takes 3 uses crew 2", None),
    "fuzzy": ("levels 0, 1; resource crew capacity 2, 1 during 4..10; task x takes ~(1, 2, 7) uses crew 2", 13),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)
