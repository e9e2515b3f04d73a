"""What `explain` advises must work when it is written into the model."""

from types import SimpleNamespace

import pytest

import schedlang
from schedlang.api import explanation as explaining

pytestmark = pytest.mark.usefixtures("one_worker")

WEEK = """unit hour; begins 2027-03-01 06:00; horizon 1w
shift day on mon..fri from 06:00 to 14:00
machine oven works day
"""


def explained(text):
    return schedlang.explain(schedlang.loads(text), time_limit=240)


def changes(explanation):
    return [(remedy["change"], remedy["suffices"]) for remedy in explanation.relaxations]


def test_a_step_longer_than_any_shift_must_be_pausable():
    explanation = explained(WEEK + "task cure on oven takes 10h")
    assert "cure fits no open stretch of oven: it takes 10, and the longest is 8" in str(explanation)
    assert "horizon" not in str(explanation)
    assert changes(explanation) == [("cure would have to be `pausable`", True)]


@pytest.mark.slow
def test_no_horizon_helps_a_route_that_may_not_wait():
    explanation = explained(WEEK + "route r no_wait { a on oven takes 5; b on oven takes 5 }")
    assert "may not wait" in str(explanation)
    assert "horizon" not in str(explanation)


@pytest.mark.parametrize(
    ("text", "needed"),
    [
        (WEEK + "task cure on oven takes 130h pausable", "2027-03-23 08:00"),
        (
            WEEK.replace("03-01", "03-03") + "holiday 2027-03-25; task cure on oven takes 130h pausable",
            "2027-03-26 08:00",
        ),
    ],
    ids=["plain", "holiday"],
)
def test_shifts_go_on_past_the_horizon(text, needed):
    ((change, suffices),) = changes(explained(text))
    assert (change.rpartition(" be ")[2], suffices) == (needed, True)
    assert schedlang.solve(schedlang.loads(text.replace("1w", needed)), 60).status == "optimal"


def test_a_deadline_is_shown_as_it_was_written():
    explanation = explained("unit hour; begins 2027-03-01; task a takes 48 deadline 2027-03-01")
    assert changes(explanation) == [("deadline 2027-03-01 would have to be 2027-03-02", True)]


def test_open_questions_get_the_time_that_is_left(monkeypatch):
    solve, clock = explaining.solve_problem, [0.0]

    def slow(problem, options, *arguments, **more):
        """Decides nothing in a sixth of the time, on a clock that only such failures move."""
        if options.time_limit <= 100:
            clock[0] += 0.6 * options.time_limit
            return schedlang.Result()
        return solve(problem, options, *arguments, **more)

    monkeypatch.setattr(explaining, "solve_problem", slow)
    monkeypatch.setattr(explaining, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    explanation = schedlang.explain(schedlang.loads("task a takes 2 deadline 1"), time_limit=600)
    assert (explanation.status, explanation.minimal) == ("infeasible", True)
    assert changes(explanation) == [("deadline 1 would have to be 2", True)]
