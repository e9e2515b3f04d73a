"""Builds a first queue by a dispatching rule that knows setups and due dates, after the apparent tardiness cost."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.calendars import opening
from schedlang.runtime.engines.general.keeping import is_void
from schedlang.runtime.engines.general.loading import first_of_load, follows_any, has_room
from schedlang.runtime.engines.general.placing import previous_present
from schedlang.runtime.engines.general.retiming import keep, retime
from schedlang.runtime.engines.general.settling import ready_for, settle
from schedlang.runtime.engines.general.tables import FAR, JOINS, KEPT, NEVER, TRIED, Plant, Queue, Rules
from schedlang.runtime.engines.general.tanks import when_there
from schedlang.runtime.engines.kernels.jit import compact, flag, inlined, kernel, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array

# A setup counts this much on top of the delay that it causes, since the machine loses that time for good.
SETUP_AVERSION = 0.5
_BREAKS_RULE = float(INFINITE >> 16)
# A task that may have to be pushed waits while others can go, and one that can join the open load goes at once.
_DOUBTFUL = _JOINING = _BREAKS_RULE / 16


@compact
def _leaves_mates(plant: Plant, rules: Rules, queue: Queue, at: int, machine: int) -> bool:
    """Whether a mate has gone to another machine, or cannot come to this one."""
    for mate in rules.members[plant.tasks[at].first_mate : plant.tasks[at].mate_stop]:
        step, task, can_come = queue.steps[TRIED, mate], plant.tasks[mate], False
        for way in range(task.first_way, task.way_stop):
            is_open = step.position >= queue.states[0].size or way == step.way
            can_come |= is_open and plant.ways[way].machine == machine
        if not can_come and step.way != task.absent:
            return True
    return False


@inlined
def _is_blocked(plant: Plant, queue: Queue, number: int) -> bool:
    """A quick look at whether it needs what only a task that is not yet placed can bring."""
    spec, free = plant.specs[plant.extras[number].spec], queue.free
    for index in range(spec.first_keep, spec.keep_stop * (not spec.lends)):
        keep = plant.keeps[index]
        if keep.opens and keep.need == NONE and keep.units and not keep.may_be_empty:
            is_kept = free[plant.gear[keep.resource].first_unit + keep.units - 1] >= FAR
            if is_kept and not is_void(plant, queue.steps[TRIED], keep):
                return True
    for index in range(spec.first_flow, spec.flow_stop):
        flow = plant.flows[index]
        if flow.lacks > 0 and when_there(plant, free, plant.channels[flow.channel], flow.lacks, FAR - 1) >= FAR:
            return not flow.at_end
    return False


@compact
def _can_join(plant: Plant, queue: Queue, agenda: Array, at: int, number: int) -> bool:
    """The load that was placed last. Without a `load` to go by, it waits for the task for a share of its length."""
    state, entry = queue.states[0], agenda[at]
    if state.size == 0 or not plant.ways[number].flags & the.LOAD:
        return False
    last = queue.order[TRIED, state.size - 1]
    step = queue.steps[TRIED, last]
    if step.machine != plant.ways[number].machine:
        return False
    first = first_of_load(queue, state.size - 1)
    leader = queue.order[TRIED, first]
    is_wanted = entry.ready <= agenda[leader].began + state.lingering * (step.end - step.start)
    if not (is_wanted if entry.load == NONE else entry.load == agenda[last].load):
        return False
    return has_room(plant, queue, first, state.size, number, whole(NONE)) and not follows_any(plant, queue, at, first)


@compact
def _best_way(
    plant: Plant, rules: Rules, queue: Queue, tickets: Array, agenda: Array, at: int, to_beat: float
) -> tuple[float, int]:
    """The way that starts soonest, counting the time that it wastes. A fitted way is looked at only if it may win."""
    state, entry = queue.states[0], agenda[at]
    task, free, least, best = plant.tasks[at], queue.free, np.inf, whole(queue.steps[TRIED, at].way)
    if best == task.absent:
        return -np.inf, best
    soonest = NEVER
    for number in range(best, best + 1) if entry.is_fixed else range(task.first_way, task.way_stop):
        way = plant.ways[number]
        gap = plant.gaps[free[way.last_row] + (entry.origin if way.flags & the.RIDE else way.column)]
        start = max(entry.ready, free[way.reads] + gap)
        for hold in plant.holds[way.first_hold : way.hold_stop]:
            start = max(start, free[hold.first_unit + hold.amount - 1] - hold.begin)
        start = entry.ready if start >= FAR else start
        start = opening(
            plant.windows, plant.calendars[way.calendar], start, 1 if way.flags & the.PAUSES else way.length
        )
        score = start + way.length - entry.shortest + SETUP_AVERSION * gap + (gap < 0) * _BREAKS_RULE
        bound = start - max(0, gap)
        if way.flags & the.FITTED and to_beat < _DOUBTFUL / 2 and _is_blocked(plant, queue, number):
            score += _BREAKS_RULE
        if way.flags & the.FITTED and (score < min(least, to_beat) or way.flags & (the.LOAD | the.PINNED)):
            joins, most = _can_join(plant, queue, agenda, at, number), plant.specs[plant.extras[number].spec].most
            if joins or score < min(least, to_beat) or way.flags & the.PINNED:
                asked, pauses = whole(NONE if joins else max(0, gap)), flag(way.flags & the.PAUSES)
                later, end = settle(plant, queue, at, number, entry.ready, way.length, most, whole(0), asked, pauses)
                score = end - entry.shortest - _JOINING if joins else score + max(0, end - start - way.length)
                score, start = score + state.troubles * _BREAKS_RULE + state.doubts * _DOUBTFUL, later
                bound = bound if state.troubles else later - max(0, gap)
        soonest = min(soonest, 0 if way.flags & (the.LOAD | the.PINNED) else bound)
        if way.flags & the.PINNED:
            score += task.pinned - start - queue.states[0].usual_length
        score += plant.extras[number].moved
        if task.first_mate < task.mate_stop and _leaves_mates(plant, rules, queue, at, whole(way.machine)):
            score += _BREAKS_RULE
        counter = tickets[way.writes]
        if counter.is_ordered and counter.served < (counter.issued if entry.ticket == NONE else entry.ticket):
            score += _BREAKS_RULE
        if score < least:
            least, best = score, number
    # Resources only fill up, so it need not be looked at again until the others start as late.
    entry.soonest = soonest * state.has_notes
    return least, best


@inlined
def _admit(plant: Plant, queue: Queue, agenda: Array, ready: Array, at: int) -> None:
    """Notes that one of the task's predecessors is placed."""
    state, steps, entry = queue.states[0], queue.steps[TRIED], agenda[at]
    entry.waiting -= 1
    if entry.waiting == 0:
        way, earlier = plant.ways[steps[at].way], previous_present(plant.tasks, steps, at)
        entry.ready = ready_for(plant, queue, at, way)
        place = (
            plant.jobs[plant.tasks[at].job].origin
            if earlier == len(plant.tasks)
            else plant.extras[steps[earlier].way].place
        )
        entry.origin, ready[state.candidates] = max(0, place), at
        state.candidates += 1


