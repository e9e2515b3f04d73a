"""Kernels count as compiled only if Numba will find them."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
from llvmlite import binding

from schedlang.runtime.engines.kernels import compiling


@pytest.fixture
def warm_up(monkeypatch, tmp_path):
    """Stands in for the compiler, which takes many seconds."""

    def compile_one():
        if folder := compiling.folder_for("tours"):
            (folder / "inner").mkdir(parents=True, exist_ok=True)
            (folder / "inner" / "search.nbc").touch()

    monkeypatch.setenv("SCHEDLANG_CACHE", str(tmp_path))
    monkeypatch.setitem(sys.modules, "schedlang.runtime.engines.tours.warmup", SimpleNamespace(warm_up=compile_one))
    monkeypatch.setattr(compiling, "folder_for", compiling.folder_for.__wrapped__)
    monkeypatch.setattr(compiling, "_target", compiling._target.__wrapped__)
    monkeypatch.setattr(compiling, "_in_memory", set())

    def run():
        assert not compiling.is_compiled("tours")
        compiling._compile_here("tours")
        assert compiling.is_compiled("tours")

    return run


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.setattr(binding, "get_host_cpu_name", lambda: "other"),
        lambda patch: patch.setattr(binding, "get_host_cpu_features", lambda: binding.FeatureMap(other=True)),
        lambda patch: patch.setenv("NUMBA_CPU_NAME", "generic"),
        lambda patch: patch.setenv("NUMBA_CPU_FEATURES", "+other"),
        lambda patch: patch.setenv("NUMBA_ENABLE_AVX", "0"),
    ],
)
def test_a_cache_from_another_cpu_does_not_count(change, warm_up, monkeypatch):
    warm_up()
    change(monkeypatch)
    warm_up()


def test_a_partly_cleaned_cache_does_not_count(warm_up, tmp_path):
    warm_up()
    next(tmp_path.rglob("*.nbc")).unlink()
    warm_up()


def test_without_a_cache_a_process_compiles_once(warm_up, monkeypatch):
    monkeypatch.setattr(compiling, "cache_folder", lambda: None)
    warm_up()


def test_nothing_is_compiled_with_numba_switched_off(warm_up, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert compiling.is_compiled("tours")


def test_the_compiling_process_leaves_standard_input_alone_and_goes_with_its_parent():
    script = (
        "import os, time; from schedlang.runtime.engines.kernels import compiling; compiling._leave_with_parent();"
        "print(os.read(0, 1), flush=True); time.sleep(600)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdout.readline() == f"b''{os.linesep}".encode()
        child.stdin.close()
        assert child.wait(60) == 1
