"""A result's lists as frames."""

import json
import subprocess
import sys
from datetime import datetime
from functools import cache

import pandas as pd
import polars as pl
import pytest

import schedlang
from schedlang import Result, UsageError

BEGINS = "begins 2027-03-01 06:00\n"
PLANT = """
machine oven batches 10
machine saw unavailable 2..4
resource mould capacity 1
stock clay amount 5
route vase due 2027-03-01 carries "Customer" = "007", "due" = "soon" {
  cut on saw takes 3 pausable uses clay 2
  fire on oven takes 30 size 4
  holds mould from cut to fire
}
task never on saw takes 500 deadline 10 optional
"""
PARTS = [
    *(name for name, value in vars(Result()).items() if isinstance(value, list)),
    *("front", "solutions", "levels", "measures", "cycles"),
]


@cache
def solved(text):
    return schedlang.solve(schedlang.loads(BEGINS + text), 60, engine="cp")


def at(minute):
    return datetime(2027, 3, 1, 6, minute)


def rows(result, part, *columns):
    """The same from both libraries."""
    found = result.to_frame(part, "polars").select(columns).rows()
    frame = result.to_frame(part)[list(columns)].astype(object)
    assert list(frame.where(frame.notna(), None).itertuples(index=False, name=None)) == found
    return found


def test_operations_and_jobs_have_real_dates():
    result = solved(PLANT)
    assert rows(result, "operations", "id", "on", "end", "start_date", "end_date", "load", "pause_dates") == [
        ("vase.cut", "saw", 5, at(0), at(5), None, [[at(2), at(4)]]),
        ("vase.fire", "oven", 35, at(5), at(35), 1, None),
    ]
    assert rows(result, "jobs", "name", "start_date", "due_date", "deadline_date", "Customer", "carried_due") == [
        ("vase", at(0), datetime(2027, 3, 2), None, "007", "soon")
    ]
    assert result.to_frame()["uses"][0] == {"clay": 2}
    assert result.to_frame(library="polars")["uses"].to_list() == [[{"name": "clay", "amount": 2}], []]
    assert result.to_frame()["start_date"].dtype.kind == "M"


def test_the_other_lists():
    result = solved(PLANT)
    assert rows(result, "holds", "resource", "from", "to", "end_date") == [("mould", "vase.cut", "vase.fire", at(35))]
    assert rows(result, "loads", "machine", "operations", "start_date") == [("oven", ["vase.fire"], at(5))]
    assert rows(result, "stocks", "name", "date", "level", "amount") == [("clay", at(0), 3, 5)]
    assert rows(result, "rejected", "name") == [("never",)]
    assert rows(result, "objectives", "value") == [(own.value,) for own in result.objectives]
    assert dict(rows(result, "measures", "name", "value")) == result.measures


@pytest.mark.parametrize("name", ["agv", "service", "line", "foundry"])
def test_no_field_of_the_json_is_lost(examples, name):
    result = schedlang.solve(schedlang.load(examples / f"{name}.sched"), 60, first=True, seed=1)
    data = result.to_dict()
    assert result.operations
    for part in ("operations", "jobs", "transports", "tours", "holds", "loads", "objectives", "history"):
        for entry, row in zip(data.get(part, []), result.to_frame(part, "polars").to_dicts(), strict=True):
            entry = entry | {f"empty_{key}": value for key, value in entry.get("empty", {}).items()}
            assert entry.keys() - {"empty", "columns"} <= row.keys()
            for key, value in entry.items():
                if not isinstance(value, list | dict):
                    assert row[key] == (datetime.fromisoformat(value) if key.endswith("_date") else value)
    for part, inner in (("lines", "batches"), ("stocks", "levels"), ("capacities", "levels")):
        assert len(rows(result, part, "name")) == sum(len(entry[inner]) for entry in data.get(part, []))
    assert rows(result, "cycles", "cycle") == [(own["cycle"],) for line in result.lines for own in line["cycles"]]


def test_a_fuzzy_time_has_its_core_and_its_range():
    result = solved("machine m\ntask a on m takes ~(2, 3, 6)")
    columns = "end", "end_date", "end_earliest", "end_latest", "end_latest_date"
    assert rows(result, "operations", *columns) == rows(result, "jobs", *columns) == [(3, at(3), 2, 6, at(6))]


@pytest.mark.slow
@pytest.mark.usefixtures("one_worker")
def test_a_front_has_a_row_for_each_point():
    result = solved("machine m\ntask a on m takes 1 due 3\nminimize pareto(makespan, earliness)")
    found = rows(result, "front", "point", "makespan", "earliness")
    assert (found[0], found[-1]) == ((1, 1, 2), (3, 3, 0))
    assert rows(result.pick(3), "operations", "end_date") == [(at(3),)]


@pytest.mark.parametrize("part", PARTS)
def test_frames_are_alike_when_empty_or_loaded(part, tmp_path):
    result = solved(PLANT)
    (tmp_path / "plan.json").write_text(result.to_json())
    loaded = schedlang.load_result(tmp_path / "plan.json")
    pd.testing.assert_frame_equal(loaded.to_frame(part), result.to_frame(part))
    empty = Result().to_frame(part)
    assert (len(empty), dict(empty.dtypes)) == (0, dict(result.to_frame(part)[empty.columns].dtypes))
    schema = Result().to_frame(part, "polars").schema
    assert schema == result.to_frame(part, "polars").select(schema.names()).schema


def test_a_plan_written_by_hand(write):
    path = write(json.dumps({"operations": [{"id": "a", "start": 0, "end": 2}]}), "plan.json")
    assert rows(schedlang.load_result(path), "operations", "id", "on", "end", "end_date") == [("a", None, 2, None)]
    path = write(json.dumps({"operations": [{"id": "a", "start": "soon", "end": 2}]}), "plan.json")
    with pytest.raises(UsageError, match="`operations` does not have the form"):
        schedlang.load_result(path).to_frame()


def test_the_choice_of_library(monkeypatch):
    with pytest.raises(UsageError, match="did you mean `operations`"):
        Result().to_frame("operation")
    with pytest.raises(UsageError, match="not 'arrow'"):
        Result().to_frame(library="arrow")
    assert isinstance(Result().to_frame(), pd.DataFrame)
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert isinstance(Result().to_frame(), pl.DataFrame)
    with pytest.raises(UsageError, match="needs pandas; install it"):
        Result().to_frame(library="pandas")
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(UsageError, match="needs pandas or polars"):
        Result().to_frame()


def test_the_core_imports_neither_library():
    code = """
import sys, schedlang
schedlang.loads('for r in csv("a") { machine r.id }', data={"a": [{"id": 1, "x": object()}]})
schedlang.Result, schedlang.solve
print([name for name in ("pandas", "polars") if name in sys.modules])
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
