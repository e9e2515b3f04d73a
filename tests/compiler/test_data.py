"""Products, loops, data files, and the limits on them."""

import subprocess
import sys
from datetime import date, datetime

import openpyxl
import pytest

import schedlang

MODEL = """begins 2027-03-01; unit hour; machine saw
product cut(hours) { sawing on saw takes hours }
for row in SOURCE { route row.order makes cut(row.hours) due row.due_date }
"""
EXPECTED = """begins 2027-03-01; unit hour; machine saw
route A1 due 2027-03-15 { sawing on saw takes 1.5 }
route "007" due 2027-03-02 14:00 { sawing on saw takes 2 }
route "Müller, C" { sawing on saw takes 3 }
"""
CLEAN = 'order,hours,due date\nA1,1.5,2027-03-15\n007,2,2027-03-02 14:00\n"Müller, C",3,\n'
GERMAN = "Order;Hours;Due date\nA1;1,5;15.03.2027\n007;2;02.03.2027 14:00\nMüller, C;3;\n"


def from_csv(write, content):
    write(content, "orders.csv")
    return schedlang.load(write(MODEL.replace("SOURCE", 'csv("orders.csv")')))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        GERMAN,
        "sep=;\n" + GERMAN,
        GERMAN.replace(";", "\t"),
        "Orders for week 9,,\n,,\n" + CLEAN.replace("\n007", "\n,,\n\n007"),
        CLEAN.replace("2027-03-15", "3/15/2027").replace("2027-03-02 14:00", "3/2/2027 2:00 PM"),
        CLEAN.replace("2027-03-15", "15 March 2027").replace(",2,", ",\xa02 ,").replace("1.5", "90 min"),
    ],
)
def test_a_csv_file_reads_the_same_however_it_was_saved(content, write):
    assert from_csv(write, content) == schedlang.loads(EXPECTED)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode_needs_no_name(encoding, write):
    assert from_csv(write, CLEAN.encode(encoding)) == schedlang.loads(EXPECTED)


@pytest.mark.parametrize("encoding", ["cp850", "cp1252"])
def test_another_encoding_is_named(encoding, write):
    with pytest.raises(schedlang.ModelError, match=r'not in UTF-8.*"cp1252"'):
        from_csv(write, CLEAN.encode(encoding))
    named = write(MODEL.replace("SOURCE", f'csv("orders.csv", "{encoding}")'))
    assert schedlang.load(named) == schedlang.loads(EXPECTED)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_wins_over_a_named_code_page(encoding, write):
    from_csv(write, CLEAN.encode(encoding))
    model = write(MODEL.replace("SOURCE", 'csv("orders.csv")'))
    assert schedlang.load(model, encoding="cp1252") == schedlang.loads(EXPECTED)


def test_a_workbook_reads_like_its_csv(write, tmp_path):
    book = openpyxl.Workbook()
    rows = [["A1", 1.5, date(2027, 3, 15)], ["007", 2, datetime(2027, 3, 2, 14)], ["Müller, C", 3]]
    for row in (["Week 9"], [], ["Order", "Hours", "Due date"], *rows):
        book.active.append(row)
    book.save(tmp_path / "orders.xlsx")
    model = write(MODEL.replace("SOURCE", 'xlsx("orders.xlsx")'))
    assert schedlang.load(model) == schedlang.loads(EXPECTED)
    book.active["C4"] = "=TODAY()"
    book.save(tmp_path / "orders.xlsx")
    with pytest.raises(schedlang.ModelError, match=r"row 4, column `Due date`.*`=TODAY\(\)` is not a number"):
        schedlang.load(model)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("1.5", "soon", r"orders.csv:2:2 \(row 2, column `hours`\): error: `soon` is not a number"),
        ("1.5", "-1", r"row 2, column `hours`.*cannot be negative"),
        ("1.5", '"1,500"', r"row 2, column `hours`.*may mean 1500 or 1.500"),
        ("1.5", "1,5", r"row 2.*has 4 cells, but the header has 3"),
        ("2027-03-15", "04/03/2027", r"row 2, column `due date`.*either the day or the month"),
        ("2027-03-15", "46461", r"row 2, column `due date`.*number for a date"),
        ("007", "A1", r"row 3, column `order`.*declared twice"),
        ("hours", "hour", r"no column `hours`.*did you mean `hour`"),
    ],
)
def test_a_fault_in_the_data_names_its_cell(old, new, said, write):
    with pytest.raises(schedlang.ModelError, match=said):
        from_csv(write, CLEAN.replace(old, new))


