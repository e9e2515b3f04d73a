"""Shaving keeps every schedule that there is, and rules out makespans that the quick bounds cannot."""

from itertools import islice, permutations, product
from random import Random

import pytest

import schedlang
from schedlang.compiler.structure.network import Network
from schedlang.runtime.checker import check
from schedlang.runtime.engines.shaving.engine import start_limits
from schedlang.runtime.lower_bounds.quick_bounds import Bounds
from support.brute_force import candidates
from support.series import IS_ASKED, cases, tiny_model, whole_series

MOST_CANDIDATES = None if IS_ASKED else 60


def limits_within(problem, horizon):
    return start_limits(Network(problem), horizon, lambda: False)


@whole_series
@pytest.mark.parametrize(("series", "number"), cases(lambda own: own.asked if IS_ASKED else range(min(own.count, 30))))
def test_every_schedule_keeps_to_the_limits_of_its_makespan(series, number):
    text, problem, reach = tiny_model(number, None, series)
    print(text)
    for schedule in () if problem.fuzziness else islice(candidates(problem, reach), MOST_CANDIDATES):
        if not (verdict := check(problem, schedule)).violations:
            limits = limits_within(problem, verdict.measures.last_end)
            assert limits is not None
            assert all(first <= schedule.starts[at] <= last for at, (first, last) in limits.items())


def random_shop(random, jobs, machines):
    routes = [[(m, random.randint(1, 20)) for m in random.sample(range(machines), machines)] for _ in range(jobs)]
    steps = ("; ".join(f"s{m} on m{m} takes {length}" for m, length in route) for route in routes)
    lines = [*(f"machine m{m}" for m in range(machines)), *(f"route j{n} {{ {own} }}" for n, own in enumerate(steps))]
    return routes, schedlang.loads("\n".join(lines))


def earliest_starts(routes, orders):
    """None if the orders of the jobs on the machines make a circle."""
    starts, free, waiting = [[] for _ in routes], [0] * len(orders), [list(order) for order in orders]
    for _ in range(len(routes) * len(orders)):
        ready = (
            n for n, own in enumerate(starts) if len(own) < len(orders) and waiting[routes[n][len(own)][0]][0] == n
        )
        if (job := next(ready, None)) is None:
            return None
        own, route = starts[job], routes[job]
        machine, length = route[len(own)]
        own.append(max(free[machine], own[-1] + route[len(own) - 1][1] if own else 0))
        free[machine] = own[-1] + length
        waiting[machine].pop(0)
    return max(free), [start for own in starts for start in own]


@pytest.mark.parametrize("seed", range(4))
def test_a_small_shop_is_shaved_down_to_its_best_schedules(seed):
    routes, problem = random_shop(Random(seed), *((4, 3), (5, 2))[seed % 2])
    every_order = product(permutations(range(len(routes))), repeat=len(routes[0]))
    schedules = [found for orders in every_order if (found := earliest_starts(routes, orders))]
    best = min(schedules)[0]
    assert limits_within(problem, best - 1) is None
    for horizon in (best, best + 3):
        limits = limits_within(problem, horizon)
        for starts in (starts for makespan, starts in schedules if makespan <= horizon):
            assert all(first <= starts[at] <= last for at, (first, last) in limits.items())


def test_auto_proves_a_shop_by_shaving_where_the_quick_bounds_fall_short():
    _, problem = random_shop(Random(3), 8, 8)
    result = schedlang.solve(problem, 60)
    assert result.status == "optimal" and Bounds(Network(problem)).makespan < result.objective
    assert limits_within(problem, int(result.objective) - 1) is None
    assert limits_within(problem, int(result.objective)) is not None
