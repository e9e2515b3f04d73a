"""Orders, lateness, dispatch lists, facts and comparisons, on plans that can be checked by eye."""

import csv
import json
from dataclasses import replace
from datetime import datetime
from xml.etree import ElementTree

import openpyxl
import pytest

import schedlang
from schedlang.reports.bars import bars_of
from schedlang.reports.changes import changes
from schedlang.reports.comparison import comparison
from schedlang.reports.durations import spoken
from schedlang.reports.orders import late_orders
from schedlang.reports.page import page_data
from schedlang.reports.text import report
from schedlang.runtime.errors import UsageError
from schedlang.runtime.result import Objective, Result
from schedlang.runtime.results.description import describe
from support.browser import in_browser
from support.plans import described, verdict_of

# Hour 0 is Monday 06:00, and the night lasts from 16 to 24.
SHOP = """unit hour; begins 2027-03-01 06:00; horizon 72; now 4
table rinse { red blue
red 0 2
blue 2 0 }
machine saw unavailable 16..24
machine booth unavailable 16..24 setup rinse
route a due 30 { cut on saw takes 3; paint on booth takes 5 family red }
route b due 20 { cut on saw takes 4; paint on booth takes 3 family blue }
task c on saw takes 1 due 40
actual a.cut started -1 remaining 3
minimize tardiness"""
STEPS = [("a.cut", -1, 7), ("a.paint", 10, 15), ("b.cut", 7, 11), ("b.paint", 25, 28), ("c", 11, 12)]
COLUMNS = {"a": {"Customer": "Zeta"}, "b": {"Customer": "<b>Acme</b>", "end": "dock 2"}, "c": {"Customer": "Mole"}}
SVG = "{http://www.w3.org/2000/svg}"


def plan(steps=STEPS):
    result = described(SHOP, {"operations": steps})
    return replace(result, jobs=[replace(job, columns=COLUMNS[job.name]) for job in result.jobs])


def parts_of(text, steps):
    verdict = verdict_of(text, {"operations": steps})
    order = late_orders(verdict, describe(verdict))[0]
    assert sum(part["time"] for part in order["parts"]) == order["end"] - order["release"]
    return {part["text"]: part["time"] for part in order["parts"]}


def test_the_time_of_a_late_order_is_all_accounted_for():
    assert parts_of(SHOP, STEPS) == {
        "work": 7,
        "setups": 1,
        "closed hours": 8,
        "too little time left before closing": 1,
        "waiting for saw, behind a": 7,
        "waiting for booth, behind a": 4,
    }


@pytest.mark.parametrize(
    ("text", "steps", "parts"),
    [
        (
            "now 5; task x takes 2 due 1; task y takes 1; actual y started 0 ended 1",
            [("x", 5, 7), ("y", 0, 1)],
            {"work": 2, "before now, and no fact explains it": 5},
        ),
        (
            "resource crew capacity 2; task x takes 1 uses crew 2 due 1; task y takes 3 uses crew 1",
            [("x", 3, 4), ("y", 0, 3)],
            {"work": 1, "waiting for crew, behind y": 3},
        ),
        (
            "project p due 1 { a takes 1; b takes 4; c takes 2 after a, b }",
            [("p.a", 0, 1), ("p.b", 0, 4), ("p.c", 5, 7)],
            {"work": 6, "held back by another rule or the goal": 1},
        ),
        (
            "task x takes 2 due 1 after y; task y takes 3",
            [("x", 3, 5), ("y", 0, 3)],
            {"work": 2, "waiting for y of another order": 3},
        ),
        (
            "machine m unavailable 1..3; stock resin amount 0; delivery resin 5 at 6; task x on m takes 2 uses resin 5 due 1",
            [("x", 6, 8)],
            {"work": 2, "closed hours": 2, "waiting for the stock resin, from the delivery at 6": 4},
        ),
        (
            "machine m unavailable 2..5; task x on m takes 3 pausable release 1 due 2",
            [("x", 1, 7)],
            {"work": 3, "closed hours": 3},
        ),
        ("route r lots 2 due 1 { a takes 4; b takes 4 }", [("r.a", 0, 4), ("r.b", 2, 6)], {"work": 6}),
    ],
)
def test_each_cause_is_named(text, steps, parts):
    assert parts_of(text, steps) == parts


def test_explain_speaks_of_facts_and_not_of_their_stand_ins():
    steps = [("a.cut", -1, 7), ("a.paint", 7, 12), ("b.cut", 7, 11), ("b.paint", 24, 27), ("c", 11, 12)]
    explanation = schedlang.explain(schedlang.loads(SHOP), plan(steps))
    assert "b is 7 h late: due 2027-03-02 02:00, ends 2027-03-02 09:00." in str(explanation)
    assert json.loads(json.dumps(explanation.to_dict()))["late_orders"][0]["path"] == ["b.cut", "b.paint"]
    problem = schedlang.loads(
        "machine m; now 2; task x on m takes 1; task y on m takes 1; actual x started 0 remaining 3"
    )
    stored = {"operations": [{"id": "x", "start": 0, "end": 5}, {"id": "y", "start": 5, "end": 6}]}
    chain = schedlang.explain(problem, stored).critical_chain
    assert [(link["id"], link["start"], link["reason"]) for link in chain] == [
        ("x", 0, "is under way"),
        ("y", 5, "waits for x"),
    ]


