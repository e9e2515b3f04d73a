"""Times and prices a fitted task, and takes what it needs. The first task of a load settles its times for all."""

from __future__ import annotations

from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.calendars import first_ending_after, list_calendars, work_between
from schedlang.runtime.engines.general.crews import occupy
from schedlang.runtime.engines.general.fittings import DEBT_SINCE, DEBTOR
from schedlang.runtime.engines.general.keeping import is_behind, is_void, notes_of, other_time, release
from schedlang.runtime.engines.general.loading import first_of_load, follows_any, joins_at, load_stop
from schedlang.runtime.engines.general.placing import held_until, lateness, set_price, take_units, track
from schedlang.runtime.engines.general.pushing import push_later
from schedlang.runtime.engines.general.recalling import time_task
from schedlang.runtime.engines.general.settling import ready_for
from schedlang.runtime.engines.general.tables import FAR, JOINS, KEPT, NEVER, PICKS, TRIED, Plant, Queue
from schedlang.runtime.engines.general.tanks import give, take, when_there
from schedlang.runtime.engines.kernels.jit import compact, helper, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Record


@inlined
def _revisit(state: Record, position: int) -> None:
    """Has the timing go on at least through this position."""
    state.stop = max(state.stop, min(state.size, position + 1))


@inlined
def _asked(queue: Queue, step: Record, way: Record, spec: Record) -> tuple[int, int]:
    """The least work that a step asks for, and the time until which it has been pushed to last."""
    if not way.flags & the.STRETCHES:
        return way.length, whole(0)
    return min(spec.most, way.length + queue.notes[TRIED, step.first_note + the.STRETCH]), max(0, step.leave)


@compact
def _gather_load(
    plant: Plant, queue: Queue, at: int, start: int, least: int, until: int
) -> tuple[int, int, int, int, bool]:
    """What the steps that join this one ask of their load. One that cannot join is told so."""
    steps, order, step = queue.steps[TRIED], queue.order[TRIED], queue.steps[TRIED, at]
    way, spec, stop = plant.ways[step.way], plant.specs[plant.extras[step.way].spec], step.position + 1
    most, size, pauses = spec.most, spec.size, way.flags & the.PAUSES
    while joins_at(queue, stop):
        other = whole(order[unsigned(stop)])
        mate = steps[other]
        its_way = plant.ways[mate.way]
        if its_way.machine != way.machine or follows_any(plant, queue, other, whole(step.position)):
            break
        its = plant.specs[plant.extras[mate.way].spec]
        its_least, its_until = _asked(queue, mate, its_way, its)
        if its.family != spec.family or size + its.size > spec.most_load or max(least, its_least) > min(most, its.most):
            break
        size, least, most = size + its.size, max(least, its_least), min(most, its.most)
        # Arcs from within the load are left to the step's own timing.
        mate.position = step.position
        start, until = max(start, ready_for(plant, queue, other, its_way)), max(until, its_until)
        # A setup under way at `now` serves only a load whose steps were all planned for it.
        start = max(start, min(queue.states[0].now + plant.gaps[step.cell], plant.extras[mate.way].limit))
        mate.position, pauses, stop = stop, pauses & its_way.flags, stop + 1
    if joins_at(queue, stop):
        steps[order[stop]].whims &= ~JOINS
        _revisit(queue.states[0], stop)
    step.fault += (size < spec.least_load) * (2 - size / max(1, spec.least_load))
    return start, least, most, until, pauses != 0


@inlined
def _keep_load_together(plant: Plant, queue: Queue, at: int, leader: int) -> int:
    """Returns the position to go back to, if the load has to start later or last longer for this step."""
    step, load = queue.steps[TRIED, at], queue.steps[TRIED, leader]
    if at == leader:
        for position in range(step.position + 1, load_stop(queue, whole(step.position))):
            mate = queue.steps[TRIED, queue.order[TRIED, unsigned(position)]]
            if mate.start != step.start or mate.end != step.end:
                _revisit(queue.states[0], position)
    elif step.start > load.start:
        return push_later(plant, queue, at, leader, step.start - load.start, whole(NONE))
    elif step.end > load.end:
        return push_later(plant, queue, at, leader, step.end - load.end, step.end)
    return INFINITE


@inlined
def _claim(free: Array, first: int, stop: int, units: int, begin: int, until: int) -> int:
    """Returns by how much it comes too soon, as it may if one task draws twice on a pool."""
    lack: int = free[first + units - 1] - begin if 0 < units <= stop - first else 0
    take_units(free, first, stop, units, begin, until)
    return lack


