"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi) on an activity list.

Its energy is the goal, the surrogate, and a penalty on each violation.
"""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general.arrays import (
    BEST,
    CURRENT,
    NEVER,
    TRIAL,
    ActivityList,
    FuzzyTimes,
    InstanceData,
    Rules,
)
from schedlang.runtime.engines.general.constraints.usage import changes_profiles
from schedlang.runtime.engines.general.objective.increments import project_prices
from schedlang.runtime.engines.general.objective.measures import rate
from schedlang.runtime.engines.general.operators.critical_path import list_costly
from schedlang.runtime.engines.general.operators.edits import sort_by_time
from schedlang.runtime.engines.general.operators.selection import change
from schedlang.runtime.engines.general.timing.decoder import commit, copy_steps, retime, roll_back
from schedlang.runtime.engines.general.timing.right_shift import shift_right
from schedlang.runtime.engines.kernels.jit import allowed_loss, compact, flag, inlined, kernel, whole
from schedlang.runtime.engines.kernels.records import NONE, Array

# Copying the best list waits for one trial for every so many activities, so that a long descent is not spent on copies.
ACTIVITIES_PER_SAVE = 64
# A whole timing may push each activity this many times as often as a move's may.
SWEEP_PATIENCE = 8
# Every violation counts at least 1, so what is less is a rounding error.
_FEASIBLE = 0.5
# Each round of trials begins with a timing at the current prices, one that is sorted and relaxed, and a right shift.
_REPRICING, _TIDYING, _SHIFTING = range(3)


@compact
def _name_conflict_set(rules: Rules, solution: ActivityList) -> None:
    """The suspects of the current list, and its activities with violations of their own."""
    state, suspects = solution.states[0], rules.suspects
    state.conflicts = state.suspects * (state.shared_violation > 0)
    for index in range(state.conflicts):
        suspects[1, index] = suspects[0, index]
    for at in solution.order[CURRENT, : state.size * (state.own_violation > 0)]:
        if solution.steps[CURRENT, at].violation and state.conflicts < suspects.shape[1]:
            suspects[1, state.conflicts].activity, suspects[1, state.conflicts].amount = at, 0
            state.conflicts += 1


@inlined
def _try(data: InstanceData, rules: Rules, fuzzy: FuzzyTimes, solution: ActivityList, allowed: float) -> None:
    """Keeps the trial list if it loses no more than is allowed, and otherwise puts it back."""
    state = solution.states[0]
    # The activities' own costs come first, since they are much the quicker to judge by.
    hopeful = (
        np.inf
        if state.is_choice and not state.traits.adds_up
        else allowed + state.energy.penalty * state.shared_violation + state.fuzzy.doubted
    )
    loss = retime(data, solution, hopeful)
    price = own_violation = shared_violation = 0.0
    if state.traits.has_projects and loss < np.inf:
        price = project_prices(data, solution, flag(True))
        loss += price
    if loss > hopeful:
        roll_back(solution)
        return
    for at in solution.order[TRIAL, state.first : state.stop]:
        trial, current = solution.steps[TRIAL, at], solution.steps[CURRENT, at]
        price, own_violation = (
            price + (trial.price - current.price),
            own_violation + (trial.violation - current.violation),
        )
    rating, state.changes_profiles = state.rating + price, allowed == np.inf
    for at in solution.order[TRIAL, state.first : state.stop * (len(rules.profiles) > 0)]:
        state.changes_profiles |= changes_profiles(rules, solution, whole(at))
    if state.traits.has_rules or not state.traits.adds_up:
        measured, shared_violation = rate(data, rules, fuzzy, solution, whole(TRIAL))
        loss += state.energy.penalty * (shared_violation - state.shared_violation)
        if not state.traits.adds_up:
            loss, rating = loss + measured - rating, measured
    if loss > allowed:
        roll_back(solution)
        return
    commit(solution)
    for number in range(len(rules.profiles)):
        rules.current_profiles[number] = rules.profiles[number]
    has_other_violations = own_violation != 0 or shared_violation != state.shared_violation
    state.rating, state.own_violation, state.shared_violation = (
        rating,
        state.own_violation + own_violation,
        shared_violation,
    )
    if allowed == np.inf:
        # Adding up anew keeps rounding errors from growing.
        price = project_prices(data, solution, flag(False)) if state.traits.has_projects else 0.0
        state.own_violation = 0.0
        for at in solution.order[CURRENT, : state.size]:
            price += solution.steps[CURRENT, at].price
            state.own_violation += solution.steps[CURRENT, at].violation
        state.rating = price if state.traits.adds_up else rating
    state.own_violation *= state.own_violation > _FEASIBLE
    if has_other_violations or allowed == np.inf:
        _name_conflict_set(rules, solution)
    if allowed == np.inf:
        list_costly(data, solution)


@inlined
def _note_best(solution: ActivityList) -> None:
    state = solution.states[0]
    violation = state.own_violation + state.shared_violation
    if violation < state.best_violation or (
        violation == state.best_violation and state.rating < state.best - 1e-9 * abs(state.rating)
    ):
        state.best, state.best_violation, state.next_save = (
            state.rating,
            violation,
            state.trial + state.size // ACTIVITIES_PER_SAVE,
        )
        copy_steps(solution, whole(CURRENT), whole(BEST), whole(0), state.size)


@inlined
def _tidy(data: InstanceData, solution: ActivityList) -> None:
    state = solution.states[0]
    if not state.traits.by_jobs:
        sort_by_time(data, solution)
    for at in solution.order[TRIAL, state.low : state.size]:
        step = solution.steps[TRIAL, at]
        step.floor, step.leave, solution.pushes[at].relaxed = step.not_before, NONE, state.trial


@kernel
def anneal(
    data: InstanceData, rules: Rules, fuzzy: FuzzyTimes, solution: ActivityList, random: Array, trials: int
) -> None:
    state = solution.states[0]
    for trial in range(trials):
        turn, allowed = trial % state.round_length, np.inf
        state.trial, state.first, state.stop, state.patience = state.trial + 1, state.size, 0, 1
        if turn <= _TIDYING or (turn == _SHIFTING and state.traits.is_just_in_time):
            state.first, state.stop, state.patience, state.is_choice = state.low, state.size, SWEEP_PATIENCE, True
            if turn == _TIDYING:
                _tidy(data, solution)
            elif turn == _SHIFTING:
                shift_right(data, rules, solution)
        elif not change(data, rules, solution, random):
            roll_back(solution)
            continue
        if turn != _REPRICING:
            allowed = allowed_loss(random, state.energy.temperature)
        _try(data, rules, fuzzy, solution, allowed)
        if state.trial >= state.next_save and state.window.end == NEVER:
            _note_best(solution)
            if state.best <= state.goal and not state.best_violation:
                return
    if state.window.end == NEVER:
        _note_best(solution)
