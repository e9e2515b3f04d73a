"""The board in a browser, against a real server."""

import shutil
from contextlib import closing

import pytest

pytest.importorskip("fastapi")

import schedlang
from support.boards import drag_step, message, point, served, settle, shown_steps
from support.chromium_browser import Chromium
from support.firefox_browser import Firefox

MODEL = """machine saw, lathe, mill
route gear due 8 {
  cut on saw takes 3
  turn on lathe | mill takes 4
}
route "axle 1" due 12 {
  cut on saw takes 4
  turn on lathe takes 3
}
for row in csv("extra.csv") {
  task row.name on mill takes row.takes release 12
}
minimize tardiness then makespan
"""


@pytest.fixture
def model(write):
    write("name,takes\npolish,8\n", "extra.csv")
    return write(MODEL)


@pytest.fixture
def browser(request, tmp_path):
    with closing(getattr(request, "param", Chromium)(tmp_path)) as own:
        yield own
        assert own.errors == []


def places(browser):
    return {name: (step["start"], step["on"]) for name, step in shown_steps(browser).items()}


@pytest.mark.slow
@pytest.mark.parametrize("browser", [Chromium, Firefox], indirect=True)
def test_a_planner_drags_and_undoes(model, browser):
    with served(model, token="sesame") as server:
        browser.open(f"{server.address}/?token=sesame")
        settle(browser)
        first, plan = places(browser), server.plan()
        assert (first["gear.cut"], first["axle 1.cut"]) == ((0, "saw"), (3, "saw"))

        drag_step(browser, "axle 1.turn", 7, "mill")
        assert "axle 1.turn cannot run on mill. It runs on lathe." in message(browser)
        drag_step(browser, "axle 1.turn", 2)
        assert "axle 1.cut comes before it in its route" in message(browser)
        assert (server.plan(), server.until()["edits"]) == (plan, [])

        # The gear has to give way.
        drag_step(browser, "axle 1.cut", 0)
        settle(browser)
        assert (places(browser)["gear.cut"], places(browser)["polish"]) == ((4, "saw"), first["polish"])
        assert "Newly late: gear" in browser.value("byId('outcome').textContent")
        browser.click("#undo")
        settle(browser)
        assert (places(browser), server.plan(), browser.value("data.comparison")) == (first, plan, None)

        for action in ("pin", "down", "hours", "remove", "solve", "afresh", "stop", "undo", "save"):
            path = f"/board/{action}"
            assert server.call("GET", path)[0] == 405
            assert server.call("POST", path, {}, Origin="http://elsewhere.example")[0] == 403
            assert server.call("POST", path, {}, Host="elsewhere.example")[0] == 403
            assert server.call("POST", path, {}, Authorization="")[0] == 401


@pytest.mark.slow
def test_a_planner_marks_a_machine_down_saves_and_changes_the_data(model, browser, write):
    with served(model) as server:
        browser.open(server.address)
        settle(browser)
        first = places(browser)
        other = "mill" if first["gear.turn"][1] == "lathe" else "lathe"
        drag_step(browser, "gear.turn", 4, other)
        settle(browser)
        browser.click("#down")
        browser.drag(point(browser, "mill", 11), point(browser, "mill", 14))
        settle(browser)
        edited = places(browser)
        assert (edited["gear.turn"], edited["polish"]) == ((4, other), (14, "mill"))
        assert browser.value("data.comparison.moved") == [["polish", "2 later"]]

        text = f"pin gear.turn at 4 on {other}\ndown mill during 11..14\n"
        browser.click("#download")
        download = model.with_name("model-edits.sched")
        server.until(lambda _: download.exists() and download.read_text() == text)
        browser.click("#save")
        settle(browser)
        assert model.read_text() == f"{MODEL}\n# From the board\n" + text.replace("\n", " lapsing\n", 1)
        assert browser.value("[byId('edits').hidden, byId('undo').disabled]") == [True, True]
        assert schedlang.verify(schedlang.load(model), server.plan()) == []

        browser.click("#order-rows tr")
        browser.click("#zoom-in")
        view = browser.value("[gantt.from, gantt.to, choice.order]")
        write("name,takes\npolish,oops\n", "extra.csv")
        assert "extra.csv" in browser.until("!byId('faults').hidden && byId('faults').textContent")
        assert places(browser) == edited
        write("name,takes\npolish,8\nrinse,2\n", "extra.csv")
        browser.until("gantt.operations.has('rinse') && byId('faults').hidden")
        assert browser.value("[gantt.from, gantt.to, choice.order]") == view and view[2]
        assert all(address.removeprefix("blob:").startswith((server.address, "data:")) for address in browser.requests)


