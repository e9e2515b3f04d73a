"""Anneals a queue. Its energy is the goal, the guide's prices, and a penalty on each fault."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general.ledgers import changes_books
from schedlang.runtime.engines.general.moves import change
from schedlang.runtime.engines.general.rating import rate
from schedlang.runtime.engines.general.retiming import copy_steps, keep, retime, take_back
from schedlang.runtime.engines.general.shifting import sort_by_time
from schedlang.runtime.engines.general.tables import BEST, KEPT, TRIED, Blur, Plant, Queue, Rules
from schedlang.runtime.engines.kernels.jit import allowed_loss, compact, inlined, kernel, whole
from schedlang.runtime.engines.kernels.records import NONE, Array

# Copying the best queue waits for one trial for every so many tasks, so that a long descent is not spent on copies.
TASKS_PER_SAVE = 64
# A whole timing may push each task this many times as often as a move's may.
SWEEP_PATIENCE = 8
# Every fault counts at least 1, so what is less is a rounding error.
_FAULTLESS = 0.5
# Each round of trials begins with a timing at the current prices, and one that is sorted and loosened.
_REPRICING, _TIDYING = 0, 1


@compact
def _name_culprits(rules: Rules, queue: Queue) -> None:
    """The suspects of the kept queue, and its tasks with faults of their own."""
    state, suspects = queue.states[0], rules.suspects
    state.culprits = state.suspects * (state.shared_fault > 0)
    for index in range(state.culprits):
        suspects[1, index] = suspects[0, index]
    for at in queue.order[KEPT, : state.size * (state.own_fault > 0)]:
        if queue.steps[KEPT, at].fault and state.culprits < suspects.shape[1]:
            suspects[1, state.culprits].task, suspects[1, state.culprits].amount = at, 0
            state.culprits += 1


@inlined
def _try(plant: Plant, rules: Rules, blur: Blur, queue: Queue, allowed: float) -> None:
    """Keeps the tried queue if it loses no more than is allowed, and otherwise puts it back."""
    state = queue.states[0]
    # The tasks' own costs come first, since they are much the quicker to judge by.
    hopeful = (
        np.inf
        if state.is_choice and not state.adds_up
        else allowed + state.penalty * state.shared_fault + state.doubted
    )
    loss = retime(plant, queue, hopeful)
    if loss > hopeful:
        take_back(queue)
        return
    price = own_fault = shared_fault = 0.0
    for at in queue.order[TRIED, state.first : state.stop]:
        tried, kept = queue.steps[TRIED, at], queue.steps[KEPT, at]
        price, own_fault = price + (tried.price - kept.price), own_fault + (tried.fault - kept.fault)
    rating, state.changes_books = state.rating + price, allowed == np.inf
    for at in queue.order[TRIED, state.first : state.stop * (len(rules.ledgers) > 0)]:
        state.changes_books |= changes_books(rules, queue, whole(at))
    if state.has_rules or not state.adds_up:
        measured, shared_fault = rate(plant, rules, blur, queue, whole(TRIED))
        loss += state.penalty * (shared_fault - state.shared_fault)
        if not state.adds_up:
            loss, rating = loss + measured - rating, measured
    if loss > allowed:
        take_back(queue)
        return
    keep(queue)
    for number in range(len(rules.ledgers)):
        rules.kept_ledgers[number] = rules.ledgers[number]
    has_other_faults = own_fault != 0 or shared_fault != state.shared_fault
    state.rating, state.own_fault, state.shared_fault = rating, state.own_fault + own_fault, shared_fault
    if allowed == np.inf:
        # Adding up anew keeps rounding errors from growing.
        price = state.own_fault = 0.0
        for at in queue.order[KEPT]:
            price, state.own_fault = price + queue.steps[KEPT, at].price, state.own_fault + queue.steps[KEPT, at].fault
        state.rating = price if state.adds_up else rating
    state.own_fault *= state.own_fault > _FAULTLESS
    if has_other_faults or allowed == np.inf:
        _name_culprits(rules, queue)


@inlined
def _note_best(queue: Queue) -> None:
    state = queue.states[0]
    fault = state.own_fault + state.shared_fault
    if fault < state.best_fault or (fault == state.best_fault and state.rating < state.best - 1e-9 * abs(state.rating)):
        state.best, state.best_fault, state.next_save = state.rating, fault, state.trial + state.size // TASKS_PER_SAVE
        copy_steps(queue, whole(KEPT), whole(BEST), whole(0), state.size)


@kernel
def anneal(plant: Plant, rules: Rules, blur: Blur, queue: Queue, random: Array, trials: int) -> None:
    state = queue.states[0]
    for trial in range(trials):
        turn, allowed = trial % state.round_length, np.inf
        state.trial, state.first, state.stop, state.patience = state.trial + 1, state.size, 0, 1
        if turn <= _TIDYING:
            state.first, state.stop, state.patience, state.is_choice = 0, state.size, SWEEP_PATIENCE, True
        if turn == _TIDYING:
            if not state.by_jobs:
                sort_by_time(plant, queue)
            for at in queue.order[TRIED, : state.size]:
                step = queue.steps[TRIED, at]
                step.floor, step.leave, queue.pushes[at].loosened = step.not_before, NONE, state.trial
        elif turn != _REPRICING and not change(plant, rules, queue, random):
            take_back(queue)
            continue
        if turn != _REPRICING:
            allowed = allowed_loss(random, state.temperature)
        _try(plant, rules, blur, queue, allowed)
        if state.trial >= state.next_save:
            _note_best(queue)
            if state.best <= state.goal and not state.best_fault:
                return
    _note_best(queue)
