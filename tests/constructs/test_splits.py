import pytest

import schedlang
from support.cases import AB, assert_best, each_of

CASES = {
    "even shares": (AB + "task t on a | b takes 2 each 1 quantity 10 split 2", 7),
    "a least share": (
        "machine a; machine b unavailable 0..7; task t on a | b takes 2 each 1 quantity 10 split 2 least 4",
        12,
    ),
    "what follows waits for the last share": (
        AB + "route r quantity 4 { x on a | b each 1 split 2; y on a takes 1 }",
        3,
    ),
}


@each_of(CASES)
def test_the_best_schedule(text, best):
    assert_best(text, best)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            AB + "route r no_wait quantity 4 { x on a | b each 1 split 2; y on a takes 1 }",
            "does not combine with `no_wait`",
        ),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(schedlang.ModelError, match=message):
        schedlang.loads(text)


def test_each_share_is_an_operation_and_keeps_its_pieces_once_begun():
    problem = schedlang.loads(AB + "task t on a | b takes 2 each 1 quantity 10 split 2")
    result = schedlang.solve(problem, 60, engine="general", iterations=2000, workers=1)
    data = result.to_dict()
    assert schedlang.verify(problem, data) == []
    assert [(own.id, own.quantity) for own in result.operations] == [("t.1", 5), ("t.2", 5)]
    later = schedlang.solve(schedlang.replan(problem, result, 3), 60, engine="general", iterations=500, workers=1)
    assert later.operations == result.operations
    data["operations"][0]["quantity"] = 4
    assert "split" in {own.rule for own in schedlang.verify(problem, data)}
