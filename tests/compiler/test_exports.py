"""examples/erp/plant.sched, on its own export and on others with the same columns."""

import csv
import shutil
from fractions import Fraction

import pytest

import schedlang
from schedlang.grammar.diagnostics import ModelError

SMALL = {
    "machines": "Machine;Work centre\nsaw1;cutting\nsaw2;cutting\nbooth;painting\n",
    "changeovers": "Work centre;From;To;Minutes\npainting;white;red;15\npainting;red;white;7,5\n",
    "routings": "Item;Seq;Operation;Resource;Minutes per piece\n"
    "A;100;paint;painting;2\nA;20;cut;cutting;1,5\nB;5;cut;saw2;3\nA;20;cut;saw1;1\n",
    "orders": "Order;Item;Quantity;Colour;Due;Priority;Customer\n"
    'o1;A;3;white;02/03/2027;2;"Smith; Sons"\no2;A;4;teal;03/03/2027 14:00;1;\no3;B;1;;04/03/2027;1;Jones\n',
    "feedback": "Order;Operation;Machine;Started;Ended;Minutes left\no1;cut;saw1;01/03/2027 05:50;01/03/2027 07:20;\n",
}


@pytest.fixture
def export(examples, write, tmp_path):
    def load(**files):
        for name, text in (SMALL | files).items():
            write(text, f"{name}.csv")
        return schedlang.load(shutil.copy(examples / "erp" / "plant.sched", tmp_path))

    return load


def ways_of(problem, step):
    return sorted((problem.resources[mode.on].name, mode.duration * problem.resolution) for mode in step.modes)


def test_the_example_says_what_its_files_say(examples):
    def rows(name):
        return list(csv.DictReader((examples / "erp" / f"{name}.csv").read_text().splitlines(), delimiter=";"))

    problem = schedlang.load(examples / "erp" / "plant.sched")
    machines, routings = rows("machines"), sorted(rows("routings"), key=lambda row: int(row["Seq"]))
    expected = {}
    for order in rows("orders"):
        for row in (row for row in routings if row["Item"] == order["Item"]):
            time = int(order["Quantity"]) * Fraction(row["Minutes per piece"].replace(",", "."))
            ways = [(m["Machine"], time) for m in machines if row["Resource"] in m.values()]
            expected.setdefault(f"{order['Order']}.{row['Operation']}", []).extend(ways)
    assert [(step.name, ways_of(problem, step)) for step in problem.steps] == [
        (name, sorted(ways)) for name, ways in expected.items()
    ]
    assert [machine.name for machine in problem.resources if machine.setup] == ["booth1", "booth2"]
    assert (len(problem.actuals), problem.warnings) == (4, ())
    assert schedlang.loads(schedlang.to_text(problem)) == problem


def test_a_small_export(export):
    problem = export()
    assert [step.name for step in problem.steps] == ["o1.cut", "o1.paint", "o2.cut", "o2.paint", "o3.cut"]
    assert ways_of(problem, problem.steps[0]) == [("saw1", 3), ("saw1", 4.5), ("saw2", 4.5)]
    assert [job.dates.due * problem.resolution for job in problem.jobs] == [42 * 60, 56 * 60, 90 * 60]
    saw, _, booth = problem.resources
    changes = [("red", "white"), ("white", "red"), ("white", "teal"), ("teal", "teal")]
    assert (saw.setup, [booth.setup.between(*pair) * problem.resolution for pair in changes]) == (None, [7.5, 15, 0, 0])


def test_the_customer_reaches_the_stored_result(export, tmp_path):
    problem = export()
    result = schedlang.solve(problem, 60)
    (tmp_path / "plan.json").write_text(result.to_json())
    stored = schedlang.load_result(tmp_path / "plan.json")
    assert [job.columns["Customer"] for job in stored.jobs] == ["Smith; Sons", "", "Jones"]
    assert not schedlang.verify(problem, stored)


