"""Rows from a host program in place of files."""

import csv
import enum
import sqlite3
import uuid
from collections import namedtuple
from contextlib import closing
from dataclasses import make_dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest

import schedlang
from schedlang import ModelError, UsageError

HEAD = "begins 2027-03-01 06:00\nmachine m, n\n"
TASKS = HEAD + 'for o in csv("orders.csv") { task o.id on m takes o.time }'
Order = namedtuple("Order", "id time")


def read(text, rows, name="orders.csv"):
    return schedlang.loads(text, data={name: rows}, files=False)


def refusal(text, rows, name="orders.csv"):
    with pytest.raises(ModelError) as caught:
        read(text, rows, name)
    return str(caught.value)


def stated(text):
    return schedlang.loads(HEAD + text)


def with_cell(clauses, value):
    return read(HEAD + f'for o in csv("orders.csv") {{ task a {clauses} }}', [{"id": 1, "x": value}])


@pytest.fixture
def database():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.execute("create table orders (id text, time real)")
        connection.executemany("insert into orders values (?, ?)", [("007", 0.1), ("7", 2)])
        yield connection


DICTS = [{"id": "007", "time": 0.1}, {"id": "7", "time": 2.0}]
# 0.1 needs a finer grid, so the model is lowered twice.
BOTH = 'task "007" on m takes 0.1; task "7" on m takes 2'


@pytest.mark.parametrize(
    "form",
    [
        list,
        iter,
        pd.DataFrame,
        lambda rows: pd.DataFrame(rows).set_index("id"),
        lambda rows: pd.DataFrame(rows).set_index(["id", "time"]),
        lambda rows: pd.DataFrame(rows).astype({"time": "float32", "id": "category"}),
        lambda rows: pd.DataFrame(rows).astype({"time": "Float32"}),
        pl.DataFrame,
        pl.LazyFrame,
        lambda rows: pl.DataFrame(rows).cast({"time": pl.Float32}),
        lambda rows: [Order(**row) for row in rows],
        lambda rows: [make_dataclass("Order", ["id", "time"])(**row) for row in rows],
    ],
)
def test_every_form_of_rows_gives_the_same_problem(form):
    problem = read(TASKS, form(DICTS))
    assert (problem, problem.warnings, problem.files) == (stated(BOTH), (), ())


@pytest.mark.parametrize(
    "factory", [None, sqlite3.Row, lambda _, row: Order(*row), lambda _, row: {"time": row[1], "id": row[0]}]
)
def test_a_cursor_is_read_with_any_row_factory(database, factory):
    database.row_factory = factory
    assert read(TASKS, database.execute("select * from orders")) == stated(BOTH)


def test_odd_cursors(database):
    assert "this cursor has no result" in refusal(TASKS, database.cursor())
    assert "two columns are called `id`" in refusal(TASKS, database.execute("select *, id from orders"))
    assert read(TASKS, database.execute("select * from orders where 0")).steps == ()
    many = "with recursive c(id) as (select 1 union all select id + 1 from c limit 2100) select id, 1 as time from c"
    assert len(read(TASKS, database.execute(many)).steps) == 2100
    database.row_factory = lambda _, row: row[0]
    assert len(read(TASKS.replace("o.time", "1"), database.execute("select id from orders")).steps) == 2


def test_one_cursor_cannot_stand_for_two_files(database):
    text, cursor = TASKS + '\nfor o in csv("rush.csv") { task x[o.id] on m takes 1 }', database.cursor()
    data = {name: cursor.execute("select * from orders") for name in ("orders.csv", "rush.csv")}
    with pytest.raises(ModelError, match=r"rush.csv: error: this is the same cursor as for `orders.csv`"):
        schedlang.loads(text, data=data)
    data = {name: database.cursor().execute("select * from orders") for name in data}
    assert len(schedlang.loads(text, data=data).steps) == 4


def test_one_generator_may_stand_for_two_files():
    rows, text = iter(DICTS), TASKS + '\nfor o in csv("again.csv") { task x[o.id] on m takes 1 }'
    assert len(schedlang.loads(text, data={"orders.csv": rows, "again.csv": rows}).steps) == 4


