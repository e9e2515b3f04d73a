"""The cheapest assignment of rows to columns, as the values that bound it."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.kernels.records import INFINITE, Array


def assignment_values(costs: Array, first_columns: Array) -> tuple[Array, Array]:
    """Values of rows and columns that no cost falls below, with the greatest sum, by the Hungarian method."""
    size, columns = len(costs), first_columns.copy()
    rows, row_of = np.zeros_like(columns), np.full(size, -1)
    for start in range(size):
        slack, came_from, seen = np.full_like(columns, INFINITE), np.full(size, -1), np.zeros(size, bool)
        row, column = start, -1
        while row >= 0:
            reduced = costs[row] - rows[row] - columns
            closer = ~seen & (reduced < slack)
            slack[closer], came_from[closer] = reduced[closer], column
            column = int(np.where(seen, INFINITE, slack).argmin())
            step = slack[column]
            rows[[start, *row_of[seen]]] += step
            columns[seen] -= step
            slack[~seen] -= step
            seen[column], row = True, row_of[column]
        while column >= 0:
            row_of[column] = start if came_from[column] < 0 else row_of[came_from[column]]
            column = came_from[column]
    return rows, columns
