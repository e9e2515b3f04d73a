import schedlang
from support.cases import AB, assert_best, each_of
from support.checking import broken_rules, changed

CASES = {
    "same machine": (AB + "task x, y on a | b takes 2; same machine x, y", 4),
    "different machines": (AB + "task x, y on a takes 1 or on b takes 5; different machines x, y", 5),
    "linked choices": (
        AB + "task x on a takes 1 or on b takes 4; task y on a takes 9 or on b takes 1; require x on a implies y on a",
        5,
    ),
    "require": ("task x, y takes 2; require start(y) >= 2 * end(x) + 1 or end(y) <= 1", 7),
    "require refines the grid": ("task x takes 1; require start(x) >= 2.5", 3.5),
    "machines inside a product": (
        AB + "product p { x, y on a takes 1 or on b takes 5; different machines x, y }; route r makes p",
        6,
    ),
    "grid within abs": ("horizon 9; task a takes 1; require abs(start(a) - 2.5) <= 0", 3.5),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


def test_the_broken_rule_is_named():
    assert "require" in broken_rules(changed("operations", 3, start=16, end=17))


def test_a_rule_that_can_put_work_off_without_limit_proves_no_infeasibility():
    problem = schedlang.loads("task x, y takes 1; require start(y) >= 1000 * end(x)")
    assert schedlang.solve(problem, engine="cp").status != "infeasible"
    assert schedlang.solve(schedlang.loads(schedlang.to_text(problem) + "horizon 2000"), engine="cp").objective == 1001


def test_a_long_sum_is_no_deeper_than_a_short_one():
    terms = " - ".join(f"2 * end(t{number})" for number in range(2000))
    problem = schedlang.loads(f"task t[0..1999] takes 1; require {terms} <= 5")
    factors = [factor for factor, _ in problem.requirements[0].condition.difference.terms]
    assert factors == [2] + [-2] * 1999
    assert schedlang.loads(schedlang.to_text(problem)) == problem
