import json

import pytest

import schedlang
from support.cases import assert_best, each_of

BILL = """machine saw, bench; stock bar amount 1; stock part amount 0; delivery bar 1 at 10
route blank[1..2] { consumes bar 1; cut on saw takes 3; produces part 1 }
route frame { clean on bench takes 4; weld on bench takes 2; consumes part 2 at weld }"""
LEAD = "machine bench; stock motor amount 1 lead 20; task a, b on bench takes 3 uses motor 1"
COUNTED = "machine bench; task first, second on bench takes 10 uses gear 10; now 20; actual first started 0 ended 10\n"
CASES = {
    "a bill": (BILL, 15),
    "a lead": (LEAD, 23),
    "a lead runs from now": (f"{LEAD}; now 5", 28),
    "a count": (COUNTED + "stock gear counted 10", 30),
    "an overdue delivery comes after the lead": (COUNTED + "stock gear counted 0 lead 7; delivery gear 10 at 15", 37),
    "amounts add up": ("stock s amount 2; delivery s 1 at 4; route r { consumes s 1; consumes s 2; a takes 1 }", 5),
    "a shortage": ("stock s amount 2; route r { for k in 1..3 { consumes s 1 }; a takes 1 }", None),
}


@each_of(CASES)
def test_the_best_value_is_proved(text, best):
    assert_best(text, best)


def solved(text, **options):
    return schedlang.solve(schedlang.loads(text), engine="general", iterations=2000, workers=1, **options)


def pegs(result):
    return [(peg["stock"], peg["from"], peg["to"], peg["amount"]) for peg in result.pegging]


def test_supplies_meet_demands_first_in_first_out():
    result = solved(
        """stock s amount 3; delivery s 4 at 9 carries "PO-1"; machine m
        route lot { make takes 5; produces s 2 }
        task a takes 1 uses s 4 release 6 due 7; task b takes 1 uses s 5 release 12 due 20"""
    )
    assert pegs(result) == [
        ("s", "stock", "a", 3),
        ("s", "lot.make", "a", 1),
        ("s", "lot.make", "b", 1),
        ("s", "delivery", "b", 4),
    ]
    assert (result.pegging[-1]["time"], list(result.pegging[-1]["carries"].values())) == (9, ["PO-1"])
    assert [(job.feeds, job.needed_by) for job in result.jobs] == [(["a", "b"], 6), ([], 7), ([], 20)]


def test_a_part_feeds_the_orders_behind_the_step_that_takes_it():
    text = """task x takes 1; route sub { a takes 1; b takes 1 }; task early, late takes 1 due 9
    x before sub.b; sub.a before early; sub before late"""
    assert {job.name: job.feeds for job in solved(text).jobs}["x"] == ["late"]


def test_only_what_no_stated_supply_covers_in_time_is_to_order():
    text = "stock s amount 1 lead 10; delivery s 2 at 30; task a takes 1 uses s 3 release 12; task b takes 1 uses s 2 release 31"
    result = solved(text)
    assert result.to_order == [{"item": "s", "amount": 2, "needed": 12, "order_by": 2}]
    assert pegs(result) == [("s", "stock", "a", 1), ("s", "to_order", "a", 2), ("s", "delivery", "b", 2)]
    assert [(own["time"], own["level"]) for own in result.stocks[0]["levels"]] == [(0, 1), (12, 0), (30, 2), (31, 0)]


def test_an_overdue_delivery_is_named_with_the_orders_that_depend_on_it():
    text = """now 20; stock s counted 0 lead 5; delivery s 4 at 15
    task part takes 1 uses s 4; task order takes 1 after part due 22; task other takes 1 due 30"""
    assert solved(text).overdue == [{"item": "s", "amount": 4, "due": 15, "expected": 25, "orders": ["part", "order"]}]


SHORT = "stock housing amount 2\ntask a, b, c takes 1 uses housing 1"


def test_a_shortage_is_an_error_of_check_and_at_once_infeasible(sched, write):
    status, _, errors = sched("check", write(SHORT))
    assert status == 2
    assert all(part in errors for part in ("model.sched:1", "`housing` is 1 short", "a (1), b (1) and c (1)", "lead"))
    result = schedlang.solve(schedlang.loads(SHORT))
    assert (result.status, result.statistics) == ("infeasible", {})
    assert "1 short" in result.notes[0]
    assert "amount 2 would have to be 3" in str(schedlang.explain(schedlang.loads(SHORT)))


