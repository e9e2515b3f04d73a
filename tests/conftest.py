import gc
import os
from pathlib import Path

import pytest

from schedlang.api import explanation
from schedlang.cli import main
from schedlang.runtime import options, pipeline
from schedlang.runtime.engines.minizinc.session import Sessions
from schedlang.runtime.portfolio import compaction
from schedlang.runtime.rescheduling import quick_repair
from support.solvers import SharedSessions

os.environ.setdefault("SCHEDLANG_MINIZINC", "embedded")
STARTING_SOLVERS = pipeline, explanation, quick_repair
# A slow machine is to get the same starts.
compaction.TIDYING_SECONDS = 30
# Otherwise the collector goes through all that Numba, pandas and pytest hold, again and again.
gc.set_threshold(50_000, 20, 100)


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parent.parent / "examples"


@pytest.fixture(scope="session", autouse=True)
def sessions():
    shared = SharedSessions()
    with pytest.MonkeyPatch.context() as patch:
        for module in STARTING_SOLVERS:
            patch.setattr(module, "Sessions", lambda: shared)
        yield shared
    shared.end()


@pytest.fixture(autouse=True)
def own_processes(request, monkeypatch):
    if request.node.get_closest_marker("own_processes"):
        for module in STARTING_SOLVERS:
            monkeypatch.setattr(module, "Sessions", Sessions)


@pytest.fixture
def one_worker(monkeypatch):
    """For tiny models that only CP can prove. Until it has, a second worker would use up a core that other tests need."""
    monkeypatch.setattr(options, "DEFAULT_WORKERS", 1)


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
