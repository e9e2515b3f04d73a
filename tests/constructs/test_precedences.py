from support.cases import AB, assert_best, each_of

CASES = {
    "lag": (AB + "task x, y takes 1; x before y lag 3", 5),
    "maximum lag": ("task x takes 1 deadline 1; task y takes 1 release 5; x before y lag 0..3", None),
    "whole jobs": (AB + "project p { x, y on a takes 2 }; route r { z on b takes 1 }; p before r", 5),
    "start before start": ("task x takes 9; task y takes 8; start(x) before start(y) lag 3", 11),
    "start before end": ("task x takes 1 release 5; task y takes 2; start(x) before end(y) lag 3", 8),
    "end before end": ("task x takes 5; task y takes 1; end(x) before end(y) lag 1", 6),
    "start at start": ("task x takes 1 release 4; task y takes 5; start(y) at start(x) lag 1", 8),
    "start at end": ("task x takes 9; task y takes 3; start(x) at end(y) lag 1", 11),
    "end at start": ("task x takes 1 due 0; task y takes 1 release 7; end(x) at start(y) lag 2; minimize tardiness", 5),
    "end at end": ("task x takes 1 due 0; task y takes 6; end(x) at end(y); minimize tardiness", 6),
    "void precedence": ("task x optional takes 9; task y takes 1; x before y; require end(y) >= end(x) + 50", 1),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)
