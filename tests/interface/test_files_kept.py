"""No output replaces an input or a good plan, and none depends on who reads the standard streams."""

import json
import os
import subprocess
import sys

import openpyxl
import pytest

import schedlang

ORDERS = "id,time\na,3\nb,4\nc,5\nd,6\n"
SHOP = 'machine m\nfor o in csv("orders.csv") { task o.id on m takes o.time }\n'
QUICK = ("--engine", "list")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX descriptors and limits")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, write):
    monkeypatch.chdir(tmp_path)
    write(ORDERS, "orders.csv")


def solved(path, **arguments):
    return schedlang.solve(schedlang.load(path, **arguments), engine="list")


def in_process(*arguments, **streams):
    return subprocess.run([sys.executable, "-m", "schedlang", *map(str, arguments)], timeout=120, **streams)


ROWS = "{ task o.id takes 1 }"
NEVER = 'for n in csv("none.csv")'


@pytest.mark.parametrize(
    "text",
    [
        SHOP,
        f'{NEVER} {{ for o in csv("orders.csv") {ROWS} }}',
        f'for n in 1..2 where n > 2 {{ for o in CSV("orders.csv") {ROWS} }}',
        f'param file = "orders.csv"\n{NEVER} {{ for o in csv(file) {ROWS} }}',
        f'{NEVER} {{ for f in "none.csv", "orders.csv" {{ for o in csv(f) {ROWS} }} }}',
        f'for s in csv("sites.csv") where s.name = "south" {{ for o in csv(s.file) {ROWS} }}',
        f'{NEVER} {{ task t takes sum(o.time for o in csv("orders.csv")) }}',
        'task t takes sum(o.time for s in csv("sites.csv") where s.name = "south" for o in csv(s.file))',
        f'{NEVER} {{ machine m setup csv("orders.csv") }}',
        'product p { for o in csv("orders.csv") { o.id takes 1 } }',
        f'product p(f) {{ for o in csv(f) {{ o.id takes 1 }} }}\n{NEVER} {{ route r makes p("orders.csv") }}',
        'include "parts/more.sched"',
    ],
)
def test_no_named_file_is_written_over(text, sched, write, tmp_path):
    (tmp_path / "parts").mkdir()
    write(f'for n in csv("../none.csv") {{ for o in csv("../orders.csv") {ROWS} }}', "parts/more.sched")
    write("id\n", "none.csv")
    write("name,file\nnorth,orders.csv\n", "sites.csv")
    model = write(f"{text}\ntask fixed takes 1")
    result = solved(model)
    schedlang.save(result, "plan.json")
    for command in (["solve"], ["compile"], ["sweep"], ["simulate", "plan.json"], ["promise", "plan.json", "fixed"]):
        status, _, errors = sched(command[0], model, *command[1:], "-o", "orders.csv")
        assert (status, "will not write over orders.csv" in errors) == (2, True)
    with pytest.raises(schedlang.UsageError, match="is an input"):
        schedlang.save(result, "orders.csv")
    assert (tmp_path / "orders.csv").read_text() == ORDERS


def test_save_knows_the_inputs_however_the_result_was_made(write, tmp_path, monkeypatch):
    model = write(SHOP)
    problem, result = schedlang.load("model.sched"), solved("model.sched")
    schedlang.save(result, "plan.json")
    other = write(SHOP.replace('"orders.csv"', "file") + 'param file = "orders.csv"', "other.sched")
    write(ORDERS, "today.csv")
    results = [
        schedlang.load_result("plan.json"),
        schedlang.simulate(problem, result, 1),
        schedlang.solve(schedlang.replan(problem, result, 1), engine="cp"),
        schedlang.solve(schedlang.loads(SHOP), engine="list"),
        solved(model, data={"orders.csv": [{"id": "a", "time": 1}]}, files=False),
        solved(other, params={"file": "today.csv"}),
    ]
    assert str(tmp_path) not in (tmp_path / "plan.json").read_text()
    os.link("orders.csv", "twin.csv")
    os.symlink("orders.csv", "link.csv")
    monkeypatch.chdir(tmp_path.parent)
    for own in results:
        # A stored result cannot know a second name of the file, and replacing that name leaves the file as it is.
        for name in ("orders.csv", "link.csv", *["twin.csv"] * (own.problem is not None)):
            with pytest.raises(schedlang.UsageError, match="is an input"):
                schedlang.save(own, tmp_path / name)
    assert (tmp_path / "orders.csv").read_text() == ORDERS