@pytest.mark.slow
def test_the_plant_improves_live_and_little_moves(examples, tmp_path, browser):
    model = shutil.copytree(examples / "erp", tmp_path / "erp") / "plant.sched"
    with served(model, "--max-time", 6) as server:
        browser.open(server.address)
        first = browser.until("board.state.planned && gantt.schedule.objectives[0]")["value"]
        for _ in range(2):
            browser.click("#zoom-in")
        browser.value("scrollTo(0, 40)")
        view = browser.value("[gantt.to - gantt.from, scrollY]")
        browser.until(f"board.state.solving && gantt.schedule.objectives[0].value < {first}")
        settle(browser)
        assert browser.value("[gantt.to - gantt.from, scrollY]") == pytest.approx(view)

        browser.click("#zoom-fit")
        drag_step(browser, "WO-4103.machine", 600)
        assert "That is a fact" in message(browser)
        plan = server.plan()
        browser.click("#down")
        browser.value(
            "byId('down-machine').value = 'mill1'; byId('down-from').value = '2027-03-03T08:00'; byId('down-to').value = '2027-03-03T10:00'"
        )
        browser.click("#downtime button")
        settle(browser)
        text = server.until()["statements"]
        assert text == "down mill1 during 2027-03-03 08:00..2027-03-03 10:00\n"
        model.with_name("edited.sched").write_text(model.read_text() + text)
        assert schedlang.verify(schedlang.load(model.with_name("edited.sched")), server.plan()) == []
        moved = schedlang.diff(plan, server.plan()).moved
        assert len(browser.value("data.comparison.moved")) == len(moved) < len(plan["operations"]) / 2

        # Undo also ends a search.
        for button in ("#afresh", "#undo", "#undo"):
            browser.click(button)
            message(browser)
        assert (server.until()["edits"], server.plan()) == ([], plan)


@pytest.mark.slow
def test_an_edit_that_leaves_no_plan_is_taken_back(write):
    with served(write("machine saw\ntask a, b on saw takes 3 deadline 6\ntask c on saw takes 2\n")) as server:
        server.until()
        plan = server.plan()
        assert server.post("pin", step="c", start=3, machine="saw")[0] == 204
        state = server.until(lambda state: state["news"] and "cannot all hold" in state["news"]["text"])
        assert all(words in state["news"]["text"] for words in ("taken back", "c is pinned at 3", "deadline"))
        assert (state["edits"], state["undo"], server.plan()) == ([], False, plan)


@pytest.mark.slow
def test_the_board_follows_its_files_from_a_faulty_start(write):
    with served(write('machine saw\ninclude "work.sched"\n')) as server:
        assert "work.sched" in server.until()["errors"]
        assert server.post("solve")[0] == server.call("GET", "/board/plan")[0] == 409
        write("task a on saw takes 3\n", "work.sched")
        server.until(lambda state: state["current"] and not state["solving"])
        assert server.post("pin", step="a", start="soon")[0] == 422
        for start in (4, 5):
            server.post("pin", step="a", start=start)
        assert server.post("save", statements="pin a at 4\n")[0] == 409
        assert server.post("remove", statement="pin a at 5")[0] == server.post("undo")[0] == 204
        assert (server.until()["statements"], server.plan()["operations"][0]["start"]) == ("pin a at 5\n", 5)

        write("task a, b on saw takes 3 deadline 5\n", "work.sched")
        state = server.until(lambda state: "cannot all hold" in state["failure"])
        assert "`pin a at 5` is kept aside" in state["news"]["text"]
        assert (state["planned"], state["current"], state["edits"]) == (True, False, [])


def test_the_board_shows_warnings_and_keeps_its_plan_from_an_empty_export(write):
    orders = write("id\na\nb\n", "orders.csv")
    model = write('machine m\ncertainty 1\nfor o in csv("orders.csv") { task o.id on m takes 2 }\n')
    with served(model) as server:
        server.until()
        assert server.post("pin", step="a", start=5)[0] == 204
        state, plan = server.until(), server.plan()
        assert (len(state["warnings"]), state["page"]["warnings"], len(plan["warnings"])) == (1, state["warnings"], 1)

        orders.write_text("id\n")
        kept = server.until(lambda state: state["failure"])
        assert (kept["statements"], server.plan(), server.post("solve")[0]) == (state["statements"], plan, 409)
        orders.write_text("id\na\nb\n")
        assert server.until(lambda state: state["current"] and not state["solving"])["statements"] == "pin a at 5\n"

        orders.write_text("id\nc\n")
        assert "lacks 2 of the plan's 2 unfinished steps" in server.until(lambda state: state["failure"])["failure"]
        assert server.post("afresh")[0] == 204
        assert (server.until()["statements"], [step["id"] for step in server.plan()["operations"]]) == ("", ["c"])


@pytest.mark.slow
def test_warnings_show_without_a_plan_and_go_when_mended(write, browser):
    model = write("certainty 1\ntask a takes 2 deadline 1\n")
    with served(model) as server:
        browser.open(server.address)
        browser.until("byId('warnings').innerText.includes('model.sched:1') && !byId('warnings').hidden")
        model.write_text("task a takes 2\n")
        browser.until("board.state.current && board.state.planned && byId('warnings').hidden")
