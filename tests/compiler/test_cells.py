"""Cells as planners fill them in."""

import zipfile
from datetime import date, datetime

import openpyxl
import pytest

import schedlang


@pytest.fixture
def with_rows(write):
    def load(rows, text):
        write(rows, "rows.csv")
        return schedlang.load(write(text.replace("ROWS", 'csv("rows.csv")')))

    return load


@pytest.mark.parametrize(
    ("condition", "names"),
    [
        ('r.id != "1001"', ["1.1", "1.10"]),
        ("r.id = 1001", ["1001"]),
        ("r.id = r.parent", ["1001", "1.10"]),
        ('r.line != ""', ["1001", "1.10"]),
        ("r.line", ["1.10"]),
    ],
)
def test_where_tells_names_from_numbers(condition, names, with_rows):
    rows = "id,parent,line\n1001,1001.0,N\n1.1,1.10,\n1.10,1.10,S\n"
    problem = with_rows(rows, f"for r in ROWS where {condition} {{ task r.id takes 1 }}")
    assert [step.name for step in problem.steps] == names


def test_an_alternative_whose_cells_are_empty_is_left_out(with_rows):
    text = "machine a, b; for r in ROWS { task r.id on a takes r.first or on r.other takes r.second }"
    problem = with_rows("id,first,other,second\nx,1,,\ny,,b,2\nz,1,b,2\n", text)
    assert [[mode.on for mode in step.modes] for step in problem.steps] == [[0], [1], [0, 1]]
    for rows in ("x,,,", "x,1,b,"):
        with pytest.raises(schedlang.ModelError, match="this cell is empty"):
            with_rows(f"id,first,other,second\n{rows}\n", text)


def test_a_cell_may_list_predecessors_or_days(with_rows):
    problem = with_rows('id,needs\na,\nb,\nc,"a, b"\n', "for r in ROWS { task r.id takes 1 after r.needs }")
    assert problem == schedlang.loads("task a, b takes 1; task c takes 1 after a, b")
    text = "begins 2027-03-01; horizon 1w; machine m works s; for r in ROWS { shift s on DAYS from 06:00 to 14:00 }"
    listed, written = (
        with_rows('id,days\n1,"Mon-Wed, Fri"\n', text.replace("DAYS", days)) for days in ("r.days", "mon..wed, fri")
    )
    assert listed == written


def test_breakdowns_come_from_rows_with_the_day_and_the_hour_apart(with_rows):
    text = "unit hour; begins 2027-03-01; machine m, n; for r in ROWS { unavailable r.name during r.day + r.off .. r.day + r.back }"
    problem = with_rows("name,day,off,back\nm,2027-03-01,08:00,10:00\nm | n,2027-03-02,09:00,11:00\nn,,,\n", text)
    assert [machine.unavailable for machine in problem.resources] == [((8, 10), (33, 35)), ((33, 35),)]


def test_a_date_without_its_hyphens_is_no_number_of_minutes(with_rows):
    with pytest.raises(schedlang.ModelError, match="number for a date"):
        with_rows("id,due\na,20270305\n", "begins 2027-03-01; for r in ROWS { task r.id takes 1 due r.due }")


@pytest.fixture
def deadlines(write, tmp_path):
    def read(cells, merged=None, edit=lambda xml: xml):
        book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
        for row in (("id", "deadline"), *zip("abc", cells)):
            book.active.append(row)
        if merged:
            book.active.merge_cells(merged)
        book.save(path)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in parts.items():
                archive.writestr(name, edit(content))
        text = 'unit hour; begins 2027-03-01; for r in xlsx("book.xlsx") { task r.id takes 1 deadline r.deadline }'
        return [job.dates.deadline for job in schedlang.load(write(text)).jobs]

    return read


def test_midnight_is_a_moment_only_among_other_times_of_day(deadlines):
    assert deadlines([datetime(2027, 3, 2), date(2027, 3, 2), datetime(2027, 3, 2, 1)]) == [24, 48, 25]
    assert deadlines([datetime(2027, 3, 2), date(2027, 3, 2)]) == [48, 48]


def test_a_merged_cell_belongs_to_all_its_rows(deadlines):
    assert deadlines([5, None, None], merged="B2:B3") == [5, 5, None]


def test_a_formula_is_empty_only_if_it_was_saved_so(deadlines):
    formula = ['=IF(A2="a","",5)']
    assert deadlines(formula, edit=lambda xml: xml.replace(b'<c r="B2"', b'<c r="B2" t="str"')) == [None]
    with pytest.raises(schedlang.ModelError, match="is not a number"):
        deadlines(formula)
