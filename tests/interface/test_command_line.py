import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

import schedlang
from support import instances

SCHEMA = json.loads((Path(schedlang.__file__).parent / "result.schema.json").read_text())
STORED = sorted((Path(__file__).parent / "stored").glob("*.json"))


@pytest.mark.parametrize("name", ["agv", "executors", "line_front", "plant", "service"])
def test_a_result_fits_the_schema_verifies_and_reads_back_whole(name, examples, sched, tmp_path):
    model, saved = examples / f"{name}.sched", tmp_path / "plan.json"
    status, output, _ = sched("solve", model, "--json", "-o", saved, "--iterations", 500, "--workers", 1)
    assert status == 0
    jsonschema.validate(json.loads(output), SCHEMA)
    assert schedlang.load_result(saved).to_json() == output == saved.read_text()
    assert sched("verify", model, saved)[0] == 0


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.name)
def test_results_of_format_1_still_open_whole(path, examples):
    assert schedlang.load_result(path).to_dict() == json.loads(path.read_text())
    assert schedlang.verify(schedlang.load(examples / f"{path.stem}.sched"), path.read_text()) == []


@pytest.mark.parametrize(
    ("text", "flags", "status", "said"),
    [
        ("", [], 0, "no work to schedule"),
        ("machine a, b", [], 0, "optimal"),
        ("machine a, idle; task t on a takes 2", [], 0, "idle |...."),
        ("task t takes 2 deadline 1", [], 3, "sched explain"),
        ("machine m; task t, u on m takes 2 deadline 3", ["--rule", "spt"], 4, "unknown"),
        ("task t on m takes 2", [], 2, "no machine `m`"),
        ("task t takes 2", ["--engine", "tabo"], 2, "did you mean `tabu`?"),
        ("task t takes 2", ["--solver", "gurobi"], 2, "no solver `gurobi`"),
        ("task t takes 2", ["--engine", "tsam", "--set", "maxitr=3"], 2, "did you mean `maxiter`?"),
        ("task t takes 2", ["-o", "missing/plan.json"], 2, "no such folder"),
        ("task t takes 2", ["-o", "plan.pdf"], 2, "must end in"),
        ("task t takes 2", ["-t", "-1"], 2, "time limit"),
        ("task t takes 2", ["-D", "n"], 2, "NAME=VALUE"),
        ("task t takes 2", ["--now", "1"], 2, "--start-from"),
    ],
)
def test_exit_statuses(text, flags, status, said, sched, write):
    found, output, errors = sched("solve", write(text), *flags)
    assert found == status
    assert said in output + errors
    assert "internal" not in errors


def test_errors_are_available_as_json(sched, write):
    status, output, _ = sched("check", write("task t on m takes 2"), "--json")
    (found,) = json.loads(output)["diagnostics"]
    assert (status, found["line"], found["column"], found["message"]) == (2, 1, 11, "no machine `m`")
    assert "cannot read this file" in sched("check", "nowhere.sched")[2]
    assert "not JSON" in sched("verify", write("task t takes 1"), write("{oops", "r.json"))[2]


def test_a_point_of_a_front_can_be_picked(sched, examples):
    picked = json.loads(sched("solve", examples / "line_front.sched", "--pick", 3, "--json")[1])
    assert [objective["value"] for objective in picked["objectives"]] == [34, 133]
    status, output, errors = sched("solve", examples / "line_front.sched", "--pick", 9)
    assert (status, "Pareto front: 4 points, complete" in output, "no point 9" in errors) == (2, True, True)


def test_the_rules_stand_beside_the_optimiser(sched, examples):
    makespans = {
        row["rule"]: row["makespan"]
        for row in json.loads(sched("rules", examples / "orders2.sched", "--json", "-t", 60)[1])
    }
    assert (makespans["lpt"], makespans["lwr"], makespans["optimiser"], len(makespans)) == (13, 11, 10, 6)


def test_no_input_is_written_over(sched, write):
    data, model = write("name\na", "orders.csv"), write('for row in csv("orders.csv") { task row.name takes 1 }')
    assert [sched("solve", model, "-o", data)[0], sched("compile", model, "-o", model)[0]] == [2, 2]
    assert data.read_text() == "name\na"


def test_a_failed_write_leaves_the_old_file(sched, write, tmp_path, monkeypatch):
    old = write("old", "plan.json")

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    status, output, errors = sched("solve", write("task t takes 2"), "-o", old)
    assert (status, old.read_text(), "no space left" in errors, "makespan" in output) == (2, "old", True, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.sched", "plan.json"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_live_progress(write):
    reader, terminal = os.openpty()
    command = [sys.executable, "-m", "schedlang", "solve", write(instances.job_shop(20, 20)), "-t", "600"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal) as process:
        os.close(terminal)
        shown = ""
        while "gap" not in shown:
            shown += os.read(reader, 1000).decode()
        process.terminate()
        assert "m20 |" in process.communicate()[0].decode()
    assert "makespan: best" in shown


def test_fmt_checks_and_rewrites(sched, write):
    path = write("MACHINE a,b # two\n")
    assert [sched("fmt", "--check", path)[0], sched("fmt", path)[0], sched("fmt", "--check", path)[0]] == [3, 0, 0]
    assert path.read_text() == "machine a, b  # two\n"


SWEPT = "param n = 1; param k = 1; machine m; task a on m takes n; task b on m takes 10 * k"


def test_a_sweep_tabulates_and_resumes(sched, write, tmp_path):
    flags = [write(SWEPT), "--results", tmp_path / "results", "-o", tmp_path / "table.csv", "-D", "k=1,2"]
    assert sched("sweep", *flags, "-D", "n=1..2")[0] == 0
    status, _, errors = sched("sweep", *flags, "-D", "n=1..3")
    assert (status, "4 of 6 results are already" in errors, errors.count("optimal")) == (0, True, 2)
    rows = csv.DictReader((tmp_path / "table.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [int(row["makespan"]) for row in rows] == [11, 12, 13, 21, 22, 23]
    write(SWEPT.replace("10", "20"))
    assert "already" not in sched("sweep", *flags)[2]


@pytest.mark.slow
def test_a_sweep_runs_on_a_dask_cluster(sched, write, tmp_path):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None, worker_dashboard_address=None
    ) as cluster:
        status, output, _ = sched(
            "sweep",
            write(SWEPT),
            "-D",
            "n=1,2",
            "--results",
            tmp_path / "r",
            "--dask",
            cluster.scheduler_address,
            "--json",
        )
    assert (status, [row["makespan"] for row in json.loads(output)]) == (0, [11, 12])


def test_all_may_stand_before_the_file(sched, write):
    model = write("horizon 3; task a takes 1")
    assert sched("solve", "--all", model)[1].count("3 schedules") == 1
    assert sched("solve", "--all", 2, model)[1].count("2 schedules") == 1
