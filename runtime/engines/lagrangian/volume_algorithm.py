"""Raises the bound by the volume algorithm of Barahona and Anbil: prices follow a running mean of the excess demand."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from schedlang.runtime.engines.kernels.bundles import Bundle
from schedlang.runtime.engines.kernels.jit import helper, kernel
from schedlang.runtime.engines.kernels.records import Array, Rows
from schedlang.runtime.engines.lagrangian.relaxation import LagrangianRelaxation
from schedlang.runtime.engines.lagrangian.subproblems import respond

# Steps grow by this factor after a gain, and shrink by the second after so many rounds without one.
GROWTH, SHRINKING, PATIENCE = 1.1, 0.66, 8
# The share of a round's excess in the mean.
LEAST_SHARE, MOST_SHARE = 0.01, 0.1
# How much the blurred excess counts beside the excess itself.
BLUR_WEIGHT = 8.0


@dataclass(frozen=True)
class VolumeAlgorithm(Bundle):
    """`prices` are those that gave the `best` value. `weights` are 0 where a price is fixed, and even out the units."""

    states: Array
    prices: Array
    weights: Array
    mean: Array
    direction: Array


def new_ascent(relaxation: LagrangianRelaxation, gain: float, reach: float) -> VolumeAlgorithm:
    """`gain` is what a step would add to the value if that were linear. Blurring reaches over so many moments."""
    states = Rows("failures", "best gain smoothing")
    states.add(best=-np.inf, gain=gain, smoothing=np.exp(-1 / reach))
    capacities = relaxation.capacities
    weights = (capacities > 0) / np.maximum(capacities.max(1, keepdims=True, initial=0), 1e-9) ** 2
    return VolumeAlgorithm(
        states.array(), relaxation.prices.copy(), weights, np.zeros_like(weights), np.zeros_like(weights)
    )


@helper
def _set_prices(relaxation: LagrangianRelaxation, ascent: VolumeAlgorithm) -> None:
    """The direction is blurred over time, since a price that rises for one moment only makes work step aside."""
    state, slope = ascent.states[0], 1e-12
    smoothing = state.smoothing
    for supply in range(len(ascent.prices)):
        prices, weights, mean = ascent.prices[supply], ascent.weights[supply], ascent.mean[supply]
        direction, level = ascent.direction[supply], 0.0
        for at in range(len(prices)):
            own = mean[at] * (weights[at] > 0) * (prices[at] > 0 or mean[at] > 0)
            level = direction[at] = smoothing * level + (1 - smoothing) * own
        level = 0.0
        for at in range(len(prices) - 1, -1, -1):
            own = mean[at] * (prices[at] > 0 or mean[at] > 0)
            level = smoothing * level + (1 - smoothing) * direction[at]
            direction[at] = weights[at] * (own + BLUR_WEIGHT * level)
            slope += direction[at] * own
    step = state.gain / slope
    for supply in range(len(ascent.prices)):
        tried, prices, direction = relaxation.prices[supply], ascent.prices[supply], ascent.direction[supply]
        for at in range(len(prices)):
            tried[at] = max(0.0, prices[at] + step * direction[at])


@helper
def _blend(relaxation: LagrangianRelaxation, ascent: VolumeAlgorithm, is_first: bool) -> float:
    """Takes in as much of the new excess as makes the mean shortest. Returns how far the two agree."""
    old = mixed = new = 0.0
    for supply in range(len(ascent.prices)):
        excess, mean, weights = relaxation.excess[supply], ascent.mean[supply], ascent.weights[supply]
        for at in range(len(mean)):
            weight = weights[at] * (relaxation.prices[supply, at] > 0 or mean[at] > 0)
            old += weight * mean[at] ** 2
            mixed += weight * mean[at] * excess[at]
            new += weight * excess[at] ** 2
    share = min(MOST_SHARE, max(LEAST_SHARE, (old - mixed) / max(1e-12, old + new - 2 * mixed)))
    share = 1.0 if is_first else share
    for supply in range(len(ascent.prices)):
        excess, mean = relaxation.excess[supply], ascent.mean[supply]
        for at in range(len(mean)):
            mean[at] += share * (excess[at] - mean[at])
    return mixed


@kernel
def ascend(relaxation: LagrangianRelaxation, ascent: VolumeAlgorithm, rounds: int) -> None:
    state = ascent.states[0]
    for _ in range(rounds):
        is_first = state.best == -np.inf
        if not is_first:
            _set_prices(relaxation, ascent)
        value = respond(relaxation)
        agreement = _blend(relaxation, ascent, is_first)
        if value > state.best:
            state.best, state.failures = value, 0
            state.gain *= GROWTH if agreement >= 0 else 1.0
            for supply in range(len(ascent.prices)):
                for at in range(ascent.prices.shape[1]):
                    ascent.prices[supply, at] = relaxation.prices[supply, at]
        else:
            state.failures += 1
            if state.failures >= PATIENCE:
                state.gain, state.failures = state.gain * SHRINKING, 0
