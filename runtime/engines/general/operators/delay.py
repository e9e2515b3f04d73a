"""Moves that hold an activity back, for goals and rules that reward waiting."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general.arrays import NEVER, TRIAL, ActivityList, InstanceData, Rules
from schedlang.runtime.engines.general.operators.edits import move, position_at, touch
from schedlang.runtime.engines.general.operators.neighbours import neighbour
from schedlang.runtime.engines.kernels.jit import any_size, below, compact, whole
from schedlang.runtime.engines.kernels.records import NONE, Array

# One move pulls no more activities forward than this.
MOST_PULLED = 40


@compact
def start_at(data: InstanceData, rules: Rules, solution: ActivityList, at: int, time: int) -> None:
    """Has the activity start then, or when it gains no more from waiting. What it follows is pulled forward for that."""
    state, steps, found, count, pulled = solution.states[0], solution.steps[TRIAL], solution.found, 1, 0
    step = steps[at]
    step.floor = step.not_before = max(0, min(time, rules.roles[at].ideal_end - (step.end - step.start)))
    touch(state, step.position)
    found[0, 0], found[1, 0] = at, time
    while count and pulled < MOST_PULLED:
        count, pulled = count - 1, pulled + 1
        later, start = found[0, count], found[1, count]
        links = data.links[later]
        for index in range(links.first_in, links.first_out + 1):
            other, end = data.linked[index] if index < links.first_out else NONE, start
            if index == links.first_out and steps[later].machine != NONE:
                other = neighbour(solution, whole(steps[later].position), whole(steps[later].machine), whole(-1))
                end -= (
                    0
                    if other == NONE
                    else max(0, data.gaps[data.modes[steps[other].mode].row + data.modes[steps[later].mode].column])
                )
            if (
                other != NONE
                and steps[other].end > end
                and steps[other].position >= state.low
                and count < found.shape[1]
            ):
                earlier, shift = steps[other], steps[other].end - end
                earlier.start, earlier.end = earlier.start - shift * (earlier.start != NONE), end
                earlier.floor = earlier.not_before = max(0, min(earlier.not_before, earlier.start))
                found[0, count], found[1, count], count = (
                    other,
                    end if earlier.start == NONE else earlier.start,
                    count + 1,
                )
                touch(state, earlier.position)


@compact
def shift_in_time(data: InstanceData, rules: Rules, solution: ActivityList, random: Array, at: int) -> None:
    """To where the activity would best end, or by some amount. Those in its way are pushed or pulled along."""
    step, ideal_end = solution.steps[TRIAL, at], rules.roles[at].ideal_end
    shift = any_size(random, int(2 * solution.states[0].traits.usual_length))
    if 0 < ideal_end < NEVER and ideal_end != step.end and below(random, 4):
        away = ideal_end - step.end
        shift = away if below(random, 3) == 0 else abs(any_size(random, abs(away))) * np.sign(away)
    start_at(data, rules, solution, at, step.start + shift)


@compact
def wait(data: InstanceData, solution: ActivityList, random: Array, at: int, amount: float) -> None:
    """Holds an activity back: to its planned start, its due date, another rate, or by the amount that a rule lacks."""
    state, activity, step = solution.states[0], data.activities[at], solution.steps[TRIAL, at]
    extra, length, kind = data.extras[step.mode], step.end - step.start, below(random, 8)
    due = data.modes[step.mode].due if extra.early_price else min(activity.due, data.jobs[activity.job].due)
    time = (
        0 if kind == 0 else step.start + any_size(random, int(4 * state.traits.usual_length) + step.start * (kind == 7))
    )
    if kind in (1, 2, 3) and amount:
        time = step.start + int(amount * (1 + below(random, 2)) + 0.75) * (
            1 if step.not_before < step.start or kind > 1 else -1
        )
    elif kind in (1, 2, 4) and activity.planned != NONE:
        time = activity.planned
    elif kind in (1, 3, 4) and due != NEVER:
        time = due - length
    elif kind in (2, 5) and extra.first_charge < extra.charge_stop:
        charge = data.charges[extra.first_charge + below(random, extra.charge_stop - extra.first_charge)]
        rate = data.windows[charge.first_window + below(random, charge.window_stop - charge.first_window)]
        time = (rate.end if rate.rate > 0 else rate.start) - charge.begin
    step.floor = step.not_before = max(0, time)
    touch(state, step.position)
    if time and below(random, 3):
        target = position_at(solution, time)
        move(data, solution, at, target - (target > step.position))
