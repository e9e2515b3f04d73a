"""Calls every kernel of the package once, so that it is compiled."""

from __future__ import annotations

import numpy as np

from schedlang.compiler.structure.network import Network
from schedlang.runtime.engines.disjunctive_graph.annealing import anneal, assign_vehicles, new_window
from schedlang.runtime.engines.disjunctive_graph.arrays import GraphInstance
from schedlang.runtime.engines.disjunctive_graph.dispatching import FIRST_RULES, dispatch, new_queues
from schedlang.runtime.engines.disjunctive_graph.dual_resources import dual_resource_steps
from schedlang.runtime.engines.disjunctive_graph.longest_paths import load_selection
from schedlang.runtime.engines.disjunctive_graph.tabu_search import new_memory, new_state, tabu_steps
from schedlang.runtime.engines.disjunctive_graph.tsam import insertion_start, new_search, tsam_steps
from schedlang.runtime.engines.kernels.compilation import sample_problem
from schedlang.runtime.engines.kernels.jit import random_state


def precompile() -> None:
    shop = GraphInstance(Network(sample_problem("machine m; task t on m takes 1")))
    graph, plan = shop.new_graph(), shop.blank_plan()
    load_selection(graph, plan)
    dispatch(new_queues(graph.layers[0], len(graph.sequences), False), np.array(FIRST_RULES[0], float), False, 1, 0)
    tabu_steps(graph, new_state(), new_memory(), plan, random_state(0), 0)
    dual_resource_steps(graph, new_state(), new_memory(), plan, random_state(0), 0)
    anneal(graph, new_window(shop), plan, random_state(0), 0)
    assign_vehicles(graph, new_window(shop), plan)
    search, nothing = new_search(1, 1, 1, 1), np.zeros(0, np.int64)
    insertion_start(graph, search, nothing, 1, 1)
    tsam_steps(graph, search, nothing, random_state(0), 0)