def test_times_carry_units_and_a_bound_of_nothing_is_no_gap():
    minutes = Result(clock={"unit_seconds": 60, "begins": None})
    assert [spoken(minutes, n) for n in (200, 0, -1.5, 1441)] == ["3 h 20 min", "0 min", "-1 min 30 s", "1 d 1 min"]
    assert spoken(Result(), 200) == "200"
    assert "tardiness  8 = 8 h\n" in report(replace(plan(), objectives=[Objective("tardiness", 8, 0)]))
    assert "bound 6 h, gap 25.0%" in report(replace(plan(), objectives=[Objective("tardiness", 8, 6)]))


def test_a_setup_is_not_work_at_night():
    result = plan()
    bars = [(bar.kind, bar.start, bar.end) for bar in bars_of(result, result.problem) if bar.name == "b.paint"]
    assert bars == [("work", 25, 28), ("setup", 24, 25), ("unattended", 23, 24)]


def test_every_form_has_the_carried_columns(tmp_path):
    for ending in ("csv", "xlsx", "svg"):
        schedlang.save(plan(), tmp_path / f"plan.{ending}")
    row = list(csv.DictReader((tmp_path / "plan.csv").read_text(encoding="utf-8-sig").splitlines()))[2]
    assert (row["Customer"], row["end"], row["end (order)"]) == ("<b>Acme</b>", "11", "dock 2")
    assert (row["job"], row["step"], row["job_start"]) == ("b", "cut", "7")
    assert "8 h   <b>Acme</b>" in report(plan())
    chart = ElementTree.parse(tmp_path / "plan.svg")
    assert any("<b>Acme</b>" in text.text for text in chart.iter(f"{SVG}text"))
    assert min(float(box.get("x")) for box in chart.iter(f"{SVG}rect") if box.get("class")) > 28
    assert {"now", "actual"} <= {element.get("class") for element in chart.iter()}
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert sum(row[-2] for row in list(book["Late orders"].values)[1:]) == 28
    rows = [(row[0], row[1].day, row[4], row[5], row[9]) for row in list(book["Dispatch"].values)[1:]]
    assert rows[-2:] == [("booth", 1, "a.paint", None, "Zeta"), ("booth", 2, "b.paint", "2 h", "<b>Acme</b>")]
    assert [own.id for own in book["Dispatch"].row_breaks.brk] == [4]
    assert book["Dispatch"]["C2"].value == datetime(2027, 3, 1, 5)


def test_the_page_lists_sorts_explains_and_dispatches(tmp_path):
    script = """const names = () => [...byId("order-rows").children].map((row) => row.order).join("");
    const seen = { first: names(), row: byId("order-rows").firstChild.innerText, from: gantt.from };
    document.querySelector("[data-key=carried0]").click(); seen.sorted = names();
    document.querySelector("[data-key=carried0]").click(); seen.reversed = names();
    byId("order-rows").lastChild.click(); seen.why = byId("why").innerText;
    seen.lit = gantt.drawn.filter(({ bar }) => bar.kind === "work" && !bar.faint).map(({ bar }) => bar.step);
    seen.monday = byId("dispatch-lists").innerText;
    byId("dispatch-day").value = "2027-03-02"; fire("dispatch-day", "change"); seen.tuesday = byId("dispatch-lists").innerText;
    return seen"""
    seen = in_browser(plan(), tmp_path, script)
    assert (seen["first"], seen["sorted"], seen["reversed"], seen["from"]) == ("bac", "bca", "acb", -1)
    assert "<b>Acme</b>" in seen["row"]
    assert "b is 8 h late" in seen["why"]
    assert "4 h\twaiting for booth, behind a" in seen["why"]
    assert seen["lit"] == ["b.cut", "b.paint"]
    assert ("under way" in seen["monday"], "b.paint" in seen["monday"]) == (True, False)
    assert "07:00\t10:00\tb.paint\t2 h\t3 h" in seen["tuesday"]


EARLIER = [("a.cut", -1, 7), ("a.paint", 24, 29), ("b.cut", 7, 11), ("b.paint", 11, 14), ("c", 11, 12)]


def test_the_page_draws_anew_from_new_data_such_as_a_comparison(tmp_path):
    data = json.dumps(page_data(plan(), changes(plan(EARLIER), plan()))).replace("<", "\\u003c")
    script = f"""gantt.look(5, 22); present({data}); present(data);
    const ghosts = gantt.drawn.filter(({{ bar }}) => bar.kind === "old").map(({{ bar }}) => [bar.step, bar.start]);
    return [gantt.from, ghosts, byId("changes").innerText, byId("order-rows").firstChild.innerText, byId("order-rows").children.length]"""
    start, ghosts, summary, first, count = in_browser(plan(EARLIER), tmp_path, script)
    assert (start, ghosts, count) == (5, [["a.paint", 24], ["b.paint", 11]], 3)
    assert ("2 steps moved" in summary, "Newly late: b" in summary) == (True, True)
    assert "14 h later\tnewly late" in first


def test_two_stored_plans_are_compared_without_their_model():
    old, new = (Result.from_dict(own.to_dict()) for own in (plan(EARLIER), plan()))
    titles = [title.text for title in ElementTree.fromstring(comparison(old, new, ".svg")).iter(f"{SVG}title")]
    assert any(
        title.startswith("b.paint: the old plan, 2027-03-01 17:00") and "14 h later" in title for title in titles
    )
    assert b"Newly late: b" in comparison(old, new, ".html")
    with pytest.raises(UsageError, match="svg"):
        comparison(old, new, ".csv")
