"""A model's warnings go wherever its plan goes."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import jsonschema
import openpyxl
import pytest

import schedlang
from support.browser import in_browser

MODEL = "machine m\ncertainty 1\ntask a on m takes 2\n"


@pytest.fixture
def result(write):
    return schedlang.solve(schedlang.load(write(MODEL)), engine="list")


def test_every_saved_form_has_them(result, tmp_path):
    (warning,) = result.problem.warnings
    schedlang.save(result, tmp_path / "plan.json")
    stored = schedlang.load_result(tmp_path / "plan.json")
    assert stored.warnings == [warning.to_dict()]
    schema = json.loads((Path(schedlang.__file__).parent / "result.schema.json").read_text())
    jsonschema.validate(stored.to_dict(), schema)
    assert stored.to_frame("warnings")["message"].tolist() == [warning.message]
    for own in (result, stored):
        for ending in ("html", "svg", "xlsx"):
            schedlang.save(own, tmp_path / f"plan.{ending}")
        assert f"model.sched:2: {warning.message}" in (tmp_path / "plan.html").read_text(encoding="utf-8")
        assert warning.message in " ".join(
            " ".join(ElementTree.parse(tmp_path / "plan.svg").getroot().itertext()).split()
        )
        assert warning.message in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Warnings"]["A2"].value


def test_the_page_shows_them(result, tmp_path):
    shown = in_browser(result, tmp_path, "return byId('warnings').innerText")
    assert shown.startswith("1 warning") and result.warnings[0]["message"] in shown


def test_facts_replanning_and_no_schedule_keep_them(result):
    facts = schedlang.loads(MODEL + "now 1; actual a started 0")
    later = schedlang.replan(schedlang.loads(MODEL.replace("takes 2", "takes 3")), result, 1)
    for problem, count in ((facts, 1), (later, 2), (schedlang.loads(MODEL + "horizon 1"), 1)):
        assert len(problem.warnings) >= count
        assert schedlang.solve(problem, engine="cp").warnings == [own.to_dict() for own in problem.warnings]


@pytest.mark.parametrize("command", ["verify", "explain", "simulate", "promise"])
def test_other_commands_print_them_in_their_json(command, result, sched, write):
    plan, job = write(result.to_json(), "plan.json"), ["new"] * (command == "promise")
    model = write(MODEL + "task new takes 1" * bool(job))
    assert json.loads(sched(command, model, plan, *job, "--json")[1])["warnings"] == result.warnings


def test_a_sweep_tells_them_also_when_it_resumes(result, sched, write, tmp_path):
    sound, said = write("task a takes 1", "sound.sched"), result.warnings[0]["message"]
    flags = [tmp_path / "model.sched", sound, "--engine", "list", "--jobs", 1, "--results", tmp_path / "results"]
    for line in (2, 3):
        status, output, errors = sched("sweep", *flags, "--json", "-o", tmp_path / "table.csv")
        assert (status, errors.count(said), "for model:" in errors) == (0, 1, True)
        first, second = json.loads(output)
        assert (first["warnings"][0]["line"], "warnings" in second) == (line, False)
        assert schedlang.load_result(tmp_path / "results" / first["result"]).warnings == first["warnings"]
        with (tmp_path / "table.csv").open(encoding="utf-8-sig") as table:
            assert [said in row["warnings"] for row in csv.DictReader(table)] == [True, False]
        write(f"# a comment\n{MODEL}")
    assert "2 of 2 results are already" in errors
