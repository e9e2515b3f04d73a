"""Members, holds, loads, setups, stocks and capacities in every form of a result, and on their way back."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import jsonschema
import openpyxl
import pytest

import schedlang
from schedlang.reports.text import report
from support.browser import in_browser
from support.plans import POTTERY, POTTERY_PLAN, described, operation

SCHEMA = json.loads((Path(schedlang.__file__).parent / "result.schema.json").read_text())


@pytest.fixture(scope="module")
def result():
    return described(POTTERY, POTTERY_PLAN)


def test_the_result_says_who_does_what_and_when(result):
    steps = {step.id: step for step in result.operations}
    assert (steps["vase.cast"].uses, steps["mix"].gives) == ({"ann": 1, "clay": 6}, {"clay": 8})
    assert [(hold.resource, hold.group, hold.start, hold.end) for hold in result.holds] == [
        ("mould1", "moulds", 0, 5),
        ("mould2", "moulds", 3, 5),
    ]
    assert [(load.operations, load.start, load.end, load.size) for load in result.loads] == [
        (["vase.fire", "bowl.fire"], 5, 11, 50)
    ]
    assert (steps["vase.fire"].takes, steps["vase.fire"].load, steps["bowl.fire"].load) == (6, 1, 1)
    paint = steps["paint"]
    assert (paint.setup, paint.setup_start, paint.setup_pauses, paint.setup_uses) == (3, 6, [[8, 10]], {"bob": 1})
    assert [tuple(level.values()) for level in result.stocks[0]["levels"]] == [(0, 0), (2, 8), (3, 2), (9, 7)]
    assert [tuple(level.values()) for level in result.capacities[0]["levels"]] == [
        (0, 2, 2),
        (2, 2, 0),
        (4, 1, 0),
        (8, 2, 0),
    ]
    assert result.measures["busy_time"] == 2 + 2 + 6 + 2


def test_it_fits_the_schema_verifies_and_reads_back_whole(result, write):
    data = json.loads(result.to_json())
    jsonschema.validate(data, SCHEMA)
    assert schedlang.verify(result.problem, data) == []
    assert schedlang.load_result(write(result.to_json(), "plan.json")) == result


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        (
            lambda d: operation(d, "vase.cast").update(uses={"mould1": 1}),
            "needs 1 of potters, but its `uses` has mould1",
        ),
        (lambda d: operation(d, "vase.cast").pop("uses"), "vase.cast needs 1 of potters"),
        (lambda d: operation(d, "paint").update(setup_uses={"zed": 1}), "its `setup_uses` has zed"),
        (lambda d: operation(d, "paint").pop("setup_uses"), "the setup for paint needs 1 of potters"),
        (lambda d: operation(d, "mix").update(setup_uses={"ann": 1}), "does not use just what"),
        (lambda d: operation(d, "mix").update(gives={"clay": 9}), "gives just what is stated"),
        (lambda d: operation(d, "bowl.fire").update(end=12), "do not end together"),
        (lambda d: d["holds"][1].update(resource="mould1"), "mould1 is over its capacity"),
        (lambda d: d["holds"][1].update(resource="ann"), "the model has no hold of ann"),
        (lambda d: d["holds"][1].update(end=4), "does not have the times of its steps"),
        (lambda d: d.pop("holds"), "needs 1 of moulds"),
        (lambda d: d["loads"][0]["operations"].pop(), "a load is all that starts together"),
    ],
)
def test_a_wrong_edit_is_named(result, edit, said):
    edit(data := json.loads(result.to_json()))
    assert said in str(schedlang.verify(result.problem, data)[0])


@pytest.mark.parametrize("changes", [{"holds": 3}, {"holds": [{"resource": 1}]}, {"loads": [{"machine": "kiln"}]}])
def test_a_malformed_part_is_refused(result, changes):
    with pytest.raises(schedlang.ModelError, match=r"must be|needs"):
        schedlang.verify(result.problem, result.to_dict() | changes)


def test_members_find_their_places_in_any_order():
    text = """worker ann, bob in crew; task other takes 2 uses bob
    task lift takes 4 uses 1 of crew from 0 to 2, 1 of crew from 2 to 4"""
    plan = {"operations": [("other", 0, 2), ("lift", 0, 4, {"uses": {"bob": 1, "ann": 1}})]}
    assert list(described(text, plan).operations[1].uses) == ["ann", "bob"]


def test_text_and_spreadsheets_have_every_part(result, tmp_path):
    lines = [" ".join(line.split()) for line in report(result).splitlines()]
    for line in ("kiln 5 11 50 of 60 vase.fire, bowl.fire", "paint booth 6 11 2 bob 1", "clay 6 0 8 7 10"):
        assert line in lines
    assert f"mould2 |{'.' * 18}{'=' * 12}{'.' * 48}|" in lines
    assert f"clay |{'_' * 12}{'8' * 6}{'2' * 36}{'7' * 24}|" in lines
    for ending in ("csv", "xlsx"):
        schedlang.save(result, tmp_path / f"plan.{ending}")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["on"] for row in rows if row["kind"] == "hold"] == ["mould1", "mould2"]
    assert [(row["setup_uses"], row["setup_pauses"]) for row in rows if row["setup_start"]] == [("bob 1", "8..10")]
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert [book[name].max_row - 1 for name in ("Loads", "Holds", "Stocks", "Capacities")] == [1, 2, 4, 4]


def test_the_chart_draws_every_part(result, tmp_path):
    schedlang.save(result, tmp_path / "plan.svg")
    drawn = [own for own in ElementTree.parse(tmp_path / "plan.svg").iter() if len(own) or own.get("points")]
    kinds = [own.get("class") for own in drawn]
    assert [kinds.count(kind) for kind in ("load", "hold", "setup", "setup_pause", "area")] == [1, 2, 4, 2, 2]


def test_the_page_draws_and_tells_of_every_part(result, tmp_path):
    script = """const row = (name) => gantt.rows.findLast((own) => own.name === name);
    const told = (name, kind) => inspector.details(row(name).bars.find((bar) => bar.kind === kind)).filter(Boolean).join("; ");
    const answer = [told("kiln", "work"), told("mould2", "hold"), told("bob", "setup"), inspector.amounts(row("clay").curve, 4)];
    byId("by-route").click();
    return [...answer, told("vase", "hold"), data.schedules[0].utilisation.find(([name]) => name === "kiln")[1]]"""
    fired, held, setup, level, in_route, busy = in_browser(result, tmp_path, script)
    assert "in a load of 50 out of 60: vase.fire, bowl.fire" in fired
    assert (held, in_route) == ("held: bowl.cast to bowl.fire; starts 3; ends 5", "held: mould1; starts 0; ends 5")
    assert setup == "setup: paint; starts 6; ends 11; uses bob 1"
    assert (level, busy) == (["clay", "level 2 since 3", "capacity 10"], 6 / 13)