@pytest.mark.parametrize(
    ("value", "spelled"),
    [
        (1.125, "1.125"),
        (0.1 + 0.2, "0.3"),
        (Decimal("1.500"), "1.5"),
        (Decimal("1E+2"), "100"),
        (Fraction(1, 8), "0.125"),
        (np.float32(0.1), "0.1"),
        (np.uint8(200), "200"),
        ("1,5 hours", "90"),
        (timedelta(days=1, minutes=90), "1530"),
        (timedelta(seconds=1.125), "1.125s"),
        (timedelta(), "0"),
        (pd.Timedelta("90min"), "90"),
        (np.timedelta64(60 * 10**9, "ns"), "1"),
        (time(1, 30), "90"),
    ],
)
def test_a_number_is_never_guessed_at(value, spelled):
    problem = with_cell("on m takes o.x", value)
    assert (problem, problem.warnings) == (stated(f"task a on m takes {spelled}"), ())


def test_a_fraction_is_exact():
    assert with_cell("on m takes 3 * o.x", Fraction(1, 3)) == stated("task a on m takes 1")


def test_a_number_keeps_its_point_among_texts_with_decimal_commas():
    rows = [{"id": "a", "time": "2,5"}, {"id": "b", "time": 1.125}, {"id": "c", "time": Decimal("2.125")}]
    assert read(TASKS, rows) == stated("task a on m takes 2.5; task b on m takes 1.125; task c on m takes 2.125")


@pytest.mark.parametrize(
    ("value", "spelled"),
    [
        (date(2027, 3, 2), "2027-03-02"),
        (datetime(2027, 3, 2, 7, 59, 59, 999_999), "2027-03-02 08:00"),
        (np.datetime64("2027-03-02"), "2027-03-02"),
        (np.datetime64("2027-03-02T08:00:30", "ns"), "2027-03-02 08:00:30"),
        ("2027-03-02T08:00:00", "2027-03-02 08:00"),
    ],
)
def test_dates_stay_dates(value, spelled):
    assert with_cell("on m takes 1 due o.x", value) == stated(f"task a on m takes 1 due {spelled}")


def test_midnight_in_pandas_is_a_moment_among_other_times_of_day():
    frame = pd.DataFrame({"id": ["a", "b"], "time": 1, "due": [datetime(2027, 3, 2), datetime(2027, 3, 2, 8)]})
    expected = stated("task a on m takes 1 due 2027-03-02 00:00; task b on m takes 1 due 2027-03-02 08:00")
    assert read(TASKS.replace("}", "due o.due }"), frame) == expected


@pytest.mark.parametrize(
    "nothing", [None, "", float("nan"), np.float32("nan"), Decimal("nan"), pd.NA, pd.NaT, np.datetime64("NaT", "s"), []]
)
def test_what_is_missing_is_an_empty_cell(nothing):
    assert with_cell("on m takes 1 due o.x", nothing) == stated("task a on m takes 1")


def test_names():
    colour, key = enum.Enum("Colour", {"RED": "red"}).RED, uuid.UUID(int=5)
    values = ["007", 7.0, Decimal("8.00"), "1.10", np.int64(9), 4012345678901234.0, colour, key, " é "]
    names = [step.name for step in read(TASKS, [{"id": value, "time": 1} for value in values]).steps]
    assert names == ["007", "7", "8", "1.10", "9", "4012345678901234", "red", str(key), "é"]
    assert with_cell("on o.x takes 1", ["m", "n"]) == stated("task a on m | n takes 1")


def test_a_text_with_leading_zeros_joins_as_in_a_file():
    text = HEAD + 'for a in csv("a") { for b in csv("b") where b.key = a.key { task b.id on m takes 1 } }'
    for key, others, found in (
        ("007", [7], ["t0"]),
        ("007", [7, "007"], ["t1"]),
        ("007", ["07", "007"], ["t1"]),
        (7.0, ["7"], ["t0"]),
    ):
        data = {"a": [{"key": key}], "b": [{"id": f"t{at}", "key": other} for at, other in enumerate(others)]}
        assert [step.name for step in schedlang.loads(text, data=data).steps] == found


