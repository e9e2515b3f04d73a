"""Bookings of pieces, stops and breakdowns. test_actuals.py has what a single `actual` means to the other constructs."""

import csv
import json
from random import Random

import pytest

import schedlang

LATHES = """machine lathe, spare in lathes; machine mill
route shaft quantity 10 { turn on lathes takes 5 each 10; slot on mill each 2 }
now 100
"""
FIRST = "actual shaft.turn on lathe started 0 ended 45 made 3 scrapped 1\n"
MILLS = "machine a, b in mills; worker w; now 2\n"
RUNNING = "actual x on a started 0 remaining 6\n"
THREE = "machine a, b, c; route r { x on a takes 2; y on b takes 3; z on c takes 1 }; now 5; actual r.y started 4\n"
ALONE = "machine m; task x on m takes 10; now 20\n"
OVERLAP = """machine a, b; stock s; route r quantity 10 { x on a each 10; y on b each 1; produces s 10 }
task z takes 1 uses s 10; now 50; actual r.y started 48 made 2
"""
PARTS = """machine m; worker ann available 0..2, 20..30; task x on m takes 10 uses ann {}
now 4; actual x started 0 stopped 4 remaining 6"""
EVENING = "machine m available 0..4, 10..30 overtime 4..8; task x on m takes 8 pausable; now 2; actual x started 0\n"
CREW = "machine m; worker ann in hands; task x on m takes 10 uses 1 of hands relieved; now 3\n"