@compact
def _issue_tickets(plant: Plant, rules: Rules, queue: Queue, agenda: Array, tickets: Array, at: int) -> None:
    """Where jobs have to keep one order, a job that comes to the first such machine takes its place on all of them."""
    job, steps = plant.jobs[plant.tasks[at].job], queue.steps[TRIED]
    for other in range(job.first_step, job.step_stop):
        entry = agenda[other]
        if entry.ticket == NONE and steps[other].position >= steps[at].position:
            if other != at:
                entry.ready = max(entry.ready, agenda[at].ready)
                steps[other].way = _best_way(plant, rules, queue, tickets, agenda, other, np.inf)[1]
            counter, entry.is_fixed = tickets[plant.ways[steps[other].way].writes], True
            entry.ticket, counter.issued = counter.issued, counter.issued + 1


@kernel
def dispatch(plant: Plant, rules: Rules, queue: Queue, agenda: Array, tickets: Array, ready: Array, count: int) -> None:
    """Places that many more tasks. `ready` is a stack, of which the state's `breadth` topmost are looked at.

    A task's score is when it could start, plus its `base`, plus its `haste` for each moment that it could still wait.
    A cluster goes on as soon as it can, since what comes between its tasks may leave them no way to meet their rules.
    """
    state, order, steps = queue.states[0], queue.order[TRIED], queue.steps[TRIED]
    if state.size == 0:
        for at in order[::-1]:
            _admit(plant, queue, agenda, ready, whole(at))
    for position in range(state.size, min(len(order), state.size + count)):
        least, chosen, chosen_way = np.inf, 0, 0
        for index in range(state.candidates - 1, -1, -1):
            is_stuck = state.has_notes and least > _DOUBTFUL / 2
            if index < state.candidates - (1 if state.is_tied else state.breadth) and not is_stuck:
                break
            entry = agenda[ready[index]]
            priority = entry.base + entry.haste * max(0, entry.latest - state.clock)
            if entry.soonest + priority >= least and entry.soonest > entry.ready:
                continue
            score, way = _best_way(plant, rules, queue, tickets, agenda, ready[index], least - priority)
            score += priority
            if score < least or least == np.inf:
                least, chosen, chosen_way = score, index, way
        at, state.candidates = ready[chosen], state.candidates - 1
        ready[chosen], task, displaced = ready[state.candidates], plant.tasks[at], order[position]
        if task.feeds != NONE and not agenda[task.feeds].is_fixed:
            # A ride has to know where it goes.
            agenda[task.feeds].ready = agenda[at].ready
            steps[task.feeds].way, agenda[task.feeds].is_fixed = (
                _best_way(plant, rules, queue, tickets, agenda, task.feeds, np.inf)[1],
                True,
            )
        joins = _can_join(plant, queue, agenda, at, chosen_way)
        steps[at].whims = steps[at].whims & ~JOINS | JOINS * joins
        order[steps[at].position], steps[displaced].position = displaced, steps[at].position
        order[position], steps[at].position, steps[at].way = at, position, chosen_way
        if tickets[plant.ways[chosen_way].writes].is_ordered:
            _issue_tickets(plant, rules, queue, agenda, tickets, at)
            tickets[plant.ways[chosen_way].writes].served += 1
        state.first, state.stop, state.size, state.trial = position, position + 1, position + 1, state.trial + 1
        queue.steps[KEPT, at].fault = 0
        retime(plant, queue, np.inf)
        keep(queue)
        agenda[at].began = steps[at].start
        state.clock, before = (
            state.clock if state.is_tied or steps[at].start == NONE else steps[at].start,
            state.candidates,
        )
        for arc in plant.arcs[task.first_out : task.arc_stop]:
            if 0 < arc.admits <= state.caution:
                _admit(plant, queue, agenda, ready, arc.other)
        if task.following < len(order):
            _admit(plant, queue, agenda, ready, task.following)
        state.is_tied = False
        for index in range(before, state.candidates):
            other, top = plant.tasks[ready[index]], state.candidates - 1
            in_cluster = task.first_tied < task.tied_stop and task.first_tied == other.first_tied < other.tied_stop
            if other.leader == at or (
                in_cluster and not state.is_tied and not plant.ways[chosen_way].flags & the.TRACKED
            ):
                ready[index], ready[top], state.is_tied = ready[top], ready[index], True
