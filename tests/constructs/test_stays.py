import pytest

import schedlang
from support.cases import WASH, assert_best, each_of

CASES = {
    "the cheaper changeover": (
        WASH + "machine tank setup wash; route r family w { x takes 1; y takes 1; holds tank from x to y }\n"
        "route s family k { x takes 1; y takes 1; holds tank from x to y }",
        6,
    ),
}


@each_of(CASES)
def test_the_best_schedule(text, best):
    assert_best(text, best)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WASH + "machine tank setup wash; task x takes 1; holds tank from x to x", "needs a `family`"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(schedlang.ModelError, match=message):
        schedlang.loads(text)


def test_the_result_has_holds_with_their_setups_and_no_further_steps():
    problem = schedlang.loads(
        WASH + "machine tank setup wash; route r family w { x takes 1; y takes 1; holds tank from x to y }\n"
        "route s family k { x takes 1; y takes 1; holds tank from x to y }"
    )
    result = schedlang.solve(problem, 60, engine="general", iterations=2000, workers=1)
    data = result.to_dict()
    assert schedlang.verify(problem, data) == []
    assert [(own.origin, own.start, own.end, own.setup) for own in result.holds] == [
        ("r.x", 0, 2, None),
        ("s.x", 4, 6, 2),
    ]
    assert (len(result.operations), [job.name for job in result.jobs]) == (4, ["r", "s"])
