"""Joins, `by`, `pairs`, `dates` and `carries`, each on its own."""

import re
from random import Random
from unittest.mock import patch

import pytest

import schedlang
from schedlang.compiler.lowering.expressions.loops import Loops
from schedlang.grammar.diagnostics import ModelError
from schedlang.language_server.completion import suggestions

KEYS = [
    ["1", "01", "1.0", "1.10", "1.1", "2", "0", ""],
    ["a", "A", "1", "90m", "1h30m", "90", "01:30", ""],
    ["1,5", "1,50", "1.500", "1500", "2"],
    ["yes", "no", "1", "0"],
    ["2027-03-05", "05.03.2027", "04/03/2027", "13/03/2027", "#N/A", "7"],
]


@pytest.fixture
def load(write, tmp_path):
    def load_with(text, **files):
        for name, content in files.items():
            write(content, f"{name}.csv")
        return schedlang.loads(text, files=tmp_path)

    return load_with


def names(problem):
    return [step.name for step in problem.steps]


@pytest.mark.parametrize("sought", ["a.key", "a.n", "a.n - 1", "a.n * 30", '"1"', '"#N/A"', "90m", "2027-03-05"])
def test_a_join_means_what_a_scan_means(sought, load):
    def outcome(condition):
        loops = f'for a in csv("a.csv") {{ for b in csv("b.csv") where {condition} {{ task t[a.n, b.n] takes 1 }} }}'
        try:
            return names(load(f"begins 2027-03-01\n{loops}", **files))
        except ModelError as error:
            return [(found.span.source.name, found.span.line, found.message) for found in error.diagnostics]

    for seed in range(15):
        random = Random(seed)
        files = {
            name: "n;key\n" + "".join(f"{n};{random.choice(KEYS[seed % len(KEYS)])}\n" for n in range(1, 5))
            for name in "ab"
        }
        assert outcome(f"b.key = {sought}") == outcome(f"not b.key != {sought}"), files


@pytest.mark.parametrize("prefix", ["P-", "00"])
def test_a_join_looks_only_at_the_rows_that_match(prefix, load):
    rows = "key,n\n" + "".join(f"{prefix}{n},{n}\n" for n in range(200))
    inner = 'sum(b.n for b in csv("a.csv") where b.n >= 0 and (a.key = b.key))'
    with patch.object(Loops, "bound", autospec=True, side_effect=Loops.bound) as bound:
        problem = load(f'for a in csv("a.csv") {{ task a.key takes {inner} }}', a=rows)
    assert [step.modes[0].duration for step in problem.steps] == list(range(200))
    assert bound.call_count == 400


@pytest.mark.parametrize(
    ("keys", "order"), [("r.n", "bcad"), ("-r.n", "dabc"), ("r.kind, -r.n", "dbac"), ("r.day", "cabd")]
)
def test_rounds_in_a_stated_order(keys, order, load):
    rows = "name,n,kind,day\na,10,y,01/04/2027\nb,9,x,02/04/2027\nc,9,y,03/03/2027\nd,100,x,01/05/2027\n"
    model = f'begins 2027-03-01; dates day first; for r in csv("a.csv") by {keys} {{ task r.name takes 1 }}'
    assert "".join(names(load(model, a=rows))) == order


def test_rows_as_the_alternatives_of_tasks(load):
    model = 'machine m, k; for r in csv("a.csv") by r.name { task r.name on r.on takes r.n due r.due }'
    rows = "name,on,n,due\nb,m,1,5\na,m,2,\nb,k,3,5\n"
    assert load(model, a=rows) == load("machine m, k; task a on m takes 2; task b on m takes 1 or on k takes 3 due 5")
    with pytest.raises(ModelError, match=r"(?s)a\.csv:4.*may differ only in"):
        load(model, a=rows.replace("3,5", "3,6"))


def test_alternatives_may_come_from_an_inner_loop_and_a_round_may_have_several_steps(load):
    looped = "for n in 2, 1 by n { fit[n] takes 1; for k in 1..2 { cut[n] on m[k] takes k } }"
    plain = "; ".join(f"fit{n} takes 1; cut{n} on m1 takes 1 or on m2 takes 2" for n in (1, 2))
    assert load(f"machine m1, m2; route r {{ {looped} }}") == load(f"machine m1, m2; route r {{ {plain} }}")


def test_a_default_holds_between_all_labels_that_are_not_listed(load):
    problem = load(
        'table t = 2 * pairs((a, b, 1), (b, b, 3), (b, a, "-")) default 5 + pairs((c, a, 1h)) default 0 + 1\n'
        "machine m setup t starts e; for f in a, b, c, d { task f on m takes 1 family f }"
    )
    table = problem.resources[0].setup
    pairs = ["ab", "bb", "ba", "aa", "ca", "ad", "de", "ed", "dd"]
    assert [table.between(*pair) for pair in pairs] == [3, 7, -1, 1, 71, 11, 11, 11, 1]


