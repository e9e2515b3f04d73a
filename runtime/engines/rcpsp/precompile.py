"""Calls every kernel of the package once, so that it is compiled."""

from __future__ import annotations

from schedlang.runtime.engines.rcpsp.engine import search
from schedlang.runtime.engines.sample_model import sample_incumbent


def precompile() -> None:
    list(search(sample_incumbent("resource r capacity 2; task a, b, c takes 1 uses r"), 0))
