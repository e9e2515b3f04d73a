"""Calls every kernel of the package once, so that it is compiled."""

from __future__ import annotations

import numpy as np

from schedlang.compiler.structure.network import Network
from schedlang.runtime.engines.batch_sequencing.annealing import exchange_runs, new_walk
from schedlang.runtime.engines.batch_sequencing.arrays import LineInstance
from schedlang.runtime.engines.batch_sequencing.costs import learn_order
from schedlang.runtime.engines.batch_sequencing.dynamic_programming import expand, index_stage, new_stages
from schedlang.runtime.engines.kernels.compilation import sample_problem
from schedlang.runtime.engines.kernels.jit import random_state


def precompile() -> None:
    instance = LineInstance(Network(sample_problem("line l stations 1 { batch a, b size 1 cycle 1 }")))
    data, front, stages = instance.data, instance.new_front(), new_stages(2, 2)
    learn_order(data, front, np.arange(2))
    index_stage(stages, 1)
    expand(data, front, stages, 0, np.arange(0), 1, True)
    exchange_runs(data, front, new_walk(data), random_state(0), 0)
