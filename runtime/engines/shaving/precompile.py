"""Calls every kernel of the package once, so that it is compiled."""

from __future__ import annotations

from schedlang.compiler.structure.network import Network
from schedlang.runtime.engines.kernels.compilation import sample_problem
from schedlang.runtime.engines.shaving.engine import start_limits


def precompile() -> None:
    start_limits(Network(sample_problem("machine m; task a, b on m takes 1")), 2, lambda: False)
