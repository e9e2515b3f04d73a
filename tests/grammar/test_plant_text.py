"""What a planner writes of groups, holds, tanks, loads, changeovers, lots and sums, rightly or not."""

from random import Random

import pytest

import schedlang
from schedlang.grammar.diagnostics import Source
from schedlang.grammar.formatter import formatted
from support.random_models import sound_model
from support.random_plants import RandomPlant

PLANT = (
    "machine m1, m2 in mills; worker ann, bob in welders; stock resin amount 10 capacity 50; "
    "resource mould capacity 2; table t { a b; a 0 1; b 1 0 }\n"
)
ROUTE = "route r { a takes 1; b takes 1; "
FUZZY = "task f takes ~(1, 2, 3); "
# Each bad line, the text that is marked, and a part of what is said.
BAD = [
    ("task x takes 1 uses 2 of welder", "welder", "did you mean `welders`?"),
    ("task x takes 1 uses 2 welders", "2 welders", "write `2 of welders`"),
    ("task x takes 1 uses 1.5 of welders", "1.5 of welders", "whole numbers"),
    ("task x takes 1 uses 2 of ann", "ann", "is a worker, not a group"),
    ("param n = 1; task x takes 1 uses n + 1 of welders", "+", "goes in brackets"),
    ("task x on 2 of mills takes 1", "of", "write `uses 2 of mills`"),
    ("worker cy skills welders", "skills", "did you mean `in`?"),
    ("worker cy in m1", "m1", "cannot be a group too"),
    ("group g", "group", "needs no declaration"),
    (ROUTE + "holds mould }", "mould", "needs `from` and `to`"),
    (ROUTE + "holds mould from 0 to 5 }", "0", "not by times"),
    (ROUTE + "holds mould from a until b }", "until", "did you mean `to`?"),
    (ROUTE + "hold mould from a to b }", "hold", "did you mean `holds`?"),
    (ROUTE + "holds resin from a to b }", "resin from a to b", "is a stock"),
    ("route r { a takes 1 holds mould }", "holds", "a statement of its own"),
    ("resource c capacity 3, 1 during 8..16, 2 during 9..12", "capacity 3, 1 during 8..16, 2 during 9..12", "overlap"),
    ("shift late from 14:00 to 22:00; resource c capacity 3, 1 during lat", "lat", "did you mean `late`?"),
    ("delivery mould 1 at 3", "mould", "not a stock"),
    ("delivery resin 5 at 3, 5 at 6", ",", "a statement of its own"),
    ("task x takes 1 gives mould", "mould", "only to a stock"),
    ("route r size 5 { a takes 1 }", "size", "goes on a step"),
    ("task x takes 5..3", "5..3", "below the shortest"),
    ("machine k starts a", "starts a", "needs setups"),
    ("machine k setup t starts c", "c", "not in the table"),
    ("route r { a takes 1 lots 2 }", "lots", "goes on a route"),
    ("minimize sum(busy(m) for m in mills if 1)", "if", "did you mean `where`?"),
    ("minimize sum(for m in mills busy(m))", "m", "the loop comes last"),
    ("minimize busy(mills)", "mills", "sum(busy(m) for m in mills)"),
]
# Each line, and the two parts that its refusal names.
REFUSED = [
    ("route r lots 2 no_wait { a takes 1 }", "`lots`", "`no_wait`"),
    ("route r lots 2 { a on m1 takes 1 blocking; b takes 1 }", "`lots`", "`blocking`"),
    ("machine k batches 5 no_idle", "`batches`", "`no_idle`"),
    ("machine k batches 5; route r blocking { a on k takes 1; b takes 1 }", "`batches`", "`blocking`"),
    ("machine k batches 5; task x, y on k takes 1; x directly before y", "`batches`", "`directly before`"),
    ("machine k batches 5; same order on k, m1", "`batches`", "`same order on`"),
    ("machine k batches 5 rate 1; task x on k takes 1 budget 3", "`batches`", "`budget`"),
    ("machine k batches 5; " + ROUTE + "holds k from a to b }", "`batches`", "`holds`"),
    (FUZZY + "task x takes 1 gives resin", "fuzzy", "`gives`"),
    (FUZZY + "stock s; delivery s 1 at 2", "fuzzy", "`delivery`"),
    (FUZZY + "task x takes 1..2", "fuzzy", "range"),
    (FUZZY + "machine k batches 5", "fuzzy", "`batches`"),
    (FUZZY + "machine k setup t attended", "fuzzy", "`attended`"),
    (FUZZY + "machine k setup t setup_uses mould", "fuzzy", "`setup_uses`"),
    (FUZZY + "route r lots 2 { a takes 1 }", "fuzzy", "`lots`"),
    (FUZZY + "minimize idle(m1)", "fuzzy", "`idle`"),
]
DOUBTFUL = [
    ("task x takes 1 uses 3 of welders", "needs more of `welders` than there is"),
    (ROUTE + "holds mould from b to a }", "ends before it begins"),
    (ROUTE + "holds mould 3 from a to b }", "more of `mould` than there is"),
    ("machine k setup t setup_uses 3 of welders; task x takes 1", "a setup of `k` needs more of `welders`"),
    ("task x on m1 takes 3 size 5", "no machine has `batches`"),
    ("machine k batches 4; task x on k takes 3 size 5", "larger than any load"),
]
ROWS = 'name,skills,n,group,low,high,stock,when,step,none\nx,"a, b",2,welders,3,5,resin,4,a,\ny,,,,,,,,,\n'
# A loop's body over a full row and an empty one, and what it stands for.
LOOPS = [
    ("worker r.name in r.skills", "worker x in a, b; worker y"),
    (
        "task r.name takes 3..r.high uses r.n of r.group gives r.stock r.n size r.low",
        "task x takes 3..5 uses 2 of welders gives resin 2 size 3; task y takes 3",
    ),
    ("delivery r.stock r.n at r.when", "delivery resin 2 at 4"),
    ("machine r.name batches r.low..r.high", "machine x batches 3..5; machine y"),
    ("machine r.name batches r.none..r.high", "machine x batches 5; machine y"),
    (
        "machine r.name setup t starts r.step setup_uses r.n of r.group",
        "machine x setup t starts a setup_uses 2 of welders; machine y setup t",
    ),
    (
        "resource r.name capacity 3, r.n during r.low..r.high",
        "resource x capacity 3, 2 during 3..5; resource y capacity 3",
    ),
    (
        "route r.name lots r.n { a takes 1; holds mould from r.step to r.step }",
        "route x lots 2 { a takes 1; holds mould from a to a }; route y { a takes 1 }",
    ),
]


