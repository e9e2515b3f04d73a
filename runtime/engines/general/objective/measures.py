"""The goal's value for a whole list, and the violations that no single activity shows."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import LAYER, NEVER, ActivityList, FuzzyTimes, InstanceData, Rules
from schedlang.runtime.engines.general.constraints.costs import surcharge
from schedlang.runtime.engines.general.constraints.orders import overtakings
from schedlang.runtime.engines.general.constraints.requirements import run_program
from schedlang.runtime.engines.general.constraints.stocks import shortages
from schedlang.runtime.engines.general.constraints.usage import follow_profiles
from schedlang.runtime.engines.general.constraints.violations import overrun, suspect
from schedlang.runtime.engines.general.fuzzy.timing import time_fuzzily
from schedlang.runtime.engines.kernels.jit import compact, inlined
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
def _add_activities(data: InstanceData, rules: Rules, steps: Array, amounts: Array, order: Array, share: float) -> int:
    """Returns the greatest lateness of a step, and leaves each sequence's last activity in the sequence."""
    measures, latest = rules.measures, 0
    for sequence in rules.sequences:
        sequence.last = NONE
    for at in order:
        step, activity = steps[at], data.activities[at]
        extra = data.extras[step.mode]
        measures[the.DISPLACEMENT] += share * extra.moved
        if step.start == NONE:
            continue
        latest = max(latest, _add_lateness(measures, activity, step.end, share))
        if activity.planned != NONE:
            measures[the.DISPLACEMENT] += share * abs(step.start - activity.planned)
        flags = data.modes[step.mode].flags
        cost = amounts[step.first_note + the.SPENT] if flags & the.CONSTRAINED else extra.cost
        rules.job_costs[activity.job] += share * (cost + (surcharge(data, step) if flags & the.CHARGED else 0))
        if extra.sequence != NONE:
            driven = max(0, data.gaps[step.cell]) + (step.end - step.start) * (flags & the.TRANSPORT != 0)
            measures[the.TRAVEL if extra.drives else the.SETUP_TIME] += share * driven
            measures[the.SETUP_COST] += share * extra.cost_unit * data.gaps[step.cell + extra.costs_at]
            rules.sequences[extra.sequence].last = at
    return latest


@compact
def _add_measures(
    data: InstanceData, rules: Rules, state: Record, steps: Array, amounts: Array, order: Array, share: float
) -> float:
    """Returns the violations of executors that cannot get home."""
    measures, makespan, latest, violation = rules.measures, 0, 0, 0.0
    if state.traits.measures_activities:
        latest = _add_activities(data, rules, steps, amounts, order, share)
        for sequence in rules.sequences:
            if sequence.returns and sequence.last != NONE:
                step = steps[sequence.last]
                home = data.gaps[data.modes[step.mode].row + sequence.home_column]
                back = max(step.end, step.leave) + home
                measures[the.TRAVEL] += share * home
                violation, makespan = (
                    violation + (home < 0) + overrun(state, back - sequence.deadline),
                    max(makespan, back),
                )
    for job in data.jobs:
        end = steps[job.last].end
        # The late tail of an earlier step may outlast a fuzzy job's last.
        for at in range(job.first_step, job.step_stop * (job.last == NONE or state.is_fuzzy)):
            end = max(end, steps[at].end)
        makespan = max(makespan, end)
        if end != NONE and state.traits.measures_jobs:
            latest = max(latest, _add_lateness(measures, job, end, share))
            measures[the.FLOW_TIME] += share * job.counts * job.weight * (end - job.release)
            measures[the.VALUE] += share * job.value
            measures[the.ACCEPTED] += share * job.optional
    measures[the.MAKESPAN] += share * makespan
    measures[the.MAX_TARDINESS] += share * latest
    return violation


@inlined
def _measure(data: InstanceData, rules: Rules, fuzzy: FuzzyTimes, solution: ActivityList, version: int) -> float:
    """Returns the violations that it comes across."""
    state, steps, order, violation = solution.states[0], solution.steps[version], solution.order[version], 0.0
    for index in range(len(rules.measures)):
        rules.measures[index] = 0
    for job in range(len(data.jobs) * state.traits.measures_activities):
        rules.job_costs[job] = 0
    if state.is_fuzzy:
        violation = time_fuzzily(data, fuzzy, state, steps, solution.notes[version], order)
    for bound in range(len(fuzzy.shares) if state.is_fuzzy else 1):
        for at in order[: len(order) * state.is_fuzzy]:
            step = solution.steps[LAYER, at]
            step.mode, step.cell, step.start, step.end = (
                steps[at].mode,
                steps[at].cell,
                NONE,
                solution.steps[LAYER, data.activities[at].previous].end,
            )
            if steps[at].start != NONE:
                step.start, step.end = fuzzy.times[at, 0, bound], fuzzy.times[at, 1, bound]
        timed, share = (solution.steps[LAYER], fuzzy.shares[bound]) if state.is_fuzzy else (steps, 1.0)
        violation += _add_measures(data, rules, state, timed, solution.amounts[version], order, share)
    for number in range(len(data.jobs) * state.traits.measures_activities):
        job, cost = data.jobs[number], rules.job_costs[number]
        rules.measures[the.COST] += cost
        if cost > job.budget * (1 + 1e-12):
            violation += 2 - job.budget / cost
            for at in range(job.first_step, job.step_stop):
                suspect(state, rules.suspects, at, 0.0)
    return violation


@compact
def rate(
    data: InstanceData, rules: Rules, fuzzy: FuzzyTimes, solution: ActivityList, version: int
) -> tuple[float, float]:
    """The rating is left out if the activities' own prices add up to it."""
    state, steps, rating, violation = solution.states[0], solution.steps[version], 0.0, 0.0
    state.suspects = 0
    if not state.traits.adds_up:
        violation = _measure(data, rules, fuzzy, solution, version)
    if len(rules.profiles):
        violation += follow_profiles(data, rules, solution, version)
    for row in range(len(rules.totals)):
        rules.totals[row] = 0
    if len(rules.program):
        violation += run_program(data, rules, fuzzy, state, steps, solution.notes[version])
    for row in range(len(rules.weights) * (not state.traits.adds_up)):
        total, cap = rules.totals[row], rules.caps[row]
        for index in range(len(rules.measures)):
            total += rules.weights[row, index] * rules.measures[index]
        if row == 0:
            rating = total
        elif total > cap.most:
            violation += 1 + (total - cap.most) / cap.size / state.traits.usual_length
    if len(rules.stocks):
        violation += shortages(data, rules, steps)
    if len(rules.machine_pairs):
        violation += overtakings(data, rules, state, steps, solution.order[version])
    return rating, violation
