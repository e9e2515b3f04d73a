"""Calls every kernel of the package once, so that it is compiled."""

from __future__ import annotations

from schedlang.compiler.network import Network
from schedlang.runtime.engines.kernels.compiling import sample_problem
from schedlang.runtime.engines.pricing.ascent import ascend, new_ascent
from schedlang.runtime.engines.pricing.charges import Charges
from schedlang.runtime.engines.pricing.forest import Forest
from schedlang.runtime.engines.pricing.market import Outline
from schedlang.runtime.engines.pricing.responding import respond


def warm_up() -> None:
    problem = sample_problem("machine m; task a, b on m takes 1; minimize flow_time")
    forest = Forest(Network(problem), Charges(problem, problem.goal.criteria[0].cost), None)
    market = Outline(forest).market(2, 1, True)
    respond(market)
    ascend(market, new_ascent(market, 1, 1), 1)
