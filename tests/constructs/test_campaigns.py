import pytest

import schedlang
from support.cases import WASH, assert_best, each_of

CASES = {
    "a long run is broken": (
        WASH + "machine m setup wash campaigns 0..2; task a, b on m takes 2 family w; task c on m takes 1 family k",
        12,
    ),
    "only the first and the last may be short": (
        "machine m campaigns 2..2; task a, b on m takes 2 family w; task c on m takes 1 family k",
        None,
    ),
}


@each_of(CASES)
def test_the_best_schedule(text, best):
    assert_best(text, best)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("machine m campaigns 3..2; task a on m takes 1 family w", "below the shortest"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(schedlang.ModelError, match=message):
        schedlang.loads(text)
