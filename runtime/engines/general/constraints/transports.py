"""Transports, whose places follow from the modes of the steps on both sides."""

from __future__ import annotations

from schedlang.runtime.engines.general.constraints.routes import previous_present
from schedlang.runtime.engines.kernels.jit import compact
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@compact
def transport_places(activities: Array, job: Record, extras: Array, steps: Array, at: int) -> tuple[int, int]:
    """From where to where a transport goes. They are the same if there is nothing to carry."""
    earlier, feeds = previous_present(activities, steps, at), activities[at].feeds
    origin = job.origin if earlier == len(activities) else extras[steps[earlier].mode].place
    target = job.destination if feeds == NONE else extras[steps[feeds].mode].place
    if origin == NONE or target == NONE or (feeds == NONE and earlier == len(activities)):
        return 0, 0
    return origin, target
