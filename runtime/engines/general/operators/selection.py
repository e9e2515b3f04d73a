"""Draws a move, and makes it in the trial list."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import (
    CONSTRAINED,
    DEFERRED,
    LOAD,
    TRIAL,
    ActivityList,
    InstanceData,
    Rules,
)
from schedlang.runtime.engines.general.operators.admit import admit
from schedlang.runtime.engines.general.operators.batching import change_load
from schedlang.runtime.engines.general.operators.change_crew import change_decision, forget_members
from schedlang.runtime.engines.general.operators.change_mode import change_mode
from schedlang.runtime.engines.general.operators.critical_path import critical_activity
from schedlang.runtime.engines.general.operators.delay import shift_in_time, wait
from schedlang.runtime.engines.general.operators.edits import relax, set_mode, touch
from schedlang.runtime.engines.general.operators.move_block import move_block
from schedlang.runtime.engines.general.operators.neighbours import any_distance
from schedlang.runtime.engines.general.operators.presence import change_job, toggle_step
from schedlang.runtime.engines.general.operators.relocate import relocate
from schedlang.runtime.engines.general.operators.relocate_job import relocate_job, shift_order
from schedlang.runtime.engines.general.operators.resplit import resplit
from schedlang.runtime.engines.general.operators.same_machine import bring_mates
from schedlang.runtime.engines.general.operators.swap import swap
from schedlang.runtime.engines.kernels.jit import below, inlined, uniform, whole
from schedlang.runtime.engines.kernels.records import NONE, Array

# Moves sweep along the list, so that the processor finds what they touch in its cache, and knows their branches.
# The sweep is so wide, and advances one position after so many trials.
SWEEP_WIDTH, DWELLING = 16, 8


@inlined
def _reorder(data: InstanceData, rules: Rules, solution: ActivityList, random: Array, at: int) -> bool:
    state, activity, step = solution.states[0], data.activities[at], solution.steps[TRIAL, at]
    shares, mode = state.shares, activity.first_mode + below(random, activity.mode_stop - activity.first_mode)
    if step.start == DEFERRED:
        return admit(data, rules, solution, random, at, mode)
    has_setups = data.modes[step.mode].last_row != the.NO_GAP and not data.modes[step.mode].flags & the.TRANSPORT
    if has_setups and step.start != NONE and uniform(random) < shares.block:
        return move_block(data, rules, solution, random, at)
    kind = uniform(random)
    if kind < shares.relocate:
        return relocate(data, rules, solution, random, at, any_distance(state, random, whole(2)))
    if kind < shares.relocate + shares.swap:
        return swap(data, rules, solution, random, at, mode, any_distance(state, random, whole(2)))
    if kind < 1 - shares.shift_order:
        return change_mode(data, rules, solution, at, mode, any_distance(state, random, state.traits.stir))
    return shift_order(data, solution, random, at)


@inlined
def _change_activity(
    data: InstanceData, rules: Rules, solution: ActivityList, random: Array, at: int, lack: float
) -> bool:
    """`lack` is how far a rule that names the activity is from holding, or below 0 if none is broken."""
    state, activity, step = solution.states[0], data.activities[at], solution.steps[TRIAL, at]
    traits, shares, flags = state.traits, state.shares, data.modes[step.mode].flags
    if not traits.is_plain and step.start != DEFERRED:
        job, is_absent = data.jobs[activity.job], step.start == NONE or step.mode == activity.absent
        relax(data, rules, solution, at)
        if is_absent and not shares.presence:
            return False
        if is_absent or uniform(random) < shares.presence * (1 + 2 * (lack >= 0)):
            if activity.optional and (not job.droppable or below(random, 2)):
                state.is_choice = True
                return toggle_step(data, rules, solution, random, at)
            has_choice = job.droppable or job.variant_stop - job.first_variant > 1
            if has_choice and below(random, job.step_stop - job.first_step) < 2:
                state.is_choice = True
                return change_job(data, rules, solution, random, activity.job)
            if is_absent:
                return False
        if rules.roles[at].waits and uniform(random) < shares.delay:
            state.is_choice = not traits.adds_up
            if traits.is_just_in_time and lack < 0 and below(random, 8):
                shift_in_time(data, rules, solution, random, at)
            else:
                wait(data, solution, random, at, max(0.0, lack))
            return True
        if state.is_fuzzy and state.fuzzy.leans and uniform(random) < shares.lean:
            step.lean = below(random, state.fuzzy.leans + 1)
            touch(state, step.position)
            return True
        if flags & the.SHARE and uniform(random) < shares.resplit:
            return resplit(data, rules, solution, random, at)
        if flags & the.SERVICED and uniform(random) < shares.service:
            step.decisions ^= the.SERVICE_FIRST
            touch(state, step.position)
            return True
        if flags & CONSTRAINED:
            state.is_choice = traits.members_matter and not traits.adds_up
            if uniform(random) < shares.crew and change_decision(data, solution, random, at, max(0.0, lack)):
                return True
            if uniform(random) < shares.crew:
                forget_members(solution, at)
            if flags & LOAD and uniform(random) < shares.batching:
                is_made = change_load(data, rules, solution, random, at)
                state.handles_loads = False
                return is_made
        is_tied = activity.first_tied < activity.tied_stop or lack >= 0
        if traits.by_jobs or (is_tied and uniform(random) < shares.cluster):
            modes = activity.mode_stop - activity.first_mode
            if traits.by_jobs and modes > 1 and below(random, 2):
                set_mode(data, rules, solution, at, activity.first_mode + below(random, modes))
            else:
                relocate_job(data, rules, solution, random, at)
            return True
    is_made = _reorder(data, rules, solution, random, at)
    if activity.first_mate < activity.mate_stop and below(random, 5):
        bring_mates(data, rules, solution, at)
        return True
    return is_made


@inlined
def change(data: InstanceData, rules: Rules, solution: ActivityList, random: Array) -> bool:
    """False if the move that was drawn cannot be made. While a rule is broken, half of the moves go to its activities."""
    state, lack = solution.states[0], -1.0
    position = state.low + (state.trial // DWELLING + below(random, SWEEP_WIDTH)) % (state.size - state.low)
    at, state.is_choice = whole(solution.order[TRIAL, position]), False
    if state.conflicts and below(random, 2):
        suspect = rules.suspects[1, below(random, state.conflicts)]
        at, lack = suspect.activity, suspect.amount
    elif state.costly and uniform(random) < state.shares.critical:
        critical = critical_activity(data, solution, random)
        at = at if critical == NONE else critical
        if critical != NONE and not state.traits.by_jobs and not state.traits.has_loads and below(random, 2):
            if not state.traits.is_plain:
                relax(data, rules, solution, at)
            return relocate(data, rules, solution, random, at, -abs(any_distance(state, random, whole(2))))
    for _ in range(2):
        if not state.low <= solution.steps[TRIAL, at].position < state.size:
            break
        if not _change_activity(data, rules, solution, random, at, lack):
            return False
        # What a rule ties together often has to change together.
        role = rules.roles[at]
        if state.traits.is_plain or role.first_partner == role.partner_stop or below(random, 3):
            break
        at, lack = rules.members[role.first_partner + below(random, role.partner_stop - role.first_partner)], 0.0
    return bool(state.first < state.stop)
