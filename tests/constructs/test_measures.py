import pytest

import schedlang
from support.cases import assert_best, each_of
from support.checking import broken_rules, changed

CASES = {
    "earliness": ("machine a; task x, y on a takes 2 due 9 weight 3; minimize earliness + 2 * tardiness", 6),
    "late jobs": ("machine a; task x on a takes 2 due 2 weight 3; task y on a takes 2 due 2; minimize late_jobs", 1),
    "flow time": ("machine a; task x on a takes 5; task y on a takes 1 release 1; minimize flow_time", 8),
    "max tardiness": ("machine a; task x on a takes 5 due 4; task y on a takes 1 due 4; minimize max_tardiness", 2),
    "large weight": ("task x takes 10 due 0 weight 214748365; minimize tardiness", 2147483650),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


def test_the_broken_rule_is_named():
    assert "objective" in broken_rules(changed("objectives", 0, value=6))


def test_weights_past_32_bits_give_the_right_answer_or_a_refusal():
    problem = schedlang.loads(
        "machine a; task x on a takes 10 due 0 weight 214748365; task y on a takes 1 due 0; minimize tardiness"
    )
    assert schedlang.solve(problem, iterations=200, workers=1).objective == 2147483650 + 11
    with pytest.raises(schedlang.UsageError, match="32-bit"):
        schedlang.solve(problem, engine="cp")
