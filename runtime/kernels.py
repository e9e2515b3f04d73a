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

_RUNTIME = Path(__file__).parent
# Code from outside a package that its kernels contain.
_COMMON = ("jit.py", "records.py")


@cache
def folder_for(package: str) -> Path | None:
    """Numba notices a change only in a kernel's own file, so the folder's name covers every file that goes in."""
    numba = find_spec("numba")
    own = sorted(file for file in (_RUNTIME / package).glob("*.py") if not file.stem.endswith(("engine", "pool")))
    files = [*own, *(_RUNTIME / name for name in _COMMON)]
    files += [Path(numba.origin)] if numba and numba.origin else []
    stamps = [sys.version, *(f"{file} {file.stat().st_mtime_ns} {file.stat().st_size}" for file in files)]
    cache_root = cache_folder()
    return cache_root / f"{package}-{hashlib.sha256(repr(stamps).encode()).hexdigest()[:16]}" if cache_root else None


def is_compiled(package: str) -> bool:
    folder = folder_for(package)
    return folder is not None and (folder / "complete").exists()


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
    importlib.import_module(f"schedlang.runtime.{package}.warmup").warm_up()
    if folder := folder_for(package):
        folder.mkdir(exist_ok=True)
        (folder / "complete").touch()


def sample_problem(text: str) -> Problem:
    """For a warm-up, which needs arrays of the right types."""
    return read_problem(Source("warm-up", text), {}, FileAccess(False))


def _leave_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    _compile_here(sys.argv[1])
