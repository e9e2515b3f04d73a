"""The arrays that kernels work on. Building them needs no Numba, which is slow to import."""

from __future__ import annotations

from typing import Any

import numpy as np

# Kernels index arrays of records by field, which no static type describes.
Array = Any
Record = Any
INFINITE = 2**61


def records(count: int | tuple[int, ...], **fields: Any) -> Array:
    """Zeroed records. Unsigned fields make the fastest indices: Numba need not test them for being negative."""
    return np.zeros(count, np.dtype(list(fields.items()), align=True))
