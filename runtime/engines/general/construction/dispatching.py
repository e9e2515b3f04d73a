"""Dispatching by apparent tardiness cost with setups (Vepsalainen and Morton; Lee, Bhaskaran and Pinedo)."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import (
    CURRENT,
    DEFERRED,
    FAR,
    JOINS,
    NEVER,
    TRIAL,
    ActivityList,
    Agenda,
    InstanceData,
    Rules,
)
from schedlang.runtime.engines.general.constraints.calendars import opening
from schedlang.runtime.engines.general.constraints.campaigns import campaign_violation
from schedlang.runtime.engines.general.constraints.loads import first_of_load, follows_any, has_room
from schedlang.runtime.engines.general.constraints.notes import is_void
from schedlang.runtime.engines.general.constraints.precedences import ready_for
from schedlang.runtime.engines.general.constraints.routes import previous_present
from schedlang.runtime.engines.general.constraints.stocks import when_there
from schedlang.runtime.engines.general.timing.decoder import commit, retime
from schedlang.runtime.engines.general.timing.earliest import earliest_slot
from schedlang.runtime.engines.general.timing.preparation import setup_from
from schedlang.runtime.engines.kernels.jit import compact, flag, inlined, kernel, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE

# A setup counts this much on top of the delay that it causes, since the machine loses that time for good.
SETUP_AVERSION = 0.5
MOST_MATES = 24
_BREAKS_RULE = float(INFINITE >> 16)
# An activity that may have to be pushed waits while others can go, and one that can join the open load goes at once.
_DOUBTFUL = _JOINING = _BREAKS_RULE / 16


@compact
def _leaves_mates(
    data: InstanceData, rules: Rules, solution: ActivityList, agenda: Agenda, at: int, machine: int
) -> bool:
    """Whether a mate has gone to another machine, or cannot come to this one."""
    mates = rules.members[data.activities[at].first_mate : data.activities[at].mate_stop]
    for index in range(min(len(mates), MOST_MATES)):
        # Of many, the first to be placed stands for the rest.
        mate = mates[index] if index < MOST_MATES - 1 else agenda.entries[mates[0]].first_placed
        mate = at if mate == NONE else mate
        step, activity, can_come = solution.steps[TRIAL, mate], data.activities[mate], False
        for mode in range(activity.first_mode, activity.mode_stop):
            is_open = step.position >= solution.states[0].size or mode == step.mode
            can_come |= is_open and data.modes[mode].machine == machine
        if not can_come and step.mode != activity.absent:
            return True
    return False


@inlined
def _is_blocked(data: InstanceData, solution: ActivityList, number: int) -> bool:
    """A quick look at whether it needs what only an activity that is not yet placed can bring."""
    spec, free = data.specs[data.extras[number].spec], solution.free
    for index in range(spec.first_hold, spec.hold_stop * (not spec.lends)):
        hold = data.holds[index]
        if hold.opens and hold.crew == NONE and hold.units and not hold.may_be_empty:
            is_kept = free[data.resources[hold.resource].first_unit + hold.units - 1] >= FAR
            if is_kept and not is_void(data, solution.steps[TRIAL], hold):
                return True
    for index in range(spec.first_flow, spec.flow_stop):
        flow = data.flows[index]
        if flow.lacks > 0 and when_there(data, free, data.channels[flow.channel], flow.lacks, FAR - 1) >= FAR:
            return not flow.at_end
    return False


@compact
def _can_join(data: InstanceData, solution: ActivityList, agenda: Agenda, at: int, number: int) -> bool:
    """The load that was placed last. Without a `load` to go by, it waits for the activity for a share of its length."""
    state, entry = solution.states[0], agenda.entries[at]
    if state.size == 0 or not data.modes[number].flags & the.LOAD:
        return False
    last = solution.order[TRIAL, state.size - 1]
    step = solution.steps[TRIAL, last]
    if step.machine != data.modes[number].machine:
        return False
    first = first_of_load(solution, state.size - 1)
    leader = solution.order[TRIAL, first]
    is_wanted = entry.ready <= agenda.entries[leader].began + state.dispatch.load_wait * (step.end - step.start)
    if not (is_wanted if entry.load == NONE else entry.load == agenda.entries[last].load):
        return False
    return has_room(data, solution, first, state.size, number, whole(NONE)) and not follows_any(
        data, solution, at, first
    )


@compact
def _best_mode(
    data: InstanceData, rules: Rules, solution: ActivityList, agenda: Agenda, at: int, to_beat: float
) -> tuple[float, int]:
    """The mode that starts soonest, counting the time that it wastes. A constrained mode is looked at only if it may win."""
    state, entry = solution.states[0], agenda.entries[at]
    activity, free, least, best = data.activities[at], solution.free, np.inf, whole(solution.steps[TRIAL, at].mode)
    if best == activity.absent:
        return -np.inf, best
    if entry.ready >= DEFERRED // 2:
        return _DOUBTFUL / 4, best
    soonest = NEVER
    for number in range(best, best + 1) if entry.is_fixed else range(activity.first_mode, activity.mode_stop):
        mode = data.modes[number]
        gap = data.gaps[free[mode.last_row] + (entry.origin if mode.flags & the.TRANSPORT else mode.column)]
        start = max(entry.ready, free[mode.reads] + gap)
        if mode.flags & the.PREPARED:
            start = max(
                start, gap + setup_from(data, state, free, solution.steps[TRIAL], at, whole(number), mode.length, gap)
            )
        for use in data.uses[mode.first_use : mode.use_stop]:
            start = max(start, free[use.first_unit + use.amount - 1] - use.begin)
        start = entry.ready if start >= FAR else start
        start = opening(
            data.windows, data.calendars[mode.calendar], start, 1 if mode.flags & the.PAUSES else mode.length
        )
        score = start + mode.length - entry.shortest + SETUP_AVERSION * gap + (gap < 0) * _BREAKS_RULE
        bound = start - max(0, gap)
        if mode.flags & the.IN_CAMPAIGN and campaign_violation(data, state, free, data.extras[number], mode.length):
            score += _DOUBTFUL
        if mode.flags & the.CONSTRAINED and to_beat < _DOUBTFUL / 2 and _is_blocked(data, solution, number):
            score += _BREAKS_RULE
        if mode.flags & the.CONSTRAINED and (score < min(least, to_beat) or mode.flags & (the.LOAD | the.PINNED)):
            joins, most = _can_join(data, solution, agenda, at, number), data.specs[data.extras[number].spec].most
            if joins or score < min(least, to_beat) or mode.flags & the.PINNED:
                asked, pauses = whole(NONE if joins else max(0, gap)), flag(mode.flags & the.PAUSES)
                later, end = earliest_slot(
                    data, solution, at, number, entry.ready, mode.length, most, whole(0), asked, pauses
                )
                score = end - entry.shortest - _JOINING if joins else score + max(0, end - start - mode.length)
                score, start = score + state.blocks * _BREAKS_RULE + state.doubts * _DOUBTFUL, later
                bound = bound if state.blocks else later - max(0, gap)
        soonest = min(soonest, 0 if mode.flags & (the.LOAD | the.PINNED) else bound)
        if mode.flags & the.PINNED:
            score += activity.pinned - start - solution.states[0].traits.usual_length
        score += data.extras[number].moved
        if activity.first_mate < activity.mate_stop and _leaves_mates(
            data, rules, solution, agenda, at, whole(mode.machine)
        ):
            score += _BREAKS_RULE
        counter = agenda.tickets[mode.writes]
        if counter.is_ordered and counter.served < (counter.issued if entry.ticket == NONE else entry.ticket):
            score += _BREAKS_RULE
        if score < least:
            least, best = score, number
    # Resources only fill up, so it need not be looked at again until the others start as late.
    entry.soonest = soonest
    return least, best


@inlined
def _admit(data: InstanceData, solution: ActivityList, agenda: Agenda, at: int) -> None:
    """Notes that one of the activity's predecessors is placed."""
    state, steps, entry = solution.states[0], solution.steps[TRIAL], agenda.entries[at]
    entry.waiting -= 1
    if entry.waiting == 0:
        mode, earlier = data.modes[steps[at].mode], previous_present(data.activities, steps, at)
        entry.ready = max(entry.ready, ready_for(data, solution, at, mode))
        place = (
            data.jobs[data.activities[at].job].origin
            if earlier == len(data.activities)
            else data.extras[steps[earlier].mode].place
        )
        entry.origin, agenda.ready[state.dispatch.candidates] = max(0, place), at
        state.dispatch.candidates += 1