def first_fault(line):
    with pytest.raises(schedlang.ModelError) as caught:
        schedlang.loads(PLANT + line)
    return caught.value.diagnostics[0]


@pytest.mark.parametrize(("line", "marked", "said"), BAD)
def test_a_fault_is_located_and_explained(line, marked, said):
    fault = first_fault(line)
    assert (fault.span.line, fault.span.text) == (2, marked)
    assert said in f"{fault.message}; {fault.advice}"


@pytest.mark.parametrize(("line", "one", "other"), REFUSED)
def test_a_refusal_names_both_parts(line, one, other):
    fault = first_fault(line)
    said = f"{fault.message}; {fault.advice}"
    assert (fault.span.line, one in said, other in said) == (2, True, True), said


@pytest.mark.parametrize(("line", "said"), DOUBTFUL)
def test_what_is_rarely_meant_gets_a_warning(line, said):
    (warning,) = schedlang.loads(PLANT + line).warnings
    assert (warning.span.line, said in warning.message) == (2, True)


@pytest.mark.parametrize(("body", "meant"), LOOPS)
def test_empty_cells_drop_their_clauses(body, meant, write, tmp_path):
    write(ROWS, "rows.csv")
    looped = schedlang.loads(f'{PLANT}for r in csv("rows.csv") {{ {body} }}', files=tmp_path)
    assert looped == schedlang.loads(PLANT + meant)


@pytest.mark.parametrize(
    ("looped", "meant"),
    [
        ("for j in jobs { task check[j] takes 1 after j }", "task checkx takes 1 after x; task checky takes 1 after y"),
        ("for m in mills { unavailable m during 1..2 }", "unavailable m1, m2 during 1..2"),
        ('minimize sum(2 * end(j) for j in jobs where j != "y")', "minimize 2 * end(x)"),
        ("minimize min(start(j) for j in jobs)", "minimize min([start(x), start(y)])"),
        ("require all(idle(m) <= 2 for m in mills)", "require idle(m1) <= 2; require idle(m2) <= 2"),
    ],
)
def test_loops_run_over_jobs_and_groups(looped, meant):
    head = PLANT + "horizon 9; task x takes 1; task y takes 1 optional\n"
    assert schedlang.loads(head + looped) == schedlang.loads(head + meant)


def test_the_layout():
    messy = "WORKER a,b IN w\nroute r LOTS 2{\nx takes 1 .. 2 uses ( 1+1 ) OF w\nHOLDS 1 of w from end( x ) to x\n}\nminimize sum( busy(m)for m in w )"
    assert formatted(Source("", messy)) == (
        "worker a, b in w\nroute r lots 2 {\n  x takes 1..2 uses (1 + 1) of w\n  holds 1 of w from end(x) to x\n}\n"
        "minimize sum(busy(m) for m in w)\n"
    )


def test_random_plants_survive_formatting_and_printing():
    for number in range(40):
        model, problem = sound_model(number, RandomPlant.draw_features(Random(number)), kind=RandomPlant)
        tidy = formatted(Source("", model.text))
        assert formatted(Source("", tidy)) == tidy
        assert schedlang.loads(tidy) == problem
        assert schedlang.loads(schedlang.to_text(problem)) == problem, model.text


@pytest.mark.parametrize("offset", ["+01:00", "-0500"])
def test_an_offset_is_not_read_as_a_sum(offset):
    with pytest.raises(schedlang.ModelError, match="looks like a time with an offset"):
        schedlang.loads(f"begins 2027-03-01\ntask t takes 1h release 2027-03-01T07:00{offset}")
