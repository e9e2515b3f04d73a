"""The goal's value for a whole queue, and the faults that no single task shows."""

from __future__ import annotations

from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.blurring import time_fuzzily
from schedlang.runtime.engines.general.calendars import surcharge
from schedlang.runtime.engines.general.judging import overtakings, run_program, shortages, suspect
from schedlang.runtime.engines.general.ledgers import keep_ledgers
from schedlang.runtime.engines.general.placing import overrun
from schedlang.runtime.engines.general.tables import LAYER, NEVER, Blur, Plant, Queue, Rules
from schedlang.runtime.engines.kernels.jit import compact, inlined, kernel
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@inlined
def _add_lateness(measures: Array, work: Record, end: int, share: float) -> int:
    """Returns how late the work is."""
    if work.due == NEVER:
        return 0
    late: int = end - work.due
    measures[the.TARDINESS] += share * work.weight * max(0, late)
    measures[the.EARLINESS] += share * work.weight * max(0, -late)
    measures[the.LATE_JOBS] += share * work.weight * (late > 0)
    return late


@inlined
def _add_tasks(plant: Plant, rules: Rules, steps: Array, amounts: Array, order: Array, share: float) -> int:
    """Returns the greatest lateness of a step, and leaves each lane's last task in the lane."""
    measures, latest = rules.measures, 0
    for lane in rules.lanes:
        lane.last = NONE
    for at in order:
        step, task = steps[at], plant.tasks[at]
        extra = plant.extras[step.way]
        measures[the.DISPLACEMENT] += share * extra.moved
        if step.start == NONE:
            continue
        latest = max(latest, _add_lateness(measures, task, step.end, share))
        if task.planned != NONE:
            measures[the.DISPLACEMENT] += share * abs(step.start - task.planned)
        flags = plant.ways[step.way].flags
        cost = amounts[step.first_note + the.SPENT] if flags & the.FITTED else extra.cost
        rules.job_costs[task.job] += share * (cost + (surcharge(plant, step) if flags & the.CHARGED else 0))
        if extra.lane != NONE:
            driven = max(0, plant.gaps[step.cell]) + (step.end - step.start) * (flags & the.RIDE != 0)
            measures[the.TRAVEL if extra.drives else the.SETUP_TIME] += share * driven
            measures[the.SETUP_COST] += share * extra.cost_unit * plant.gaps[step.cell + extra.costs_at]
            rules.lanes[extra.lane].last = at
    return latest


@compact
def _add_measures(
    plant: Plant, rules: Rules, state: Record, steps: Array, amounts: Array, order: Array, share: float
) -> float:
    """Returns the faults of executors that cannot get home."""
    measures, makespan, latest, fault = rules.measures, 0, 0, 0.0
    if state.measures_tasks:
        latest = _add_tasks(plant, rules, steps, amounts, order, share)
        for lane in rules.lanes:
            if lane.returns and lane.last != NONE:
                step = steps[lane.last]
                home = plant.gaps[plant.ways[step.way].row + lane.home_column]
                back = max(step.end, step.leave) + home
                measures[the.TRAVEL] += share * home
                fault, makespan = fault + (home < 0) + overrun(state, back - lane.deadline), max(makespan, back)
    for job in plant.jobs:
        end = steps[job.last].end
        for at in range(job.first_step, job.step_stop * (job.last == NONE)):
            end = max(end, steps[at].end)
        makespan = max(makespan, end)
        if end != NONE and state.measures_jobs:
            latest = max(latest, _add_lateness(measures, job, end, share))
            measures[the.FLOW_TIME] += share * job.counts * job.weight * (end - job.release)
            measures[the.VALUE] += share * job.value
            measures[the.ACCEPTED] += share * job.optional
    measures[the.MAKESPAN] += share * makespan
    measures[the.MAX_TARDINESS] += share * latest
    return fault


@inlined
def _measure(plant: Plant, rules: Rules, blur: Blur, queue: Queue, version: int) -> float:
    """Returns the faults that it comes across."""
    state, steps, order, fault = queue.states[0], queue.steps[version], queue.order[version], 0.0
    for index in range(len(rules.measures)):
        rules.measures[index] = 0
    for job in range(len(plant.jobs) * state.measures_tasks):
        rules.job_costs[job] = 0
    if state.is_fuzzy:
        fault = time_fuzzily(plant, blur, state, steps, queue.notes[version], order)
    for bound in range(len(blur.shares) if state.is_fuzzy else 1):
        for at in order[: len(order) * state.is_fuzzy]:
            step = queue.steps[LAYER, at]
            step.way, step.cell, step.start, step.end = (
                steps[at].way,
                steps[at].cell,
                NONE,
                queue.steps[LAYER, plant.tasks[at].previous].end,
            )
            if steps[at].start != NONE:
                step.start, step.end = blur.times[at, 0, bound], blur.times[at, 1, bound]
        timed, share = (queue.steps[LAYER], blur.shares[bound]) if state.is_fuzzy else (steps, 1.0)
        fault += _add_measures(plant, rules, state, timed, queue.amounts[version], order, share)
    for number in range(len(plant.jobs) * state.measures_tasks):
        job, cost = plant.jobs[number], rules.job_costs[number]
        rules.measures[the.COST] += cost
        if cost > job.budget * (1 + 1e-12):
            fault += 2 - job.budget / cost
            for at in range(job.first_step, job.step_stop):
                suspect(state, rules.suspects, at, 0.0)
    return fault


@compact
def rate(plant: Plant, rules: Rules, blur: Blur, queue: Queue, version: int) -> tuple[float, float]:
    """The rating is left out if the tasks' own prices add up to it."""
    state, steps, rating, fault = queue.states[0], queue.steps[version], 0.0, 0.0
    state.suspects = 0
    if not state.adds_up:
        fault = _measure(plant, rules, blur, queue, version)
    if len(rules.ledgers):
        fault += keep_ledgers(plant, rules, queue, version)
    for row in range(len(rules.totals)):
        rules.totals[row] = 0
    if len(rules.program):
        fault += run_program(plant, rules, blur, state, steps, queue.notes[version])
    for row in range(len(rules.weights) * (not state.adds_up)):
        total, cap = rules.totals[row], rules.caps[row]
        for index in range(len(rules.measures)):
            total += rules.weights[row, index] * rules.measures[index]
        if row == 0:
            rating = total
        elif total > cap.most:
            fault += 1 + (total - cap.most) / cap.size / state.usual_length
    if len(rules.stocks):
        fault += shortages(plant, rules, steps)
    if len(rules.machine_pairs):
        fault += overtakings(plant, rules, state, steps, queue.order[version])
    return rating, fault


@kernel
def time_best_fuzzily(plant: Plant, blur: Blur, queue: Queue) -> None:
    time_fuzzily(plant, blur, queue.states[0], queue.steps[the.BEST], queue.notes[the.BEST], queue.order[the.BEST])
