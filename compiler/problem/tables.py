"""Square tables of setup times, setup costs and travel times."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Cells = NDArray[np.int64]

FORBIDDEN = -1


@dataclass(frozen=True, eq=False)
class Table:
    """Row = from, column = to. A cell counts `unit`s: grid steps in a table of times."""

    labels: tuple[str, ...]
    cells: Cells
    unit: Fraction

    def __post_init__(self) -> None:
        self.cells.flags.writeable = False

    @cached_property
    def index(self) -> dict[str, int]:
        return {label: at for at, label in enumerate(self.labels)}

    @cached_property
    def largest(self) -> int:
        return max(0, int(self.cells.max()))

    @cached_property
    def forbids(self) -> bool:
        return bool((self.cells == FORBIDDEN).any())

    def between(self, origin: str | None, target: str | None) -> int:
        """The cell, or FORBIDDEN. Coming from nowhere costs nothing."""
        if origin is None or target is None:
            return 0
        return int(self.cells[self.index[origin], self.index[target]])

    def among(self, labels: Sequence[str | None]) -> Cells:
        """The cells for these labels in this order, with zeros for labels that the table lacks."""
        rows = [self.index.get(label or "", -1) for label in labels]
        cells = self.cells[rows][:, rows]
        missing = [at for at, row in enumerate(rows) if row < 0]
        cells[missing, :] = cells[:, missing] = 0
        return cells

    def with_label(self, label: str, like: str | None = None) -> Table:
        """Nothing lies between any label and the new one. From there it is as from `like`, or else nothing either."""
        if label in self.index:
            return self
        cells = self.among([*self.labels, like])
        cells[:, -1] = 0
        return Table((*self.labels, label), cells, self.unit)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Table)
            and (self.labels, self.unit) == (other.labels, other.unit)
            and bool((self.cells == other.cells).all())
        )

    def __hash__(self) -> int:
        return hash((len(self.labels), self.unit, self.largest))
