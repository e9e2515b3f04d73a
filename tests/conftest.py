import os
from pathlib import Path

import pytest

from schedlang.cli import main
from schedlang.runtime.cp import asking
from schedlang.runtime.cp.session import Session

os.environ["SCHEDLANG_MINIZINC"] = "embedded"


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parent.parent / "examples"


@pytest.fixture(scope="session")
def idle_sessions():
    idle = {}
    yield idle
    for sessions in idle.values():
        for session in sessions:
            session.close()


@pytest.fixture(autouse=True)
def lasting_solvers(request, monkeypatch, idle_sessions):
    """The real solvers, but their processes go from test to test, which saves a second for each solve."""
    if request.node.get_closest_marker("own_processes"):
        return

    def lend(run, solver):
        idle = idle_sessions.setdefault(solver, [])
        session = idle.pop() if idle else Session(solver)
        run.cleanup.callback(idle.append, session)
        return session

    monkeypatch.setattr(asking, "open_session", lend)


@pytest.fixture
def sched(capsys):
    """Runs the command line in this process. Returns its status, output and errors."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as exit_:
            status = exit_.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def write(tmp_path):
    def write_file(text, name="model.sched"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return write_file