def test_a_work_centre_may_be_called_like_its_one_machine(export):
    problem = export(machines=SMALL["machines"].replace("booth", "painting"))
    assert ways_of(problem, problem.steps[1]) == [("painting", 6)]
    assert problem.resources[2].setup


def test_changeovers_of_another_work_centre_are_left_aside(export):
    problem = export(changeovers=SMALL["changeovers"] + "welding;red;teal;5\nwelding;teal;red;5\n")
    assert problem == export()
    assert [(warning.span.line, warning.span.text) for warning in problem.warnings] == [(4, "welding")]


def test_a_work_centre_in_another_case_is_the_same(export):
    problem = export(machines=SMALL["machines"] + "saw3;Cutting\n")
    assert (problem, problem.warnings) == (export(machines=SMALL["machines"] + "saw3;cutting\n"), ())


@pytest.mark.parametrize("name", SMALL)
def test_a_file_that_cannot_be_read_is_the_only_fault(name, export):
    with pytest.raises(ModelError) as raised:
        export(**{name: (SMALL[name] + "é").encode("cp1252")})
    assert ["not in UTF-8" in found.message for found in raised.value.diagnostics] == [True]


@pytest.mark.parametrize("name", ["feedback", "changeovers"])
def test_a_file_may_have_no_rows(name, export):
    headed = export(**{name: SMALL[name].split("\n")[0]})
    assert not (headed.actuals if name == "feedback" else headed.sequenced)
    assert not headed.warnings
    with pytest.raises(ModelError, match="this file is empty"):
        export(**{name: ""})


@pytest.mark.parametrize(
    ("name", "row", "column", "said"),
    [
        ("orders", "o4;C;1;red;04/03/2027;1;x", "Order", "for the Item `C`"),
        ("orders", "o1;B;1;red;04/03/2027;1;x", "Order", "declared twice"),
        ("orders", "o4;B;1;red;03/14/2027;1;x", "Due", "no date with the day first"),
        ("machines", "saw1;cutting", "Machine", "declared twice"),
        ("changeovers", "painting;white;red;20", "From", "listed twice"),
        ("changeovers", "paintng;red;teal;5", "Work centre", "did you mean `painting`"),
        ("changeovers", "Painting;red;teal;5", "Work centre", "may or may not mean `painting`"),
        ("changeovers", "painting;white;blue;", "Minutes", "empty"),
        ("routings", "B;5;cut;saw2;3", "Operation", "listed twice"),
        ("routings", "B;5;cut;saw2;4", "Operation", "listed twice"),
        ("routings", "B;5;trim;saw1;3", "Seq", "neither comes first"),
        ("routings", "B;6;cut;saw1;3", "Operation", "declared twice"),
        ("routings", "B;1O;trim;saw1;3", "Seq", "not a number"),
        ("routings", "B;;trim;saw1;3", "Seq", "empty"),
        ("routings", "B;6;trim;laser;3", "Resource", "no machine `laser`"),
        ("routings", "B;5;cut;;3", "Resource", "empty"),
        ("feedback", "o1;cut;saw1;01/03/2027 06:00;;5", "Operation", "overlaps another"),
        ("feedback", "o9;cut;saw1;01/03/2027 06:00;;5", "Order", "no job `o9`"),
        ("feedback", "o2;weld;saw1;01/03/2027 06:00;;5", "Operation", "`o2.weld`"),
        ("feedback", "o2;cut;saw9;01/03/2027 06:00;;5", "Machine", "no machine `saw9`"),
    ],
)
def test_a_fault_names_its_file_row_and_column(name, row, column, said, export):
    with pytest.raises(ModelError) as raised:
        export(**{name: f"{SMALL[name]}{row}\n"})
    (found,) = raised.value.diagnostics
    number = SMALL[name].count("\n") + 1
    assert found.span.source.name.endswith(f"{name}.csv")
    assert (found.span.line, found.span.source.cell[1]) == (number, column)
    assert said in str(found)
