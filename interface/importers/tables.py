"""Writes a square table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence


def table(name: str, rows: Sequence[Sequence[object]], prefix: str = "n") -> Iterator[str]:
    labels = [f"{prefix}{number + 1}" for number in range(len(rows))]
    width = max(len(str(cell)) for row in (labels, *rows) for cell in row)
    yield f"table {name} {{"
    for label, row in zip(("", *labels), (labels, *rows)):
        yield "  " + " ".join(f"{cell!s:>{width}}" for cell in (label, *row))
    yield "}"
