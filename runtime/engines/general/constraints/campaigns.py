"""Campaigns, which the decoder does not keep but prices."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import InstanceData
from schedlang.runtime.engines.general.constraints.equipment import Equipment
from schedlang.runtime.engines.general.constraints.violations import overrun
from schedlang.runtime.engines.kernels.jit import inlined
from schedlang.runtime.engines.kernels.records import NONE, Array, Record, Rows

# A machine's cells: the family of its campaign, the work in that so far, and whether it is the first.
FAMILY, RUN, IS_FIRST = range(3)


def campaign_table(equipment: Equipment) -> Array:
    """By resource."""
    rows = Rows("cell least most")
    for machine in equipment.problem.resources:
        if limits := machine.campaigns:
            past = machine.history
            cell = equipment.add_cells(equipment.family_number(past.family), past.run, past.is_first)
            rows.add(cell=cell, least=limits.least, most=limits.most)
        else:
            rows.add()
    return rows.array()


@inlined
def campaign_violation(data: InstanceData, state: Record, free: Array, extra: Record, work: int) -> float:
    """If this much work comes next on the machine."""
    limits = data.campaigns[extra.on]
    run = free[limits.cell + RUN]
    if free[limits.cell + FAMILY] == extra.family:
        return overrun(state, min(work, run + work - limits.most))
    return overrun(state, (limits.least - run) * (1 - free[limits.cell + IS_FIRST])) + overrun(
        state, work - limits.most
    )


@inlined
def add_to_campaign(data: InstanceData, free: Array, extra: Record, work: int) -> None:
    cell = data.campaigns[extra.on].cell
    if free[cell + FAMILY] != extra.family:
        free[cell + FAMILY], free[cell + RUN], free[cell + IS_FIRST] = extra.family, 0, free[cell + FAMILY] == NONE
    free[cell + RUN] += work