def test_truths_and_dicts_with_different_keys():
    rows = [{"id": "a"}, {"go": True, "id": "b"}, {}, {"id": "c", "go": np.False_}, {"id": "d", "go": np.True_}]
    problem = read(HEAD + 'for o in csv("orders.csv") where o.go { task o.id on m takes 1 }', rows)
    assert [step.name for step in problem.steps] == ["b", "d"]


def test_no_row_is_taken_for_a_header():
    problem = read(TASKS.replace("o.time", "1"), [{"id": "id"}, {"id": "b"}])
    assert [step.name for step in problem.steps] == ["id", "b"]


@pytest.mark.parametrize("rows", [[], iter(()), pd.DataFrame(), pl.DataFrame(), pd.DataFrame(columns=["id", "time"])])
def test_no_rows_at_all(rows):
    text = HEAD + 'task a on m takes 1\nfor o in csv("orders.csv") { for r in csv("inner.csv") { machine r.id } }'
    problem = schedlang.loads(text, data={"orders.csv": rows, "inner.csv": DICTS})
    assert (len(problem.steps), problem.warnings) == (1, ())


@pytest.mark.parametrize(
    ("value", "said"),
    [
        ("soon", "`soon` is not a number"),
        (datetime(2027, 3, 2, tzinfo=UTC), "has a time zone"),
        (pd.Timestamp("2027-03-02", tz="UTC"), "has a time zone"),
        (time(8, tzinfo=UTC), "has a time zone"),
        (float("inf"), "not a finite number"),
        (timedelta(minutes=-5), "`-5m` is a negative duration"),
        (b"\0", "`<bytes>` cannot be a cell"),
        ({"a": 1}, "`<dict>` cannot be a cell"),
        (1j, "`<complex>` cannot be a cell"),
        (Decimal("1e999999999"), "too many digits"),
        pytest.param(10**5000, "too many digits", id="huge"),
        (1e300, "too many digits"),
        (np.timedelta64(1, "M"), "is no date or duration"),
    ],
)
def test_an_error_names_table_row_and_column_once_the_cell_is_used(value, said):
    rows = [{"id": "a", "time": 1}, {}, {"id": "b", "time": value}]
    message = refusal(TASKS, rows)
    assert message.startswith("orders.csv:3:2 (row 3, column `time`): error:")
    assert said in message
    assert len(read(TASKS.replace("o.time", "1"), rows).steps) == 2


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("id,time", "expected rows, found a value of type `str`"),
        (None, "expected rows, found None"),
        ({"id": ["a"]}, "expected rows, found a single dict"),
        ([DICTS[0], ("a", 1)], "row 2 is a value of type `tuple`"),
        (csv.DictReader(["id,time", "a,1,5"]), "row 1 has cells that belong to no column"),
        ([{"id": "a", "tim": 1}], "no column `time` in orders.csv (for row 1 of orders.csv); did you mean `tim`?"),
        ([{"": "a"}], "no column `id`"),
    ],
)
def test_what_is_no_table_is_refused(rows, said):
    assert said in refusal(TASKS, rows)


def test_endless_rows_are_refused(monkeypatch):
    monkeypatch.setattr("schedlang.compiler.lowering.data.sheets.MOST_CELLS", 1000)
    assert "more than 1,000 cells" in refusal(TASKS, iter(dict, None))


@pytest.mark.parametrize("data", [DICTS, pd.DataFrame(DICTS), {1: DICTS}])
def test_data_goes_by_file_names(data):
    with pytest.raises(UsageError, match="maps file names to rows"):
        schedlang.loads(TASKS, data=data)


