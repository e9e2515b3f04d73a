"""Users' text is the same text in every output, and a formatted file is saved as it was before."""

import csv
import io
import json
import re
import sys
from xml.etree import ElementTree

import openpyxl
import pytest
from openpyxl.utils.escape import unescape

import schedlang
from schedlang.reports.workbook import as_xlsx

NAMES = [
    "旋盤\u30001",
    "می\u200cخواهم",
    "\U0001f469\u200d\U0001f527",
    "Dreh\xadbank",
    "\u200fמסור",
    "gaiji\ue000",
    "thin\u2009space",
    "two  spaces",
    "_x0041_",
    "_x005F_x0041_x0042_",
    "part_x1000",
]
# These come only from cells.
BROKEN = ["a\nb", "a\r\nb", "a\tb", "a\u2028b", "a\x85b", "a\u202bb\u202c", " edges "]
UNTIDY, TIDY = 'MACHINE "Säge",b # für\n\n\ntask a on b takes 1', 'machine "Säge", b  # für\n\ntask a on b takes 1\n'


@pytest.fixture(scope="module")
def named():
    tasks = "".join(f'machine "{name}"; task "{name}" on "{name}" takes 2\n' for name in NAMES)
    return schedlang.solve(schedlang.loads(f'model "{NAMES[0]}"\n{tasks}'), engine="list")


def with_names(names):
    steps = [schedlang.Operation(name, 0, 2, on=name, uses={}, job=name) for name in names]
    return schedlang.Result(status="feasible", operations=steps)


def names_in(path):
    if path.suffix == ".xlsx":
        return [unescape(row[0]) for row in list(openpyxl.load_workbook(path)["Operations"].values)[1:]]
    if path.suffix == ".csv":
        return [row["id"] for row in csv.DictReader(io.StringIO(path.read_bytes().decode("utf-8-sig"), newline=""))]
    if path.suffix == ".svg":
        return ["".join(own.itertext()) for own in ElementTree.parse(path).iter() if own.get("font-size") == "12"]
    if path.suffix == ".html":
        data = json.loads(re.search('type="application/json">(.*?)</script>', path.read_text(encoding="utf-8"))[1])
        return [step["id"] for step in data["schedules"][0]["operations"]]
    return [step.id for step in schedlang.load_result(path).operations]


@pytest.mark.parametrize("ending", ["xlsx", "csv", "svg", "html", "json"])
def test_names_stay_the_same(ending, named, tmp_path):
    path = tmp_path / f"plan.{ending}"
    for result, names in ((named, NAMES), (with_names(BROKEN), BROKEN)):
        schedlang.save(result, path)
        assert sorted(names_in(path)) == sorted(names)


def test_carried_texts_stay_the_same(write, tmp_path):
    write("id,顧客\u3000名\n" + "".join(f"t{at},{name}\n" for at, name in enumerate(NAMES)), "orders.csv")
    model = write('for o in csv("orders.csv") { task o.id takes 1 carries o."顧客\u3000名" }')
    schedlang.save(schedlang.solve(schedlang.load(model), engine="list"), tmp_path / "plan.xlsx")
    header, *rows = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Jobs"].values
    assert (header[-1], [unescape(row[-1]) for row in rows]) == ("顧客\u3000名", NAMES)

    shop = schedlang.Builder()
    shop.task(NAMES[0], 1, carries={"Customer": NAMES[0]})
    assert shop.build().jobs[0].columns == (("Customer", NAMES[0]),)


def test_the_terminal_shows_names_but_obeys_no_control(named, sched, write):
    shown = sched("solve", write(schedlang.to_text(named.problem) + 'task "a\x1b[2J" takes 1'), "--engine", "list")[1]
    assert [name for name in NAMES if name not in shown] == []
    assert "\x1b" not in shown


def test_a_workbook_keeps_what_xml_cannot_hold():
    texts = ["a\x01b", "_x0041\x01", "\uffff", "\x02_x0041_" * 6000, "part_x1000"]
    _, *rows = openpyxl.load_workbook(io.BytesIO(as_xlsx({"T": (["text"], [[text] for text in texts])})))["T"].values
    assert ["".join(unescape(piece) for piece in row if piece) for row in rows] == texts
    assert rows[-1][0] == "part_x1000"


def test_a_chart_tells_long_names_apart(tmp_path):
    names = [f"Five-axis machining centre in the north hall, number {number}" for number in (1, 2)]
    schedlang.save(with_names([*names, "a\x01b"]), tmp_path / "plan.svg")
    texts = [own.text or "" for own in ElementTree.parse(tmp_path / "plan.svg").iter()]
    assert {*names, "a\ufffdb"} <= set(texts)
    assert len({text for text in texts if "…" in text}) == 2


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [("cp1252", ""), ("cp850", ""), ("utf-8", ""), ("utf-16-be", "")]
    + [(form, "\ufeff") for form in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")],
)
def test_fmt_keeps_encoding_mark_and_line_ends(encoding, mark, line_end, sched, write):
    before, after = ((mark + text.replace("\n", line_end)).encode(encoding) for text in (UNTIDY, TIDY))
    path, flags = write(before), ["--encoding", encoding if encoding.startswith("cp") else "cp1250"]
    assert (sched("fmt", path, *flags)[0], path.read_bytes()) == (0, after)
    assert sched("fmt", "--check", path, *flags)[0] == 0


def test_fmt_keeps_them_in_a_pipe(monkeypatch, capsysbinary):
    from schedlang.cli import main

    before, after = (text.replace("\n", "\r\n").encode("cp1252") for text in (UNTIDY, TIDY))
    for content in (before, after):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
        assert (main(["fmt", "-", "--encoding", "cp1252"]), capsysbinary.readouterr().out) == (0, after)


def test_fmt_keeps_the_spelling_of_a_name(sched, write):
    path = write("MACHINE ma\u0301y\n".encode("cp1258"))
    assert sched("fmt", path, "--encoding", "cp1258")[0] == 0
    assert path.read_bytes().decode("cp1258") == "machine ma\u0301y\n"
