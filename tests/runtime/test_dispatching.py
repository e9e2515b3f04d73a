"""Non-delay dispatching, the start of large job shops."""

from bisect import bisect_left
from itertools import pairwise
from random import Random

import numpy as np
import pytest

import schedlang
from schedlang.compiler.structure.network import Network
from schedlang.runtime.engines.disjunctive_graph.arrays import GraphInstance, Selection
from schedlang.runtime.engines.disjunctive_graph.dispatching import FIRST_RULES, NEVER, dispatch, new_queues
from schedlang.runtime.engines.disjunctive_graph.longest_paths import load_selection


def shop(jobs, machines):
    random = Random(jobs)
    routes = (
        "; ".join(f"s{at} on m{random.randint(1, machines)} takes {random.randint(1, 99)}" for at in range(machines))
        for _ in range(jobs)
    )
    text = "\n".join(f"route j{number} {{ {route} }}" for number, route in enumerate(routes))
    return schedlang.loads(f"machine m[1..{machines}]\n{text}\nminimize makespan")


@pytest.mark.parametrize("backward", [False, True])
def test_the_order_of_its_starts_has_the_makespan_that_it_reports(backward):
    instance = GraphInstance(Network(shop(12, 6)))
    graph, plan = instance.new_graph(), instance.blank_plan()
    load_selection(graph, plan)
    queues = new_queues(graph.layers[0], len(graph.sequences), backward)
    for rule in FIRST_RULES:
        makespan = dispatch(queues, np.array(rule, float), backward, NEVER, 0)
        order = instance.ordering.by(queues.steps["start"][:-1])
        assert load_selection(graph, Selection(order, plan.options)) == makespan


def test_a_few_rules_bring_a_large_shop_close_to_its_bound():
    result = schedlang.solve(shop(120, 20), 60, engine="tabu", iterations=100, workers=1)
    assert result.objective <= 1.01 * result.objectives[0].bound


def reentrant_shop(machines, steps_each, makespan):
    """Cuts each machine's time into steps, and links each to the next that starts, so no machine need be idle."""
    random, steps = Random(1), []
    for machine in range(machines):
        cuts = [0, *sorted(random.sample(range(1, makespan), steps_each - 1)), makespan]
        steps += [(start, end, machine) for start, end in pairwise(cuts)]
    firsts, following = sorted(steps), {}
    for step in random.sample(steps, len(steps)):
        if later := next((own for own in firsts[bisect_left(firsts, (step[1],)) :] if own[2] != step[2]), None):
            following[step] = later
            firsts.remove(later)
    lines = [f"machine m[0..{machines - 1}]"]
    for number, first in enumerate(firsts):
        route = [first]
        while route[-1] in following:
            route.append(following[route[-1]])
        body = "; ".join(f"s{at} on m{on} takes {end - start}" for at, (start, end, on) in enumerate(route))
        lines.append(f"route j{number} {{ {body} }}")
    return schedlang.loads("\n".join(lines))


def test_backtracking_leaves_no_machine_of_a_reentrant_shop_idle():
    result = schedlang.solve(reentrant_shop(40, 50, 100_000), 60, engine="tabu", iterations=2, workers=1)
    assert (result.status, result.objective) == ("optimal", 100_000)


@pytest.mark.parametrize("patience", [0, 10**6])
def test_a_target_that_cannot_be_met_is_given_up(patience):
    instance = GraphInstance(Network(shop(4, 3)))
    graph = instance.new_graph()
    load_selection(graph, instance.blank_plan())
    queues, rule = new_queues(graph.layers[0], len(graph.sequences), False), np.array(FIRST_RULES[0], float)
    usual, least = dispatch(queues, rule, False, NEVER, 0), schedlang.solve(instance.problem, 60).objective
    assert dispatch(queues, rule, False, int(least) - 1, patience) == NEVER
    assert dispatch(queues, rule, False, NEVER, 0) == usual
