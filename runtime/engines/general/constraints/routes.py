"""Routes, in which absent steps and transports are passed over."""

from __future__ import annotations

from schedlang.runtime.engines.kernels.jit import inlined
from schedlang.runtime.engines.kernels.records import NONE, Array


@inlined
def previous_present(activities: Array, steps: Array, at: int) -> int:
    """The blank, if nothing in the route takes place before the activity."""
    at = activities[at].previous
    while at < len(activities) and steps[at].start == NONE:
        at = activities[at].previous
    found: int = at
    return found
