"""Has Numba keep a kernel in a folder whose name already says for which sources and which processor it is.

Numba's own cache goes by a file's path and by the exact processor, and needs a folder that it can write to.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from numba.core import caching

from schedlang.runtime.engines.kernels.cache_folders import may_add_to


class _Place:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get_cache_path(self) -> str:
        return str(self.folder)

    def ensure_cache_path(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return self.folder.name


def keep_in(folder: Path, dispatcher: Any) -> None:
    class Files(caching.CompileResultCacheImpl):  # type: ignore[misc]
        def __init__(self, function: Any) -> None:
            self._lineno, self._locator = function.__code__.co_firstlineno, _Place(folder)
            self._filename_base = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}"

    class Cache(caching.FunctionCache):  # type: ignore[misc]
        _impl_class = Files

        def _index_key(self, signature: Any, codegen: Any) -> Any:
            return signature

        def save_overload(self, signature: Any, data: Any) -> None:
            if may_add_to(folder):
                super().save_overload(signature, data)

    dispatcher._cache = Cache(dispatcher.py_func)
