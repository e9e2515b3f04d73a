"""How badly a schedule breaks the rules that are judged as a whole. The tasks to blame become its suspects."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general import program as op
from schedlang.runtime.engines.general.degrees import distance_from
from schedlang.runtime.engines.general.tables import FITTED, PICKS, Blur, Plant, Rules
from schedlang.runtime.engines.kernels.jit import compact, flag, inlined
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Record


@inlined
def suspect(state: Record, suspects: Array, at: int, amount: float) -> None:
    """`amount` is about how far in time the rule is from holding."""
    if state.suspects < suspects.shape[1]:
        suspects[0, state.suspects].task, suspects[0, state.suspects].amount = at, amount
        state.suspects += 1


@inlined
def _event(steps: Array, tasks: Array, at_end: bool) -> int:
    earliest, latest = INFINITE, 0
    for at in tasks:
        if steps[at].start != NONE:
            earliest, latest = min(earliest, steps[at].start), max(latest, steps[at].end)
    return latest if at_end else earliest % INFINITE


@compact
def _fuzzy_event(blur: Blur, steps: Array, tasks: Array, at_end: bool, bound: int) -> int:
    time = 0 if at_end else INFINITE
    for at in tasks:
        if steps[at].start != NONE:
            time = max(time, blur.times[at, 1, bound]) if at_end else min(time, blur.times[at, 0, bound])
    return time % INFINITE


@inlined
def _lateness(blur: Blur, state: Record, steps: Array, order: Record, tasks: Array) -> float:
    is_done, late = False, 0.0
    for at in tasks:
        is_done |= steps[at].start != NONE
    for bound in range(len(blur.shares) if state.is_fuzzy else 1):
        end = _fuzzy_event(blur, steps, tasks, flag(True), bound) if state.is_fuzzy else _event(steps, tasks, True)
        late += (blur.shares[bound] if state.is_fuzzy else 1.0) * max(0.0, order.value * (end - order.detail))
    return late * is_done


@inlined
def _operand(rules: Rules, blur: Blur, state: Record, steps: Array, order: Record, listed: Array) -> float:
    operation, value = order.operation, 0.0
    if operation == op.CONSTANT:
        return float(order.value)
    if operation <= op.END:
        at_end = operation == op.END
        value = (
            _event(steps, listed, at_end)
            if order.detail == NONE
            else _fuzzy_event(blur, steps, listed, at_end, order.detail)
        )
    elif operation == op.LATENESS:
        value = _lateness(blur, state, steps, order, listed)
    elif operation <= op.PEAK:
        ledger = rules.ledgers[order.first]
        value = ledger.busy if operation == op.BUSY else ledger.idle if operation == op.IDLE else ledger.peak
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
def _holds(plant: Plant, steps: Array, notes: Array, order: Record, listed: Array) -> bool:
    if order.operation == op.FOLLOWS:
        second = steps[order.stop]
        return bool(
            second.before == order.first and second.machine != NONE and second.machine == steps[order.first].machine
        )
    if order.operation == op.SAME_MACHINE:
        on = plant.extras[steps[order.first].way].on
        return bool(on != NONE and on == plant.extras[steps[order.stop].way].on)
    found = False
    for member in listed:
        found |= steps[member].start != NONE if order.operation == op.DONE else member == steps[int(order.value)].way
    step = steps[int(order.value)]
    if order.operation == op.IN_WAY and plant.ways[step.way].flags & FITTED:
        for place in range(plant.specs[plant.extras[step.way].spec].places):
            found |= notes[step.first_note + PICKS + place] == order.detail
    return found


@inlined
def _add_fuzzy_time(blur: Blur, steps: Array, order: Record, tasks: Array) -> None:
    """To the left side, or if it is subtracted to the right."""
    side = blur.spare[int(order.value < 0)]
    for bound in range(len(side)):
        side[bound] += _fuzzy_event(blur, steps, tasks, order.scale != 0, bound) * int(abs(order.value))


@compact
def run_program(plant: Plant, rules: Rules, blur: Blur, state: Record, steps: Array, notes: Array) -> float:
    stack, top, fault = rules.stack, -1, 0.0
    for order in rules.program:
        operation, listed = order.operation, rules.members[order.first : order.stop]
        if operation <= op.JOB_COST:
            top += 1
            stack[top] = _operand(rules, blur, state, steps, order, listed)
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
            stack[top] = -1.0 if _holds(plant, steps, notes, order, listed) else 1.0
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
            if stack[top + 1] > 0:
                fault += 1 + stack[top + 1]
                for at in listed:
                    suspect(state, rules.suspects, at, stack[top + 1] * state.usual_length)
        elif operation == op.FUZZY_CONSTANT:
            for bound in range(blur.spare.shape[1]):
                blur.spare[0, bound], blur.spare[1, bound] = order.first, 0
        elif operation == op.FUZZY_TIME:
            _add_fuzzy_time(blur, steps, order, listed)
        else:
            top += 1
            stack[top] = distance_from(state, blur.spare[0], blur.spare[1], order.first)
    return fault


@compact
def shortages(plant: Plant, rules: Rules, steps: Array) -> float:
    for stock in rules.stocks:
        stock.used = 0
    for at in range(len(plant.tasks)):
        extra = plant.extras[steps[at].way]
        for take in rules.takes[extra.first_take : extra.take_stop]:
            rules.stocks[take.stock].used += take.amount
    fault = 0.0
    for stock in rules.stocks:
        fault += (stock.used > stock.amount) * (1 + (stock.used - stock.amount) / stock.usual)
    return fault


@compact
def overtakings(plant: Plant, rules: Rules, state: Record, steps: Array, order: Array) -> float:
    """Jobs that pass two machines in different orders, or come back to one after another job."""
    ranks, fault = rules.ranks, 0.0
    for pair in rules.machine_pairs:
        for job in range(len(plant.jobs)):
            ranks[job] = NONE
        count, latest = 0, NONE
        for at in order:
            if steps[at].machine == pair.first:
                job = plant.tasks[at].job
                if ranks[job] == NONE:
                    ranks[job], count = count, count + 1
                elif ranks[job] != count - 1:
                    fault += 1
                    suspect(state, rules.suspects, at, 0.0)
        for at in order[: len(order) * (pair.first != pair.second)]:
            if steps[at].machine == pair.second and ranks[plant.tasks[at].job] != NONE:
                rank = ranks[plant.tasks[at].job]
                if rank < latest:
                    fault += 1 + (latest - rank) / 4
                    suspect(state, rules.suspects, at, 0.0)
                latest = max(latest, rank)
    return fault
