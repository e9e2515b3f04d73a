"""Moves that change what is done, and how long work waits."""

from __future__ import annotations

from schedlang.runtime.engines.general.shifting import loosen, move, position_at, set_way, touch
from schedlang.runtime.engines.general.tables import KEPT, NEVER, TRIED, Plant, Queue, Rules
from schedlang.runtime.engines.kernels.jit import any_size, below, compact, inlined, uniform, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@inlined
def _is_done(plant: Plant, steps: Array, first: int, stop: int) -> bool:
    found = False
    for at in range(first, stop):
        found |= steps[at].way != plant.tasks[at].absent
    return found


@inlined
def _a_short_way(plant: Plant, task: Record, random: Array) -> int:
    one = task.first_way + below(random, task.way_stop - task.first_way)
    other = task.first_way + below(random, task.way_stop - task.first_way)
    way: int = one if plant.ways[one].length <= plant.ways[other].length else other
    return way


@compact
def _redo_job(
    plant: Plant, rules: Rules, queue: Queue, random: Array, number: int, first: int, stop: int, time: int
) -> None:
    """The job does its steps from `first` to `stop`, from about this time on, and no others."""
    job, steps, work = plant.jobs[number], queue.steps[TRIED], 0
    chosen = first + below(random, stop - first)
    for at in range(job.first_step, job.step_stop):
        task = plant.tasks[at]
        is_wanted = (
            first <= at < stop
            and task.first_way < task.way_stop
            and (not task.optional or at == chosen or below(random, 2))
        )
        if task.absent != NONE and task.pinned == NONE:
            set_way(plant, rules, queue, at, _a_short_way(plant, task, random) if is_wanted else task.absent)
        work += plant.ways[steps[at].way].length
        loosen(plant, rules, queue, at)
    if first == stop:
        return
    if time == NONE:
        last_end = steps[queue.order[KEPT, queue.states[0].size - 1]].end
        earliest, due = (
            plant.ways[steps[first].way].release,
            min(job.due, plant.tasks[stop - 1].deadline, max(last_end, work) + work),
        )
        time = earliest + int(uniform(random) * max(0, due - work - earliest))
    for at in range(stop - 1, first - 1, -1):
        work -= plant.ways[steps[at].way].length
        move(plant, queue, at, max(steps[at].position, position_at(queue, time + work)))
    for at in range(first, stop):
        move(plant, queue, at, position_at(queue, time))
        time += plant.ways[steps[at].way].length


@compact
def change_job(plant: Plant, rules: Rules, queue: Queue, random: Array, number: int) -> bool:
    """Drops the job, perhaps for another, or takes it in, or gives it another of its routes."""
    job, steps, time = plant.jobs[number], queue.steps[TRIED], NONE
    for at in range(job.step_stop - 1, job.first_step - 1, -1):
        time = time if steps[at].start == NONE else steps[at].start
    if time != NONE and job.droppable and (job.variant_stop - job.first_variant == 1 or below(random, 2)):
        _redo_job(plant, rules, queue, random, number, whole(0), whole(0), time)
        for _ in range(8 * below(random, 2)):
            number = below(random, len(plant.jobs))
            if not _is_done(plant, steps, plant.jobs[number].first_step, plant.jobs[number].step_stop):
                break
        job = plant.jobs[number]
        if steps[job.first_step].start != NONE or _is_done(plant, steps, job.first_step, job.step_stop):
            return True
    if job.first_variant == job.variant_stop:
        return False
    variant = rules.variants[job.first_variant + below(random, job.variant_stop - job.first_variant)]
    _redo_job(plant, rules, queue, random, number, variant.first_step, variant.step_stop, time)
    return True


@compact
def toggle_step(plant: Plant, rules: Rules, queue: Queue, random: Array, at: int) -> bool:
    task, steps = plant.tasks[at], queue.steps[TRIED]
    job = plant.jobs[task.job]
    if steps[at].way != task.absent:
        set_way(plant, rules, queue, at, task.absent)
        return True
    for variant in rules.variants[job.first_variant : job.variant_stop * (task.first_way < task.way_stop)]:
        if variant.first_step <= at < variant.step_stop and _is_done(
            plant, steps, variant.first_step, variant.step_stop
        ):
            time = max(steps[at].end, plant.ways[task.first_way].release)
            move(plant, queue, at, position_at(queue, time) + abs(any_size(random, 60)) - 1)
            set_way(plant, rules, queue, at, _a_short_way(plant, task, random))
            return True
    return change_job(plant, rules, queue, random, task.job)


@compact
def wait(plant: Plant, queue: Queue, random: Array, at: int, amount: float) -> None:
    """Holds a task back: to its planned start, its due date, another rate, or by the amount that a rule lacks."""
    state, task, step = queue.states[0], plant.tasks[at], queue.steps[TRIED, at]
    extra, length, kind = plant.extras[step.way], step.end - step.start, below(random, 8)
    due = plant.ways[step.way].due if extra.early_price else min(task.due, plant.jobs[task.job].due)
    time = 0 if kind == 0 else step.start + any_size(random, int(4 * state.usual_length) + step.start * (kind == 7))
    if kind in (1, 2, 3) and amount:
        time = step.start + int(amount * (1 + below(random, 2)) + 0.75) * (
            1 if step.not_before < step.start or kind > 1 else -1
        )
    elif kind in (1, 2, 4) and task.planned != NONE:
        time = task.planned
    elif kind in (1, 3, 4) and due != NEVER:
        time = due - length
    elif kind in (2, 5) and extra.first_charge < extra.charge_stop:
        charge = plant.charges[extra.first_charge + below(random, extra.charge_stop - extra.first_charge)]
        rate = plant.windows[charge.first_window + below(random, charge.window_stop - charge.first_window)]
        time = (rate.end if rate.rate > 0 else rate.start) - charge.begin
    step.floor = step.not_before = max(0, time)
    touch(state, step.position)
    if time and below(random, 3):
        target = position_at(queue, time)
        move(plant, queue, at, target - (target > step.position))
