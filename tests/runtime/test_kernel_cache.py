"""Kernels count as compiled only if Numba will find them."""

import json
import os
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from llvmlite import binding

from schedlang.runtime.engines.kernels import cache_folders, compilation


@pytest.fixture
def precompile(monkeypatch, tmp_path):
    """Stands in for the compiler, which takes many seconds."""

    def compile_one():
        if folder := cache_folders.folder_for("mtsp"):
            (folder / "inner").mkdir(parents=True, exist_ok=True)
            (folder / "inner" / "search.nbc").touch()

    monkeypatch.setenv("SCHEDLANG_CACHE", str(tmp_path))
    monkeypatch.setitem(
        sys.modules, "schedlang.runtime.engines.mtsp.precompile", SimpleNamespace(precompile=compile_one)
    )
    monkeypatch.setattr(cache_folders, "SHIPPED", tmp_path / "shipped")
    monkeypatch.setattr(cache_folders, "folder_for", cache_folders.folder_for.__wrapped__)
    monkeypatch.setattr(cache_folders, "_processor", cache_folders._processor.__wrapped__)
    monkeypatch.setattr(compilation, "_in_memory", set())

    def run():
        assert not compilation.is_compiled("mtsp")
        compilation._compile_here("mtsp")
        assert compilation.is_compiled("mtsp")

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
def test_a_cache_from_another_cpu_does_not_count(change, precompile, monkeypatch):
    precompile()
    change(monkeypatch)
    precompile()


def test_a_partly_cleaned_cache_does_not_count(precompile, tmp_path):
    precompile()
    next(tmp_path.rglob("*.nbc")).unlink()
    precompile()


def test_without_a_cache_a_process_compiles_once(precompile, monkeypatch):
    monkeypatch.setattr(cache_folders, "cache_folder", lambda: None)
    precompile()


def test_nothing_is_compiled_with_numba_switched_off(precompile, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert compilation.is_compiled("mtsp")


def test_the_compiling_process_leaves_standard_input_alone_and_goes_with_its_parent():
    script = (
        "import os, time; from schedlang.runtime.engines.kernels import compilation; compilation._leave_with_parent();"
        "print(os.read(0, 1), flush=True); time.sleep(600)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdout.readline() == f"b''{os.linesep}".encode()
        child.stdin.close()
        assert child.wait(60) == 1


def test_a_cache_that_cannot_be_written_to_still_serves(precompile, monkeypatch):
    precompile()
    monkeypatch.setattr(cache_folders, "cache_folder", lambda: None)
    monkeypatch.setattr(compilation, "_in_memory", set())
    assert compilation.is_compiled("mtsp")


def test_shipped_kernels_need_no_cache_and_serve_any_processor_of_their_kind(precompile, monkeypatch):
    monkeypatch.setenv(cache_folders.SHIPPING_FOR, "x86-64-v3")
    precompile()
    monkeypatch.delenv(cache_folders.SHIPPING_FOR)
    monkeypatch.setattr(cache_folders, "cache_folder", lambda: None)
    monkeypatch.setattr(compilation, "_in_memory", set())
    features = dict.fromkeys(cache_folders._KINDS["x86-64-v3"], True)
    monkeypatch.setattr(cache_folders, "_processor", lambda: ("other", features))
    assert compilation.is_compiled("mtsp")
    assert not cache_folders.may_add_to(cache_folders.folder_for("mtsp"))
    features["avx2"] = False
    assert not compilation.is_compiled("mtsp")


@pytest.mark.slow
def test_without_kernels_a_run_keeps_its_limit_and_a_later_one_has_them(write, tmp_path):
    routes = (
        f"route j{j} {{ {'; '.join(f's{k} on m{k} takes {1 + (7 * j + 5 * k * j + k) % 23}' for k in range(8))} }}"
        for j in range(40)
    )
    model = write("machine m[0..7]\n" + "\n".join(routes))
    settings = {**os.environ, "SCHEDLANG_CACHE": str(tmp_path / "cache"), "SCHEDLANG_SHIPPED_KERNELS": "0"}
    command = [sys.executable, "-m", "schedlang", "solve", str(model), "--json"]

    def solved(*limits):
        done = subprocess.run([*command, *limits], env=settings, capture_output=True, check=True, text=True)
        return json.loads(done.stdout), done.stderr

    first, _ = solved("-t", "3")
    assert first["operations"]
    assert any("being compiled" in note for note in first["notes"])
    for _ in range(6000):
        if all((folder / "complete").exists() for folder in tmp_path.glob("cache/*-*/")):
            break
        time.sleep(0.1)
    later, said = solved("-t", "600", "--iterations", "200")
    assert later["engine"] in ("flow", "tabu")
    assert not later.get("notes") and "compiling" not in said
