"""The `insertion` engine."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.blocking_job_shop.arrays import TemporalInstance, TemporalNetwork, instance_for
from schedlang.runtime.engines.blocking_job_shop.ruin_and_recreate import improve
from schedlang.runtime.engines.contract import Pacer, Search
from schedlang.runtime.engines.incumbent import Incumbent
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


def _first_temporal(instance: TemporalInstance, random: np.random.Generator) -> TemporalNetwork:
    """Jobs enter after those that they follow, and otherwise by release and by chance."""
    temporal, problem = instance.new_temporal(), instance.problem
    depths = [0] * len(problem.jobs)
    links = [(problem.steps[arc.source].job, problem.steps[arc.target].job) for arc in instance.arcs.forward]
    links = [(earlier, later) for earlier, later in links if earlier != later]
    for _ in range(min(len(depths), len(links))):
        for earlier, later in links:
            depths[later] = max(depths[later], depths[earlier] + 1)
    releases = temporal.steps["release"][temporal.jobs["first"]]
    temporal.taken[::-1] = np.lexsort((random.random(len(depths)), releases, np.array(depths)))
    state, longest_job = temporal.states[0], np.bincount(temporal.steps["job"][:-1], instance.network.shortest()).max()
    state["most_taken"], state["nearness"] = MOST_TAKEN, NEARNESS * longest_job
    looks_back = any(job.no_wait for job in problem.jobs) * longest_job
    state["reach_back"] = INFINITE >> 2 if instance.arcs.backward else looks_back
    return temporal


def search(incumbent: Incumbent, worker: int) -> Search:
    """It ends at once if it finds no first schedule, and leaves the time to the next engine."""
    instance, pacer = instance_for(incumbent.run), Pacer(incumbent, "insertion", first_slice=2)
    bits, problem = random_state(incumbent.run.options.seed, worker), incumbent.problem
    random, failures = np.random.default_rng(bits), 0
    known = incumbent.best.schedule if incumbent.best and incumbent.best.engine != "list" else None
    start = incumbent.draft or known
    while not pacer.exhausted and failures < MOST_STARTS:
        temporal = _first_temporal(instance, random)
        if start:
            tied = {step.job for step in problem.steps if step.blocking or problem.jobs[step.job].no_wait}
            tied |= {problem.steps[arc.source].job for arc in instance.arcs.backward}
            instance.load(temporal, start, [] if start is known else sorted(tied))
        yield from _cool(instance, temporal, pacer, bits, WARM if start else 0)
        start, failures = None, failures + (temporal.states[0]["waiting"] < 0)


def _cool(instance: TemporalInstance, temporal: TemporalNetwork, pacer: Pacer, bits: Array, begun: float) -> Search:
    state, began, spent, cooled = temporal.states[0], pacer.progress, pacer.spent, 0.0
    usual, enough = float(np.mean(instance.network.shortest())), ROUNDS_PER_COOLING * len(temporal.jobs) ** 2
    while not pacer.exhausted and state["waiting"] >= 0 and cooled < 1:
        state["temperature"] = usual * HOT * (COLD / HOT) ** (begun + (1 - begun) * cooled)
        state["goal"], rounds = pacer.least_makespan, min(pacer.start_slice(), enough // 50)
        improve(temporal, bits, rounds)
        pacer.end_slice(rounds)
        cooled = max((pacer.spent - spent) / enough, (pacer.progress - began) / max(1e-9, 1 - began))
        yield
        if state["best"] < INFINITE:
            is_urgent = state["best"] <= state["goal"] or cooled >= 1
            pacer.offer(
                state["best"], lambda: instance.schedule_of(temporal), is_urgent, instance.problem.horizon is not None
            )
    if state["best"] < INFINITE:
        pacer.offer(state["best"], lambda: instance.schedule_of(temporal), True, instance.problem.horizon is not None)
