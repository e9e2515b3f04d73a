"""How badly a schedule breaks each `require`, by the program that `program` has made of them."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general.arrays import (
    CONSTRAINED,
    DEFERRED,
    NEVER,
    PICKS,
    FuzzyTimes,
    InstanceData,
    Rules,
)
from schedlang.runtime.engines.general.constraints import instructions as op
from schedlang.runtime.engines.general.constraints.fuzzy import distance_from
from schedlang.runtime.engines.general.constraints.violations import suspect
from schedlang.runtime.engines.kernels.jit import compact, flag, inlined
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Record


@inlined
def _event(steps: Array, activities: Array, at_end: bool) -> int:
    earliest, latest = INFINITE, 0
    for at in activities:
        if steps[at].start != NONE:
            earliest, latest = min(earliest, steps[at].start), max(latest, steps[at].end)
    return latest if at_end else earliest % INFINITE


@compact
def _fuzzy_event(fuzzy: FuzzyTimes, steps: Array, activities: Array, at_end: bool, bound: int) -> int:
    time = 0 if at_end else INFINITE
    for at in activities:
        if steps[at].start != NONE:
            time = max(time, fuzzy.times[at, 1, bound]) if at_end else min(time, fuzzy.times[at, 0, bound])
    return time % INFINITE


@inlined
def _lateness(fuzzy: FuzzyTimes, state: Record, steps: Array, order: Record, activities: Array) -> float:
    is_done, late = False, 0.0
    for at in activities:
        is_done |= steps[at].start != NONE
    for bound in range(len(fuzzy.shares) if state.is_fuzzy else 1):
        end = (
            _fuzzy_event(fuzzy, steps, activities, flag(True), bound)
            if state.is_fuzzy
            else _event(steps, activities, True)
        )
        late += (fuzzy.shares[bound] if state.is_fuzzy else 1.0) * max(0.0, order.value * (end - order.detail))
    return late * is_done


@inlined
def _operand(rules: Rules, fuzzy: FuzzyTimes, state: Record, steps: Array, order: Record, listed: Array) -> float:
    operation, value = order.operation, 0.0
    if operation == op.CONSTANT:
        return float(order.value)
    if operation <= op.END:
        at_end = operation == op.END
        value = (
            _event(steps, listed, at_end)
            if order.detail == NONE
            else _fuzzy_event(fuzzy, steps, listed, at_end, order.detail)
        )
    elif operation == op.LATENESS:
        value = _lateness(fuzzy, state, steps, order, listed)
    elif operation <= op.PEAK:
        profile = rules.profiles[order.first]
        value = profile.busy if operation == op.BUSY else profile.idle if operation == op.IDLE else profile.peak
    else:
        value = (rules.measures if operation == op.MEASURE else rules.job_costs)[order.first]
    scaled: float = order.scale * value
    return scaled


@inlined
def _compared(difference: float, relation: int, half_unit: float) -> float:
    if relation == op.AT_MOST or relation == op.BELOW:
        return difference - half_unit if relation == op.AT_MOST else difference + half_unit
    return abs(difference) - half_unit if relation == op.EQUAL else half_unit - abs(difference)


@inlined
def _is_true(data: InstanceData, steps: Array, notes: Array, order: Record, listed: Array) -> bool:
    if order.operation == op.FOLLOWS:
        second = steps[order.stop]
        return bool(
            second.before == order.first and second.machine != NONE and second.machine == steps[order.first].machine
        )
    if order.operation == op.SAME_MACHINE:
        on = data.extras[steps[order.first].mode].on
        return bool(on != NONE and on == data.extras[steps[order.stop].mode].on)
    found = False
    for member in listed:
        found |= steps[member].start != NONE if order.operation == op.DONE else member == steps[int(order.value)].mode
    step = steps[int(order.value)]
    if order.operation == op.IN_WAY and data.modes[step.mode].flags & CONSTRAINED:
        for place in range(data.specs[data.extras[step.mode].spec].places):
            found |= notes[step.first_note + PICKS + place] == order.detail
    return found


@inlined
def _add_fuzzy_time(fuzzy: FuzzyTimes, steps: Array, order: Record, activities: Array) -> None:
    """To the left side, or if it is subtracted to the right."""
    side = fuzzy.spare[int(order.value < 0)]
    for bound in range(len(side)):
        side[bound] += _fuzzy_event(fuzzy, steps, activities, order.scale != 0, bound) * int(abs(order.value))


@compact
def run_program(
    data: InstanceData, rules: Rules, fuzzy: FuzzyTimes, state: Record, steps: Array, notes: Array
) -> float:
    stack, top, violation = rules.stack, -1, 0.0
    for order in rules.program:
        operation, listed = order.operation, rules.members[order.first : order.stop]
        if operation <= op.JOB_COST:
            top += 1
            stack[top] = _operand(rules, fuzzy, state, steps, order, listed)
        elif operation == op.ADD:
            top -= 1
            stack[top] += order.value * stack[top + 1]
        elif operation == op.GREATER:
            top -= 1
            stack[top] = max(stack[top], stack[top + 1])
        elif operation == op.UNLESS:
            top -= 1
            stack[top] = -np.inf if stack[top + 1] > 0 else stack[top]
        elif operation == op.OR_ZERO:
            stack[top] = 0.0 if stack[top] == -np.inf else stack[top]
        elif operation == op.TOTAL:
            top -= 1
            rules.totals[order.first] += order.value * stack[top + 1]
        elif operation == op.COUNT:
            stack[top] = stack[top] < 0
        elif operation <= op.FOLLOWS:
            top += 1
            stack[top] = -1.0 if _is_true(data, steps, notes, order, listed) else 1.0
        elif operation == op.COMPARE:
            stack[top] = order.scale * _compared(stack[top], order.first, order.value)
        elif operation == op.NOT:
            stack[top] = -stack[top]
        elif operation == op.AND:
            top -= 1
            one, other = stack[top], stack[top + 1]
            stack[top] = one + other if one > 0 and other > 0 else max(one, other)
        elif operation == op.DEMAND:
            top -= 1
            is_pending = state.window.end < NEVER and len(listed) > 0
            for at in listed[: len(listed) * is_pending]:
                is_pending &= steps[at].start == DEFERRED
            if stack[top + 1] > 0 and not is_pending:
                # How far a rule is from holding means nothing once it names work that is deferred.
                stack[top + 1] = stack[top + 1] if stack[top + 1] < DEFERRED / 1e9 else 1.0
                violation += 1 + stack[top + 1]
                for at in listed:
                    suspect(state, rules.suspects, at, stack[top + 1] * state.traits.usual_length)
        elif operation == op.FUZZY_CONSTANT:
            for bound in range(fuzzy.spare.shape[1]):
                fuzzy.spare[0, bound], fuzzy.spare[1, bound] = order.first, 0
        elif operation == op.FUZZY_TIME:
            _add_fuzzy_time(fuzzy, steps, order, listed)
        else:
            top += 1
            stack[top] = distance_from(state, fuzzy.spare[0], fuzzy.spare[1], order.first)
    return violation