CASES = {
    "the rest is work to do": (LATHES + FIRST, 100 + 65 + 18),
    "two bookings and a breakdown": (
        LATHES + FIRST + "actual shaft.turn on lathe started 60 ended 85 made 2; down lathe during 100..500",
        163,
    ),
    "all pieces are booked": (LATHES + FIRST + "actual shaft.turn on spare started 30 ended 95 made 6", 118),
    "finished with fewer": (LATHES + "actual shaft.turn on lathe started 0 ended 45 made 4 finished", 108),
    "running with some made": (LATHES + "actual shaft.turn on lathe started 20 made 7", 150),
    "stopped, in proportion": (
        "machine a, b; task x on a takes 8 or on b takes 4; now 5; actual x on a started 0 stopped 2 remaining 6",
        8,
    ),
    "a breakdown stops it": (MILLS + "task x on mills takes 8\n" + RUNNING + "down a during 2..200", 8),
    "and frees its operator": (
        MILLS + "task x on a takes 8 uses w pausable; task y on b takes 3 uses w\n" + RUNNING + "down a during 2..20",
        26,
    ),
    "a breakdown to come": (MILLS + "task x on mills takes 8\n" + RUNNING + "down a during 5..200", 8),
    "stated closed time stops it": (MILLS + "task x on a takes 8\n" + RUNNING + "unavailable a during 4..10", 14),
    "or pauses it": (MILLS + "task x on mills takes 8 pausable\n" + RUNNING + "unavailable a during 4..10", 14),
    "the end of a shift lets it finish": (
        "unit hour; begins 2027-03-01 06:00; horizon 1w; shift day from 06:00 to 10:00\n"
        "machine a works day; task x on a takes 3; now 3; actual x started 2 remaining 3",
        6,
    ),
    "stocks are taken once": (
        "machine a; stock s amount 1; task x on a takes 4 uses s 1; now 3; actual x started 0 stopped 2 remaining 2",
        5,
    ),
    "unbooked done": (THREE + "unbooked done", 8),
    "unbooked open": (THREE + "unbooked open", 8),
    "unbooked open, to a due date": (
        "machine a, b; route r due 3 { x on a takes 2; y on b takes 3 }; task q on a takes 4 due 2; now 5\n"
        "actual r.y started 4; unbooked open; minimize tardiness",
        13,
    ),
    "thirds add up to what is produced": (
        "machine m; stock s; route r quantity 12 { a on m each 1; produces s 100 }; task z on m takes 3 uses s 100\n"
        "now 10; actual r.a started 0 ended 4 made 4",
        21,
    ),
    "and so do those of two jobs": (
        "machine m; stock s; route r, q quantity 3 { a on m each 1; produces s 1 }; task z on m takes 3 uses s 1\n"
        "now 10; actual r.a started 0 ended 3 made 2 scrapped 1; actual q.a started 3 ended 6 made 1 scrapped 2",
        13,
    ),
    "nothing is produced if all is scrapped": (
        "machine m; stock s lead 50; route r quantity 5 { a on m each 1; b on m each 1; produces s 5 }\n"
        "task z takes 2 uses s 5; now 10; actual r.a started 0 ended 5 made 0 scrapped 5",
        62,
    ),
    "a pin that was met": (ALONE + "pin x at 15; actual x started 15; down m during 20..23", 28),
    "a pin that was missed": (ALONE + "pin x at 1; actual x started 0 stopped 4", 26),
    "a pin for the rest": (ALONE + "pin x at 30; actual x started 0 stopped 4", 36),
    "a restart takes up what remained": (ALONE + "actual x started 0 stopped 4 remaining 6; actual x started 18", 24),
    "and so does a second stop": (
        ALONE + "actual x started 0 stopped 4 remaining 20; actual x started 10 stopped 12",
        38,
    ),
    "a part of the work that is still to come": (PARTS.format("from 8 to 9 pausable"), 22),
    "a stop frees what was needed for longer": (
        "machine m; worker w; task x on m takes 9 uses w to 6; task y on w takes 1; now 2; down m during 2..20\n"
        "actual x started 0; minimize end(y)",
        3,
    ),
    "one that is over": (PARTS.format("from 0 to 1 pausable"), 10),
    "and the same without pauses": (PARTS.format("from 8"), 22),
    "a running step keeps its relieved crew": (
        CREW + "task y on ann takes 3; actual x started 0; minimize end(y)",
        13,
    ),
    "a running step is not set up again": (
        "machine m setup pairs((p, p, 2)) default 2; worker ann; now 3; actual x started 0\n"
        "task x on m takes 10 uses ann from 8 to 9 family p pausable; task y on m takes 1 family p",
        13,
    ),
    "a running step keeps to regular hours": (EVENING, 14),
    "its rest may use overtime": (EVENING + "actual x stopped 2", 8),
    "a running step cannot be put off by a pin": (CREW + "actual x started 0; pin x at 12", 10),
    "it may follow a step directly": (
        CREW + "task y on m takes 1; y directly before x; actual y started -1 ended 0; actual x started 0",
        10,
    ),
    "it keeps its tools while it waits": (
        "machine m service 1 every 99; worker ann in hands; resource jig; now 3; actual x started 0\n"
        "task x on m takes 9 uses jig, 1 of hands relieved; task y takes 1 uses jig; minimize end(y)",
        10,
    ),
    "pieces cannot overtake with a relieved crew": (
        "machine a, b; worker ann in hands; now 50; actual r.x started 0 made 4; actual r.y started 48 made 2\n"
        "route r quantity 10 { x on a each 10; y on b each 1 uses 1 of hands relieved }",
        110 + 2 + 6,
    ),
    "but may keep pace": (
        "machine a, b; worker ann in hands; now 5; actual r.x started 0 made 5; actual r.y started 1 made 4\n"
        "route r quantity 10 { x on a each 1 uses 1 of hands relieved; y on b each 1 }",
        11,
    ),
    "it did not work in the overtime that has passed": (
        "machine m available 0..2, 4..8, 12..30 overtime 2..4, 8..10; task x on m takes 8 pausable\n"
        "now 5; actual x started 0",
        14,
    ),
    "a relieved step waits if two cannot be staffed": (
        CREW + "task y takes 10 uses 1 of hands relieved; actual x started 0; actual y started 0",
        17,
    ),
    "pieces cannot overtake a step that is stopped": (
        OVERLAP + "actual r.x started 0 ended 40 made 4; down a during 50..100",
        100 + 60 + 6 + 1,
    ),
    "nor one that is running": (OVERLAP + "actual r.x started 0 made 4", 50 + 60 + 6 + 1),
    "nor after a breakdown of their own": (
        OVERLAP + "actual r.x started 0 ended 40 made 4; down b during 50..60",
        50 + 60 + 8 + 1,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_best_value_is_proved(name):
    text, best = CASES[name]
    problem = schedlang.loads(text)
    result = schedlang.solve(problem, 60)
    assert (result.status, result.objective) == ("optimal", best)
    assert schedlang.verify(problem, result.to_dict()) == []
    printed = schedlang.loads(schedlang.to_text(problem))
    assert schedlang.solve(printed, 60, engine="general", iterations=500, workers=1).objective == best


def test_scrap_lowers_what_is_produced_and_names_the_job_that_falls_short():
    text = """machine a; stock gear lead 50; now 4
    route gears quantity 4 { hob on a each 1; produces gear 4 }; task box on a takes 1 uses gear 4
    actual gears.hob started 0 ended 4 made 3 scrapped 1"""
    result = schedlang.solve(schedlang.loads(text), 60).to_dict()
    assert result["objectives"][0]["value"] == 55
    assert [own["job"] for own in result["short"]] == ["gears"]
    assert {(own["from"], own["amount"]) for own in result["pegging"]} == {("gears.hob", 3), ("to_order", 1)}


@pytest.mark.parametrize(
    ("text", "message", "line"),
    [
        (LATHES + FIRST + "actual shaft.turn started 50 ended 90 made 7", "11 pieces are booked", 5),
        (LATHES + FIRST + "actual shaft.slot started 50 ended 90 made 4", "has made only 3", 5),
        (LATHES + FIRST + "actual shaft.turn on lathe started 40 ended 90 made 1", "overlaps another", 5),
        (LATHES + FIRST + FIRST, "overlaps another", 5),
        (LATHES + "actual shaft.turn started 0 stopped 5 finished", "either `stopped` or `finished`", 4),
        (THREE, r"(?s)`r.x` has no `actual`.*unbooked done.*unbooked open", 1),
    ],
)
def test_bookings_that_contradict_each_other_get_an_error_at_their_row(text, message, line):
    with pytest.raises(schedlang.ModelError, match=message) as raised:
        schedlang.loads(text)
    assert raised.value.diagnostics[0].span.line == line


@pytest.mark.parametrize("seed", range(25))
def test_a_step_that_is_booked_in_random_parts_leaves_the_time_of_the_other_pieces(seed):
    random = Random(seed)
    quantity, takes, each = random.randint(2, 9), random.randint(0, 3), random.randint(1, 3)
    rows, left, good, now = [], quantity, quantity, 0
    while left and (not rows or random.random() < 0.6):
        made = random.randint(0, left)
        scrapped = random.randint(0, min(1, left - made))
        rows.append(
            f"actual r.x started {now} {random.choice(('ended', 'stopped'))} {now + 2} made {made} scrapped {scrapped}"
        )
        left, good, now = left - made - scrapped, good - scrapped, now + random.randint(2, 4)
    random.shuffle(rows)
    text = f"machine a, b; route r quantity {quantity} {{ x on a takes {takes} each {each}; y on b takes 1 each 1 }}"
    result = schedlang.solve(
        schedlang.loads("\n".join([text, f"now {now}", *rows])), 60, engine="general", iterations=10, workers=1
    )
    assert result.objective == now + (takes + each * left) * bool(left) + 1 + good


def test_a_plan_with_a_wrong_quantity_is_refused():
    problem = schedlang.loads(LATHES + FIRST)
    data = schedlang.solve(problem, 60).to_dict()
    data["operations"][-1]["quantity"] = 10
    assert [own.message for own in schedlang.verify(problem, data)] == ["shaft.slot has 9 pieces, not 10"]


@pytest.mark.parametrize(("until", "end"), [(100, 14), (6, 12)])
def test_a_replanning_moves_a_pausable_step_unless_the_repair_is_quicker(until, end):
    text = "machine a, b; task x on a | b takes 10 pausable"
    plan = schedlang.solve(schedlang.loads(text), 60)
    later = schedlang.replan(schedlang.loads(f"{text}; down {plan.operations[0].on} during 4..{until}"), plan, 4)
    assert schedlang.solve(later, 60).objective == end


def test_a_report_fills_in_a_plan_that_has_only_its_operations(sched, write, tmp_path):
    steps = [("shaft.turn.1", "lathe", 0, 45), ("shaft.turn", "lathe", 100, 165), ("shaft.slot", "mill", 165, 183)]
    plan = {"format": 1, "operations": [dict(zip(("id", "on", "start", "end"), own)) for own in steps]}
    model, table = write(LATHES + FIRST), tmp_path / "plan.csv"
    assert sched("report", model, write(json.dumps(plan), "plan.json"), "-o", table)[0] == 0
    rows = csv.DictReader(table.read_text("utf-8-sig").splitlines())
    assert [(row["step"], row["quantity"]) for row in rows] == [("turn.1", "4"), ("turn", "6"), ("slot", "9")]
