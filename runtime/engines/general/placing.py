"""Times one task behind all that the queue has served so far, and prices it."""

from __future__ import annotations

from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.calendars import end_with_pauses, opening, surcharge
from schedlang.runtime.engines.general.tables import UNTIL_END, UNTIL_LEAVING, Plant
from schedlang.runtime.engines.kernels.jit import compact, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record

# A lane's further cells, from the one that says when it is free.
LAST_TASK, FIRST_TASK = 2, 3


@inlined
def overrun(state: Record, excess: int) -> float:
    """Breaking a rule at all counts 1, and breaking it by more counts more."""
    fault: float = 1 + excess / state.usual_length if excess > 0 else 0.0
    return fault


@inlined
def previous_present(tasks: Array, steps: Array, at: int) -> int:
    """The blank, if nothing in the route takes place before the task."""
    at = tasks[at].previous
    while at < len(tasks) and steps[at].start == NONE:
        at = tasks[at].previous
    found: int = at
    return found


@compact
def ride_places(tasks: Array, job: Record, extras: Array, steps: Array, at: int) -> tuple[int, int]:
    """From where to where a ride goes. They are the same if there is nothing to carry."""
    earlier, feeds = previous_present(tasks, steps, at), tasks[at].feeds
    origin = job.origin if earlier == len(tasks) else extras[steps[earlier].way].place
    target = job.destination if feeds == NONE else extras[steps[feeds].way].place
    if origin == NONE or target == NONE or (feeds == NONE and earlier == len(tasks)):
        return 0, 0
    return origin, target


@inlined
def ready_by_arcs(plant: Plant, steps: Array, at: int, length: int) -> int:
    """What arcs from later in the queue demand is in the step's floor."""
    task, start = plant.tasks[at], 0
    for index in range(task.first_in, task.first_out):
        arc = plant.arcs[index]
        other = steps[arc.other]
        if other.position < steps[at].position and other.start != NONE:
            start = max(start, (other.end if arc.from_end else other.start) + arc.lag - length * arc.to_end)
    return start


@inlined
def take_units(free: Array, first: int, stop: int, amount: int, begin: int, until: int) -> None:
    """Takes those that came free last, which leaves the most for others. A pool's units stay in the order of time."""
    for unit in range(first, stop - amount):
        own, later = free[unsigned(unit)], free[unsigned(unit + amount)]
        free[unsigned(unit)] = own if later <= begin else min(max(own, until), later)
    for unit in range(max(first, stop - amount), stop):
        free[unsigned(unit)] = max(free[unsigned(unit)], until)


@inlined
def held_until(hold: Record, step: Record) -> int:
    until: int = step.end
    if hold.until != UNTIL_END:
        until = max(step.end, step.leave) if hold.until == UNTIL_LEAVING else step.start + hold.until
    return until


@inlined
def _with_holds(plant: Plant, free: Array, step: Record, way: Record, start: int, length: int) -> None:
    """Sets the step's times, and takes the units."""
    has_calendars, calendar = 0, plant.calendars[way.calendar]
    for index in range(way.first_hold, way.hold_stop):
        hold = plant.holds[unsigned(index)]
        start = max(start, free[unsigned(hold.first_unit + hold.amount - 1)] - hold.begin)
        has_calendars |= hold.calendar
    pauses = way.flags & the.PAUSES
    start = opening(plant.windows, calendar, start, 1 if pauses else length)
    while has_calendars:
        settled = start
        for hold in plant.holds[way.first_hold : way.hold_stop]:
            held = (length if hold.until < 0 else hold.until) - hold.begin
            start = opening(plant.windows, plant.calendars[hold.calendar], start + hold.begin, held) - hold.begin
        start = opening(plant.windows, calendar, start, length)
        has_calendars = start != settled
    end = start + length
    if pauses and end > calendar.closes:
        end = end_with_pauses(plant.windows, calendar, start, length)
    step.start, step.end = start, end
    for index in range(way.first_hold, way.hold_stop):
        hold = plant.holds[unsigned(index)]
        take_units(free, hold.first_unit, hold.unit_stop, hold.amount, start + hold.begin, held_until(hold, step))


