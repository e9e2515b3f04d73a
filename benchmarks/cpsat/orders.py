"""Models that need no intervals, because an order fixes all times."""

from __future__ import annotations

from itertools import accumulate, pairwise, permutations
from typing import Any

from benchmarks.cpsat.solving import library
from schedlang import Problem
from schedlang.compiler.problem import Goal, Line


def _is_bare(problem: Problem) -> bool:
    """Routes on machines for the makespan, with no dates and no rules between them."""
    return (
        problem.goal == Goal()
        and problem.horizon is None
        and not (problem.precedences or problem.requirements or problem.successions or problem.dated_work)
        and not (problem.fleets or problem.stocks)
        and all(job.kind in ("route", "task") for job in problem.jobs)
        and all(r.kind == "machine" and not r.unavailable for r in problem.resources)
        and all(not step.blocking and all(len(mode.uses) == 1 for mode in step.modes) for step in problem.steps)
    )


def _has_fixed_machines(problem: Problem) -> bool:
    return all(len(step.modes) == 1 for step in problem.steps) and not any(r.setup for r in problem.resources)


def is_job_shop(problem: Problem) -> bool:
    tied = problem.same_orders or any(job.no_wait for job in problem.jobs)
    return _is_bare(problem) and _has_fixed_machines(problem) and not tied


def is_one_stage_with_setups(problem: Problem) -> bool:
    one_stage = len(problem.jobs) == len(problem.steps) and not problem.fuzziness
    return one_stage and _is_bare(problem) and all(r.setup for r in problem.resources)


def flow_times(problem: Problem) -> list[list[int]]:
    """Each job's times if this is a plain flow shop, and otherwise nothing."""
    machines = list(range(len(problem.resources)))
    routes = [[problem.steps[step].modes[0] for step in problem.steps_of(job)] for job in problem.jobs]
    plain = _is_bare(problem) and _has_fixed_machines(problem) and not problem.fuzziness
    plain = plain and all(sorted(rule.machines) == machines for rule in problem.same_orders)
    flows = all([mode.on for mode in route] == machines for route in routes)
    return [[mode.duration for mode in route] for route in routes] if plain and flows else []


def no_wait_flow_shop(times: list[list[int]]) -> Any:
    """A travelling salesman, whose distance is the least time from one job's start to the next one's."""
    model = library().CpModel()
    passed = [[0, *accumulate(own)] for own in [[0] * len(times[0]), *times]]
    arcs = [(a, b, model.new_bool_var("")) for a, b in permutations(range(len(passed)), 2)]
    model.add_circuit(arcs)
    model.minimize(sum(max(end - start for end, start in zip(passed[a][1:], passed[b])) * arc for a, b, arc in arcs))
    return model


def permutation_flow_shop(times: list[list[int]]) -> Any:
    """Chooses the job for each position."""
    model, horizon = library().CpModel(), sum(map(sum, times))
    columns = list(zip(*times))
    order = [model.new_int_var(0, len(times) - 1, "") for _ in times]
    model.add_all_different(order)
    ends: list[Any] = [0] * len(columns)
    for job in order:
        for machine, column in enumerate(columns):
            time, end = model.new_int_var(min(column), max(column), ""), model.new_int_var(0, horizon, "")
            model.add_element(job, column, time)
            model.add(end >= ends[machine] + time)
            if machine:
                model.add(end >= ends[machine - 1] + time)
            ends[machine] = end
    model.minimize(ends[-1])
    return model


def _greedy_orders(problem: Problem) -> tuple[list[list[int]], int]:
    """Each task in turn goes where its machine then ends soonest, in the best place there. Also the makespan."""
    orders, ends, steps = [list[int]() for _ in problem.resources], [0] * len(problem.resources), problem.steps

    def setup(machine: int, first: int | None, second: int | None) -> int:
        table = problem.resources[machine].setup
        if table is None or first is None or second is None:
            return 0
        return table.between(steps[first].family, steps[second].family)

    for task in sorted(range(len(steps)), key=lambda at: -min(mode.duration for mode in steps[at].modes)):
        end, machine, place = min(
            (ends[on] + mode.duration + setup(on, one, task) + setup(on, task, other) - setup(on, one, other), on, at)
            for mode in steps[task].modes
            if (on := mode.on) is not None
            for at, (one, other) in enumerate(pairwise([None, *orders[on], None]))
        )
        ends[machine] = end
        orders[machine].insert(place, task)
    return orders, max(ends)


def parallel_machines(problem: Problem) -> Any:
    """A circuit for each machine, whose length is at most the makespan. A greedy schedule is the hint."""
    model, steps = library().CpModel(), problem.steps
    orders, longest = _greedy_orders(problem)

    def flag(hinted: bool) -> Any:
        model.add_hint(variable := model.new_bool_var(""), hinted)
        return variable

    chosen = [[flag(at in orders[mode.on or 0]) for mode in step.modes] for at, step in enumerate(steps)]
    for flags in chosen:
        model.add_exactly_one(flags)
    model.add_hint(makespan := model.new_int_var(0, longest, ""), longest)
    for number, (machine, order) in enumerate(zip(problem.resources, orders)):
        assert machine.setup is not None
        own = [(at, m.duration, f) for at, s in enumerate(steps) for m, f in zip(s.modes, chosen[at]) if m.on == number]
        hinted = set(pairwise([None, *order, None]))
        arcs, load = [(0, 0, flag(not order))], [time * here for _, time, here in own]
        for node, (at, _, here) in enumerate(own, 1):
            arcs += [(node, node, ~here), (0, node, flag((None, at) in hinted)), (node, 0, flag((at, None) in hinted))]
            model.add_implication(here, ~arcs[0][2])
        for (node, (first, *_)), (next_node, (second, *_)) in permutations(enumerate(own, 1), 2):
            if (setup := machine.setup.between(steps[first].family, steps[second].family)) >= 0:
                arcs.append((node, next_node, flag((first, second) in hinted)))
                load.append(setup * arcs[-1][2])
        model.add_circuit(arcs)
        model.add(sum(load) <= makespan)
    model.minimize(makespan)
    return model


def sequential_ordering(line: Line) -> Any:
    """A circuit with ranks, less the arcs and ranks that the precedences rule out."""
    assert line.running is not None and line.setup_cost is not None
    model, batches = library().CpModel(), [line.running, *line.batches]
    nodes, node_of = range(len(batches)), {batch.step: at for at, batch in enumerate(batches)}
    before = [{0, *(node_of[step] for step in batch.after)} - {at} for at, batch in enumerate(batches)]
    for middle in nodes:
        for earlier in before:
            earlier |= before[middle] if middle in earlier else set()
    after = [{later for later in nodes if node in before[later]} for node in nodes]
    ranks = [model.new_int_var(len(before[node]), len(nodes) - 1 - len(after[node]), "") for node in nodes]
    arcs, costs = [(node, 0, model.new_bool_var("")) for node in nodes[1:] if not after[node]], []
    for first, second in permutations(nodes, 2):
        if second in before[first] or after[first] & before[second]:
            continue
        if first in before[second]:
            model.add(ranks[first] < ranks[second])
        if (cost := line.setup_cost.between(batches[first].label, batches[second].label)) >= 0:
            arcs.append((first, second, model.new_bool_var("")))
            costs.append(cost * arcs[-1][2])
            model.add(ranks[second] > ranks[first]).only_enforce_if(arcs[-1][2])
    model.add_circuit(arcs)
    model.minimize(sum(costs))
    return model
