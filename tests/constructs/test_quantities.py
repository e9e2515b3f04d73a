import pytest

import schedlang
from support.cases import AB, assert_best, each_of

CASES = {
    "each": (AB + "route r quantity 12 { x on a takes 6 each 3 }", 42),
    "each alone": (AB + "task x on a each 2 quantity 2.5", 5),
    "one by default": (AB + "task x on a takes 1 each 2", 3),
    "rounded up to the grid": ("machine a efficiency 0.85; route r quantity 12 { x on a takes 6 each 3 }", 50),
    "the faster of a group": ("machine a in g; machine b in g efficiency 2; task x on g takes 9", 5),
    "only what it is on counts": ("machine a; worker w efficiency 2; task x on a takes 8 uses w", 8),
    "a step's own": (AB + "route r quantity 3 { x on a each 1; y on b each 1 quantity 6 }", 9),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


def test_the_result_gives_each_quantity():
    result = schedlang.solve(schedlang.loads(CASES["a step's own"][0] + "; task z on a takes 1"), 20)
    assert {own.id: own.quantity for own in result.operations} == {"r.x": 3, "r.y": 6, "z": None}


def test_an_efficiency_of_nothing_is_refused():
    with pytest.raises(schedlang.ModelError, match="for a breakdown, write `down`"):
        schedlang.loads("machine a efficiency 0; task x on a takes 1")
