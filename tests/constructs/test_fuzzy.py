import pytest

import schedlang
from support.cases import assert_best, each_of

CASES = {
    "fuzzy": ("levels 0, 1; machine a; task x on a takes ~(1, 2, 7); task y on a takes 1", 4),
    "fuzzy deadline": ("certainty 0.8; task x takes ~(1, 2, 4) deadline 3", 2.375),
    "fuzzy deadline missed": ("certainty 1; task x takes ~(1, 2, 4) deadline 3", None),
    "fuzzy relation": (
        "horizon 20; levels 0, 1; task x takes ~(1, 2, 3); task y takes 1; require start(y) > end(x)",
        5,
    ),
    "fuzzy deadline missed below certainty 1": ("certainty 0.9; task x takes ~(1, 2, 9) deadline 2", None),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


@pytest.mark.parametrize("horizon", ["", "horizon 100"])
def test_a_schedule_that_needs_wide_fuzzy_starts_is_not_called_infeasible(horizon):
    text = "certainty 0.95; task a takes 1; task b takes ~(1, 1, 9) after a; task c takes 1 after b, a lag 0..1\n"
    assert schedlang.solve(schedlang.loads(text + horizon), 60, engine="cp", first=True).status == "feasible"
