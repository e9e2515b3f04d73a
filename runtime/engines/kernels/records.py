"""The arrays that kernels work on. Building them needs no Numba, which is slow to import."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from schedlang.compiler.interruption import ITEMS_PER_LOOK, checkpoint

# Kernels index arrays of records by field, which no static type describes.
Array = Any
Record = Any
INFINITE = 2**61
NONE = -1


def records(count: int | tuple[int, ...], /, **fields: Any) -> Array:
    """Zeroed records. Unsigned fields make the fastest indices: Numba need not test them for being negative."""
    return np.zeros(count, np.dtype(list(fields.items()), align=True))


class Rows:
    """A table that grows row by row. `whole` and `real` list the names of its fields, which are 0 unless given."""

    def __init__(self, whole: str, real: str = "", **narrow: Any) -> None:
        self.fields = {**dict.fromkeys(whole.split(), np.int64), **dict.fromkeys(real.split(), np.float64), **narrow}
        self._blank = dict.fromkeys(self.fields, 0)
        self._rows: list[tuple[Any, ...]] = []

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, **values: Any) -> int:
        """Returns the row's number."""
        if not len(self._rows) % ITEMS_PER_LOOK:
            checkpoint()
        self._rows.append(tuple((self._blank | values).values()))
        return len(self._rows) - 1

    def field(self, row: int, name: str) -> Any:
        return self._rows[row][list(self.fields).index(name)]

    def array(self) -> Array:
        return np.array(self._rows, np.dtype(list(self.fields.items()), align=True))


def appended(items: list[Any], more: Iterable[Any]) -> tuple[int, int]:
    """Where the new items lie in the list."""
    first = len(items)
    items.extend(more)
    return first, len(items)
