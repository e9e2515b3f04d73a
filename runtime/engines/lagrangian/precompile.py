"""Calls every kernel of the package once, so that it is compiled."""

from __future__ import annotations

from schedlang.compiler.structure.network import Network
from schedlang.runtime.engines.kernels.compilation import sample_problem
from schedlang.runtime.engines.lagrangian.job_costs import Charges
from schedlang.runtime.engines.lagrangian.job_trees import Forest
from schedlang.runtime.engines.lagrangian.relaxation import TreeArrays
from schedlang.runtime.engines.lagrangian.subproblems import respond
from schedlang.runtime.engines.lagrangian.volume_algorithm import ascend, new_ascent


def precompile() -> None:
    problem = sample_problem("machine m; task a, b on m takes 1; minimize flow_time")
    forest = Forest(Network(problem), Charges(problem, problem.goal.criteria[0].cost), None)
    relaxation = TreeArrays(forest).relaxation(2, 1, True)
    respond(relaxation)
    ascend(relaxation, new_ascent(relaxation, 1, 1), 1)
