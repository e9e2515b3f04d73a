import pytest

import schedlang
from support.cases import AB, assert_best, each_of

# Time 0 is on a Friday at 06:00.
WEEK = """unit hour; begins 2027-03-05 06:00; horizon 2w; machine a, b
shift day on mon..fri from 06:00 to 14:00; shift weekdays on mon..fri from 00:00 to 24:00
"""
GATE = "machine a, b; resource gate unavailable 2..6\n"

CASES = {
    "waits": (AB + "route r { x on a takes 2 waits 3; y on b takes 1 }", 6),
    "waits holds nothing": (AB + "route r { x on a takes 2 waits 3; y on b takes 1 }; task z on a takes 4", 6),
    "waits does not move the job's end": (AB + "route r { x on a takes 2 waits 3 }", 2),
    "waits adds to a lag from the job": (
        AB + "route r { x on a takes 2 waits 3 }; task y on b takes 1; r before y lag 2",
        8,
    ),
    "waits past an absent step": (
        AB + "route r { x on a takes 2 waits 3; y on a takes 9 optional; z on b takes 1 }",
        6,
    ),
    "waits in a shift": (WEEK + "route r { x on a takes 6 waits 4h of day; y on b takes 1 }", 75),
    "a lag that ends with the shift": (WEEK + "task x on a takes 6; task y on b takes 1; x before y lag 2 of day", 9),
    "whole days": (WEEK + "task x on a takes 6; task y on b takes 1; x before y lag 2d of weekdays", 103),
    "working days": (WEEK + "workday 8h; task x on a takes 8; task y on b takes 1 after x lag 1d of day", 81),
    "less holidays": (WEEK + "holiday 2027-03-08; route r { x on a takes 6 waits 4h of day; y on b takes 1 }", 99),
    "a resource's hours": (GATE + "task x on a takes 1; task y on b takes 1; x before y lag 2 of gate", 8),
    "waits, then a lag": (GATE + "task x on a takes 1 waits 2; task y on b takes 1; x before y lag 2 of gate", 9),
    "the most": (
        GATE + "task x on a takes 1; task y on b takes 1 release 7; x before y lag 0..2 of gate; minimize end(x)",
        1,
    ),
    "too little at most": (
        GATE + "task x on a takes 1 deadline 1; task y on b takes 1 release 8; x before y lag 0..2 of gate",
        None,
    ),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


def test_a_lag_runs_from_what_was_booked_before_the_plan_begins():
    text = WEEK + "route r { x on a takes 6 waits 12h of day; y on b takes 1 }; actual r.x ended 2027-03-04 08:00"
    assert schedlang.solve(schedlang.loads(text), 20).objective == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WEEK + "route r { x on a takes 6 waits 1d of day; y on b takes 1 }", "workday 8h"),
        (WEEK + "route r { x on a takes 6 waits 1h of weekday; y on b takes 1 }", "did you mean `weekdays`"),
        (AB + "route r no_wait { x on a takes 6 waits 1; y on b takes 1 }", "does not combine with `no_wait`"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(schedlang.ModelError, match=message):
        schedlang.loads(text)