def test_a_model_on_standard_input_is_not_written_over(sched, write, monkeypatch):
    with write(SHOP).open() as model:
        monkeypatch.setattr(sys, "stdin", model)
        assert sched("compile", "-", "-o", "model.sched")[0] == 2
        assert model.seek(0) == 0 and model.read() == SHOP


RUSH = 'for o in csv("rush.csv") { task o.id on m takes o.time release 30 }\n'
INDEXED = SHOP.replace("task o.id", "task job[o.id]")


@pytest.mark.parametrize("flags", [[], ["--now", 5], ["--now", 5, "--freeze", 2]])
@pytest.mark.parametrize(
    ("text", "name", "export"),
    [
        (SHOP, "orders.csv", ""),
        (SHOP, "orders.csv", "id,time\n"),
        (SHOP, "orders.csv", "id,time\nx,1\n"),
        (SHOP + "task oil[1..9] takes 9", "orders.csv", "id,time\n"),
        (INDEXED + "task oil takes 9", "orders.csv", "id,time\n"),
        (SHOP + RUSH, "rush.csv", "id,time\n"),
    ],
)
def test_a_replanning_that_has_lost_the_work_leaves_the_plan(text, name, export, flags, sched, write, tmp_path):
    write("id,time\nr,1\n", "rush.csv")
    model = write(text)
    sched("solve", model, *QUICK, "-o", "plan.json", "-o", "copy.json", "-o", "plan.csv")
    before = {path: path.read_bytes() for path in tmp_path.glob("[pc]*")}
    write(export, name)
    for output in ("plan.json", "copy.json"):
        status, _, errors = sched("solve", model, "--start-from", "plan.json", *flags, "-o", "plan.csv", "-o", output)
        assert (f"will not write over the plan in {output}" if export else "orders.csv") in errors
        assert (status, {path: path.read_bytes() for path in before}) == (2, before)


@pytest.mark.parametrize("text", [SHOP, SHOP + "task oil takes 9"])
def test_save_and_promise_leave_it_too(text, sched, write):
    plan = solved(write(text))
    schedlang.save(plan, "plan.json")
    write("id,time\n", "orders.csv")
    problem = schedlang.load("model.sched")
    for now, start in ((5, plan), (5, None), (0, None)):
        result = schedlang.solve(schedlang.replan(problem, plan, now), engine="cp", start_from=start)
        with pytest.raises(schedlang.UsageError, match=r"will not write over the plan in plan\.json"):
            schedlang.save(result, "plan.json")
    status, _, errors = sched("promise", write(f"{text}\ntask new takes 1"), "plan.json", "new", "-o", "plan.json")
    assert (status, "will not write over" in errors, schedlang.load_result("plan.json")) == (2, True, plan)
    schedlang.save(result, "new.json")
    assert schedlang.load_result("new.json") == result


@pytest.mark.parametrize(("now", "left"), [(1, "abc"), (1, "ab"), (12, "d"), (20, "x")])
def test_finished_and_cancelled_work_may_leave(now, left, sched, write):
    sched("solve", write(SHOP), "--rule", "spt", "-o", "plan.json")
    write("id,time\n" + "".join(f"{name},{3 + 'abcdx'.index(name)}\n" for name in left), "orders.csv")
    assert (
        sched("solve", "model.sched", "--engine", "cp", "--start-from", "plan.json", "--now", now, "-o", "plan.json")[0]
        == 0
    )
    assert sorted(step.id for step in schedlang.load_result("plan.json").operations) == list(left)


def test_simulating_onto_a_result_keeps_its_front(sched, examples, write):
    stored = json.loads((examples.parent / "tests/interface/stored/agv.json").read_text())
    stored |= {"front": [{key: stored[key] for key in ("objectives", "operations", "transports", "tours", "rejected")}]}
    path = write(json.dumps(stored), "plan.json")
    assert sched("simulate", examples / "agv.sched", path, "-n", 2, "-o", path)[0] == 0
    after = json.loads(path.read_text())
    assert (after["front"], after["objectives"], after["simulation"]["replays"]) == (
        stored["front"],
        stored["objectives"],
        2,
    )


