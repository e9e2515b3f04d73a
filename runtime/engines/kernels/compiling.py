"""Compiles each package of Numba kernels once per install, in a process that can be stopped."""

from __future__ import annotations

import hashlib
import importlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from schedlang.compiler.lowering.files import FileAccess
from schedlang.compiler.pipeline import read_problem
from schedlang.compiler.problem import Problem
from schedlang.grammar.cache import cache_folder
from schedlang.grammar.diagnostics import Source

_HERE = Path(__file__).parent
# Code from outside a package that its kernels contain.
_COMMON = ("jit.py", "records.py", "bundle_type.py")
# Numba's settings that change which machine code it looks for.
_TARGET_SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")
# With no cache folder, these packages are compiled for as long as this process lives.
_in_memory: set[str] = set()


@cache
def _target() -> list[object]:
    """Numba files its code under the CPU, and compiles afresh on another. LLVM is much quicker to ask than Numba."""
    import llvmlite
    from llvmlite import binding

    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    name, stated_features, avx = map(os.environ.get, _TARGET_SETTINGS)
    if stated_features is not None or (name or "").lower() == "generic":
        features = stated_features or ""
    return [llvmlite.__version__, binding.get_process_triple(), name or binding.get_host_cpu_name(), features, avx]


@cache
def folder_for(package: str) -> Path | None:
    """Numba notices a change only in a kernel's own file, so the folder's name covers every file that goes in."""
    numba = find_spec("numba")
    own = sorted(file for file in (_HERE.parent / package).glob("*.py") if not file.stem.endswith(("engine", "pool")))
    files = [*own, *(_HERE / name for name in _COMMON)]
    files += [Path(numba.origin)] if numba and numba.origin else []
    stamps = [sys.version, *_target(), *(f"{file} {file.stat().st_mtime_ns} {file.stat().st_size}" for file in files)]
    cache_root = cache_folder()
    return cache_root / f"{package}-{hashlib.sha256(repr(stamps).encode()).hexdigest()[:16]}" if cache_root else None


def is_compiled(package: str) -> bool:
    """The mark lists the compiled files, because whatever cleans a cache may take only some of them."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return True
    if (folder := folder_for(package)) is None:
        return package in _in_memory
    try:
        names = (folder / "complete").read_text(encoding="utf-8").splitlines()
    except (OSError, UnicodeError):
        return False
    return bool(names) and all((folder / name).exists() for name in names)


def compile_package(package: str, stopped: Callable[[], bool] = lambda: False) -> bool:
    """False if it was stopped first. What was compiled until then is kept."""
    if folder_for(package) is None:
        _compile_here(package)
        return True
    command = [sys.executable, "-P", "-m", __name__, package]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
    with subprocess.Popen(
        command, stdin=pipe, stdout=nowhere, stderr=nowhere, env=environment, start_new_session=True
    ) as child:
        try:
            while not stopped():
                try:
                    if child.wait(0.05) != 0:
                        # Compiling here either works after all, or raises the real error.
                        _compile_here(package)
                    return True
                except subprocess.TimeoutExpired:
                    continue
            return False
        finally:
            child.kill()


def _compile_here(package: str) -> None:
    importlib.import_module(f"schedlang.runtime.engines.{package}.warmup").warm_up()
    _in_memory.add(package)
    if folder := folder_for(package):
        folder.mkdir(parents=True, exist_ok=True)
        draft = folder / f"complete-{os.getpid()}-{threading.get_ident()}"
        draft.write_text("\n".join(str(file.relative_to(folder)) for file in folder.rglob("*.nb[ic]")), "utf-8")
        draft.replace(folder / "complete")


def sample_problem(text: str) -> Problem:
    """For a warm-up, which needs arrays of the right types."""
    return read_problem(Source("warm-up", text), {}, FileAccess(False))


def _leave_with_parent() -> None:
    """On Windows, loading NumPy or SciPy hangs while a thread reads standard input, so the pipe is moved first."""
    importlib.import_module("numpy")
    pipe = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)

    def wait() -> None:
        os.read(pipe, 1)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


if __name__ == "__main__":
    _leave_with_parent()
    _compile_here(sys.argv[1])