def test_a_table_from_a_file(write):
    write("Changeovers\nfrom/to;b;a\na;1,5;0\nb;0;-\n", "t.csv")
    problem = schedlang.load(write('table t = csv("t.csv"); machine m setup t'))
    assert problem == schedlang.loads("table t { b a; a 1.5 0; b 0 - }; machine m setup t")


def test_loops_nest_filter_and_number_their_names():
    text = "machine m[1..2]\nfor j in 1..3 where j != 2 { route r[j] { for k in 1..2 { s[k] on m[k] takes j * k } } }"
    steps = schedlang.loads(text).steps
    assert [(step.name, step.modes[0].duration) for step in steps] == [
        ("r1.s1", 1),
        ("r1.s2", 2),
        ("r3.s1", 3),
        ("r3.s2", 6),
    ]


def test_params_can_be_overridden():
    text = "param n = 2; param twice = 2 * n; task t takes twice"
    assert [schedlang.loads(text, {"n": n}).steps[0].modes[0].duration for n in (3, "1 + 1", 0.5)] == [6, 4, 1]
    with pytest.raises(schedlang.ModelError, match="no param `twise`; did you mean `twice`"):
        schedlang.loads(text, {"twise": 1})


def test_each_included_file_counts_once(write):
    write('machine m\ninclude "model.sched"', "shop.sched")
    assert len(schedlang.load(write('include "shop.sched"; include "shop.sched"; task t on m takes 1')).resources) == 1


def test_files_can_be_forbidden_or_confined(write, tmp_path):
    (inside := tmp_path / "inside").mkdir()
    outside = write("machine secret", "outside.sched")
    (inside / "own.sched").write_text("machine m")
    (inside / "link.sched").symlink_to(outside)
    assert schedlang.loads('include "own.sched"', files=inside).resources[0].name == "m"
    for name in ("../outside.sched", outside, "link.sched"):
        with pytest.raises(schedlang.ModelError, match="outside the folder"):
            schedlang.loads(f'include "{name}"', files=inside)
    with pytest.raises(schedlang.ModelError, match="may not read files"):
        schedlang.loads(f'table t = csv("{outside}")', files=False)


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("for a in 1..9999 { for b in 1..9999 { for c in 1..9999 { task t[a, b, c] takes 1 } } }", "at most"),
        ("place p[1..9000]; table t = straight(p[1..9000])", "at most 5,000 rows"),
        (
            "begins 2027-03-01; horizon 999999999999; shift s from 06:00 to 14:00; machine m works s",
            "shorten the horizon",
        ),
        ("param a0 = 9\n" + "".join(f"param a{n + 1} = a{n} * a{n}\n" for n in range(60)), "too large"),
        ('include "deep0.sched"', "includes nest at most"),
        ("task t takes " + "1 + " * 100_000 + "1", "at most 20,000 operators"),
        ("task t takes " + "1 * " * 1_000 + "1", "nest at most 150 deep"),
        (None, "too large"),
    ],
    ids=["loops", "table", "calendar", "numbers", "includes", "operators", "depth", "file"],
)
@pytest.mark.slow
def test_past_a_limit_comes_a_refusal_within_little_memory(text, said, write):
    for depth in range(20):
        write(f'include "deep{depth + 1}.sched"', f"deep{depth}.sched")
    path = write(text or "#" * (65 * 2**20))
    command = f'ulimit -v 1500000; OPENBLAS_NUM_THREADS=1 exec "{sys.executable}" -m schedlang check "{path}"'
    done = subprocess.run(command, shell=True, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2
    assert said in done.stderr
