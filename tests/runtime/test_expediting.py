"""Why an order is late, down to the cause, and what would get it on time."""

import pytest

import schedlang
from support.browser import in_browser
from support.plans import described

pytestmark = pytest.mark.usefixtures("one_worker")

MOTORS = """machine bench; stock housing, motor; delivery housing 2 at 5; delivery motor 10 at 100 carries "PO-7"
task a, b on bench takes 3 uses housing 1, motor 1 due 10; minimize tardiness"""
MOTORS_PLAN = [("a", 100, 103), ("b", 103, 106)]
PARTS = """machine lathe, bench; stock shaft
task other on lathe takes 8 due 9; route lot { turn on lathe takes 2; produces shaft 1 }
task order on bench takes 1 uses shaft 1 due 5; minimize tardiness"""
PARTS_PLAN = [("other", 0, 8), ("lot.turn", 8, 10), ("order", 10, 11)]


def explained(text, steps, **options):
    return schedlang.explain(schedlang.loads(text), described(text, {"operations": steps}), **options)


def test_the_supply_that_came_last_is_blamed():
    told = explained(MOTORS, MOTORS_PLAN)
    assert [order["causes"][0]["for"] for order in told.late_orders] == ["motor", "motor"]
    assert "waiting for the stock motor, from the delivery PO-7 at 100" in str(told)
    assert "stock housing" not in str(told)
    assert told.bottleneck == {"name": "motor", "kind": "material", "share": 186 / 189}


def test_lateness_is_followed_through_a_part_to_its_machine():
    told = explained(PARTS, PARTS_PLAN)
    (wait,) = (part for part in told.late_orders[0]["parts"] if part["kind"] == "waiting")
    assert [(part["text"], part["time"]) for part in wait["because"]["parts"]] == [
        ("work", 2),
        ("waiting for lathe, behind other", 8),
    ]
    assert (told.late_orders[0]["causes"][0]["text"], told.bottleneck["name"]) == ("lot: waiting for lathe", "lathe")


def test_a_part_that_was_held_back_is_not_blamed():
    text = """stock motor; delivery motor 1 at 20; task part takes 1; task order takes 1 after part uses motor 1 due 9
    just_in_time"""
    assert explained(text, [("part", 19, 20), ("order", 20, 21)]).bottleneck["name"] == "motor"


def test_a_delivery_has_to_come_sooner():
    (remedy,) = explained(MOTORS, MOTORS_PLAN, job="b").remedies
    assert [(own["stock"], own["amount"], own["time"], own["by"]) for own in remedy["deliveries"]] == [
        ("motor", 1, 100, 7)
    ]
    assert (remedy["end"], remedy["giving_way"]) == (10, [])


def test_an_order_has_to_give_way():
    (remedy,) = explained(PARTS, PARTS_PLAN, job="order").remedies
    assert (remedy["kind"], remedy["giving_way"]) == ("give way", [{"name": "other", "later": 1}])


def test_a_machine_has_to_work_longer():
    text = "machine m unavailable 8..24; task x on m takes 10 pausable due 20"
    (remedy,) = explained(text, [("x", 0, 26)], job="x").remedies
    assert remedy["hours"] == [{"resource": "m", "time": 2, "windows": [[8, 10]]}]


def test_what_cannot_be_helped_is_said():
    told = explained("task x takes 10 due 5; task y takes 1 due 5", [("x", 2, 12), ("y", 0, 1)], job="x")
    assert (told.remedies, told.soonest) == ([], 10)
    assert str(explained("task y takes 1 due 5", [("y", 0, 1)], job="y")) == "y is on time."
    with pytest.raises(schedlang.UsageError, match="did you mean"):
        explained(PARTS, PARTS_PLAN, job="ordr")


