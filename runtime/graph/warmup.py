"""Calls every kernel of the package once, so that it is compiled."""

from __future__ import annotations

from schedlang.compiler.network import Network
from schedlang.runtime.graph.arrays import Shop
from schedlang.runtime.graph.paths import load_plan
from schedlang.runtime.graph.tabu import new_memory, new_state, tabu_steps
from schedlang.runtime.jit import random_state
from schedlang.runtime.kernels import sample_problem


def warm_up() -> None:
    shop = Shop(Network(sample_problem("machine m; task t on m takes 1")))
    graph, plan = shop.new_graph(), shop.blank_plan()
    load_plan(graph, plan)
    tabu_steps(graph, new_state(), new_memory(), plan, random_state(0), 0)