@compact
def _open_and_close(plant: Plant, queue: Queue, at: int, at_end: int) -> tuple[int, int]:
    """Returns the position to go back to, and by how much a hold opens too soon."""
    steps, free, task, back, lack = queue.steps[TRIED], queue.free, plant.tasks[at], INFINITE, 0
    time = steps[at].end if at_end else steps[at].start
    for opens in range(2):
        for keep in plant.keeps[task.first_keep : task.keep_stop]:
            if keep.opens != opens or keep.at_end != at_end or is_void(plant, steps, keep):
                continue
            is_known = is_behind(queue, keep, at) or keep.other == at
            notes = queue.notes[TRIED, notes_of(queue, at if opens else keep.other)]
            if opens and notes[keep.slot]:
                until = max(time, other_time(steps, keep)) if is_known else NEVER
                for index in range(1 if keep.need == NONE else keep.units):
                    gear = plant.gear[keep.resource if keep.need == NONE else notes[keep.slot + 1 + index]]
                    units = keep.units if keep.need == NONE else 1
                    lack = max(lack, _claim(free, gear.first_unit, gear.unit_stop, units, time, until) * (until > time))
            elif not opens and is_known and notes[keep.slot]:
                if keep.other != at:
                    release(plant, free, keep, notes, max(time, other_time(steps, keep)))
            elif not opens and is_known and keep.may_be_empty and time > other_time(steps, keep):
                back = min(back, push_later(plant, queue, at, keep.other, time - other_time(steps, keep), whole(NONE)))
    return back, lack


@compact
def _flow(plant: Plant, queue: Queue, at: int, spec: Record) -> int:
    """Returns the position to go back to, if an earlier task has to wait for the space that this one makes."""
    steps, free, back = queue.steps[TRIED], queue.free, INFINITE
    for flow in plant.flows[spec.first_flow : spec.flow_stop]:
        channel, time = plant.channels[flow.channel], steps[at].end if flow.at_end else steps[at].start
        if flow.gives:
            give(free, channel, flow.amount, time)
            debtor, delay = free[channel.cell + DEBTOR], time - free[channel.cell + DEBT_SINCE]
            if debtor != NONE:
                back = min(back, push_later(plant, queue, at, debtor, delay, whole(NONE))) if delay > 0 else back
                if when_there(plant, free, channel, whole(0), time) == time:
                    free[channel.cell + DEBTOR], free[channel.cell + DEBT_SINCE] = NONE, 0
            continue
        is_first = channel.tight < NEVER and free[channel.cell + DEBTOR] == NONE
        if is_first and when_there(plant, free, channel, flow.amount, time) > time:
            free[channel.cell + DEBTOR], free[channel.cell + DEBT_SINCE] = at, time
        take(free, channel, flow.amount, time)
    return back


@inlined
def _take_all(plant: Plant, queue: Queue, at: int, way: Record, spec: Record, notes: Array, is_whole: bool) -> int:
    """In the order of time. Unless the task `is_whole`, some members are missing. Returns the position to go back to."""
    step, free, back, lack = queue.steps[TRIED, at], queue.free, INFINITE, 0
    if notes[the.SETUP_BEGIN] < step.start and is_whole:
        for claim in plant.claims[spec.first_setup_claim : spec.setup_claim_stop]:
            gear = plant.gear[claim.resource]
            take_units(free, gear.first_unit, gear.unit_stop, claim.units, notes[the.SETUP_BEGIN], step.start)
        occupy(plant, free, spec.first_setup_need, spec.setup_need_stop, notes, spec.setup_slot, step.start, step.start)
    if spec.first_keep < spec.keep_stop:
        back, lack = _open_and_close(plant, queue, at, whole(False))
    for index in range(way.first_hold, way.hold_stop):
        hold = plant.holds[unsigned(index)]
        lack = max(
            lack,
            _claim(free, hold.first_unit, hold.unit_stop, hold.amount, step.start + hold.begin, held_until(hold, step)),
        )
    if step.end > step.start and is_whole:
        lack = max(lack, occupy(plant, free, spec.first_need, spec.need_stop, notes, PICKS, step.start, step.end))
    lack = max(lack, (free[way.reads] - step.start) * (not step.whims & JOINS))
    free[way.writes] = max(free[way.reads], step.end, step.leave)
    if spec.first_keep < spec.keep_stop:
        its_back, its_lack = _open_and_close(plant, queue, at, whole(True))
        back, lack = min(back, its_back), max(lack, its_lack)
    if spec.first_flow < spec.flow_stop:
        back = min(back, _flow(plant, queue, at, spec))
    if lack >= FAR // 2:
        step.fault += is_whole
    elif lack > 0:
        back = min(back, push_later(plant, queue, at, at, lack, whole(NONE)))
    return back


@compact
def _charge(plant: Plant, queue: Queue, resource: int, amount: int, begin: int, end: int, work: float) -> float:
    """For a use that works that long between the times, whenever the listed calendars are open."""
    gear = plant.gear[resource]
    cost = gear.rate * work
    for rate in plant.windows[
        first_ending_after(plant.windows, gear.first_rate, gear.rate_stop, begin) : gear.rate_stop
    ]:
        if rate.start >= end:
            break
        cost += rate.rate * work_between(plant, queue.listed, max(begin, rate.start), min(end, rate.end))
    spent: float = cost * amount
    return spent


@inlined
def work_of(extra: Record, way: Record, work: int, begin: int, until: int) -> float:
    """Of a use. A fuzzy length counts as expected."""
    length: float = (work if way.flags & the.STRETCHES else extra.mean) if until < 0 else until
    return length - begin if way.length else 0.0