def test_a_promise_brings_its_part_orders_and_heeds_the_lead():
    plant = "machine lathe, bench; stock shaft; stock bar lead 6; task old on lathe takes 4 due 12 release 8\n"
    rush = (
        "route lot { consumes bar 1; turn on lathe takes 2; produces shaft 1 }; task rush on bench takes 1 uses shaft 1"
    )
    plan = described(plant, {"operations": [("old", 8, 12)]})
    answer = schedlang.promise(schedlang.loads(plant + rush), plan, "rush")
    assert (answer.end, answer.moved) == (9, [])
    assert answer.result.to_order == [{"item": "bar", "amount": 1, "needed": 6, "order_by": 0}]


def test_the_rules_serve_stocks_and_a_part_has_its_orders_due_date():
    assert schedlang.solve(schedlang.loads(PARTS), rule="edd").objective == 1


def test_the_page_shows_an_orders_tree_and_what_to_order(tmp_path):
    text = PARTS.replace("route lot {", "stock bar lead 8; route lot { consumes bar 1;")
    script = """showOrder("order");
    const bright = gantt.rows.flatMap((row) => row.bars.filter((bar) => !bar.faint).map((bar) => [row.name, bar.job]));
    return [bright, byId("tree").innerText.split("\\n"), byId("to-order").innerText, byId("cause").textContent];"""
    bright, tree, to_order, cause = in_browser(described(text, {"operations": PARTS_PLAN}), tmp_path, script)
    assert bright == [["bar", "lot"], ["lathe", "lot"], ["bench", "order"]]
    assert tree == ["1 shaft from lot, which ends 10", "1 bar to order for 8"]
    assert to_order.split()[-4:] == ["bar", "1", "0", "8"]
    assert "waiting for the stock bar" in cause


HANDS = "machine m, n; worker ann in hands; task b on m takes 4 uses 1 of hands relieved due 5\n"
DAY = "unit hour; begins 2027-03-01 06:00; horizon 1w; shift day from 06:00 to 14:00; shift late from 14:00 to 18:00\n"


def solved_and_explained(text):
    problem = schedlang.loads(text + "\nminimize tardiness" * ("minimize" not in text))
    return schedlang.explain(problem, schedlang.solve(problem, 60), job="b")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HANDS + "task a on n takes 10 uses 1 of hands relieved due 10 weight 9", "waiting for ann"),
        (HANDS + "down ann during 0..10", "the breakdown of ann"),
        ("machine m service 8 every 10 worked 9; task b on m takes 4 due 5", "the service of m"),
        (
            "resource silo capacity 9 unmixed; task a takes 10 uses silo 1 family wheat due 10 weight 9\n"
            "task b takes 4 uses silo 1 family rye due 5",
            "waiting for silo",
        ),
        (
            "machine tank setup pairs((p, q, 1), (q, p, 5)); product sauce { x takes 9; holds tank from x to x }\n"
            "route a makes sauce family p due 9 weight 9; route b makes sauce family q due 9",
            "waiting for tank",
        ),
    ],
)
def test_crews_services_and_tanks_are_named_as_causes(text, cause):
    assert solved_and_explained(text).late_orders[0]["causes"][0]["text"] == cause


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        (
            "machine m works day overtime late; task b on m takes 10 pausable due 2027-03-01\n"
            "minimize 99 * overtime + tardiness",
            [("m", 2)],
        ),
        ("worker ann works day; task b takes 10 uses ann to 9 pausable due 2027-03-01", [("ann", 1)]),
    ],
)
def test_a_remedy_names_the_overtime_and_the_hours_of_turns_that_it_needs(text, hours):
    told = solved_and_explained(DAY + text)
    assert [(own["resource"], own["time"]) for own in told.remedies[0]["hours"]] == hours
    assert {part["kind"]: part["time"] for part in told.late_orders[0]["parts"]}["work"] == 10


def test_no_remedy_changes_what_had_begun_when_the_plan_was_made():
    problem = schedlang.loads(
        "machine m; task a on m takes 10 due 10 weight 9; task b on m takes 2 due 5; minimize tardiness"
    )
    plan = schedlang.solve(schedlang.replan(problem, schedlang.solve(problem, 60), 6), 60)
    assert schedlang.explain(problem, plan, job="b").remedies == []
