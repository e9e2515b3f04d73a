"""`directly before` and `same order on`."""

from __future__ import annotations

from itertools import combinations, pairwise

from schedlang.compiler.problem import SameOrder
from schedlang.runtime.checker.judge import Judge
from schedlang.runtime.checker.layout import Layout


def check_orders(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    following = {first: second for steps in layout.sequences.values() for first, second in pairwise(steps)}
    for rule in problem.successions:
        if rule.first in layout.modes and rule.second in layout.modes and following.get(rule.first) != rule.second:
            first, second = problem.steps[rule.first].name, problem.steps[rule.second].name
            judge.fail("succession", f"{second} must directly follow {first} on one machine")
    for same_order in problem.same_orders:
        _check_same_order(layout, same_order, judge)


def _check_same_order(layout: Layout, rule: SameOrder, judge: Judge) -> None:
    problem = layout.problem
    visits = {tuple(problem.steps[step].job for step in layout.sequences[machine]) for machine in rule.machines}
    # Comparing every two jobs is slow, and needless if each machine sees the same jobs once each, in the same order.
    if len(visits) == 1 and all(len(set(jobs)) == len(jobs) for jobs in visits):
        return
    seen: dict[tuple[int, int], int] = {}
    for machine in rule.machines:
        for first, second in combinations((problem.steps[step].job for step in layout.sequences[machine]), 2):
            if first != second and (second, first) in seen:
                jobs = f"{problem.jobs[first].name} and {problem.jobs[second].name}"
                machines = f"{problem.resources[seen[second, first]].name} and {problem.resources[machine].name}"
                judge.fail("same_order", f"{jobs} pass {machines} in different orders")
                return
            seen[first, second] = machine
