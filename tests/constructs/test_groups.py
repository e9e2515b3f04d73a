import schedlang
from support.cases import assert_best, each_of

CASES = {
    "skills": (
        "machine bay1, bay2 in bays; worker ann in welders, fitters; worker bob in welders; worker cat in fitters\n"
        "task frame on bays takes 4 uses 2 of welders, 1 of fitters\n"
        "task hinge on bays takes 3 uses 1 of welders; task latch on bays takes 3 uses 2 of fitters",
        7,
    ),
    "a named member fills no second place": (
        "worker ann in g; worker bob in g unavailable 0..5; task x takes 1 uses ann, 1 of g",
        6,
    ),
    "a step pauses and pays for its own member only": (
        "worker ann in g unavailable 1..4 rate 1; worker bob in g unavailable 2..3 rate 2\n"
        "task x takes 3 uses 1 of g pausable deadline 5; minimize cost + makespan",
        10,
    ),
    "fuzzy": ("levels 0, 1; worker ann, bob in g; task x, y, z takes ~(1, 2, 7) uses 1 of g", 6),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


def test_a_large_group_does_not_multiply_into_alternatives():
    problem = schedlang.loads(
        "machine m[1..4] in mills; worker w[1..50] in g; task t[1..6] on mills takes 2 uses 20 of g"
    )
    text = schedlang.to_minizinc(problem)
    assert "MODE = 1..24;" in text and "PICK = 1..300;" in text
    result = schedlang.solve(problem, 60, engine="cp")
    assert (result.status, result.objective) == ("optimal", 6)
