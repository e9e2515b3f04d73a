"""The `insertion` engine."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.board import Board
from schedlang.runtime.engines.contract import Pacer, Search
from schedlang.runtime.engines.insertion.arrays import Web, Yard, yard_for
from schedlang.runtime.engines.insertion.search import improve
from schedlang.runtime.engines.kernels.jit import random_state
from schedlang.runtime.engines.kernels.records import INFINITE

# Temperatures are shares of a usual step's time.
HOT, COLD = 0.5, 0.08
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
    web.taken[::-1] = np.lexsort((random.random(len(depths)), releases, depths))
    state, longest_job = web.states[0], np.bincount(web.steps["job"][:-1], yard.network.shortest()).max()
    state["most_taken"], state["nearness"] = MOST_TAKEN, NEARNESS * longest_job
    looks_back = any(job.no_wait for job in problem.jobs) * longest_job
    state["reach_back"] = INFINITE >> 2 if yard.arcs.backward else looks_back
    return web


def search(board: Board, worker: int) -> Search:
    """It ends at once if it finds no first schedule, and leaves the time to the next engine."""
    yard, pacer, bits = (
        yard_for(board.run),
        Pacer(board, "insertion", first_slice=2),
        random_state(board.run.options.seed, worker),
    )
    random, usual, failures = np.random.default_rng(bits), float(np.mean(yard.network.shortest())), 0
    enough = ROUNDS_PER_COOLING * len(board.problem.jobs) ** 2
    while not pacer.exhausted and failures < MOST_STARTS:
        web, began, spent = _first_web(yard, random), pacer.progress, pacer.spent
        state = web.states[0]
        while not pacer.exhausted and state["waiting"] >= 0 and pacer.spent - spent < enough:
            cooled = max((pacer.spent - spent) / enough, (pacer.progress - began) / max(1e-9, 1 - began))
            state["temperature"], state["goal"] = usual * HOT * (COLD / HOT) ** cooled, pacer.least_makespan
            rounds = min(pacer.start_slice(), enough // 50)
            improve(web, bits, rounds)
            pacer.end_slice(rounds)
            if state["best"] < INFINITE:
                urgent = state["best"] <= state["goal"] or pacer.spent - spent >= enough
                pacer.offer(state["best"], lambda: yard.schedule_of(web), urgent, board.problem.horizon is not None)  # noqa: B023
            yield
        if state["best"] < INFINITE:
            pacer.offer(state["best"], lambda: yard.schedule_of(web), True, board.problem.horizon is not None)  # noqa: B023
        failures += state["waiting"] < 0
