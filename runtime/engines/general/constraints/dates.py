"""Deadlines and pins, which the decoder does not keep but prices."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import InstanceData
from schedlang.runtime.engines.general.constraints.violations import overrun
from schedlang.runtime.engines.kernels.jit import inlined
from schedlang.runtime.engines.kernels.records import Record


@inlined
def lateness(data: InstanceData, state: Record, at: int, step: Record, mode: Record) -> float:
    """The violations against a deadline and a pin."""
    violation = 0.0
    if step.end > mode.deadline or mode.flags & the.PINNED:
        violation = overrun(state, step.end - mode.deadline)
        violation += overrun(state, step.start - data.activities[at].pinned) * (mode.flags & the.PINNED != 0)
    return violation
