"""Fuzzy job shops. The crisp shop of expected times is far easier, and its order is nearly as good."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import Any

from benchmarks.answers import Answer
from benchmarks.cpsat.solving import library, solve
from schedlang import Problem
from schedlang.compiler.problem.units import bound_shares, measure_unit


def _crisp(model: Any, problem: Problem, lengths: Sequence[int]) -> tuple[list[Any], Any]:
    horizon = sum(lengths)
    starts, makespan = [model.new_int_var(0, horizon, "") for _ in lengths], model.new_int_var(0, horizon, "")
    for machine in range(len(problem.resources)):
        own = [at for at, step in enumerate(problem.steps) if step.modes[0].on == machine]
        model.add_no_overlap([model.new_fixed_size_interval_var(starts[at], lengths[at], "") for at in own])
    for job in problem.jobs:
        for earlier, later in pairwise(job.activities):
            model.add(starts[earlier] + lengths[earlier] <= starts[later])
        model.add(starts[job.activities[-1]] + lengths[job.activities[-1]] <= makespan)
    return starts, makespan


def _replay(problem: Problem, order: Sequence[int], lengths: Sequence[int]) -> list[int]:
    ends, jobs, machines = [0] * len(order), dict[int, int](), dict[int | None, int]()
    for at in order:
        job, machine = problem.steps[at].job, problem.steps[at].modes[0].on
        ends[at] = jobs[job] = machines[machine] = max(jobs.get(job, 0), machines.get(machine, 0)) + lengths[at]
    return ends


def _exact(problem: Problem, layers: dict[tuple[int, ...], int], order: list[int]) -> Any:
    """A crisp shop for each distinct bound, all with one order on every machine. It starts from `order`."""
    model = library().CpModel()
    shops = [_crisp(model, problem, lengths) for lengths in layers]
    for first, second in combinations(order, 2):
        if problem.steps[first].modes[0].on == problem.steps[second].modes[0].on:
            model.add_hint(ahead := model.new_bool_var(""), True)
            for (starts, _), lengths in zip(shops, layers):
                model.add(starts[first] + lengths[first] <= starts[second]).only_enforce_if(ahead)
                model.add(starts[second] + lengths[second] <= starts[first]).only_enforce_if(~ahead)
    for (starts, makespan), lengths in zip(shops, layers):
        ends = _replay(problem, order, lengths)
        for start, end, length in zip(starts, ends, lengths):
            model.add_hint(start, end - length)
        model.add_hint(makespan, max(ends))
    model.minimize(sum(share * makespan for share, (_, makespan) in zip(layers.values(), shops)))
    return model


def job_shop(problem: Problem, limit: float, workers: int, seed: int) -> Answer:
    unit, layers = float(measure_unit(problem, "makespan")), dict[tuple[int, ...], int]()
    for bound, share in enumerate(bound_shares(problem)):
        lengths = tuple(step.modes[0].lengths[bound] for step in problem.steps)
        layers[lengths] = layers.get(lengths, 0) + share
    expected = [sum(share * lengths[at] for lengths, share in layers.items()) for at in range(len(problem.steps))]
    model = library().CpModel()
    starts, makespan = _crisp(model, problem, expected)
    model.minimize(makespan)
    crisp, solver = solve(model, unit, limit, workers, seed)
    if crisp.value is None:
        return crisp
    order = sorted(range(len(starts)), key=lambda at: solver.value(starts[at]))
    value = unit * sum(share * max(_replay(problem, order, lengths)) for lengths, share in layers.items())
    if not crisp.proved or crisp.seconds >= limit:
        return Answer(value, False, crisp.seconds)
    exact, _ = solve(_exact(problem, layers, order), unit, limit - crisp.seconds, workers, seed)
    return Answer(min(value, exact.value or value), exact.proved, crisp.seconds + exact.seconds)
