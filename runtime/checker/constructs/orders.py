"""`directly before` and `same order on`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, groupby, pairwise

from schedlang.compiler.problem import SameOrder
from schedlang.compiler.problem.formulas import Work
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge

# Two jobs, a machine on which the first comes before the second, and one on which it comes after.
Crossing = tuple[int, int, int, int]


def check_orders(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    following = {first: second for steps in layout.sequences.values() for first, second in pairwise(steps)}
    for rule in problem.successions:
        if rule.first in layout.facts and rule.second in layout.facts:
            continue
        if rule.first in layout.modes and rule.second in layout.modes and following.get(rule.first) != rule.second:
            first, second = problem.steps[rule.first].name, problem.steps[rule.second].name
            judge.fail("succession", f"{second} must directly follow {first} on one machine")
    for number, same_order in enumerate(problem.same_orders):
        _check_same_order(layout, same_order, number in layout.waivers.overtaken, judge)


def _check_same_order(layout: Layout, rule: SameOrder, is_overtaken: bool, judge: Judge) -> None:
    problem = layout.problem
    visits = {
        machine: [
            problem.steps[at].job for at in layout.sequences[machine] if not (is_overtaken and at in layout.facts)
        ]
        for machine in rule.machines
    }
    if crossing := _crossing(visits, {}):
        jobs = " and ".join(problem.jobs[job].name for job in crossing[1::-1])
        machines = " and ".join(problem.resources[machine].name for machine in crossing[2:])
        judge.fail("same_order", f"{jobs} pass {machines} in different orders")
    elif is_overtaken:
        begun = sorted((layout.starts[at], at) for at in layout.facts if layout.modes[at].on in rule.machines)
        ranks = {job: rank for rank, job in enumerate(dict.fromkeys(problem.steps[at].job for _, at in begun))}
        for machine, own in visits.items():
            for first, second in pairwise(own):
                if ranks.get(first, len(ranks)) > ranks.get(second, len(ranks)):
                    names = problem.jobs[second].name, problem.jobs[first].name, problem.resources[machine].name
                    judge.fail("same_order", "{} came before {}, and so has to on {}".format(*names))


def is_contradicted(past: Layout, rule: SameOrder, is_needed: Callable[[Work], bool]) -> bool:
    """By the facts, and the work that is sure to follow them on these machines."""
    steps = past.problem.steps
    to_come: dict[int, list[int]] = {machine: [] for machine in rule.machines}
    for at, step in enumerate(steps):
        on = step.modes[0].on
        if on in to_come and at not in past.facts and all(mode.on == on for mode in step.modes) and is_needed(Work(at)):
            to_come[on].append(step.job)
    return bool(_crossing({at: [steps[step].job for step in past.sequences[at]] for at in rule.machines}, to_come))


def _crossing(visits: Mapping[int, Sequence[int]], to_come: Mapping[int, Sequence[int]]) -> Crossing | None:
    """`to_come` are jobs that follow a machine's visits, in any order."""
    ranks: dict[int, dict[int, int]] = {}
    for machine, jobs in visits.items():
        order, own = [job for job, _ in groupby(jobs)], ranks.setdefault(machine, {})
        for rank, job in enumerate(order):
            if own.setdefault(job, rank) != rank:
                return job, order[rank - 1], machine, machine
        for job in to_come.get(machine, ()):
            if own.setdefault(job, len(order)) < len(order) - 1:
                return job, order[-1], machine, machine
    # Most often all machines see the same jobs.
    distinct = {tuple(own.items()): machine for machine, own in reversed(ranks.items())}
    for one, other in combinations(reversed(distinct.values()), 2):
        shared = sorted((rank, ranks[other][job], job) for job, rank in ranks[one].items() if job in ranks[other])
        for (_, rank, first), (_, next_rank, second) in pairwise(shared):
            if rank > next_rank:
                return first, second, one, other
    return None
