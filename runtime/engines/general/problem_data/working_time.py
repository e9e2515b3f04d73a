"""Time without the nights and weekends of the calendar on which most work is done."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general.arrays import InstanceData
from schedlang.runtime.engines.kernels.records import Array


class WorkingTime:
    """Working time is 0 at time 0. `breaks` are the working times at which the calendar closes."""

    def __init__(self, data: InstanceData, calendar: int | None = None) -> None:
        if calendar is None:
            calendar = int(np.bincount(data.modes["calendar"], data.modes["length"], 1).argmax())
        self.calendar = calendar
        own = data.calendars[self.calendar]
        windows = data.windows[own["first_window"] : own["window_stop"]]
        self.closes, self.opens = (np.append(windows[side].astype(float), np.inf) for side in ("start", "end"))
        self._closed = np.append(0, (self.opens[:-1] - self.closes[:-1]).cumsum())
        self.breaks = self.closes - self._closed

    def of(self, times: Array) -> Array:
        window = np.searchsorted(self.opens[:-1], times, "right")
        return np.minimum(times, self.closes[window]) - self._closed[window]

    def clock(self, work: Array, at_end: bool = False) -> Array:
        """A moment at a break is when that ends, or for the end of some work when it begins."""
        return work + self._closed[np.searchsorted(self.breaks[:-1], work, "left" if at_end else "right")]
