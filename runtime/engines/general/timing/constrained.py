"""The decoder's step for an activity with side constraints. The first of a load settles the times for all."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import (
    CURRENT,
    FAR,
    JOINS,
    NEVER,
    PICKS,
    TRIAL,
    ActivityList,
    InstanceData,
)
from schedlang.runtime.engines.general.constraints.costs import pay
from schedlang.runtime.engines.general.constraints.dates import lateness
from schedlang.runtime.engines.general.constraints.duties import take_turns
from schedlang.runtime.engines.general.constraints.groups import occupy
from schedlang.runtime.engines.general.constraints.holds import open_and_close
from schedlang.runtime.engines.general.constraints.loads import (
    first_of_load,
    gather_load,
    keep_load_together,
    work_asked,
)
from schedlang.runtime.engines.general.constraints.notes import notes_of, revisit
from schedlang.runtime.engines.general.constraints.precedences import push_later, ready_for
from schedlang.runtime.engines.general.constraints.resources import claim_units, held_until, take_units
from schedlang.runtime.engines.general.constraints.sequences import after_outages, track
from schedlang.runtime.engines.general.constraints.splits import join_shares, share_work
from schedlang.runtime.engines.general.constraints.stocks import take_and_give
from schedlang.runtime.engines.general.constraints.unmixed import fill_with
from schedlang.runtime.engines.general.objective.increments import defer, deferred_from, set_price
from schedlang.runtime.engines.general.timing.memo import time_activity
from schedlang.runtime.engines.general.timing.preparation import leave_machine, setup_from
from schedlang.runtime.engines.kernels.jit import helper, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Record


@inlined
def _take_all(
    data: InstanceData, solution: ActivityList, at: int, mode: Record, spec: Record, notes: Array, is_whole: bool
) -> int:
    """In the order of time. Unless the activity `is_whole`, some members are missing. Returns the position to go back to."""
    step, free, back, lack = solution.steps[TRIAL, at], solution.free, INFINITE, 0
    if notes[the.SETUP_BEGIN] < step.start and is_whole:
        for claim in data.claims[spec.first_setup_claim : spec.setup_claim_stop]:
            supply = data.resources[claim.resource]
            take_units(free, supply.first_unit, supply.unit_stop, claim.units, notes[the.SETUP_BEGIN], step.start)
        occupy(
            data,
            free,
            spec.first_setup_crew,
            spec.setup_crew_stop,
            notes,
            spec.setup_slot,
            notes[the.SETUP_BEGIN],
            step.start,
        )
    if spec.first_hold < spec.hold_stop:
        back, lack = open_and_close(data, solution, at, whole(False))
    for index in range(mode.first_use, mode.use_stop):
        use = data.uses[unsigned(index)]
        lack = max(
            lack, fill_with(free, data.resources[use.resource], data.extras[step.mode].family, step.start + use.begin)
        )
        lack = max(
            lack,
            claim_units(free, use.first_unit, use.unit_stop, use.amount, step.start + use.begin, held_until(use, step)),
        )
    if step.end > step.start and is_whole:
        lack = max(lack, occupy(data, free, spec.first_crew, spec.crew_stop, notes, PICKS, step.start, step.end))
    if spec.most_turns and is_whole:
        lack = max(lack, take_turns(data, free, spec, notes))
    lack = max(lack, (free[mode.reads] - step.start) * (not step.decisions & JOINS))
    free[mode.writes] = max(free[mode.reads], step.end, step.leave)
    if spec.first_hold < spec.hold_stop:
        its_back, its_lack = open_and_close(data, solution, at, whole(True))
        back, lack = min(back, its_back), max(lack, its_lack)
    if spec.first_flow < spec.flow_stop:
        back = min(back, take_and_give(data, solution, at, spec))
    if mode.flags & the.JOINS_SHARES:
        back = min(back, join_shares(data, solution, data.splits[spec.split]))
    if lack >= FAR // 2:
        step.violation += is_whole
    elif lack > 0:
        back = min(back, push_later(data, solution, at, at, lack, whole(NONE)))
    return back


@inlined
def _tell_others(data: InstanceData, solution: ActivityList, at: int, notes: Array) -> None:
    """If the activity has changed, those that read its notes are timed again."""
    state, steps, activity, current = (
        solution.states[0],
        solution.steps[TRIAL],
        data.activities[at],
        solution.notes[CURRENT, notes_of(solution, at)],
    )
    differences = (steps[at].start ^ solution.steps[CURRENT, at].start) | (
        steps[at].end ^ solution.steps[CURRENT, at].end
    )
    for index in range(len(notes)):
        differences |= notes[index] ^ current[index]
    if differences:
        for hold in data.holds[activity.first_hold : activity.hold_stop]:
            revisit(state, steps[hold.other].position)
        later = activity.following if data.modes[steps[at].mode].flags & the.LOTS else len(data.activities)
        while later < len(data.activities):
            revisit(state, steps[later].position)
            later = (
                data.activities[later].following
                if steps[later].mode == data.activities[later].absent
                else len(data.activities)
            )


@helper
def place_constrained(data: InstanceData, solution: ActivityList, at: int) -> tuple[int, int]:
    """Returns when its sequence is ready for it, and the position to go back to, or infinity."""
    state, free, steps = solution.states[0], solution.free, solution.steps[TRIAL]
    step, notes, gap, back = steps[at], solution.notes[TRIAL, notes_of(solution, at)], 0, INFINITE
    mode, extra = data.modes[step.mode], data.extras[step.mode]
    spec, step.machine, step.violation = data.specs[extra.spec], mode.machine, 0.0
    if step.decisions & JOINS and (
        step.position == 0 or steps[solution.order[TRIAL, step.position - 1]].machine != mode.machine
    ):
        step.decisions &= ~JOINS
    start, most, pauses, leader = ready_for(data, solution, at, mode), spec.most, mode.flags & the.PAUSES != 0, at
    least, until = work_asked(data, solution, at, mode, spec)
    if mode.flags & the.SHARE:
        least = most = share_work(data, solution, at, spec, notes)
    closes, free_from = deferred_from(data, state, steps, at, mode), free[mode.reads]
    if start >= closes:
        defer(data, state, step)
        return whole(NONE), back
    if step.decisions & JOINS:
        leader = whole(solution.order[TRIAL, first_of_load(solution, whole(step.position))])
        step.cell, start, least, until = spec.no_gap, max(start, steps[leader].start), mode.length, steps[leader].end
    else:
        step.cell = unsigned(free[mode.last_row] + mode.column)
        gap = data.gaps[step.cell]
        step.violation, gap = 1.0 * (gap < 0), max(0, gap)
        start = max(start, min(state.traits.now + gap, extra.limit))
        if mode.flags & the.LOAD:
            start, least, most, until, pauses = gather_load(data, solution, at, start, least, until)
        if mode.flags & the.PREPARED:
            free[mode.reads] = setup_from(data, state, free, steps, at, whole(step.mode), least, gap)
        if mode.flags & the.OUTAGES and gap and free[mode.reads] < FAR:
            start = max(start, after_outages(data, state, extra, free[mode.reads], gap))
    time_activity(data, solution, at, start, least, most, until, gap if leader == at else NONE, pauses)
    free[mode.reads] = free_from
    if state.window.end < NEVER and (state.blocks or step.start >= closes):
        defer(data, state, step)
        return whole(NONE), back
    if not step.decisions & JOINS:
        free[mode.last_row] = mode.row
        if mode.flags & the.TRACKED:
            track(free, step, mode, at)
        if mode.flags & the.PREPARED:
            step.violation += leave_machine(data, state, free, step, notes[the.WORK], gap, notes[the.SETUP_BEGIN])
    if mode.flags & the.LOAD:
        back = keep_load_together(data, solution, at, leader)
    # A setup that pauses leaves its machine no idler than one that does not.
    handover = free[mode.reads] + max(gap, step.start - notes[the.SETUP_BEGIN])
    step.violation += state.blocks + lateness(data, state, at, step, mode)
    back = min(back, _take_all(data, solution, at, mode, spec, notes, state.blocks == 0))
    set_price(data, state, at, step, mode, gap, max(0, step.start - max(handover, state.window.start)))
    if state.traits.pays:
        price = pay(data, solution, at, spec, notes)
        step.price, step.cost = step.price + price, step.cost + price
    if mode.flags & the.LOAD and not step.decisions & JOINS:
        step.cost += state.energy.utilisation_penalty * mode.rent * notes[the.WORK]
    if mode.flags & the.LOTS or spec.first_hold < spec.hold_stop:
        _tell_others(data, solution, at, notes)
    return handover, back
