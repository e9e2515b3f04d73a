import pytest

import schedlang

# Each bad program, the line and column of its first fault, and a part of what is said.
BAD = [
    ("machine lathe\ntask t on lathee takes 1", 2, 11, "no machine `lathee`; did you mean `lathe`?"),
    ("machin saw", 1, 1, "did you mean `machine`?"),
    ("job a { x takes 1 }", 1, 1, "did you mean `route`?"),
    ("machine m\ntask t on m tkes 3", 2, 13, "did you mean `takes`?"),
    ("task t takes 2,5", 1, 15, "decimals take a point"),
    ("route r {\n  x takes 1\n", 1, 9, "never closed"),
    ('machine "saw', 1, 9, "quote is never closed"),
    ("machine a\nmachine a", 2, 9, "declared twice"),
    ("machine m\ntask t on m", 2, 6, "needs a duration"),
    ("machine a, b\ntask t on a takes 1 or on b", 2, 21, "nothing carries over"),
    ("task t takes -1", 1, 14, "cannot be negative"),
    ("task t takes 1/0", 1, 14, "divides by zero"),
    ("resolution 0.5\ntask t takes 0.3", 2, 14, "not a multiple of the resolution"),
    ("task t takes 1/3", 1, 14, "lies on no grid"),
    ("machine m capacity 2", 1, 11, "does not go on a machine"),
    ("machine m unavailable 5..4", 1, 26, "ends before it begins"),
    ("route r { }", 1, 7, "has no steps"),
    ("param a = b\nparam b = a", 1, 11, "defined by itself"),
    ("project p { a takes 1 after c; b takes 1 after a\n c takes 1 after b }", 2, 18, "p.a -> p.b -> p.c -> p.a"),
    ("route r { a takes 1; b takes 1 }\nr.b before r.a", 2, 1, "cycle"),
    ("table t { a b\n a 0 1\n b 2 }", 3, 4, "has 1 cells, but needs 2"),
    ("table t { a b\n a 0 x\n b 2 0 }", 2, 6, "`x` is not a table cell"),
    ("table t { w; w 0 }\nmachine m setup t\ntask x on m takes 1", 3, 6, "needs a `family`"),
    ("task t takes ~(3, 2, 4)", 1, 14, "must not fall"),
    ("task t takes cuts([1, 4], [0, 3], [2, 2])", 1, 27, "not inside the one before"),
    ("task t takes cuts([1, 4], [2, 2])", 1, 14, "has 2 cuts, but needs 3"),
    ("certainty 0.5\ntask t takes ~(1, 2, 3)", 1, 11, "lies above 0.5"),
    (
        "task t takes ~(1, 2, 3)\nline l stations 1 { batch b size 1 cycle 1 }",
        2,
        6,
        "fuzzy times do not combine with a `line`",
    ),
    ("line l stations 3 { batch b size 2 cycle 1 }", 1, 29, "fewer than the line's 3 stations"),
    ("task t takes 1 due 2027-03-05", 1, 20, "when the plan begins"),
    ("begins 2027-03-01 06:00\nmachine m unavailable 12:00..13:00", 2, 23, "needs its date"),
    ("begins 2027-03-01\ntask t takes 1 due 05-03-2027", 2, 20, "looks like a date"),
    ("task t takes 1h 30m", 1, 17, "a duration has no spaces"),
    ("route r {\n  a takes 1\n  due 5\n}", 3, 3, "belongs to a step"),
    ("begins 2027-02-30", 1, 8, "is no date"),
    ("task t takes 1\nminimize makespn", 2, 10, "did you mean `makespan`?"),
    ("task t takes 1\nmaximize makespan", 2, 10, "state a `horizon`"),
    ("task a, b takes 1\nrequire start(a) * start(b) <= 3", 2, 9, "plain numbers only"),
    ("task t takes 1e999999999", 1, 14, "too many digits"),
    ("task t takes " + "(" * 99, 1, 64, "nest at most"),
    ("for i in 1..999999999 { task t[i] takes 1 }", 1, 10, "at most"),
]


@pytest.mark.parametrize(("text", "line", "column", "said"), BAD, ids=[case[3] for case in BAD])
def test_a_fault_is_located_and_explained(text, line, column, said):
    with pytest.raises(schedlang.ModelError) as caught:
        schedlang.loads(text)
    first = caught.value.diagnostics[0]
    assert said in str(first)
    assert (first.span.line, first.span.column) == (line, column)


def test_the_excerpt_has_a_caret_under_the_fault():
    with pytest.raises(schedlang.ModelError) as caught:
        schedlang.loads("machine lathe\nroute r {\n  turn on lathee takes 2\n}", name="shop.sched")
    assert str(caught.value) == (
        "shop.sched:3:11: error: no machine `lathee`; did you mean `lathe`?\n  3 |   turn on lathee takes 2\n    |           ^^^^^^"
    )


@pytest.mark.parametrize(
    "text",
    ["task a on x takes 1\ntask b takes -1\nc before a", "task a tkes 1\nroute r { b takes; c takes 1 }\nmachine"],
)
def test_one_run_names_several_faults(text):
    with pytest.raises(schedlang.ModelError) as caught:
        schedlang.loads(text)
    assert [diagnostic.span.line for diagnostic in caught.value.diagnostics] == [1, 2, 3]
