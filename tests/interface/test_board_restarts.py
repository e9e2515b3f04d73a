"""The board keeps its work, against a real server."""

import sqlite3
import time
from contextlib import closing

import pytest

pytest.importorskip("fastapi")

import schedlang
from schedlang.storage.boards import BoardFile
from support.boards import served

MODEL = 'machine m, n\nfor o in csv("orders.csv") { task o.id on m | n takes 2 due 3 }\nminimize tardiness\n'
ORDERS = "id\na\nb\nc\nd\n"


@pytest.fixture
def model(write):
    write(ORDERS, "orders.csv")
    return write(MODEL)


def seen(server):
    state = server.until()
    return state["statements"], state["undo"], state["current"], state["drawing"], server.plan()


def test_a_killed_board_comes_back_as_it_was_and_gives_its_plan_as_files(model, sched, write, tmp_path):
    write("id\na\n", "orders.csv")
    with served(model) as server:
        first = seen(server)
        server.post("pin", step="a", start=5)
        edited = seen(server)
    with served(model) as server:
        assert seen(server) == edited and server.until()["page"]["comparison"]
        for ending, begins in (("xlsx", b"PK"), ("csv", b"\xef\xbb\xbfid,"), ("html", b"<!doctype")):
            status, content = server.call("GET", f"/board/plan.{ending}")
            assert status == 200 and content.startswith(begins)
        assert sched("report", model, "-o", tmp_path / "plan.json")[0] == 0
        assert schedlang.load_result(tmp_path / "plan.json").to_dict()["operations"] == edited[-1]["operations"]
        server.post("undo")
        assert seen(server) == first


@pytest.mark.slow
def test_an_export_that_pauses_or_is_saved_again_changes_nothing(model):
    orders = model.with_name("orders.csv")
    with served(model) as server:
        server.until()
        server.post("pin", step="d", start=5)
        before = seen(server)
        orders.write_text(ORDERS)
        time.sleep(0.7)
        assert seen(server) == before
        for half, is_seen in (("id\n", "failure"), ("", "errors"), (ORDERS[:-2], "aside")):
            orders.write_text(half)
            server.until(lambda state, key=is_seen: (state[key] or state["failure"]) and not state["solving"])
            orders.write_text(ORDERS)
            server.until(lambda state: state["current"] and state["statements"])
            assert seen(server) == before


@pytest.mark.slow
def test_a_pin_that_is_about_to_be_refused_is_not_appended(write):
    model = write(text := "machine saw\ntask a, b on saw takes 3 deadline 6\ntask c on saw takes 2\n")
    with served(model) as server:
        server.until()
        server.post("pin", step="c", start=3)
        assert server.post("save", statements="pin c at 3\n")[0] == 409
        assert (server.until()["edits"], model.read_text()) == ([], text)


@pytest.mark.slow
def test_a_saved_pin_is_released_and_extra_hours_show_who_is_no_longer_late(write):
    hours = "unit hour; begins 2027-03-01 06:00; horizon 1w; shift day from 06:00 to 14:00; machine m works day\n"
    with served(write(hours + "task a, b on m takes 5 due 12\nminimize tardiness\n")) as server:
        server.until()
        server.post("pin", step="a", start=0)
        assert server.post("save", statements=server.until()["statements"])[0] == 204
        assert server.post("remove", statement=server.until()["saved"][0])[0] == 204
        assert server.until()["saved"] == []
        server.post("hours", machine="m", start=8, end=10)
        assert server.until()["page"]["comparison"]["no_longer_late"] == ["b"]


@pytest.mark.slow
def test_a_board_starts_from_a_plan_once(model, tmp_path):
    plan = schedlang.solve(schedlang.loads("machine m, n; task a, b, c, d on m takes 2 due 3; minimize tardiness"), 20)
    schedlang.save(plan, start := tmp_path / "start.json")
    with served(model, "--start-from", start) as server:
        assert server.until()["current"] and server.plan() == plan.to_dict()
        server.post("afresh")
        better = seen(server)
    with served(model, "--start-from", start) as server:
        assert seen(server) == better != plan.to_dict()


def test_a_file_of_a_later_format_is_left_alone(model):
    file = BoardFile.beside(model, {})
    file.write({"states": []}, {"one": b"{}"})
    assert (file.read(), BoardFile.beside(model, {"n": "2"}).read()) == (({"states": []}, {"one": b"{}"}), None)
    with closing(sqlite3.connect(file.path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (1,)
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(schedlang.UsageError, match="needs a newer schedlang"):
        file.write({}, {})


def test_a_report_says_when_its_plan_is_out_of_date(model, sched, tmp_path):
    schedlang.save(schedlang.solve(schedlang.load(model), 20), plan := tmp_path / "plan.json")
    for text, is_outdated in ((MODEL, False), (MODEL.replace("takes 2", "takes 3"), True)):
        model.write_text(text)
        status, _, errors = sched("report", model, plan, "-o", tmp_path / "plan.html")
        said = "out of date" in errors, '"outdated":true' in (tmp_path / "plan.html").read_text()
        assert (status, *said) == (0, is_outdated, is_outdated)


def test_a_step_that_is_longer_than_any_shift_is_named_at_once(sched, write):
    text = "begins 2027-03-01; horizon 4w; shift day from 06:00 to 14:00; machine m works day; task big on m takes 500"
    status, _, errors = sched("check", write(text))
    assert status == 2 and "`big` takes 8 h 20 min, but the longest shift of `m` has 8 h" in errors
    assert schedlang.solve(schedlang.loads(text), 20).status == "infeasible"
    assert sched("check", write(f"{text} pausable"))[0] == sched("check", write(f"{text} optional"))[0] == 0


@pytest.mark.parametrize("row", ["o2,-6,red", "o2,6"])
def test_a_bad_order_is_blamed_on_its_own_row(row, write):
    write(f"id,quantity,colour\no1,1,red\n{row}\n", "orders.csv")
    write("step,minutes\npaint,2\n", "routings.csv")
    text = """machine m setup pairs((red, blue, 1)) default 0
    for o in csv("orders.csv") { route o.id family o.colour {
        for r in csv("routings.csv") { r.step on m takes o.quantity * r.minutes } } }"""
    with pytest.raises(schedlang.ModelError, match=r"^\S*orders.csv:3"):
        schedlang.load(write(text))