def test_a_default_serves_every_kind_of_table(load):
    problem = load(
        "table t = pairs((dock, m, 1)) default 4; place dock, farm; machine m, k\n"
        "fleet agv empty t loaded t at dock; route r via agv from dock { a on m takes 1; b on k takes 1 }\n"
        "executor van base dock travel t; task visit at farm on van takes 1\n"
        "line belt stations 1 setup_cost t { batch x, y size 1 cycle 1 }"
    )
    assert schedlang.loads(schedlang.to_text(problem)) == problem
    assert problem.jobs[0].loaded.between("dock", "m") == 1
    assert problem.fleets[0].empty.between("k", "dock") == problem.resources[2].travel.between("farm", "dock") == 4
    assert problem.lines[0].setup_cost.between("x", "y") == 4


def test_a_fact_on_another_machine_gets_the_default_too(load):
    problem = load(
        "machine k; machine m setup pairs() default 4; now 2\n"
        "task a on k takes 1 family x; task b on m takes 1 family y; actual a started 0 ended 2 on m"
    )
    assert schedlang.solve(problem, 60).objective == 7


def test_a_label_in_another_case_is_the_listed_one_only_in_a_cell(load):
    machine = "machine m setup pairs((red, blue, 3)) default 9; "
    with pytest.raises(ModelError, match="did you mean `red`"):
        load(machine + "task a on m takes 1 family Red")
    rows = "id,colour\na,Red\nb,blue\nc,teal\nd,Teal\n"
    table = (
        load(machine + 'for r in csv("a.csv") { task r.id on m takes 1 family r.colour }', a=rows).resources[0].setup
    )
    pairs = [("Red", "blue"), ("Red", "red"), ("teal", "Teal"), ("Teal", "Red")]
    assert [table.between(*pair) for pair in pairs] == [3, 0, 0, 9]
    with pytest.raises(ModelError, match="`Red` may or may not mean `red`"):
        load('table t = pairs((r.a, r.b, 1) for r in csv("a.csv")) default 0', a="a,b\nred,blue\nblue,Red\n")


@pytest.mark.parametrize(("order", "days"), [("day", 62), ("month", 92)])
def test_the_stated_order_of_dates(order, days, load):
    model = (
        f'unit day; begins 2027-01-01; dates {order} first; for r in csv("a.csv") {{ task t takes 1 release r.day }}'
    )
    assert load(model, a="day,n\n04/03/2027,1\n").jobs[0].dates.release == days


def test_what_a_job_carries(load):
    problem = load(
        'param week = 12; product p(who) carries who { a takes 1 }; for r in csv("a.csv") {\n'
        'route j makes p(r.sold_to); task t takes 1 carries r.note, week carries "Twice" = 2 * week, "As" = "week" }',
        a='Sold to,Note\n007,"say\n""hi"""\n',
    )
    assert [dict(job.columns) for job in problem.jobs] == [
        {"Sold to": "007"},
        {"Note": 'say "hi"', "week": "12", "Twice": "24", "As": "week"},
    ]
    assert schedlang.loads(schedlang.to_text(problem)) == problem


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("table t = pairs((a, b, 1))", "from `b` to `a` is not listed"),
        ("table t = pairs((a, b)) default 0", "three values"),
        ("table t = pairs((a, b, -1)) default 0", "cannot be negative"),
        ("table t = straight(a, b) default 0", "only `pairs(...)`"),
        ("dates year first", "write `dates day first`"),
        ("dates day", "write `dates day first`"),
        ("dates day first; dates month first", "set twice"),
        ("for n in 1..2 order by n { task t[n] takes 1 }", "as in `by row.seq`"),
        ('task t takes 1 carries "A" = 1, "A" = 2', "carried twice"),
        ('route r { a takes 1 carries "A" = 1 }', "does not go on a step"),
        ("machine m1, m2; route r { for n in 1..2 by 0 { a on m[n] takes 1 due n } }", "may differ only in"),
        ("machine m1, m2; for k in 1 by k { route r { for n in 1..2 { a on m[n] takes 1 } } }", "declared twice"),
    ],
)
def test_faults(text, said, load):
    with pytest.raises(ModelError, match=re.escape(said)):
        load(text)


@pytest.mark.parametrize(
    ("typed", "offered"), [("dates", "day"), ("dates day", "first"), ("for r in 1 .. 3", "by"), ("route r", "carries")]
)
def test_the_editor_offers_the_words(typed, offered):
    assert offered in suggestions(typed.split(), [], None)[1]
