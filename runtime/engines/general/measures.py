"""The measures of a built schedule, and the rules that it breaks."""

from __future__ import annotations

from schedlang.compiler.tables import FORBIDDEN
from schedlang.runtime.engines.general import arrays as at
from schedlang.runtime.engines.general.arrays import NONE, Plant, Sheet
from schedlang.runtime.engines.general.timelines import first_ending_after
from schedlang.runtime.engines.kernels.jit import helper, inlined
from schedlang.runtime.engines.kernels.records import INFINITE, Array, Record


@inlined
def _overrun(end: int, deadline: int) -> float:
    """Missing a deadline at all counts 1, and missing it by more counts more."""
    return 1 + (end - deadline) / (abs(deadline) + 1) * 20 if end > deadline else 0.0


@inlined
def _add_lateness(measures: Array, work: Record, end: int) -> None:
    if work.due != INFINITE:
        measures[at.TARDINESS] += work.weight * max(0, end - work.due)
        measures[at.EARLINESS] += work.weight * max(0, work.due - end)
        measures[at.LATE_JOBS] += work.weight * (end > work.due)
        measures[at.MAX_TARDINESS] = max(measures[at.MAX_TARDINESS], end - work.due)


@inlined
def _cost(plant: Plant, placed: Record) -> float:
    mode, cost = plant.modes[placed.choice], 0.0
    for index in range(mode.first_use, mode.use_stop):
        use = plant.uses[index]
        resource, begin = plant.resources[use.resource], placed.start + use.begin
        cost += resource.rate * use.amount * ((mode.length if use.until == NONE else use.until) - use.begin)
        end = placed.end if use.until == NONE else placed.start + use.until
        for price in plant.windows[
            first_ending_after(plant.windows, resource.first_price, resource.price_stop, begin) : resource.price_stop
        ]:
            low, high = max(begin, price.start), min(end, price.end)
            if low >= high:
                break
            worked = high - low
            for pause in plant.windows[mode.first_break : mode.break_stop]:
                worked -= max(0, min(high, pause.end) - max(low, pause.start))
            cost += price.rate * use.amount * worked
    return cost


@inlined
def _measure_lane(plant: Plant, sheet: Sheet, number: int) -> float:
    lane, measures, fault = plant.lanes[number], sheet.measures, 0.0
    row, free = lane.home_row, 0
    for rank in range(sheet.lane_sizes[number]):
        slot = sheet.slots[lane.offset + rank]
        gap = plant.gaps[row + slot.column]
        fault += gap == FORBIDDEN or free + gap > slot.start
        measures[at.TRAVEL if lane.drives else at.SETUP_TIME] += gap
        measures[at.SETUP_COST] += lane.cost_unit * plant.gaps[row + slot.column + lane.costs_at]
        row, free, sheet.placed[slot.activity].rank = slot.row, slot.end, rank
    if lane.returns and sheet.lane_sizes[number]:
        home = plant.gaps[row + lane.home_column]
        fault += (home == FORBIDDEN) + _overrun(free + home, lane.deadline)
        measures[at.TRAVEL] += home
        measures[at.MAKESPAN] = max(measures[at.MAKESPAN], free + home)
    return fault


@helper
def measure(plant: Plant, sheet: Sheet) -> float:
    """The loaded travel is already in the measures. Each job's `fault` ends up with its own share of what is returned."""
    measures, fault = sheet.measures, 0.0
    for index in range(len(measures)):
        measures[index] *= index == at.TRAVEL
    for number in range(len(plant.activities)):
        activity, placed = plant.activities[number], sheet.placed[number]
        if placed.choice != NONE:
            state = sheet.jobs[activity.job]
            state.end, state.fault = max(state.end, placed.end), state.fault + _overrun(placed.end, activity.deadline)
            _add_lateness(measures, activity, placed.end)
            if activity.planned != NONE:
                measures[at.DISPLACEMENT] += abs(placed.start - activity.planned) + plant.modes[placed.choice].moved
            if activity.priced:
                state.cost += _cost(plant, placed)
        else:
            measures[at.DISPLACEMENT] += activity.dropped
    for number in range(len(plant.jobs)):
        job, state = plant.jobs[number], sheet.jobs[number]
        if state.steps_done:
            _add_lateness(measures, job, state.end)
            measures[at.MAKESPAN] = max(measures[at.MAKESPAN], state.end)
            measures[at.FLOW_TIME] += job.weight * (state.end - job.release)
            measures[at.COST] += state.cost
            measures[at.VALUE] += job.value
            measures[at.ACCEPTED] += job.optional
            if state.cost > job.budget * (1 + 1e-12):
                state.fault += 1 + (state.cost - job.budget) / state.cost
        fault += state.fault + (not state.steps_done and not job.optional)
    for number in range(len(plant.lanes)):
        fault += _measure_lane(plant, sheet, number)
    return fault


@inlined
def weighted(sheet: Sheet, weights: Array) -> float:
    total = 0.0
    for index in range(len(weights)):
        total += weights[index] * sheet.measures[index]
    return total
