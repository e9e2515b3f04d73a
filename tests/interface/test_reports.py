import csv
import io
import re
from datetime import datetime
from xml.etree import ElementTree

import openpyxl
import pytest

import schedlang
from schedlang.reports.spreadsheets import as_csv
from schedlang.reports.workbook import as_xlsx
from schedlang.runtime.engines.minizinc.discovery import find_solver
from support import instances
from support.browser import in_browser

NAMES = ["<b>R&D</b>", "=1+1", "\\(x)", "constraint", "</script><!--", 'a "b"']


@pytest.fixture(scope="module")
def hostile():
    quoted = ['"{}"'.format(name.replace('"', '""')) for name in NAMES]
    tasks = "".join(f"machine {name}; task {name} on {name} takes 2\n" for name in quoted)
    return schedlang.solve(schedlang.loads(f"model {quoted[0]}\n{tasks}"), engine="list")


def test_names_are_inert_in_spreadsheets_and_svg(hostile, tmp_path):
    for ending in ("csv", "xlsx", "svg"):
        schedlang.save(hostile, tmp_path / f"plan.{ending}")
    rows = csv.DictReader((tmp_path / "plan.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [row["id"] for row in rows] == [name.replace("=", "'=") for name in NAMES]
    cells = [row[0] for row in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Operations"].iter_rows(min_row=2)]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in NAMES]
    assert set(NAMES) <= {element.text for element in ElementTree.parse(tmp_path / "plan.svg").iter()}


def test_names_are_inert_in_minizinc(hostile, sessions):
    with sessions.lent(find_solver("gecode")) as session:
        messages = list(session.run(schedlang.to_minizinc(hostile.problem), [], lambda: False))
    (printed,) = [message["output"]["default"] for message in messages if message["type"] == "solution"]
    assert printed == "makespan = 2\n" + "".join(f"{name}: 0 to 2\n" for name in NAMES)


def test_names_are_inert_in_dot():
    problem = schedlang.loads('line l stations 1 { batch "a\\"";x", "<b>&amp;" size 1 cycle 1 }; minimize flow_time')
    tree = schedlang.solve(problem, engine="multistage", settings={"tree": 9}).tree
    assert '"a\\\\\\";x\\n' in tree
    assert '"<b>&amp;amp;\\n' in tree


def test_names_are_inert_on_the_page(hostile, tmp_path):
    script = "return [document.querySelector('h1').textContent, gantt.rows.map((row) => row.name), document.querySelectorAll('#legend b').length]"
    assert in_browser(hostile, tmp_path, script) == [NAMES[0], NAMES, 0]
    assert "<script" not in hostile._repr_html_()


def test_a_workbook_has_real_dates(examples, tmp_path):
    schedlang.save(schedlang.solve(schedlang.load(examples / "plant.sched"), rule="edd"), tmp_path / "plan.xlsx")
    header, first, *_ = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Operations"].values
    assert datetime(2027, 3, 1) < dict(zip(header, first))["start_date"] < datetime(2027, 3, 15)


@pytest.mark.slow
def test_the_page_zooms_filters_and_shows_details_at_5000_steps(tmp_path):
    result = schedlang.solve(schedlang.loads(instances.job_shop(250, 20)), 60, engine="list")
    script = """
    const all = gantt.drawn.length; byId("zoom-in").click(); const zoomed = gantt.drawn.length;
    const { x, top, width, bar } = gantt.drawn.find((own) => own.x > 300), box = byId("gantt").getBoundingClientRect();
    fire("gantt", "", new PointerEvent("pointermove", { clientX: box.left + x + width / 2, clientY: box.top + top + 9 }));
    const tip = byId("tip").textContent.includes("on m1");
    byId("by-route").click(); const routes = gantt.rows.length;
    byId("filter").value = "j249"; fire("filter", "input"); const filtered = gantt.rows.map((row) => row.name);
    byId("filter").value = ""; fire("filter", "input"); byId("critical").click();
    return [all, zoomed < all, tip, routes, filtered, gantt.rows.some((row) => row.bars.some((own) => own.critical))]"""
    assert in_browser(result, tmp_path, script) == [5000, True, True, 250, ["j249"], True]


def test_a_point_of_the_front_selects_its_schedule(examples, tmp_path):
    script = """document.querySelectorAll(".point")[2].dispatchEvent(new Event("click"));
    return [gantt.last, [...byId("plots").children].map((card) => card.id)]"""
    assert in_browser(schedlang.solve(schedlang.load(examples / "line_front.sched"), 60), tmp_path, script) == [
        133,
        ["front", "cycle"],
    ]


def test_levels_the_histogram_and_the_map_are_drawn(tmp_path):
    text = "place o at (0, 0); place p at (3, 4); table t = euclidean() precision 1; executor e base o travel t; task x at p on e takes ~(1, 2, 4)"
    problem = schedlang.loads(text)
    result = schedlang.simulate(problem, schedlang.solve(problem, engine="list"), 100)
    script = """byId("level").value = 2; fire("level", "change");
    return [inspector.details(gantt.drawn[0].bar).includes("ends 7"), [...byId("plots").children].map((card) => card.id)]"""
    assert in_browser(result, tmp_path, script) == [True, ["simulation", "map", "load"]]


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " ", ":", "\n"])
def test_no_separator_makes_a_formula(separator):
    names = [f"x{separator}{gap}{sign}1+1{separator}y" for sign in "=+-@" for gap in ("", " ", '"')]
    text = as_csv(["id", "name"], [[name, name] for name in names]).decode("utf-8-sig")
    cells = [cell for line in text.splitlines() for cell in line.split(separator)]
    assert not [cell for cell in cells if cell.lstrip(' "').startswith(tuple("=+-@"))]
    assert as_csv(["W-101", "value - cost"], [[-1, "a@b"]]).decode("utf-8-sig") == "W-101,value - cost\r\n-1,a@b\r\n"


@pytest.mark.parametrize("letter", ["a", "\U0001f600"], ids=["plain", "wide"])
def test_a_long_text_goes_on_in_the_next_column(letter):
    book = as_xlsx({"Tours": (["operations", "back"], [[letter * 40_000, 7], ["b", 8]])})
    header, long, short = openpyxl.load_workbook(io.BytesIO(book))["Tours"].values
    assert (header[1], "".join(long[:-1]), long[-1], short[-1]) == ("operations (continued 1)", letter * 40_000, 7, 8)
    assert max(len(piece.encode("utf-16-le")) for piece in long[:-1]) <= 2 * 32_767


LATE = "unit hour; begins 2027-03-01 00:00; machine saw; task cut on saw takes 30 due 2027-03-01 weight 5; minimize tardiness"


def test_one_heavy_job_is_one_late_job_due_on_its_day(sched, write, tmp_path):
    text = sched("solve", write(LATE), "--engine", "list", "-o", tmp_path / "plan.xlsx")[1]
    assert "late_jobs (weighted) 5" in text
    assert "1 job: cut" in text
    assert re.search(r"06:00 +2027-03-01 +6 h\n", text)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    summary = dict(book["Summary"].values)
    assert (summary["late_jobs (weighted)"], summary["number late"]) == (5, 1)
    assert dict(zip(*book["Jobs"].values))["due_date"] == datetime(2027, 3, 1)
    assert "late_jobs (weighted)" in sched("rules", write(LATE))[1]


def test_late_steps_are_counted_too(sched, write):
    assert "1 job and 1 step: r, r.a" in sched("solve", write("route r due 1 { a takes 2 due 1 }"), "--rule", "edd")[1]


def test_the_page_says_the_same_of_lateness(tmp_path):
    script = """byId("by-route").click(); return byId("figures").textContent + inspector.details(gantt.drawn[0].bar)"""
    shown = in_browser(schedlang.solve(schedlang.loads(LATE), engine="list"), tmp_path, script)
    assert "late jobs (weighted)5" in shown
    assert "1 job: cut" in shown
    assert re.search("due by the end of Mon,? 1 Mar", shown)
