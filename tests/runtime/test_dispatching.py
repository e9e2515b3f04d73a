"""Non-delay dispatching, the start of large job shops."""

from random import Random

import numpy as np
import pytest

import schedlang
from schedlang.compiler.structure.network import Network
from schedlang.runtime.engines.disjunctive_graph.arrays import GraphInstance, Selection
from schedlang.runtime.engines.disjunctive_graph.dispatching import FIRST_RULES, dispatch, new_floor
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
    floor = new_floor(graph.layers[0], len(graph.sequences), backward)
    for rule in FIRST_RULES:
        makespan = dispatch(floor, np.array(rule, float), backward)
        order = instance.ordering.by(floor.steps["start"][:-1])
        assert load_selection(graph, Selection(order, plan.options)) == makespan


def test_a_few_rules_bring_a_large_shop_close_to_its_bound():
    result = schedlang.solve(shop(120, 20), 60, engine="tabu", iterations=100, workers=1)
    assert result.objective <= 1.01 * result.objectives[0].bound
