"""Ruin and recreate: a few jobs that run at about the same time are taken out, and put back one by one."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.insertion.arrays import BEST, KEPT, TRIED, Web
from schedlang.runtime.engines.insertion.paths import update
from schedlang.runtime.engines.insertion.placing import insert
from schedlang.runtime.engines.kernels.jit import (
    allowed_loss,
    below,
    flag,
    helper,
    inlined,
    kernel,
    uniform,
    whole,
)
from schedlang.runtime.engines.kernels.records import INFINITE, Array, Record


@helper
def _copy(web: Web, source: int, target: int) -> None:
    for at in range(web.order.shape[1]):
        web.nodes[target, at], web.order[target, at] = web.nodes[source, at], web.order[source, at]
    for machine in range(web.firsts.shape[1]):
        web.firsts[target, machine] = web.firsts[source, machine]


@helper
def _keep(web: Web) -> None:
    state = web.states[0]
    state.kept = state.makespan
    _copy(web, whole(TRIED), whole(KEPT))
    if state.kept < state.best:
        state.best = state.kept
        _copy(web, whole(TRIED), whole(BEST))


@inlined
def _take_out(web: Web, job: Record) -> None:
    nodes, blank, job.is_in = web.nodes[TRIED], web.nodes.shape[1] - 1, False
    for node in nodes[job.first : job.stop]:
        if node.previous == blank:
            web.firsts[TRIED, node.machine] = node.next
        else:
            nodes[node.previous].next = node.next
        if node.next != blank:
            nodes[node.next].previous = node.previous


@inlined
def _choose_modes(web: Web, job: Record, chance: float, random: Array) -> bool:
    """Each step with this chance draws two modes, and takes the shorter. Returns whether any has changed."""
    is_changed = False
    for at in range(job.first, job.stop):
        step, node = web.steps[at], web.nodes[TRIED, at]
        if uniform(random) < chance:
            one = step.first_mode + below(random, step.mode_stop - step.first_mode)
            other = step.first_mode + below(random, step.mode_stop - step.first_mode)
            number = one if web.modes[one].length <= web.modes[other].length else other
            mode, is_changed = web.modes[number], is_changed or number != node.mode
            node.mode, node.length, node.machine, node.row, node.column = (
                number,
                mode.length,
                mode.machine,
                mode.row,
                mode.column,
            )
    return is_changed


@inlined
def _ruin(web: Web, random: Array) -> int:
    """Returns how many jobs are in `taken`."""
    state, nodes, order = web.states[0], web.nodes[TRIED], web.order[TRIED]
    count, centre = 1 + below(random, min(state.most_taken, len(web.jobs))), nodes[below(random, len(order))].head
    for turn in range(count):
        least, chosen = np.inf, 0
        for number in range(len(web.jobs)):
            job = web.jobs[number]
            distance = abs(nodes[(job.first + job.stop - 1) >> 1].head - centre) + state.nearness * uniform(random)
            if job.is_in and distance < least:
                least, chosen = distance, number
        _take_out(web, web.jobs[chosen])
        place = below(random, turn + 1)
        web.taken[turn], web.taken[place] = web.taken[place], chosen
    state.size = 0
    for at in order:
        nodes[at].head = nodes[at].tail = 0
        order[state.size], state.size = at, state.size + web.jobs[web.steps[at].job].is_in
    return count


@kernel
def improve(web: Web, random: Array, rounds: int) -> None:
    """While jobs are `waiting` in `taken`, each round puts one in. If one has no place, `waiting` falls below 0."""
    state = web.states[0]
    if state.is_loaded:
        state.is_loaded = False
        if not update(web, whole(INFINITE >> 2)):
            state.waiting = -1
        elif not state.waiting:
            _keep(web)
    for _ in range(rounds):
        if state.waiting < 0 or state.best <= state.goal:
            return
        is_whole = True
        if state.waiting:
            number = web.taken[state.waiting - 1]
            _choose_modes(web, web.jobs[number], 1.0, random)
            state.waiting = state.waiting - 1 if insert(web, number, whole(INFINITE >> 2), flag(False), random) else -1
            if state.waiting:
                continue
        else:
            most, count = state.kept + int(allowed_loss(random, state.temperature)), _ruin(web, random)
            is_whole = update(web, most)
            for turn in range(count):
                job = web.jobs[web.taken[turn]]
                is_changed = _choose_modes(web, job, 2 * uniform(random) / (job.stop - job.first), random)
                is_whole = is_whole and insert(web, web.taken[turn], most, turn == 0 and not is_changed, random)
                job.is_in = True
        state.size = web.order.shape[1]
        if is_whole:
            _keep(web)
        else:
            _copy(web, whole(KEPT), whole(TRIED))