@pytest.mark.parametrize(
    ("text", "is_short"),
    [
        ("task a optional takes 1 uses s 3", False),
        ("task a optional takes 1 uses s 3; require done(a)", True),
        ("task a optional takes 1 uses s 3; pin a at 0", True),
        ("task a, b optional takes 1 uses s 3; at least one of a, b", True),
        ("task a, b optional takes 1 uses s 2; exactly one of a, b; task c takes 1 uses s 1", True),
        ("task a optional takes 1 uses s 3; task b optional takes 1 uses s 2; exactly one of a, b", False),
        ("task a, b, c optional takes 1 uses s 2; at least one of a, b; at least one of b, c", False),
        ("task a takes 1 uses s 3 or takes 2 uses s 2", False),
        ("route r { a takes 1 uses s 3 } or { b takes 1 uses s 4 }", True),
        ("stock t; task a optional takes 1 uses s 3 gives t 1; task b takes 1 uses t 1", True),
    ],
)
def test_optional_work_counts_only_if_it_has_to_be_done(text, is_short, sched, write):
    assert sched("check", write(f"stock s amount 2; {text}"))[0] == 2 * is_short


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("box,gear\ngear,box", "cycle"),
        ("box,gear\nbox,geer", "geer"),
        ("box,gear\ngaer,bar", "gaer"),
    ],
)
def test_a_faulty_bill_gets_an_error_at_its_row(rows, said, write):
    write(f"parent,component\n{rows}\n", "bom.csv")
    model = """stock box, gear, bar amount 5
    product make(item) { for b in csv("bom.csv") where b.parent = item { consumes b.component 1 }; a takes 1; produces item 1 }
    for o in csv("orders.csv") { route o.order makes make(o.item) }"""
    write("order,item\nx,box\ny,gear\n", "orders.csv")
    with pytest.raises(schedlang.ModelError) as error:
        schedlang.load(write(model))
    (found,) = error.value.diagnostics
    assert (found.span.source.name[-7:], found.span.line) == ("bom.csv", 3)
    assert said in found.message


def test_a_plan_from_before_a_count_still_fits_when_it_is_replanned():
    text = "machine m; stock s counted {}; task a, b on m takes 5 uses s 1; a before b"
    later = schedlang.replan(schedlang.loads(text.format(1)), plan := solved(text.format(2)), 3)
    result = schedlang.solve(later, start_from=plan, engine="general", iterations=500, workers=1)
    assert (result.objective, pegs(result)) == (10, [("s", "stock", "b", 1)])


def test_what_was_to_be_ordered_for_begun_steps_counts_as_bought():
    text = "machine m; stock s lead 4; task a, b on m takes 5 uses s 1; a before b"
    later = schedlang.replan(schedlang.loads(text), plan := solved(text), 7)
    assert "was to be ordered" in later.warnings[0].message
    assert schedlang.solve(later, start_from=plan, engine="general", iterations=500, workers=1).objective == 16


def test_the_gearboxes_read_their_bill_and_blame_the_motors(examples, sched, tmp_path):
    model, plan = examples / "gearboxes" / "plant.sched", tmp_path / "plan.json"
    assert sched("solve", model, "--rule", "edd", "-q", "-o", plan)[0] == 0
    uses = {own.id: own.uses for own in schedlang.load_result(plan).operations}
    assert uses["SO-1001.op10"] == {"HSG_S": 4, "SHAFT": 8, "GEAR_A": 4, "PINION": 4, "BEARING": 16}
    told = json.loads(sched("explain", model, plan, "--json")[1])
    assert (told["bottleneck"]["name"], told["bottleneck"]["kind"]) == ("MOTOR", "material")


@pytest.mark.parametrize(
    ("text", "bought", "start"),
    [
        ("delivery s 10 at 6; task a on m takes 2 uses s 10 due 50", 0, 6),
        ("delivery s 10 at 6; task a on m takes 2 uses s 10 due 7", 10, 5),
        ("delivery s 4 at 6; delivery s 4 at 9; delivery s 4 at 60; task a on m takes 2 uses s 10 due 50", 2, 9),
        ("task part takes 8 gives s 1; task a on m takes 2 uses s 1 due 20", 0, 8),
        ("delivery s 1 at 9; task a on m takes 2 uses s 1; task b on m takes 2 due 13; a before b", 0, 9),
        ("delivery s 1 at 9; task a on m takes 2 uses s 1 due 50; now 1; task b takes 3; actual b started 0", 0, 9),
    ],
)
def test_nothing_is_bought_that_is_on_its_way_in_time(text, bought, start):
    result = solved(f"machine m; stock s lead 5; {text}; minimize tardiness")
    assert (result.objective, sum(row["amount"] for row in result.to_order)) == (0, bought)
    assert [own.start for own in result.operations if own.id == "a"] == [start]
