"""Kernels count as compiled only if Numba will find them."""

import json
import os
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from llvmlite import binding

from schedlang.runtime.engines.kernels import compilation, stores


@pytest.fixture
def warm_up(monkeypatch, tmp_path):
    """Stands in for the compiler, which takes many seconds."""

    def compile_one():
        if folder := stores.folder_for("tours"):
            (folder / "inner").mkdir(parents=True, exist_ok=True)
            (folder / "inner" / "search.nbc").touch()

    monkeypatch.setenv("SCHEDLANG_CACHE", str(tmp_path))
    monkeypatch.setitem(sys.modules, "schedlang.runtime.engines.tours.warmup", SimpleNamespace(warm_up=compile_one))
    monkeypatch.setattr(stores, "SHIPPED", tmp_path / "shipped")
    monkeypatch.setattr(stores, "folder_for", stores.folder_for.__wrapped__)
    monkeypatch.setattr(stores, "_processor", stores._processor.__wrapped__)
    monkeypatch.setattr(compilation, "_in_memory", set())

    def run():
        assert not compilation.is_compiled("tours")
        compilation._compile_here("tours")
        assert compilation.is_compiled("tours")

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
    monkeypatch.setattr(stores, "cache_folder", lambda: None)
    warm_up()


def test_nothing_is_compiled_with_numba_switched_off(warm_up, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert compilation.is_compiled("tours")


def test_the_compiling_process_leaves_standard_input_alone_and_goes_with_its_parent():
    script = (
        "import os, time; from schedlang.runtime.engines.kernels import compilation; compilation._leave_with_parent();"
        "print(os.read(0, 1), flush=True); time.sleep(600)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdout.readline() == f"b''{os.linesep}".encode()
        child.stdin.close()
        assert child.wait(60) == 1


def test_a_cache_that_cannot_be_written_to_still_serves(warm_up, monkeypatch):
    warm_up()
    monkeypatch.setattr(stores, "cache_folder", lambda: None)
    monkeypatch.setattr(compilation, "_in_memory", set())
    assert compilation.is_compiled("tours")


def test_shipped_kernels_need_no_cache_and_serve_any_processor_of_their_kind(warm_up, monkeypatch):
    monkeypatch.setenv(stores.SHIPPING_FOR, "x86-64-v3")
    warm_up()
    monkeypatch.delenv(stores.SHIPPING_FOR)
    monkeypatch.setattr(stores, "cache_folder", lambda: None)
    monkeypatch.setattr(compilation, "_in_memory", set())
    features = dict.fromkeys(stores._KINDS["x86-64-v3"], True)
    monkeypatch.setattr(stores, "_processor", lambda: ("other", features))
    assert compilation.is_compiled("tours")
    assert not stores.may_add_to(stores.folder_for("tours"))
    features["avx2"] = False
    assert not compilation.is_compiled("tours")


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
