"""Arcs between activities. One that points backward, as a maximum lag does, pushes an earlier activity later."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import CURRENT, DEFERRED, TRIAL, ActivityList, InstanceData
from schedlang.runtime.engines.general.constraints.calendars import before_work
from schedlang.runtime.engines.general.constraints.lags import after_lag
from schedlang.runtime.engines.general.constraints.routes import previous_present
from schedlang.runtime.engines.general.constraints.sequences import FIRST_ACTIVITY
from schedlang.runtime.engines.general.constraints.violations import overrun
from schedlang.runtime.engines.kernels.jit import compact, inlined, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Record

# How often an activity may be pushed in one trial, on top of twice the size of its cluster.
PATIENCE = 3
# Pushing ends once a trial has timed so many activities again, and so many more for each activity of the list.
EFFORT, EFFORT_PER_ACTIVITY = 50_000, 4
LOOKS_BACK = the.LINKED | the.NO_WAIT | the.AFTER_BLOCKING | the.NO_IDLE | the.BATCH


@compact
def _may_push(state: Record, push: Record, activity: Record, source: int, amount: int) -> bool:
    """The same push twice shows a loop, in which the pushed activity only pushes the source."""
    if push.trial != state.trial:
        push.trial, push.count, push.amount = state.trial, 0, 0
    is_repeated = push.source == source and push.amount == amount
    push.source, push.amount, push.count = source, amount, push.count + 1
    if state.effort > state.patience * (EFFORT + EFFORT_PER_ACTIVITY * state.size):
        return False
    return bool(
        not is_repeated and push.count <= state.patience * (PATIENCE + 2 * (activity.tied_stop - activity.first_tied))
    )


@compact
def push_later(data: InstanceData, solution: ActivityList, source: int, target: int, amount: int, leaves: int) -> int:
    """Has the target start later by the amount, or else leave or end at `leaves`. Returns the position to go back to."""
    state, step, pushed = solution.states[0], solution.steps[TRIAL, source], solution.steps[TRIAL, target]
    # A rule that is already broken is tried again only by a move of its own activities.
    is_given_up = solution.steps[CURRENT, source].violation > 0 and solution.pushes[source].relaxed != state.trial
    if is_given_up or not _may_push(state, solution.pushes[target], data.activities[target], source, amount):
        violation = overrun(state, abs(amount))
        step.violation, step.cost = step.violation + violation, step.cost + state.energy.penalty * violation
        return INFINITE
    if leaves == NONE:
        pushed.floor = max(pushed.floor, pushed.start + amount)
    else:
        pushed.leave = leaves
    position: int = whole(pushed.position)
    return position


@compact
def _push_end(data: InstanceData, solution: ActivityList, source: int, target: int, end: int) -> int:
    step = solution.steps[TRIAL, target]
    mode = data.modes[step.mode]
    if mode.flags & the.STRETCHES:
        return push_later(data, solution, source, target, end - step.end, end)
    start = _start_to_end_at(data, mode, end, mode.length if mode.flags & the.PAUSES else step.end - step.start)
    # Members of a crew may pause it too, which its own calendar does not show.
    is_exact = start > step.start and not (
        mode.flags & the.CONSTRAINED and data.specs[data.extras[step.mode].spec].places
    )
    return push_later(data, solution, source, target, start - step.start if is_exact else end - step.end, whole(NONE))


@compact
def look_back(data: InstanceData, solution: ActivityList, at: int, flags: int, handover: int) -> int:
    """The position to go back to, or infinity if all that came before may stay as it is."""
    steps, activity, back = solution.steps[TRIAL], data.activities[at], INFINITE
    step = steps[at]
    for index in range(activity.first_out, activity.arc_stop):
        arc = data.arcs[index]
        other = steps[arc.other]
        if other.position < step.position and other.start != NONE:
            amount = after_lag(data, arc, step) - (other.end if arc.to_end else other.start)
            if amount > 0 and arc.to_end:
                back = min(back, _push_end(data, solution, at, arc.other, other.end + amount))
            elif amount > 0:
                back = min(back, push_later(data, solution, at, arc.other, amount, NONE))
    earlier = (
        previous_present(data.activities, steps, at)
        if flags & (the.NO_WAIT | the.AFTER_BLOCKING)
        else len(data.activities)
    )
    if earlier < len(data.activities):
        other, its_flags = steps[earlier], data.modes[steps[earlier].mode].flags
        wait, stay = step.start - other.end, step.start - max(other.end, other.leave)
        if flags & the.NO_WAIT and wait > 0:
            back = min(back, _push_end(data, solution, at, earlier, step.start))
        elif its_flags & the.BLOCKS and (stay > 0 or (stay < 0 and its_flags & the.NO_IDLE)):
            back = min(back, push_later(data, solution, at, earlier, stay, step.start))
    if flags & the.NO_IDLE and step.before != NONE and step.start > handover:
        back = min(
            back,
            push_later(data, solution, at, solution.free[step.machine + FIRST_ACTIVITY], step.start - handover, NONE),
        )
    if flags & the.BATCH and step.before != NONE and steps[step.before].leave != handover:
        back = min(
            back, push_later(data, solution, at, whole(step.before), handover - steps[step.before].leave, handover)
        )
    return back


@inlined
def _start_to_end_at(data: InstanceData, mode: Record, end: int, length: int) -> int:
    """The first start with which the mode ends no sooner."""
    if mode.flags & the.PAUSES:
        return before_work(data.windows, data.calendars[mode.calendar], end - 1, length - 1)
    return end - length


@inlined
def ready_by_arcs(data: InstanceData, steps: Array, at: int, length: int) -> int:
    """What arcs from later in the list demand is in the step's floor. A step that stretches meets its end by that."""
    activity, start, mode = data.activities[at], 0, data.modes[steps[at].mode]
    for index in range(activity.first_in, activity.first_out):
        arc = data.arcs[index]
        other = steps[arc.other]
        if other.position < steps[at].position and other.start != NONE:
            time = after_lag(data, arc, other)
            if not arc.to_end or time >= DEFERRED // 2:
                start = max(start, time)
            elif not mode.flags & the.STRETCHES:
                start = max(start, _start_to_end_at(data, mode, time, length))
    return start


@compact
def end_by_arcs(data: InstanceData, steps: Array, at: int) -> int:
    end = 0
    for arc in data.arcs[data.activities[at].first_in : data.activities[at].first_out]:
        other = steps[arc.other]
        if arc.to_end and other.position < steps[at].position and other.start != NONE:
            end = max(end, after_lag(data, arc, other))
    return end


@inlined
def ready_for(data: InstanceData, solution: ActivityList, at: int, mode: Record) -> int:
    """As far as dates, routes and arcs go."""
    steps = solution.steps[TRIAL]
    step, ready = steps[at], steps[mode.previous].end
    if mode.flags & the.LOTS:
        earlier = previous_present(data.activities, steps, at)
        ready = (
            0 if earlier == len(data.activities) else solution.notes[TRIAL, steps[earlier].first_note + the.FIRST_PART]
        )
    if mode.flags & the.LINKED:
        ready = max(ready, ready_by_arcs(data, steps, at, mode.length))
    start: int = max(mode.release, step.floor, ready)
    return start
