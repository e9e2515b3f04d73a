"""A value means the same in a CSV file, a workbook, a frame and a cursor."""

import csv
import sqlite3
from contextlib import closing, nullcontext
from datetime import date, datetime, time, timedelta

import openpyxl
import pandas as pd
import polars as pl
import pytest

import schedlang

HEAD = "begins 2027-03-01; horizon 4w; machine m, n; worker ann, bob\n"
MIDNIGHT, NEXT_MIDNIGHT = datetime(2027, 3, 2), datetime(2027, 3, 3)


def from_csv(rows, folder):
    with (folder / "rows.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([rows[0], *(row.values() for row in rows)])
    return 'csv("rows.csv")', None


def from_workbook(rows, folder):
    book = openpyxl.Workbook()
    for row in (list(rows[0]), *(list(row.values()) for row in rows)):
        book.active.append(row)
    book.save(folder / "rows.xlsx")
    return 'xlsx("rows.xlsx")', None


def from_pandas(rows, folder):
    return 'csv("rows")', {"rows": pd.DataFrame(rows)}


def from_polars(rows, folder):
    return 'csv("rows")', {"rows": pl.DataFrame(rows)}


def from_cursor(rows, folder):
    """SQLite has no types for times, so they are stored as text."""
    database = sqlite3.connect(":memory:")
    database.execute(f"create table rows ({', '.join(rows[0])})")
    for row in rows:
        values = [str(value) if isinstance(value, date | time | timedelta) else value for value in row.values()]
        database.execute(f"insert into rows values ({', '.join('?' * len(row))})", values)
    return 'csv("rows")', {"rows": database.execute("select * from rows")}


# The statement that uses the cell `r.x`, its value, and what that means. In brackets is the error that it gives.
CASES = [
    ("task a takes r.x", 2.5, "task a takes 2.5"),
    ("task a takes r.x", 1.125, "task a takes 1.125"),
    ("task a takes r.x", "2,5 h", "task a takes 150"),
    ("task a takes 100 * r.x", "85%", "task a takes 85"),
    ("task a takes r.x", "PT1H30M", "task a takes 90"),
    ("task a takes r.x", time(1, 30), "task a takes 90"),
    ("task a takes r.x", timedelta(days=1, hours=6), "task a takes 1800"),
    ("workday 8h; task a takes r.x", timedelta(days=2), "workday 8h; task a takes 48h"),
    ("workday 8h; task a takes r.x", "2 days", "workday 8h; task a takes 16h"),
    ("task a takes r.x default 0 + 4", None, "task a takes 4"),
    ("task a takes 1 due r.x", "NULL", "task a takes 1"),
    ("task a takes 1 due r.x", date(2027, 3, 2), "task a takes 1 due 2027-03-02"),
    ("task a takes 1 due r.x", datetime(2027, 3, 2, 14), "task a takes 1 due 2027-03-02 14:00"),
    ("task a takes 1 due r.x", datetime(2027, 3, 2, 23, 59, 59), "task a takes 1 due 2027-03-02 23:59:59"),
    ("task a takes 1 due r.x", date(9999, 12, 31), "task a takes 1"),
    ("task a takes 1 due r.x", 46461, ["number for a date"]),
    ("task a takes 1 due r.x", MIDNIGHT, ["state `dates as days`"]),
    ("task a takes 1 deadline r.x - 1d", MIDNIGHT, ["state `dates as days`"]),
    ("unavailable m during r.y..r.x", NEXT_MIDNIGHT, ["state `dates as days`"]),
    ("dates as days; task a takes 1 due r.x", MIDNIGHT, "task a takes 1 due 2027-03-03 00:00"),
    ("dates as moments; task a takes 1 due r.x", MIDNIGHT, "task a takes 1 due 2027-03-02 00:00"),
    ("dates as days; unavailable m during r.y..r.x", NEXT_MIDNIGHT, "unavailable m during 1d..3d"),
    ("dates as moments; unavailable m during r.y..r.x", NEXT_MIDNIGHT, "unavailable m during 1d..2d"),
    ("task a takes 1 release r.x due r.x + 14:00", MIDNIGHT, "task a takes 1 release 1d due 1d + 14h"),
    ("holiday r.x", MIDNIGHT, "holiday 2027-03-02"),
    ("task a takes 1 carries r.x", MIDNIGHT, 'task a takes 1 carries "x" = "2027-03-02"'),
    ('for k in 1 where r.x = "2027-03-02" { task a takes 1 }', MIDNIGHT, "task a takes 1"),
    ("for k in 1 where r.x = r.y { task a takes 1 }", date(2027, 3, 2), "task a takes 1"),
    ("for k in 1 where r.x = r.z { task a takes 1 }", "007", "task a takes 1"),
    ("for k in 1 where r.x { task a takes 1 }", True, "task a takes 1"),
    ("for k in 1 where not r.x { task a takes 1 }", False, "task a takes 1"),
    ("task r.x takes 1", "007", 'task "007" takes 1'),
    ("task r.x takes 1", 4012345678901, 'task "4012345678901" takes 1'),
    ("task r.x takes 1", " a\nb\n", 'task "a b" takes 1'),
    ("task a takes 1 uses r.x", "Ann; bob", "task a takes 1 uses ann, bob"),
    ("task a takes r.x", "#N/A", ["a spreadsheet's error"]),
]


@pytest.mark.parametrize("source", [from_csv, from_workbook, from_pandas, from_polars, from_cursor])
@pytest.mark.parametrize(("statements", "value", "meant"), CASES)
def test_a_value_means_the_same_from_every_source(statements, value, meant, source, tmp_path):
    rows, data = source([{"x": value, "y": MIDNIGHT, "z": 7}], tmp_path)
    *settings, use = statements.split("; ")
    text = f"{HEAD}{''.join(settings)}\nfor r in {rows} {{ {use} }}"
    with closing(data["rows"].connection) if source is from_cursor else nullcontext():
        if isinstance(meant, list):
            with pytest.raises(schedlang.ModelError, match=meant[0]):
                schedlang.loads(text, data=data, files=tmp_path)
        else:
            assert schedlang.loads(text, data=data, files=tmp_path) == schedlang.loads(HEAD + meant)