def test_a_misspelt_name_gets_a_suggestion(write):
    write("id,time\na,1\n", "orders.csv")
    with pytest.raises(ModelError, match=r"`data` has `order.csv`.* did you mean `orders.csv`"):
        schedlang.load(write(TASKS), data={"order.csv": DICTS})
    (warning,) = schedlang.load(write(TASKS), data={"stock.csv": DICTS}).warnings
    assert "`stock.csv`, but the model never reads it" in str(warning)
    assert "may not read files; `data` has no `orders.csv`; did you mean `orders`?" in refusal(TASKS, DICTS, "orders")
    with pytest.raises(ModelError, match=r"there is no file .* did you mean `orders.csv`"):
        schedlang.load(write(TASKS.replace("orders", "order")), data={"orders.csv": DICTS})


@pytest.mark.parametrize(
    "rows",
    [
        [{"from": "a", "a": 0, "b": 1.125}, {"b": 0, "a": Decimal(2), "from": "b"}],
        pd.DataFrame([[0, 1.125], [2, 0]], index=["a", "b"], columns=["a", "b"]),
        pl.DataFrame({"": ["a", "b"], "a": [0, 2], "b": [1.125, 0]}),
    ],
)
def test_rows_as_a_square_table(rows):
    work = "\nmachine m setup t\ntask x on m takes 1 family a\ntask y on m takes 1 family b"
    problem = read('table t = csv("t.csv")' + work, rows, "t.csv")
    assert (problem, problem.warnings) == (schedlang.loads("table t {\na b\na 0 1.125\nb 2 0\n}" + work), ())


def test_rows_for_a_workbook():
    one = TASKS.replace('csv("orders.csv")', 'xlsx("b.xlsx", "Orders")')
    two = one + '\nfor r in xlsx("b.xlsx", "More") { machine r.id }'
    assert read(one, DICTS, "b.xlsx") == stated(BOTH)
    assert read(two, {"More": [], "Orders": DICTS}, "b.xlsx") == stated(BOTH)
    assert "cannot be both" in refusal(two, DICTS, "b.xlsx")
    assert "did you mean `Order`?" in refusal(one, {"Order": DICTS}, "b.xlsx")
    assert "b.xlsx[Orders]:1:2" in refusal(one, {"Orders": [{"id": "a", "time": "x"}]}, "b.xlsx")


def test_rows_for_an_included_file(write, tmp_path):
    (tmp_path / "part").mkdir()
    write(TASKS, "part/tasks.sched")
    path = write('include "part/tasks.sched"')
    for name in ("orders.csv", "part/orders.csv", ".\\part\\orders.csv"):
        problem = schedlang.load(path, data={name: DICTS})
        assert (problem, problem.warnings) == (stated(BOTH), ())
    path = write('include "part/tasks.sched"\nfor r in csv("orders.csv") { machine x[r.id] }')
    assert schedlang.load(path, data={"part/orders.csv": DICTS, "orders.csv": []}) == stated(BOTH)
    with pytest.raises(ModelError, match=r"these rows may be `orders.csv` and `part/orders.csv`"):
        schedlang.load(path, data={"orders.csv": DICTS})


def _in_pandas(path):
    frame = pd.read_csv(path, sep=";")
    dates = frame.columns.intersection(["Due", "Started", "Ended"])
    return frame.assign(**{title: pd.to_datetime(frame[title], dayfirst=True) for title in dates})


@pytest.mark.parametrize(
    "reader",
    [
        lambda path: csv.DictReader(path.read_text("utf-8-sig").splitlines(), delimiter=";"),
        _in_pandas,
        lambda path: _in_pandas(path).to_dict("records"),
        lambda path: pl.scan_csv(path, separator=";", try_parse_dates=True),
    ],
)
def test_the_erp_example_is_the_same_from_rows(examples, reader):
    model = examples / "erp" / "plant.sched"
    data = {path.name: reader(path) for path in model.parent.glob("*.csv") if f'"{path.name}"' in model.read_text()}
    problem = schedlang.loads(model.read_text() + "dates as days", data=data, files=False)
    assert (problem, problem.warnings) == (schedlang.load(model), ())