@compact
def _pay(plant: Plant, queue: Queue, at: int, spec: Record, notes: Array) -> float:
    """Notes the step's cost, and returns the price of that and of the time for which it keeps resources busy."""
    step, price, spent = queue.steps[TRIED, at], 0.0, 0.0
    way, extra, picks = plant.ways[step.way], plant.extras[step.way], notes[PICKS : PICKS + spec.places]
    pauses = way.flags & the.PAUSES != 0
    list_calendars(plant, queue.listed, whole(way.calendar * pauses), picks[: len(picks) * pauses])
    for claim in plant.claims[extra.first_claim + (step.whims & JOINS != 0) : extra.claim_stop * (way.length > 0)]:
        end, work = (
            step.end if claim.until < 0 else step.start + claim.until,
            work_of(extra, way, notes[the.WORK], claim.begin, claim.until),
        )
        spent += _charge(plant, queue, claim.resource, claim.amount, step.start + claim.begin, end, work)
        price += plant.gear[claim.resource].busy_price * work
    for need in plant.needs[spec.first_need : spec.need_stop * (way.length > 0)]:
        end, work = (
            step.end if need.until < 0 else step.start + need.until,
            work_of(extra, way, notes[the.WORK], need.begin, need.until),
        )
        for member in picks[need.first_place : need.first_place + need.size]:
            if member != NONE:
                spent += _charge(plant, queue, member, whole(1), step.start + need.begin, end, work)
                price += plant.gear[member].busy_price * work
    queue.amounts[TRIED, step.first_note + the.SPENT] = spent
    total: float = price + queue.states[0].cost_weight * spent
    return total


@inlined
def _tell_others(plant: Plant, queue: Queue, at: int, notes: Array) -> None:
    """If the task has changed, those that read its notes are timed again."""
    state, steps, task, kept = (
        queue.states[0],
        queue.steps[TRIED],
        plant.tasks[at],
        queue.notes[KEPT, notes_of(queue, at)],
    )
    differences = (steps[at].start ^ queue.steps[KEPT, at].start) | (steps[at].end ^ queue.steps[KEPT, at].end)
    for index in range(len(notes)):
        differences |= notes[index] ^ kept[index]
    if differences:
        for keep in plant.keeps[task.first_keep : task.keep_stop]:
            _revisit(state, steps[keep.other].position)
        later = task.following if plant.ways[steps[at].way].flags & the.LOTS else len(plant.tasks)
        while later < len(plant.tasks):
            _revisit(state, steps[later].position)
            later = plant.tasks[later].following if steps[later].way == plant.tasks[later].absent else len(plant.tasks)


@helper
def fit(plant: Plant, queue: Queue, at: int) -> tuple[int, int]:
    """Returns when its lane is ready for it, and the position to go back to, or infinity."""
    state, free, steps = queue.states[0], queue.free, queue.steps[TRIED]
    step, notes, gap, back = steps[at], queue.notes[TRIED, notes_of(queue, at)], 0, INFINITE
    way, extra = plant.ways[step.way], plant.extras[step.way]
    spec, step.machine, step.fault = plant.specs[extra.spec], way.machine, 0.0
    if step.whims & JOINS and (
        step.position == 0 or steps[queue.order[TRIED, step.position - 1]].machine != way.machine
    ):
        step.whims &= ~JOINS
    start, most, pauses, leader = ready_for(plant, queue, at, way), spec.most, way.flags & the.PAUSES != 0, at
    least, until = _asked(queue, step, way, spec)
    if step.whims & JOINS:
        leader = whole(queue.order[TRIED, first_of_load(queue, whole(step.position))])
        step.cell, start, least, until = spec.no_gap, max(start, steps[leader].start), way.length, steps[leader].end
    else:
        step.cell = unsigned(free[way.last_row] + way.column)
        gap, free[way.last_row] = plant.gaps[step.cell], way.row
        step.fault, gap = 1.0 * (gap < 0), max(0, gap)
        start = max(start, min(state.now + gap, extra.limit))
        if way.flags & the.TRACKED:
            track(free, step, way, at)
        if way.flags & the.LOAD:
            start, least, most, until, pauses = _gather_load(plant, queue, at, start, least, until)
    time_task(plant, queue, at, start, least, most, until, gap if leader == at else NONE, pauses)
    if way.flags & the.LOAD:
        back = _keep_load_together(plant, queue, at, leader)
    # A setup that pauses leaves its machine no idler than one that does not.
    handover = free[way.reads] + max(gap, step.start - notes[the.SETUP_BEGIN])
    step.fault += state.troubles + lateness(plant, state, at, step, way)
    back = min(back, _take_all(plant, queue, at, way, spec, notes, state.troubles == 0))
    set_price(plant, state, at, step, way, gap)
    if state.pays:
        price = _pay(plant, queue, at, spec, notes)
        step.price, step.cost = step.price + price, step.cost + price
    if way.flags & the.LOAD and not step.whims & JOINS:
        step.cost += state.thrift * notes[the.WORK]
    if way.flags & the.LOTS or spec.first_keep < spec.keep_stop:
        _tell_others(plant, queue, at, notes)
    return handover, back