@compact
def _on_line(extras: Array, steps: Array, step: Record, start: int) -> tuple[int, int]:
    """Sets a batch's times. Returns when the batch before it ends, and when the next may enter."""
    extra = extras[step.way]
    cycle = extra.cycle if step.before == NONE else max(extra.cycle, extras[steps[step.before].way].cycle)
    filled = start + extra.filling * cycle
    gate = 0 if extra.running_on == NONE else filled + extra.running_on
    step.start, step.end = start, gate + extra.filling * extra.cycle if step.leave == NONE else step.leave
    return filled, gate


@inlined
def set_price(plant: Plant, state: Record, at: int, step: Record, way: Record, gap: int) -> None:
    """`price` is the step's part of the goal. `cost` adds the guide's prices, and the penalty for its faults."""
    late = step.end - way.due
    price = way.price + way.gap_price * gap + way.tardy_price * max(0, late)
    if way.flags & the.PRICED:
        extra = plant.extras[step.way]
        if step.end != NONE:
            price += (
                extra.job_price
                + extra.end_price * step.end
                + extra.late_price * (late > 0)
                + extra.early_price * max(0, -late)
            )
        if step.start != NONE:
            price += extra.start_price * step.start + extra.move_price * abs(step.start - plant.tasks[at].planned)
            price += extra.cost_price * plant.gaps[step.cell + extra.costs_at]
            if way.flags & the.RIDE:
                price += way.gap_price * (step.end - step.start)
            if way.flags & the.CHARGED:
                price += state.cost_weight * surcharge(plant, step)
    guidance = state.pressure * step.end + state.guidance * way.urgency * max(0, step.end - way.urgent_from)
    guidance += state.thrift * (way.load + gap)
    step.price, step.cost = price, price + guidance * (step.start != NONE) + state.penalty * step.fault


@inlined
def track(free: Array, step: Record, way: Record, at: int) -> None:
    step.before, free[way.machine + LAST_TASK] = free[way.machine + LAST_TASK], at
    if step.before == NONE:
        free[way.machine + FIRST_TASK] = at


@inlined
def lateness(plant: Plant, state: Record, at: int, step: Record, way: Record) -> float:
    """The faults against a deadline and a pin."""
    fault = 0.0
    if step.end > way.deadline or way.flags & the.PINNED:
        fault = overrun(state, step.end - way.deadline)
        fault += overrun(state, step.start - plant.tasks[at].pinned) * (way.flags & the.PINNED != 0)
    return fault


@inlined
def place(plant: Plant, state: Record, free: Array, steps: Array, at: int, step: Record, way: Record) -> int:
    """Returns when the task before it on its lane would have to end, if that can differ from when it does."""
    flags, length, row, column = way.flags, way.length, whole(way.row), whole(way.column)
    ready, fault, gap, handover, is_absent = steps[way.previous].end, 0.0, 0, NONE, flags & the.ABSENT != 0
    if flags & the.RIDE:
        job = plant.jobs[plant.tasks[at].job]
        column, target = ride_places(plant.tasks, job, plant.extras, steps, at)
        length, row = plant.gaps[job.loaded + column * job.width + target], row + target * job.width
        is_absent = column == target
        fault, length = 1.0 * (flags & the.PINNED != 0 if is_absent else length < 0), max(0, length)
    step.machine = way.machine
    if is_absent:
        step.start, step.end, step.machine = NONE, ready, NONE
    else:
        step.cell = cell = unsigned(free[way.last_row] + column)
        gap = plant.gaps[cell]
        if gap < 0:
            fault, gap = fault + 1, 0
        handover = free[way.reads] + gap
        start = max(way.release, ready, step.floor, handover)
        if flags & (the.LINKED | the.FROM_NOW | the.TRACKED):
            start = max(
                start, ready_by_arcs(plant, steps, at, length), min(state.now + gap, plant.extras[step.way].limit)
            )
            if flags & the.TRACKED:
                track(free, step, way, at)
        if flags & the.BATCH:
            handover, free[way.writes] = _on_line(plant.extras, steps, step, start)
        else:
            if way.first_hold < way.hold_stop or flags & the.PAUSES:
                _with_holds(plant, free, step, way, start, length)
            else:
                start = opening(plant.windows, plant.calendars[way.calendar], start, length)
                step.start, step.end = start, start + length
            free[way.writes] = max(step.end, step.leave)
        free[way.last_row] = row
        fault += lateness(plant, state, at, step, way)
    step.fault = fault
    set_price(plant, state, at, step, way, gap)
    return handover
