import pytest

import schedlang
from support.cases import WASH, assert_best, each_of

TANKS = WASH + "machine t1, t2 in tanks setup wash starts w\n"
SAUCE = "route {} family {} {{ x takes 1; y takes 2; holds 1 of tanks from x to y }}\n"
CLEANED = "machine tank setup pairs((k, k, 3)) default 3; now 2\n"
BOOKED = TANKS + SAUCE.format("r", "k") + SAUCE.format("q", "k") + SAUCE.format("s", "w") + "now 5\n"

CASES = {
    "bookings say which tanks need cleaning": (
        BOOKED + "actual r.x started 2 ended 3 uses t1; actual q.x started 2 ended 3\n"
        "actual r.y started 3 ended 5; actual q.y started 3 ended 5 uses t2",
        13,
    ),
    "a tank that is held is not cleaned before it is free": (
        CLEANED + "route r, q family k { x takes 1; y takes 2; holds tank from x to y }; actual r.x started 0 ended 1",
        10,
    ),
    "a tank was set up in time for a step that is running": (
        WASH
        + "machine tank setup wash starts k; route r family w { x takes 6; y takes 1; holds tank from end(x) to y }\n"
        "now 5; actual r.x started 0",
        7,
    ),
    "a running step names the tank that it will fill": (
        TANKS + "route r, q family w { x takes 4; y takes 3; holds 1 of tanks from end(x) to y }; now 5\n"
        "actual r.x started 0 ended 4 uses t1; actual r.y started 4; actual q.x started 3 uses t1",
        10,
    ),
    "a hold that begins at `now` has had its setup": (
        TANKS + SAUCE.format("r", "k") + "now 1; actual r.x started 1 uses t1",
        4,
    ),
    "and which one is still held": (
        BOOKED + "actual r.x started 2 ended 3 uses t1; actual r.y started 3 remaining 9; minimize end(q)",
        10,
    ),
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


def test_a_hold_whose_tank_is_not_booked_gets_a_warning():
    (warning,) = schedlang.loads(BOOKED + "actual r.x started 2 ended 3").warnings
    assert "which of `tanks` `r.x` has held" in warning.message


def test_a_replanning_keeps_the_setup_of_a_tank_that_is_under_way():
    problem = schedlang.loads(TANKS + SAUCE.format("r", "k"))
    later = schedlang.replan(problem, schedlang.solve(problem, 60), 1)
    assert schedlang.solve(later, 60).objective == 5


@pytest.mark.parametrize(
    "end", ["y takes 1; holds tank from x to start(y)", "y takes 1 optional; holds tank from x to y"]
)
def test_a_plan_is_valid_whose_running_hold_has_nothing_left(end):
    problem = schedlang.loads(CLEANED + f"route r family k {{ x takes 2; {end} }}; actual r.x started 0 ended 2")
    assert schedlang.verify(problem, schedlang.solve(problem, 60).to_dict()) == []


def test_a_hold_feeds_nothing():
    result = schedlang.solve(schedlang.loads(TANKS + SAUCE.format("r due 50", "w")), 60)
    assert result.jobs[0].needed_by == 50
