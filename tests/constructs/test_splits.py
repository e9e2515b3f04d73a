import csv

import pytest

import schedlang
from schedlang.reports.spreadsheets import result_csv
from support.cases import AB, assert_best, each_of

CASES = {
    "even shares": (AB + "task t on a | b takes 2 each 1 quantity 10 split 2", 7),
    "a least share": (
        "machine a; machine b unavailable 0..7; task t on a | b takes 2 each 1 quantity 10 split 2 least 4",
        12,
    ),
    "what follows waits for the last share": (
        AB + "route r quantity 4 { x on a | b each 1 split 2; y on a takes 1 }",
        3,
    ),
}


@each_of(CASES)
def test_the_best_schedule(text, best):
    assert_best(text, best)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            AB + "route r no_wait quantity 4 { x on a | b each 1 split 2; y on a takes 1 }",
            "does not combine with `no_wait`",
        ),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(schedlang.ModelError, match=message):
        schedlang.loads(text)


def test_each_share_is_an_operation_and_keeps_its_pieces_once_begun():
    problem = schedlang.loads(AB + "task t on a | b takes 2 each 1 quantity 10 split 2")
    result = schedlang.solve(problem, 60, engine="general", iterations=2000, workers=1)
    data = result.to_dict()
    assert schedlang.verify(problem, data) == []
    assert [(own.id, own.quantity) for own in result.operations] == [("t.1", 5), ("t.2", 5)]
    later = schedlang.solve(schedlang.replan(problem, result, 3), 60, engine="general", iterations=500, workers=1)
    assert later.operations == result.operations
    data["operations"][0]["quantity"] = 4
    assert "split" in {own.rule for own in schedlang.verify(problem, data)}


PARTS = "machine l1, l2; stock part; route p quantity 20 { t on l1 | l2 each 1 split 2; produces part 20 }\n"


def test_what_a_split_step_gives_is_listed_and_pegged_with_a_share():
    problem = schedlang.loads(PARTS + "task fit takes 2 uses part 20")
    result = schedlang.solve(problem, 60)
    (giver,) = (own for own in result.operations if own.gives)
    assert (giver.gives, [own["from"] for own in result.pegging]) == ({"part": 20}, [giver.id])
    assert schedlang.verify(problem, result.to_dict()) == []
    assert [row["step"] for row in csv.DictReader(result_csv(result).decode().splitlines())] == ["t", "t", "fit"]


@pytest.mark.parametrize("lathe", ["l1", "l2"])
def test_a_share_starts_again_after_a_breakdown_while_the_other_goes_on(lathe):
    plan = schedlang.solve(schedlang.loads(PARTS), 60)
    later = schedlang.replan(schedlang.loads(PARTS + f"down {lathe} during 4..6"), plan, 4)
    assert schedlang.solve(later, 60).objective == 16


def test_a_freeze_does_not_make_a_share_wait_for_the_repair_of_another_machine():
    text = PARTS + "pin p.t at 5"
    plan = schedlang.solve(schedlang.loads(text), 60)
    later = schedlang.replan(schedlang.loads(PARTS + f"down {plan.operations[0].on} during 3..100"), plan, 3, freeze=20)
    assert schedlang.solve(later, 60).objective == 23
