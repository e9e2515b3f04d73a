"""What a caller sees of a running search: its progress, and the way to stop it."""

from __future__ import annotations

from dataclasses import dataclass


class Cancellation:
    """Call `cancel` from any thread, and `solve` returns the best that it has."""

    def __init__(self, parent: Cancellation | None = None) -> None:
        self._parent = parent
        self._cancelled = False

    def cancel(self) -> None:
        self._cancelled = True

    @property
    def cancelled(self) -> bool:
        return self._cancelled or (self._parent is not None and self._parent.cancelled)


@dataclass(frozen=True)
class Progress:
    """The state of the search on the criterion at hand."""

    seconds: float
    criterion: str
    value: float | None
    bound: float | None
    engine: str

    @property
    def gap(self) -> float | None:
        if self.value is None or self.bound is None:
            return None
        return abs(self.value - self.bound) / max(abs(self.value), abs(self.bound), 1e-9)
