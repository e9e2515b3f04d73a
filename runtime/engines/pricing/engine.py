"""The course of a relaxation: prices are found on ever finer grids, and each time put to the test on a true one."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from schedlang.runtime.engines.contract import SLICE_SECONDS
from schedlang.runtime.engines.kernels.records import Array
from schedlang.runtime.engines.pricing.ascent import ascend, new_ascent
from schedlang.runtime.engines.pricing.market import Market, Outline
from schedlang.runtime.engines.pricing.responding import respond

SECONDS_PER_OPERATION = 2.5e-10
# Rows times moments; each cell takes up to 90 bytes.
MOST_CELLS = 1_500_000
# A usual step covers this many moments of the first grid, or at the least the second number if time is short.
MOMENTS_PER_STEP, FEWEST_MOMENTS_PER_STEP = 5, 2
# The first grid should allow so many rounds, a finer one has to allow the second number, and none gets over the last.
WANTED_ROUNDS, FEWEST_ROUNDS, MOST_ROUNDS = 500, 60, 3000
# Shares of the time: for one round on the true grid, and of what is left for a grid that a finer one follows.
TEST_SHARE, GRID_SHARE = 0.08, 0.55
# Shares of the gap: what the first step on the first grid and on a later one aims at, and where a grid is finished.
FIRST_GAIN, LATER_GAIN, LEAST_GAIN = 0.05, 0.003, 2e-6
# Floats lose far less than this share of all that is added up.
ROUNDING = 1e-9


def lower_bounds(outline: Outline, span: int, gap: float, left: Callable[[], float]) -> Iterator[float]:
    """Bounds on what the jobs pay, or minus infinity for no news, each after a slice of the seconds that are `left`.

    Time has a price up to `span`, and the bound can hardly rise by more than `gap`.
    """
    length, seconds = outline.usual_length, SECONDS_PER_OPERATION * outline.work * span
    memory = span * max(len(outline.supplies), outline.largest_tree) / MOST_CELLS
    finest = math.ceil(max(1, memory, seconds / max(1e-9, TEST_SHARE * left())))
    hurried = min(length / FEWEST_MOMENTS_PER_STEP, seconds * WANTED_ROUNDS / max(1e-9, left()))
    width = max(finest, _odd(max(length / MOMENTS_PER_STEP, hurried)))
    if finest > max(1, length / FEWEST_MOMENTS_PER_STEP):
        return
    true, known, gain = outline.market(span, finest, True), None, FIRST_GAIN * gap
    while True:
        market = true if width == finest else outline.market(span, width, False)
        # Lengths that are rounded up may miss a deadline.
        if market is not true and respond(market) == np.inf:
            market = outline.market(span, width, True)
        if known:
            _carry_over(*known, market)
        finer, reserve = max(finest, _odd(width / 3)), 2 * seconds / finest
        has_next = finer < width and (1 - GRID_SHARE) * left() > FEWEST_ROUNDS * seconds / finer + reserve
        reserve += (1 - GRID_SHARE) * left() * has_next
        ascent, rounds, size = new_ascent(market, gain, max(0.3, length / 3 / width)), 0, 1
        while rounds < MOST_ROUNDS and left() > reserve and ascent.states[0]["gain"] > LEAST_GAIN * gap:
            began = time.monotonic()
            ascend(market, ascent, size)
            if not np.isfinite(ascent.states[0]["best"]):
                return
            rounds += size
            pace = size / max(1e-6, time.monotonic() - began)
            size = max(1, min(4 * size, 100, int(pace * min(SLICE_SECONDS, left() - reserve))))
            yield -np.inf
        known, gain = (ascent.prices, width), LATER_GAIN * gap
        _carry_over(*known, true)
        yield _bound(true)
        if not has_next:
            return
        width = finer


def _odd(width: float) -> int:
    """On a grid of an odd width, lengths are rounded up as often as down."""
    return 2 * int(width / 2) + 1


def _carry_over(prices: Array, width: int, market: Market) -> None:
    old, new = np.arange(prices.shape[1] + 1) * width, np.arange(market.prices.shape[1] + 1) * market.grids[0]["width"]
    for known, own, capacities in zip(prices, market.prices, market.capacities):
        # A tariff has no capacity, and keeps its prices.
        if capacities.any():
            own[:] = np.maximum(0, np.diff(np.interp(new, old, np.cumsum([0, *known])))) * (capacities > 0)


def _bound(market: Market) -> float:
    value = respond(market)
    turnover = (market.sums[:, -1] * np.maximum(1, market.capacities.max(1, initial=0))).sum()
    turnover += abs(value) + np.abs(market.jobs["price"]).sum()
    return value - ROUNDING * float(turnover) if np.isfinite(value) else -np.inf
