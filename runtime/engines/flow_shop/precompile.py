"""Calls every kernel of the package once, so that it is compiled."""

from __future__ import annotations

from schedlang.runtime.engines.flow_shop.engine import search
from schedlang.runtime.engines.sample_model import sample_incumbent


def precompile() -> None:
    for second in ("b", "b | c"):
        routes = "; ".join(f"route {name} {{ x on a takes 1; y on {second} takes 2 }}" for name in "pqr")
        list(search(sample_incumbent(f"machine a, b, c; {routes}"), 0))
