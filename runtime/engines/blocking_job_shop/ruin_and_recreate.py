"""Ruin and recreate (Schrimpf and others): a few jobs that run at about the same time are taken out, and put back one by one."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.blocking_job_shop.arrays import BEST, KEPT, TRIED, TemporalNetwork
from schedlang.runtime.engines.blocking_job_shop.job_insertion import insert
from schedlang.runtime.engines.blocking_job_shop.longest_paths import update
from schedlang.runtime.engines.kernels.jit import allowed_loss, below, flag, helper, inlined, kernel, uniform, whole
from schedlang.runtime.engines.kernels.records import INFINITE, Array, Record


@helper
def _copy(temporal: TemporalNetwork, source: int, target: int) -> None:
    for at in range(temporal.order.shape[1]):
        temporal.nodes[target, at], temporal.order[target, at] = temporal.nodes[source, at], temporal.order[source, at]
    for machine in range(temporal.firsts.shape[1]):
        temporal.firsts[target, machine] = temporal.firsts[source, machine]


@helper
def _keep(temporal: TemporalNetwork) -> None:
    state = temporal.states[0]
    state.kept = state.makespan
    _copy(temporal, whole(TRIED), whole(KEPT))
    if state.kept < state.best:
        state.best = state.kept
        _copy(temporal, whole(TRIED), whole(BEST))


@inlined
def _take_out(temporal: TemporalNetwork, job: Record) -> None:
    nodes, blank, job.is_in = temporal.nodes[TRIED], temporal.nodes.shape[1] - 1, False
    for node in nodes[job.first : job.stop]:
        if node.previous == blank:
            temporal.firsts[TRIED, node.machine] = node.next
        else:
            nodes[node.previous].next = node.next
        if node.next != blank:
            nodes[node.next].previous = node.previous


@inlined
def _choose_modes(temporal: TemporalNetwork, job: Record, chance: float, random: Array) -> bool:
    """Each step with this chance draws two modes, and takes the shorter. Returns whether any has changed."""
    is_changed = False
    for at in range(job.first, job.stop):
        step, node = temporal.steps[at], temporal.nodes[TRIED, at]
        if uniform(random) < chance:
            one = step.first_mode + below(random, step.mode_stop - step.first_mode)
            other = step.first_mode + below(random, step.mode_stop - step.first_mode)
            number = one if temporal.modes[one].length <= temporal.modes[other].length else other
            mode, is_changed = temporal.modes[number], is_changed or number != node.mode
            node.mode, node.length, node.machine, node.row, node.column = (
                number,
                mode.length,
                mode.machine,
                mode.row,
                mode.column,
            )
    return is_changed


@inlined
def _ruin(temporal: TemporalNetwork, random: Array) -> int:
    """Returns how many jobs are in `taken`."""
    state, nodes, order = temporal.states[0], temporal.nodes[TRIED], temporal.order[TRIED]
    count, centre = 1 + below(random, min(state.most_taken, len(temporal.jobs))), nodes[below(random, len(order))].head
    for turn in range(count):
        least, chosen = np.inf, 0
        for number in range(len(temporal.jobs)):
            job = temporal.jobs[number]
            distance = abs(nodes[(job.first + job.stop - 1) >> 1].head - centre) + state.nearness * uniform(random)
            if job.is_in and distance < least:
                least, chosen = distance, number
        _take_out(temporal, temporal.jobs[chosen])
        place = below(random, turn + 1)
        temporal.taken[turn], temporal.taken[place] = temporal.taken[place], chosen
    state.size = 0
    for at in order:
        nodes[at].head = nodes[at].tail = 0
        order[state.size], state.size = at, state.size + temporal.jobs[temporal.steps[at].job].is_in
    return count


@kernel
def improve(temporal: TemporalNetwork, random: Array, rounds: int) -> None:
    """While jobs are `waiting` in `taken`, each round puts one in. If one has no place, `waiting` falls below 0."""
    state = temporal.states[0]
    if state.is_loaded:
        state.is_loaded = False
        if not update(temporal, whole(INFINITE >> 2)):
            state.waiting = -1
        elif not state.waiting:
            _keep(temporal)
    for _ in range(rounds):
        if state.waiting < 0 or state.best <= state.goal:
            return
        is_whole = True
        if state.waiting:
            number = temporal.taken[state.waiting - 1]
            _choose_modes(temporal, temporal.jobs[number], 1.0, random)
            state.waiting = (
                state.waiting - 1 if insert(temporal, number, whole(INFINITE >> 2), flag(False), random) else -1
            )
            if state.waiting:
                continue
        else:
            most, count = state.kept + int(allowed_loss(random, state.temperature)), _ruin(temporal, random)
            is_whole = update(temporal, most)
            for turn in range(count):
                job = temporal.jobs[temporal.taken[turn]]
                is_changed = _choose_modes(temporal, job, 2 * uniform(random) / (job.stop - job.first), random)
                is_whole = is_whole and insert(
                    temporal, temporal.taken[turn], most, turn == 0 and not is_changed, random
                )
                job.is_in = True
        state.size = temporal.order.shape[1]
        if is_whole:
            _keep(temporal)
        else:
            _copy(temporal, whole(KEPT), whole(TRIED))
