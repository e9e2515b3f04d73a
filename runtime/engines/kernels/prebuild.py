"""Compiles all kernels into the install, for a whole kind of processor. setup.py runs it for each build."""

from __future__ import annotations

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from schedlang.runtime.engines.kernels import cache_folders, compilation
from schedlang.runtime.options import available_cores


def ship() -> bool:
    """False if some could not be compiled."""
    kind, engines = cache_folders.portable_kinds()[0], Path(__file__).parents[1]
    # The largest goes first, so that the others fit beside it.
    packages = sorted(
        (own.parent for own in engines.glob("*/precompile.py")), key=lambda own: -len(list(own.rglob("*.py")))
    )
    folders = {package.name: cache_folders.shipped_folder(package.name, kind) for package in packages}
    cache_folders.SHIPPED.mkdir(exist_ok=True)
    for stale in set(cache_folders.SHIPPED.iterdir()) - set(folders.values()):
        shutil.rmtree(stale)
    settings = {cache_folders.SHIPPING_FOR: kind, "NUMBA_CPU_NAME": kind, "NUMBA_CPU_FEATURES": ""}
    missing = [package for package, folder in folders.items() if not cache_folders.is_complete(folder)]
    with ThreadPoolExecutor(available_cores()) as pool:
        return all(list(pool.map(lambda package: compilation.compile_package(package, settings=settings), missing)))


if __name__ == "__main__":
    sys.exit(not ship())
