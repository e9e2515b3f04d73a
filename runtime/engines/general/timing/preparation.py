"""What lies between two steps on a machine beside their setup, and what a step leaves behind there."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import InstanceData
from schedlang.runtime.engines.general.constraints.arrivals import arrival
from schedlang.runtime.engines.general.constraints.calendars import before_work
from schedlang.runtime.engines.general.constraints.campaigns import add_to_campaign, campaign_violation
from schedlang.runtime.engines.general.constraints.services import add_wear, after_service
from schedlang.runtime.engines.kernels.jit import compact, whole
from schedlang.runtime.engines.kernels.records import Array, Record


@compact
def setup_from(
    data: InstanceData, state: Record, free: Array, steps: Array, at: int, number: int, work: int, gap: int
) -> int:
    """The first time at which the setup for this mode can begin."""
    flags, time = data.modes[number].flags, whole(free[data.modes[number].reads])
    if flags & the.SERVICED:
        time = after_service(data, state, free, steps[at], number, work)
    return max(time, arrival(data, steps, at)) if flags & the.ARRIVES and gap > 0 else int(time)


@compact
def leave_machine(
    data: InstanceData, state: Record, free: Array, step: Record, work: int, gap: int, begin: int
) -> float:
    """Returns the violations. An attended setup has its own `begin`."""
    flags, extra, violation = data.modes[step.mode].flags, data.extras[step.mode], 0.0
    if flags & the.SERVICED:
        begin = min(begin, before_work(data.windows, data.calendars[extra.outages], whole(step.start), gap))
        violation = add_wear(data, state, free, step, work, begin)
    if flags & the.IN_CAMPAIGN:
        violation += campaign_violation(data, state, free, extra, work)
        add_to_campaign(data, free, extra, work)
    return violation
