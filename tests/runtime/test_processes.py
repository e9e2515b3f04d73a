"""Limits, interruptions and failures, with real processes."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import closing
from fractions import Fraction
from pathlib import Path

import psutil
import pytest

import schedlang
from schedlang.runtime.engines.disjunctive_graph import tabu_engine
from schedlang.runtime.engines.minizinc.discovery import find_solver
from schedlang.runtime.engines.minizinc.session import Session
from schedlang.runtime.lower_bounds.quick_bounds import Bounds
from schedlang.runtime.schedule import Schedule
from support import instances
from support.marks import slow

pytestmark = [pytest.mark.own_processes, pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")]
HARD = instances.job_shop(20, 20)
needs_minizinc = pytest.mark.skipif(not shutil.which("minizinc"), reason="no MiniZinc is installed")


def marked_processes(mark):
    """All that inherited this mark in their environment."""
    found = []
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            found += [(entry / "cmdline").read_text()] * (f"MARK={mark}".encode() in (entry / "environ").read_bytes())
        except OSError:
            continue
    return found


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def started(tmp_path, *arguments, **environment):
    (tmp_path / "temp").mkdir(exist_ok=True)
    environment = {**os.environ, "MARK": str(tmp_path), "TMPDIR": str(tmp_path / "temp"), **environment}
    command = [sys.executable, "-m", "schedlang", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=environment)


@pytest.mark.parametrize("minizinc", ["embedded", pytest.param("minizinc", marks=needs_minizinc)])
def test_no_solver_or_file_outlives_a_killed_parent(minizinc, write, tmp_path):
    parent = started(
        tmp_path, "solve", write(HARD), "--engine", "cp", "--solver", "gecode", "-t", 600, SCHEDLANG_MINIZINC=minizinc
    )
    eventually(lambda: any("host.cjs" in command or "fzn-gecode" in command for command in marked_processes(tmp_path)))
    parent.kill()
    parent.communicate()
    eventually(lambda: not marked_processes(tmp_path))
    assert list((tmp_path / "temp").iterdir()) == []


def test_ctrl_c_prints_the_best_schedule_so_far(write, tmp_path):
    model = write(instances.job_shop(15, 15))
    parent = started(tmp_path, "solve", model, "--json", "-t", 600, "--engine", "lns")
    eventually(lambda: any("host.cjs" in command for command in marked_processes(tmp_path)))
    parent.send_signal(signal.SIGINT)
    output, errors = parent.communicate(timeout=60)
    assert (parent.returncode, errors, len(json.loads(output)["operations"])) == (0, "", 225)
    assert marked_processes(tmp_path) == []


def test_the_limit_holds_when_minizinc_hangs(write, tmp_path):
    solvers = '[{"id": "org.gecode.gecode", "name": "Gecode", "version": "6", "extraInfo": {}}]'
    hanging = write(
        f"#!/bin/sh\ncase \"$*\" in *--version*) echo 'version 2.8.0';; *--solvers-json*) echo '{solvers}';; *) sleep 600;; esac",
        "minizinc",
    )
    hanging.chmod(0o755)
    parent = started(
        tmp_path, "solve", write(HARD), "--engine", "cp", "--solver", "gecode", "-t", 2, SCHEDLANG_MINIZINC=str(hanging)
    )
    parent.communicate(timeout=60)
    assert parent.returncode == 4
    assert marked_processes(tmp_path) == []


def without_kernels(cache):
    return {"SCHEDLANG_CACHE": str(cache), "SCHEDLANG_SHIPPED_KERNELS": "0", "SCHEDLANG_COMPILING": "wait"}


@pytest.mark.slow
def test_two_first_runs_at_once_in_a_path_with_spaces(write, tmp_path):
    model, cache = write(instances.executors(30, 2, 1), "my model.sched"), str(tmp_path / "new cache")
    runs = [
        started(tmp_path, "solve", model, "--engine", "tours", "--iterations", 50, "-q", **without_kernels(cache))
        for _ in "12"
    ]
    errors = [run.communicate(timeout=240)[1] for run in runs]
    assert [run.returncode for run in runs] == [0, 0]
    assert all("while the clock waits" in text for text in errors)


def test_a_small_model_does_not_wait_for_kernels(examples, tmp_path):
    run = started(tmp_path, "solve", examples / "orders.sched", "--json", **without_kernels(tmp_path / "cache"))
    assert json.loads(run.communicate(timeout=120)[0])["status"] == "optimal"
    assert list((tmp_path / "cache").glob("*/complete")) == marked_processes(tmp_path) == []


def out_of_memory(incumbent, worker):
    raise MemoryError


def overlapping(incumbent, worker):
    count = len(incumbent.problem.steps)
    yield incumbent.offer(Schedule([0] * count, [0] * count, [1] * count, [0] * count), "tabu")


@pytest.mark.parametrize(
    ("broken", "reason"), [(out_of_memory, "MemoryError"), (overlapping, "the checker turned down")]
)
def test_auto_goes_on_without_an_engine_that_fails(broken, reason, monkeypatch):
    monkeypatch.setattr(tabu_engine, "search", broken)
    problem = schedlang.loads(instances.job_shop(8, 8))
    result = schedlang.solve(problem, 60, iterations=500, workers=1)
    assert result.engine == "general"
    assert result.notes[0].startswith(f"tabu failed: {reason}")
    with pytest.raises(schedlang.EngineError, match=reason):
        schedlang.solve(problem, 60, engine="tabu")


def test_a_proof_that_a_schedule_contradicts_is_dropped(monkeypatch):
    monkeypatch.setattr(Bounds, "of", lambda self, cost: Fraction(10**6))
    result = schedlang.solve(schedlang.loads(instances.job_shop(8, 8)), 60, iterations=500, workers=1)
    assert (result.status, result.notes) == ("feasible", ["bounds failed: a checked schedule contradicts its proof"])


@needs_minizinc
@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("orders", "makespan = 11"),
        slow("agv", "makespan = 35"),
        slow("executors", "makespan = 46"),
        ("accept", "value = 129"),
        slow("line", "setup_cost = 19"),
    ],
)
def test_the_installed_minizinc_solves_the_examples_and_the_compiled_file(name, shown, examples, write, monkeypatch):
    problem = schedlang.load(examples / f"{name}.sched")
    by_hand = subprocess.run(
        ["minizinc", "--solver", "gecode", write(schedlang.to_minizinc(problem), "m.mzn")],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert shown in by_hand.stdout
    assert "==========" in by_hand.stdout
    monkeypatch.setenv("SCHEDLANG_MINIZINC", "minizinc")
    assert schedlang.solve(problem, 120, engine="cp", solver="gecode").status == "optimal"


def test_a_solver_process_that_dies_between_jobs_is_replaced():
    def answers():
        messages = session.run("var 4..4: x; solve satisfy; output [show(x)];", [], lambda: False)
        return [message["output"]["default"].strip() for message in messages if message["type"] == "solution"]

    with closing(Session(find_solver("gecode"))) as session:
        assert answers() == ["4"]
        session.start().kill()
        assert answers() == ["4"]


def test_a_dead_worker_fails_only_its_case(write, tmp_path):
    def workers():
        children = " ".join(file.read_text() for file in Path(f"/proc/{sweep.pid}/task").glob("*/children")).split()
        return [int(child) for child in children if "processes.worker" in Path(f"/proc/{child}/cmdline").read_text()]

    model = write("param n = 1; machine m; task t on m takes n")
    flags = ("-D", "n=1..4", "--engine", "list", "--jobs", 2, "--json", "--results", tmp_path / "results")
    sweep = started(tmp_path, "sweep", model, *flags)
    eventually(lambda: len(workers()) == 2)
    # By then the pool has taken note of it.
    eventually(lambda: psutil.Process(workers()[0]).cpu_times().user > 0.03)
    os.kill(workers()[0], signal.SIGKILL)
    statuses = sorted(row["status"] for row in json.loads(sweep.communicate(timeout=120)[0]))
    assert (sweep.returncode, statuses) == (
        1,
        ["failed: the process for this model was killed by signal 9", *["optimal"] * 3],
    )
    eventually(lambda: not marked_processes(tmp_path))
