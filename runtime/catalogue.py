"""Every engine, with what it serves."""

from __future__ import annotations

from schedlang.runtime.engine import Engine
from schedlang.runtime.features import Feature as F

_PLAIN = frozenset({F.ROUTES, F.FIXED_WORK, F.PRECEDENCES, F.RELEASES, F.HORIZON})
_MAKESPAN = frozenset({"makespan"})
_BEYOND_LISTS = {
    *(F.START_LAGS, F.MAXIMUM_LAGS, F.LINES, F.SEVERAL_LINES, F.PINS, F.REQUIREMENTS),
    *(F.NO_WAIT, F.BLOCKING, F.NO_IDLE, F.SUCCESSIONS, F.SAME_ORDER),
}

LIST = Engine("list", "schedlang.runtime.listing", frozenset(F) - _BEYOND_LISTS, parallel=False)
_GRAPH = _PLAIN | {F.ALTERNATIVES, F.SETUPS, F.FORBIDDEN, F.VEHICLES}
TABU = Engine("tabu", "schedlang.runtime.graph.tabu_engine", _GRAPH | {F.FUZZY}, _MAKESPAN, kernels="graph")
ENGINES = {engine.name: engine for engine in (LIST, TABU)}
# `auto` runs the first of these that fits.
SPECIALISTS = (TABU,)
KERNEL_PACKAGES = tuple(dict.fromkeys(engine.kernels for engine in ENGINES.values() if engine.kernels))
