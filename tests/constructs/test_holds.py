from support.cases import assert_best, each_of

CASES = {
    "moulds": (
        "machine caster, bench; resource mould capacity 2\n"
        "for n in 1..3 { route part[n] {\n"
        "cast on caster takes 2; cool takes 6; strip on bench takes 1; holds mould from cast to strip } }",
        18,
    ),
    "no buffer, so no wait": (
        "resource rack capacity 0; machine m unavailable 0..5\n"
        "route r { x takes 2; y on m takes 1; holds rack from end(x) to start(y) }; minimize end(r.x)",
        5,
    ),
    "a member, across its closed time": (
        "worker ann, bob in g unavailable 1..9; task x, y, z takes 3\n"
        "holds 1 of g from x to x; holds 1 of g from y to y; holds 1 of g from z to z",
        6,
    ),
    "fuzzy": (
        "levels 0, 1; resource mould\nfor n in 1..2 { route r[n] { x takes ~(1, 2, 7); y takes 1; holds mould from x to y } }",
        8,
    ),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)
