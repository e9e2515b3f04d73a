"""Services. Any gap with room for one is as good as one, so a cell holds the work since the last such gap."""

from __future__ import annotations

from schedlang.compiler.problem.windows import merged
from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import InstanceData
from schedlang.runtime.engines.general.constraints.calendars import opening
from schedlang.runtime.engines.general.constraints.equipment import Equipment
from schedlang.runtime.engines.general.constraints.violations import overrun
from schedlang.runtime.engines.kernels.jit import inlined, whole
from schedlang.runtime.engines.kernels.records import Array, Record, Rows


def service_table(equipment: Equipment) -> Array:
    """By resource."""
    rows = Rows("cell length every calendar")
    for machine in equipment.problem.resources:
        if service := machine.service:
            closed = equipment.calendar_of(merged((*machine.unavailable, *machine.overtime)))
            rows.add(
                cell=equipment.add_cells(service.worked), length=service.length, every=service.every, calendar=closed
            )
        else:
            rows.add()
    return rows.array()


@inlined
def _service_end(data: InstanceData, state: Record, service: Record, free_from: int) -> int:
    begin = max(free_from, state.traits.now)
    end: int = opening(data.windows, data.calendars[service.calendar], begin, service.length) + service.length
    return end


@inlined
def after_service(data: InstanceData, state: Record, free: Array, step: Record, number: int, work: int) -> int:
    """When the machine is free for this much work."""
    service, free_from = data.services[data.extras[number].on], whole(free[data.modes[number].reads])
    is_due = free[service.cell] + work > service.every or step.decisions & the.SERVICE_FIRST
    return _service_end(data, state, service, free_from) if is_due else int(free_from)


@inlined
def add_wear(data: InstanceData, state: Record, free: Array, step: Record, work: int, setup_begin: int) -> float:
    """Returns the violation."""
    service, free_from = data.services[data.extras[step.mode].on], free[data.modes[step.mode].reads]
    has_room = (
        free_from + service.length <= setup_begin and _service_end(data, state, service, free_from) <= setup_begin
    )
    wear = work + (0 if has_room else free[service.cell])
    free[service.cell] = min(wear, service.every)
    return overrun(state, wear - service.every)
