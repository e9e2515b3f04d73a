"""Compiles a package of Numba kernels for which the install has none that fit, in a process of its own."""

from __future__ import annotations

import importlib
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from schedlang.compiler.lowering.files import FileAccess
from schedlang.compiler.pipeline import read_problem
from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import Source
from schedlang.runtime.engines.kernels import cache_folders

if TYPE_CHECKING:
    from filelock import BaseFileLock

_ALONE = "alone"
# With no cache folder, these packages are compiled for as long as this process lives.
_in_memory: set[str] = set()


def is_compiled(package: str) -> bool:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return True
    folder = cache_folders.folder_for(package)
    return package in _in_memory if folder is None else cache_folders.is_complete(folder)


def may_go_on_alone(package: str) -> bool:
    """Whether compiling may outlast the run that asked for it."""
    return cache_folders.folder_for(package) is not None and os.environ.get("SCHEDLANG_COMPILING") != "wait"


def compile_package(
    package: str,
    stopped: Callable[[], bool] = lambda: False,
    alone: bool = False,
    settings: Mapping[str, str] | None = None,
) -> bool:
    """False if it was stopped first. What was compiled until then is kept, and a process that is `alone` goes on."""
    if (folder := cache_folders.folder_for(package)) is None and not settings:
        _compile_here(package)
        return True
    while not settings and _is_under_way(folder) and not stopped():
        time.sleep(0.05)
    if not settings and (is_compiled(package) or (stopped() and (not alone or _is_under_way(folder)))):
        return is_compiled(package)
    command = [sys.executable, "-P", "-m", __name__, package, *[_ALONE] * alone]
    environment = {**os.environ, **(settings or {}), "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    nowhere = subprocess.DEVNULL
    child = subprocess.Popen(
        command,
        stdin=nowhere if alone else subprocess.PIPE,
        stdout=nowhere,
        stderr=nowhere,
        env=environment,
        start_new_session=True,
    )
    try:
        while child.poll() is None and not stopped():
            time.sleep(0.05)
        if child.returncode and not settings:
            # Compiling here either works after all, or raises the real error.
            _compile_here(package)
            return True
        return child.returncode == 0
    finally:
        if alone:
            threading.Thread(target=child.wait, daemon=True).start()
        else:
            with child:
                child.kill()


def _lock(folder: Path) -> BaseFileLock:
    """A process that compiles on its own holds it."""
    from filelock import FileLock

    return FileLock(folder / "compiling.lock")


def _is_under_way(folder: Path | None) -> bool:
    if folder is None or not folder.exists() or cache_folders.is_complete(folder):
        return False
    try:
        with _lock(folder).acquire(blocking=False):
            return False
    except OSError as error:
        return isinstance(error, TimeoutError)


def _compile_here(package: str) -> None:
    importlib.import_module(f"schedlang.runtime.engines.{package}.precompile").precompile()
    _in_memory.add(package)
    if (folder := cache_folders.folder_for(package)) and not cache_folders.is_complete(folder):
        cache_folders.mark_complete(folder, f"complete-{os.getpid()}-{threading.get_ident()}")


def sample_problem(text: str) -> Problem:
    """For precompiling, which needs arrays of the right types."""
    return read_problem(Source("sample", text), {}, FileAccess(False))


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


def _leave_with_cache(folder: Path) -> None:
    def watch() -> None:
        while folder.exists():
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    own_folder = cache_folders.folder_for(sys.argv[1])
    if _ALONE in sys.argv and own_folder:
        with _lock(own_folder):
            _leave_with_cache(own_folder)
            _compile_here(sys.argv[1])
    else:
        _leave_with_parent()
        _compile_here(sys.argv[1])
