"""Moves that take optional work in or out, or choose another route."""

from __future__ import annotations

from schedlang.runtime.engines.general.arrays import CURRENT, TRIAL, ActivityList, InstanceData, Rules
from schedlang.runtime.engines.general.operators.edits import move, position_at, relax, set_mode
from schedlang.runtime.engines.kernels.jit import any_size, below, compact, inlined, uniform, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@inlined
def _is_done(data: InstanceData, steps: Array, first: int, stop: int) -> bool:
    found = False
    for at in range(first, stop):
        found |= steps[at].mode != data.activities[at].absent
    return found


@inlined
def _a_short_mode(data: InstanceData, activity: Record, random: Array) -> int:
    one = activity.first_mode + below(random, activity.mode_stop - activity.first_mode)
    other = activity.first_mode + below(random, activity.mode_stop - activity.first_mode)
    mode: int = one if data.modes[one].length <= data.modes[other].length else other
    return mode


@compact
def _redo_job(
    data: InstanceData,
    rules: Rules,
    solution: ActivityList,
    random: Array,
    number: int,
    first: int,
    stop: int,
    time: int,
) -> None:
    """The job does its steps from `first` to `stop`, from about this time on, and no others."""
    job, steps, work = data.jobs[number], solution.steps[TRIAL], 0
    chosen = first + below(random, stop - first)
    for at in range(job.first_step, job.step_stop):
        activity = data.activities[at]
        is_wanted = (
            first <= at < stop
            and activity.first_mode < activity.mode_stop
            and (not activity.optional or at == chosen or below(random, 2))
        )
        if activity.absent != NONE and activity.pinned == NONE:
            set_mode(data, rules, solution, at, _a_short_mode(data, activity, random) if is_wanted else activity.absent)
        work += data.modes[steps[at].mode].length
        relax(data, rules, solution, at)
    if first == stop:
        return
    if time == NONE:
        last_end = steps[solution.order[CURRENT, solution.states[0].size - 1]].end
        earliest, due = (
            data.modes[steps[first].mode].release,
            min(job.due, data.activities[stop - 1].deadline, max(last_end, work) + work),
        )
        time = earliest + int(uniform(random) * max(0, due - work - earliest))
    for at in range(stop - 1, first - 1, -1):
        work -= data.modes[steps[at].mode].length
        move(data, solution, at, max(steps[at].position, position_at(solution, time + work)))
    for at in range(first, stop):
        move(data, solution, at, position_at(solution, time))
        time += data.modes[steps[at].mode].length


@compact
def change_job(data: InstanceData, rules: Rules, solution: ActivityList, random: Array, number: int) -> bool:
    """Drops the job, perhaps for another, or takes it in, or gives it another of its routes."""
    job, steps, time = data.jobs[number], solution.steps[TRIAL], NONE
    for at in range(job.step_stop - 1, job.first_step - 1, -1):
        time = time if steps[at].start == NONE else steps[at].start
    if time != NONE and job.droppable and (job.variant_stop - job.first_variant == 1 or below(random, 2)):
        _redo_job(data, rules, solution, random, number, whole(0), whole(0), time)
        for _ in range(8 * below(random, 2)):
            number = below(random, len(data.jobs))
            if not _is_done(data, steps, data.jobs[number].first_step, data.jobs[number].step_stop):
                break
        job = data.jobs[number]
        if steps[job.first_step].start != NONE or _is_done(data, steps, job.first_step, job.step_stop):
            return True
    if job.first_variant == job.variant_stop:
        return False
    variant = rules.variants[job.first_variant + below(random, job.variant_stop - job.first_variant)]
    _redo_job(data, rules, solution, random, number, variant.first_step, variant.step_stop, time)
    return True


@compact
def toggle_step(data: InstanceData, rules: Rules, solution: ActivityList, random: Array, at: int) -> bool:
    activity, steps = data.activities[at], solution.steps[TRIAL]
    job = data.jobs[activity.job]
    if steps[at].mode != activity.absent:
        set_mode(data, rules, solution, at, activity.absent)
        return True
    for variant in rules.variants[job.first_variant : job.variant_stop * (activity.first_mode < activity.mode_stop)]:
        if variant.first_step <= at < variant.step_stop and _is_done(
            data, steps, variant.first_step, variant.step_stop
        ):
            time = max(steps[at].end, data.modes[activity.first_mode].release)
            move(data, solution, at, position_at(solution, time) + abs(any_size(random, 60)) - 1)
            set_mode(data, rules, solution, at, _a_short_mode(data, activity, random))
            return True
    return change_job(data, rules, solution, random, activity.job)