@compact
def _issue_tickets(data: InstanceData, rules: Rules, solution: ActivityList, agenda: Agenda, at: int) -> None:
    """Where jobs have to keep one order, a job that comes to the first such machine takes its place on all of them."""
    job, steps = data.jobs[data.activities[at].job], solution.steps[TRIAL]
    for other in range(job.first_step, job.step_stop):
        entry = agenda.entries[other]
        if entry.ticket == NONE and steps[other].position >= steps[at].position:
            if other != at:
                entry.ready = max(entry.ready, agenda.entries[at].ready)
                steps[other].mode = _best_mode(data, rules, solution, agenda, other, np.inf)[1]
            counter, entry.is_fixed = agenda.tickets[data.modes[steps[other].mode].writes], True
            entry.ticket, counter.issued = counter.issued, counter.issued + 1


@kernel
def dispatch(data: InstanceData, rules: Rules, solution: ActivityList, agenda: Agenda, count: int) -> None:
    """Places that many more activities. `ready` is a stack, of which the state's `breadth` topmost are looked at.

    An activity's score is when it could start, plus its `base`, plus its `slack_weight` for each moment that it could still wait.
    A cluster goes on as soon as it can, since what comes between its activities may leave them no way to meet their rules.
    """
    state, order, steps = solution.states[0], solution.order[TRIAL], solution.steps[TRIAL]
    ready = agenda.ready
    for position in range(len(order) - 1, state.size - 1 if state.size == state.low else len(order), -1):
        _admit(data, solution, agenda, whole(order[position]))
    for position in range(state.size, min(len(order), state.size + count)):
        least, chosen, chosen_mode = np.inf, 0, 0
        for index in range(state.dispatch.candidates - 1, -1, -1):
            is_stuck = state.traits.has_notes and least > _DOUBTFUL / 2
            if (
                index < state.dispatch.candidates - (1 if state.dispatch.is_tied else state.dispatch.breadth)
                and not is_stuck
            ):
                break
            entry = agenda.entries[ready[index]]
            priority = entry.base + entry.slack_weight * max(0, entry.latest - state.dispatch.clock)
            if entry.soonest + priority >= least and entry.soonest > entry.ready:
                continue
            score, mode = _best_mode(data, rules, solution, agenda, ready[index], least - priority)
            score += priority
            if score < least or least == np.inf:
                least, chosen, chosen_mode = score, index, mode
        at, state.dispatch.candidates = ready[chosen], state.dispatch.candidates - 1
        ready[chosen], activity, displaced = ready[state.dispatch.candidates], data.activities[at], order[position]
        if activity.feeds != NONE and not agenda.entries[activity.feeds].is_fixed:
            # A transport has to know where it goes.
            agenda.entries[activity.feeds].ready = agenda.entries[at].ready
            steps[activity.feeds].mode, agenda.entries[activity.feeds].is_fixed = (
                _best_mode(data, rules, solution, agenda, activity.feeds, np.inf)[1],
                True,
            )
        if (
            activity.first_mate < activity.mate_stop
            and agenda.entries[rules.members[activity.first_mate]].first_placed == NONE
        ):
            agenda.entries[rules.members[activity.first_mate]].first_placed = at
        joins = _can_join(data, solution, agenda, at, chosen_mode)
        steps[at].decisions = steps[at].decisions & ~JOINS | JOINS * joins
        order[steps[at].position], steps[displaced].position = displaced, steps[at].position
        order[position], steps[at].position, steps[at].mode = at, position, chosen_mode
        if agenda.tickets[data.modes[chosen_mode].writes].is_ordered:
            _issue_tickets(data, rules, solution, agenda, at)
            agenda.tickets[data.modes[chosen_mode].writes].served += 1
        state.first, state.stop, state.size, state.trial = position, position + 1, position + 1, state.trial + 1
        solution.steps[CURRENT, at].violation = 0
        retime(data, solution, np.inf)
        commit(solution)
        agenda.entries[at].began = steps[at].start
        state.dispatch.clock, before = (
            state.dispatch.clock
            if state.dispatch.is_tied or not NONE < steps[at].start < DEFERRED
            else steps[at].start,
            state.dispatch.candidates,
        )
        for later in agenda.gates[agenda.entries[at].first_gate : agenda.entries[at].gate_stop]:
            _admit(data, solution, agenda, later)
        state.dispatch.is_tied = False
        for index in range(before, state.dispatch.candidates):
            other, top = data.activities[ready[index]], state.dispatch.candidates - 1
            in_cluster = (
                activity.first_tied < activity.tied_stop and activity.first_tied == other.first_tied < other.tied_stop
            )
            if other.leader == at or (
                in_cluster and not state.dispatch.is_tied and not data.modes[chosen_mode].flags & the.TRACKED
            ):
                ready[index], ready[top], state.dispatch.is_tied = ready[top], ready[index], True