@pytest.fixture
def no_reader():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@posix
@pytest.mark.parametrize(
    ("arguments", "status", "written"),
    [
        ("verify model.sched wrong.json", 3, ""),
        ("solve model.sched --engine list -o new.json", 0, "new.json"),
        ("simulate model.sched plan.json -n 2 -o new.json", 0, "new.json"),
        ("sweep model.sched --engine list -o new.csv", 0, "new.csv"),
        ("fmt --check model.sched", 3, ""),
        ("check nowhere.sched --json", 2, ""),
        ("solve", 2, ""),
        ("--help", 0, ""),
    ],
)
def test_a_closed_pipe_changes_neither_status_nor_files(arguments, status, written, no_reader, write, tmp_path):
    plan = solved(write(SHOP + "CERTAINTY 1"))
    assert plan.warnings
    schedlang.save(plan, "plan.json")
    write('{"operations": []}', "wrong.json")
    assert in_process(*arguments.split(), stdout=no_reader, stderr=no_reader).returncode == status
    assert [path.name for path in tmp_path.glob("new.*") if path.stat().st_size] == [written] * bool(written)


@posix
def test_streams_may_be_closed_from_the_start(write):
    finished = in_process("solve", write(SHOP), *QUICK, "-o", "new.json", preexec_fn=lambda: os.closerange(0, 3))
    assert (finished.returncode, len(schedlang.load_result("new.json").operations)) == (0, 4)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")
def test_a_full_standard_output_is_an_error(write):
    with open("/dev/full", "w") as full:
        finished = in_process("solve", write(SHOP), *QUICK, "-o", "new.json", stdout=full, stderr=subprocess.PIPE)
    assert (finished.returncode, os.path.exists("new.json")) == (2, True)
    assert finished.stderr == b"sched: error: cannot write standard output: no space left on device\n"


@posix
def test_standard_output_as_a_file_is_not_replaced(write):
    with write("% earlier\n", "all.mzn").open("a+") as log:
        assert in_process("compile", write(SHOP), "-o", "/dev/stdout", stdout=log).returncode == 0
        assert log.seek(0) == 0 and log.read().startswith("% earlier\n% A scheduling model")


@posix
def test_each_failed_write_is_named_and_leaves_the_old_file(write, tmp_path):
    import resource

    names = [write("old", f"plan.{ending}").name for ending in ("xlsx", "json", "csv", "svg", "html")]
    model = write("machine m; task t[1..400] on m takes 1")
    finished = in_process(
        *("solve", model, *QUICK, "-q", *(word for name in names for word in ("-o", name))),
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
    )
    assert finished.stderr.splitlines() == [f"sched: error: cannot write {name}: file too large" for name in names]
    assert (finished.returncode, "makespan" in finished.stdout) == (2, True)
    assert {path.name: path.read_text() for path in tmp_path.glob("*plan*")} == dict.fromkeys(names, "old")


@pytest.mark.parametrize(
    "command", ["simulate model.sched plan.json", "promise more.sched plan.json new", "diff plan.json plan.json"]
)
def test_one_failed_write_costs_neither_the_answer_nor_another_file(command, sched, write, monkeypatch):
    schedlang.save(solved(write(SHOP)), "plan.json")
    write(SHOP + "task new takes 1", "more.sched")
    faults = [OSError(28, "No space left on device")]

    def full_once(descriptor):
        if faults:
            raise faults.pop()

    monkeypatch.setattr(os, "fsync", full_once)
    status, output, errors = sched(*command.split(), "--json", "-o", "first.svg", "-o", "second.html")
    assert (status, "cannot write first.svg: no space" in errors, "diagnostics" in json.loads(output)) == (
        2,
        True,
        False,
    )
    assert (os.path.exists("first.svg"), os.path.exists("second.html")) == (False, True)


def test_a_read_only_file_stays(write, monkeypatch):
    old = write("old", "plan.json")
    # The permission itself would not bind the superuser.
    monkeypatch.setattr(os, "access", lambda path, mode: os.path.realpath(path) != os.path.realpath(old))
    with pytest.raises(schedlang.UsageError, match=r"plan\.json: it is read-only"):
        schedlang.save(schedlang.Result(), old)
    assert old.read_text() == "old"


def test_a_workbook_needs_no_temporary_folder(write, monkeypatch):
    result = solved(write(SHOP))
    monkeypatch.setattr("tempfile.tempdir", "nowhere")
    schedlang.save(result, "plan.xlsx")
    assert openpyxl.load_workbook("plan.xlsx")["Operations"].max_row == 5
