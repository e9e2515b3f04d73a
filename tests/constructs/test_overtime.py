import pytest

import schedlang
from support.cases import assert_best, each_of

CASES = {
    "all of it or none, for each step": (
        "machine m overtime 4..8; task a on m takes 6 pausable deadline 9; minimize overtime",
        2,
    ),
    "a pause avoids it": ("machine m overtime 4..8; task a on m takes 6 pausable deadline 11; minimize overtime", 0),
    "a limit within a window": ("machine m; task a, b on m takes 3; require busy(m, 0..6) <= 4", 8),
}


@each_of(CASES)
def test_the_best_schedule(text, best):
    assert_best(text, best)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("machine m overtime 1..2; task a on m takes ~(1, 2, 3)", "fuzzy times do not combine"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(schedlang.ModelError, match=message):
        schedlang.loads(text)


def test_the_plan_says_whose_overtime_it_needs_on_which_day():
    problem = schedlang.loads(
        "begins 2027-03-01 00:00; unit hour; horizon 2d; shift day from 08:00 to 16:00; shift late from 16:00 to 20:00\n"
        "machine m works day overtime late; task a on m takes 10; minimize makespan"
    )
    result = schedlang.solve(problem, 60, engine="general", iterations=2000, workers=1)
    data = result.to_dict()
    assert schedlang.verify(problem, data) == []
    assert [(own["resource"], own["day"], own["time"]) for own in result.overtime] == [("m", "2027-03-01", 2)]
    assert (result.measures["overtime"], result.operations[0].uses) == (2, {})
