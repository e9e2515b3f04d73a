"""For goals that reward waiting: in the list's order, each activity goes as late as gains and as those behind it allow.

It heeds routes, arcs, pegging, machines, renewable resources and calendars. The decoder then settles the rest.
"""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import FAR, NEVER, TRIAL, ActivityList, InstanceData, Rules
from schedlang.runtime.engines.general.constraints.calendars import before_work, last_opening
from schedlang.runtime.engines.general.constraints.resources import take_units
from schedlang.runtime.engines.kernels.jit import compact, inlined, whole
from schedlang.runtime.engines.kernels.records import NONE, Record


@inlined
def _latest_end(data: InstanceData, solution: ActivityList, at: int, end: int) -> int:
    """As far as the activities go that have been shifted already."""
    steps, latest, activity = solution.steps[TRIAL], solution.latest, data.activities[at]
    step, mode = steps[at], data.modes[steps[at].mode]
    for other in data.linked[data.links[at].first_out : data.links[at].stop]:
        if steps[other].position > step.position:
            end = min(end, steps[other].floor if steps[other].start == NONE else _shifted_start(steps[other]))
    for arc in data.arcs[activity.first_out : activity.arc_stop]:
        if steps[arc.other].start != NONE and arc.lag > 0:
            end = min(end, _shifted_start(steps[arc.other]) - arc.lag)
    for use in data.uses[mode.first_use : mode.use_stop]:
        end = min(end, -latest[use.first_unit + use.amount - 1])
    return min(end, mode.deadline, NEVER if mode.machine == NONE else -latest[mode.machine])


@inlined
def _shifted_start(step: Record) -> int:
    start: int = max(step.start, step.floor)
    return start


@compact
def shift_right(data: InstanceData, rules: Rules, solution: ActivityList) -> None:
    """`latest` mirrors `free`: with time running backward, it says when each unit is free."""
    state, steps, latest = solution.states[0], solution.steps[TRIAL], solution.latest
    for cell in range(len(latest)):
        latest[cell] = -NEVER
    for position in range(state.size - 1, state.low - 1, -1):
        at = whole(solution.order[TRIAL, position])
        step, mode, end = steps[at], data.modes[steps[at].mode], steps[at].end
        if step.start == NONE:
            # It hands its successors' limit on, and never reads its own floor.
            step.floor = _latest_end(data, solution, at, whole(NEVER))
            continue
        if rules.roles[at].ideal_end > end:
            limit, calendar = _latest_end(data, solution, at, rules.roles[at].ideal_end), data.calendars[mode.calendar]
            if end < limit < FAR:
                if mode.flags & the.PAUSES:
                    start = before_work(data.windows, calendar, limit, mode.length)
                else:
                    start = last_opening(data.windows, calendar, limit, end - step.start)
                if start > step.start:
                    step.floor = step.not_before = start
                    end = limit if mode.flags & the.PAUSES else start + end - step.start
        start = _shifted_start(step)
        for use in data.uses[mode.first_use : mode.use_stop]:
            take_units(latest, use.first_unit, use.unit_stop, use.amount, -end, -start)
        if mode.machine != NONE:
            latest[mode.machine] = max(0, data.gaps[step.cell]) - start
    for at in solution.order[TRIAL, state.low : state.size]:
        steps[at].floor = steps[at].not_before if steps[at].start == NONE else steps[at].floor
