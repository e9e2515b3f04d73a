"""Shaves in slices, so that limits and cancellation hold."""

from __future__ import annotations

from collections.abc import Callable

from schedlang.compiler.structure.network import Network
from schedlang.runtime.engines.shaving.arrays import BACKWARD, FORWARD, KEPT, domains_for
from schedlang.runtime.engines.shaving.probing import GOING, REFUTED, shave

TURNS_PER_SLICE = 8


def start_limits(network: Network, horizon: int, stopped: Callable[[], bool]) -> dict[int, tuple[int, int]] | None:
    """The first and last start of all certain work, in any schedule within the horizon. None if there is no such."""
    domains, outcome = domains_for(network, horizon), GOING
    while outcome == GOING and not stopped():
        outcome = shave(domains, TURNS_PER_SLICE)
    if outcome == REFUTED:
        return None
    firsts, lasts = domains.heads[KEPT, FORWARD], horizon - domains.heads[KEPT, BACKWARD] - domains.lengths
    return {at: limits for at, limits in enumerate(zip(firsts.tolist(), lasts.tolist())) if network.certain[at]}
