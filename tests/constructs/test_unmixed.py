import pytest

import schedlang
from support.cases import assert_best, each_of

CASES = {
    "families take turns": (
        "resource silo capacity 9 unmixed; task a, b takes 2 uses silo family w; task c takes 3 uses silo family k",
        5,
    ),
    "in a hold too": (
        "resource silo capacity 9 unmixed; task a takes 2 family w; holds silo from a to a; task c takes 3 uses silo family k",
        5,
    ),
}


@each_of(CASES)
def test_the_best_schedule(text, best):
    assert_best(text, best)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("resource silo capacity 9 unmixed; task a takes 2 uses silo", "needs a `family`"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(schedlang.ModelError, match=message):
        schedlang.loads(text)
