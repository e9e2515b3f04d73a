import os
from contextlib import closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

from schedlang.cli import main
from schedlang.runtime import pipeline
from schedlang.runtime.engines.solvers.discovery import Solver
from schedlang.runtime.engines.solvers.session import Sessions

os.environ.setdefault("SCHEDLANG_MINIZINC", "embedded")


class SharedSessions(Sessions):
    """One process serves all the solvers behind a command, because Node spends seconds optimising its code in each."""

    @contextmanager
    def lent(self, solver):
        with super().lent(Solver("any", "any", solver.command, ())) as session:
            session.solver = solver
            yield session


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parent.parent / "examples"


@pytest.fixture(scope="session")
def sessions():
    with closing(SharedSessions()) as idle:
        yield idle


@pytest.fixture(autouse=True)
def lasting_solvers(request, monkeypatch, sessions):
    """The real solvers, but their processes go from test to test, which saves a second for each solve."""
    if not request.node.get_closest_marker("own_processes"):
        monkeypatch.setattr(pipeline, "Sessions", lambda: SimpleNamespace(lent=sessions.lent, close=lambda: None))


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
