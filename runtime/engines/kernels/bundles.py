"""Several arrays as one argument of a kernel."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from schedlang.runtime.engines.kernels.records import Array


@dataclass(frozen=True)
class Bundle:
    """A subclass is a frozen dataclass of contiguous arrays, which a kernel reads as attributes.

    Numba passes a tuple of arrays word by word, which makes calls slow and takes long to compile. A bundle is one
    pointer, to a list of where each array lies and what shape it has.
    """

    @cached_property
    def arrays(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def _layout(self) -> Array:
        assert all(array.flags.c_contiguous for array in self.arrays.values())
        return np.array([word for array in self.arrays.values() for word in (array.ctypes.data, *array.shape)], np.intp)

    @cached_property
    def address(self) -> int:
        return int(self._layout.ctypes.data)

    @cached_property
    def _numba_type_(self) -> Any:
        from schedlang.runtime.engines.kernels.bundle_type import type_of

        return type_of(self)
