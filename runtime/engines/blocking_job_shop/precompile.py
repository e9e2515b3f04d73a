"""Calls every kernel of the package once, so that it is compiled."""

from __future__ import annotations

from schedlang.runtime.engines.blocking_job_shop.engine import search
from schedlang.runtime.engines.sample_model import sample_incumbent


def precompile() -> None:
    routes = "; ".join(f"route {name} blocking {{ x on a takes 1; y on b takes 2 }}" for name in "pqr")
    list(search(sample_incumbent(f"machine a, b; {routes}"), 0))
