"""The `insertion` engine."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.board import Board
from schedlang.runtime.engines.contract import Pacer, Search
from schedlang.runtime.engines.insertion.arrays import Web, Yard, yard_for
from schedlang.runtime.engines.insertion.search import improve
from schedlang.runtime.engines.kernels.jit import random_state
from schedlang.runtime.engines.kernels.records import INFINITE, Array

# Temperatures are shares of a usual step's time.
HOT, COLD = 0.5, 0.08
# A start that a search has made is worth keeping, so its cooling begins this far along.
WARM = 0.8
# At most this many jobs are taken out. Being this many usual jobs' lengths from the others counts no more than chance.
MOST_TAKEN, NEARNESS = 3, 2.5
# A cooling that is not cut short by the time takes this many rounds per job squared.
ROUNDS_PER_COOLING = 400
# A job that is linked to others may find no place among them. The first order is then drawn again, at most this often.
MOST_STARTS = 5


def _first_web(yard: Yard, random: np.random.Generator) -> Web:
    """Jobs enter after those that they follow, and otherwise by release and by chance."""
    web, problem = yard.new_web(), yard.problem
    depths = [0] * len(problem.jobs)
    links = [(problem.steps[arc.source].job, problem.steps[arc.target].job) for arc in yard.arcs.forward]
    links = [(earlier, later) for earlier, later in links if earlier != later]
    for _ in range(min(len(depths), len(links))):
        for earlier, later in links:
            depths[later] = max(depths[later], depths[earlier] + 1)
    releases = web.steps["release"][web.jobs["first"]]
    web.taken[::-1] = np.lexsort((random.random(len(depths)), releases, np.array(depths)))
    state, longest_job = web.states[0], np.bincount(web.steps["job"][:-1], yard.network.shortest()).max()
    state["most_taken"], state["nearness"] = MOST_TAKEN, NEARNESS * longest_job
    looks_back = any(job.no_wait for job in problem.jobs) * longest_job
    state["reach_back"] = INFINITE >> 2 if yard.arcs.backward else looks_back
    return web


def search(board: Board, worker: int) -> Search:
    """It ends at once if it finds no first schedule, and leaves the time to the next engine."""
    yard, pacer = yard_for(board.run), Pacer(board, "insertion", first_slice=2)
    bits, problem = random_state(board.run.options.seed, worker), board.problem
    random, failures = np.random.default_rng(bits), 0
    known = board.best.schedule if board.best and board.best.engine != "list" else None
    start = board.draft or known
    while not pacer.exhausted and failures < MOST_STARTS:
        web = _first_web(yard, random)
        if start:
            tied = {step.job for step in problem.steps if step.blocking or problem.jobs[step.job].no_wait}
            tied |= {problem.steps[arc.source].job for arc in yard.arcs.backward}
            yard.load(web, start, [] if start is known else sorted(tied))
        yield from _cool(yard, web, pacer, bits, WARM if start else 0)
        start, failures = None, failures + (web.states[0]["waiting"] < 0)


def _cool(yard: Yard, web: Web, pacer: Pacer, bits: Array, begun: float) -> Search:
    state, began, spent, cooled = web.states[0], pacer.progress, pacer.spent, 0.0
    usual, enough = float(np.mean(yard.network.shortest())), ROUNDS_PER_COOLING * len(web.jobs) ** 2
    while not pacer.exhausted and state["waiting"] >= 0 and cooled < 1:
        state["temperature"] = usual * HOT * (COLD / HOT) ** (begun + (1 - begun) * cooled)
        state["goal"], rounds = pacer.least_makespan, min(pacer.start_slice(), enough // 50)
        improve(web, bits, rounds)
        pacer.end_slice(rounds)
        cooled = max((pacer.spent - spent) / enough, (pacer.progress - began) / max(1e-9, 1 - began))
        yield
        if state["best"] < INFINITE:
            is_urgent = state["best"] <= state["goal"] or cooled >= 1
            pacer.offer(state["best"], lambda: yard.schedule_of(web), is_urgent, yard.problem.horizon is not None)
    if state["best"] < INFINITE:
        pacer.offer(state["best"], lambda: yard.schedule_of(web), True, yard.problem.horizon is not None)
