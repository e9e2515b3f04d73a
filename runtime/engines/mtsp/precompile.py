"""Calls every kernel of the package once, so that it is compiled."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.kernels.compilation import sample_problem
from schedlang.runtime.engines.kernels.jit import random_state
from schedlang.runtime.engines.mtsp.annealing import improve, new_tours, set_tour
from schedlang.runtime.engines.mtsp.arrays import TourInstance
from schedlang.runtime.engines.mtsp.asymmetric import new_ring, swap_stretches


def precompile() -> None:
    area = TourInstance(
        sample_problem("place p; executor e base p travel straight(p); task a, b at p on e takes 1")
    ).map
    plan = new_tours(2, 1)
    set_tour(area, plan, 0, np.arange(2, dtype=np.uint32))
    improve(area, plan, random_state(0), 0)
    drives = np.ones((3, 3), np.int64)
    swap_stretches(new_ring(drives, drives, np.arange(3)), random_state(0), 0)
