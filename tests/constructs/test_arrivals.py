import pytest

import schedlang
from support.cases import WASH, assert_best, each_of

CASES = {
    "after the release": (WASH + "machine m setup wash starts w on_arrival; task a on m takes 1 family k release 3", 6),
    "shares arrive together": (
        WASH + "machine m, n setup wash starts w on_arrival\n"
        "route r { x takes 3; y on m | n each 1 quantity 4 split 2 family k }",
        7,
    ),
    "after the step before it": (
        WASH + "machine m setup wash starts w on_arrival; route r { x takes 3; y on m takes 1 family k }",
        6,
    ),
}


@each_of(CASES)
def test_the_best_schedule(text, best):
    assert_best(text, best)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("machine m on_arrival; task a on m takes 1", "needs setups"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(schedlang.ModelError, match=message):
        schedlang.loads(text)
