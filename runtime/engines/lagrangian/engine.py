"""The course of a relaxation: prices are found on ever finer grids, and each time put to the test on a true one."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from schedlang.runtime.engines.contract import SLICE_SECONDS
from schedlang.runtime.engines.kernels.records import Array
from schedlang.runtime.engines.lagrangian.relaxation import LagrangianRelaxation, TreeArrays
from schedlang.runtime.engines.lagrangian.subproblems import respond
from schedlang.runtime.engines.lagrangian.volume_algorithm import ascend, new_ascent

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
# At the first prices all capacity is worth this many gaps. A supply's share goes with this power of its load.
FIRST_WORTH, LOAD_POWER = 3, 8
# Floats lose far less than this share of all that is added up.
ROUNDING = 1e-9


def lower_bounds(outline: TreeArrays, span: int, gap: float, left: Callable[[], float]) -> Iterator[float]:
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
    true, known, gain = outline.relaxation(span, finest, True), None, FIRST_GAIN * gap
    while True:
        relaxation = true if width == finest else outline.relaxation(span, width, False)
        # Lengths that are rounded up may miss a deadline.
        if relaxation is not true and respond(relaxation) == np.inf:
            relaxation = outline.relaxation(span, width, True)
        if known:
            _carry_over(*known, relaxation)
        else:
            _set_first_prices(relaxation, FIRST_WORTH * gap)
        finer, reserve = max(finest, _odd(width / 3)), 2 * seconds / finest
        has_next = finer < width and (1 - GRID_SHARE) * left() > FEWEST_ROUNDS * seconds / finer + reserve
        reserve += (1 - GRID_SHARE) * left() * has_next
        ascent, rounds, size = new_ascent(relaxation, gain, max(0.3, length / 3 / width)), 0, 1
        while rounds < MOST_ROUNDS and left() > reserve and ascent.states[0]["gain"] > LEAST_GAIN * gap:
            began = time.monotonic()
            ascend(relaxation, ascent, size)
            if not np.isfinite(ascent.states[0]["best"]):
                return
            rounds += size
            pace = size / max(1e-6, time.monotonic() - began)
            size = max(1, min(4 * size, 100, int(pace * min(SLICE_SECONDS, left() - reserve))))
            yield -np.inf
        known, gain = (relaxation, ascent.prices), LATER_GAIN * gap
        _carry_over(*known, true)
        yield _bound(true)
        if not has_next:
            return
        width = finer


def _odd(width: float) -> int:
    """On a grid of an odd width, lengths are rounded up as often as down."""
    return 2 * int(width / 2) + 1


def _set_first_prices(relaxation: LagrangianRelaxation, worth: float) -> None:
    """They fall with time, until a supply could have done its work. From prices of 0 a full plant rises only slowly."""
    respond(relaxation)
    capacities, count = relaxation.capacities, relaxation.capacities.shape[1]
    loads = np.clip(1 + relaxation.excess[:, :count].sum(1) / np.maximum(1e-9, capacities.sum(1)), 1e-3, 1)[:, None]
    ramps = loads**LOAD_POWER * np.maximum(0, 1 - np.arange(count) / count / loads) * (capacities > 0)
    ramps /= np.maximum(1e-9, capacities.max(1, keepdims=True))
    if total := (ramps * capacities).sum():
        relaxation.prices[:] += ramps * worth / total


def _carry_over(source: LagrangianRelaxation, prices: Array, target: LagrangianRelaxation) -> None:
    """From the moments that have capacity, so that no time beside a break comes free. A tariff has none, and stays."""
    width, new_width = source.grids[0]["width"], target.grids[0]["width"]
    moments = np.arange(target.prices.shape[1]) * new_width / width
    for known, was_open, own, is_open in zip(prices, source.capacities > 0, target.prices, target.capacities > 0):
        if was_open.any():
            # Ripples fit the rounded lengths only.
            kernel = (0.25, 0.5, 0.25) if width > new_width else (0, 1, 0)
            smooth = np.convolve(np.pad(known[was_open], 1, "edge"), kernel, "valid")
            own[:] = np.interp(moments, np.flatnonzero(was_open), smooth) * is_open * new_width / width


def _bound(relaxation: LagrangianRelaxation) -> float:
    value = respond(relaxation)
    turnover = (relaxation.sums[:, -1] * np.maximum(1, relaxation.capacities.max(1, initial=0))).sum()
    turnover += abs(value) + np.abs(relaxation.jobs["price"]).sum()
    return value - ROUNDING * float(turnover) if np.isfinite(value) else -np.inf
