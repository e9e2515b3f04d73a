"""The arrays for fuzzy times, and the crisp lengths that stand in for them."""

from __future__ import annotations

import math

import numpy as np

from schedlang.runtime.engines.general.arrays import MOST_LIMITS, FuzzyTimes
from schedlang.runtime.engines.general.problem_data.instance import Instance
from schedlang.runtime.engines.kernels.records import Array

# A start's triangle may have each of its feet at this many distances from its core.
FOOT_STEPS, USEFUL_WIDTHS = 6, 2


def new_fuzzy_times(instance: Instance) -> FuzzyTimes:
    fuzziness, whole = instance.problem.fuzziness, np.int64
    width, count = (len(fuzziness.weights), instance.count) if fuzziness else (0, 0)
    shapes: list[tuple[int, ...]] = []
    if fuzziness and (spread := fuzziness.spread) is not None:
        # A start gains nothing from being much wider than the ends that it has to follow.
        widest = max(lengths[-1] - lengths[0] for lengths in instance.modes.lengths)
        spread = min(spread, math.ceil(USEFUL_WIDTHS * widest / (1 - fuzziness.levels[0] or 1)))
        # The usual shapes come first: as wide as may be, leaning either way or neither, and a point.
        reaches = [round(spread * step / FOOT_STEPS) for step in range(FOOT_STEPS + 1)]
        feet = [*((spread - right, right) for right in (spread, spread // 2, 0)), (0, 0)]
        feet += [(left, right) for left in reaches for right in reaches if left + right <= spread]
        shapes = list(dict.fromkeys(fuzziness.cuts((-left, right), (0, 0)) for left, right in feet))
    return FuzzyTimes(
        np.array(instance.modes.lengths, whole) if fuzziness else np.zeros((0, 0), whole),
        np.array(fuzziness.weights if fuzziness else (), float),
        np.array(shapes, whole).reshape(len(shapes), width),
        np.zeros((count, 2, width), whole),
        np.zeros((count, width), whole),
        np.zeros((len(instance.equipment.free), 3, width), whole),
        np.zeros((MOST_LIMITS, width), whole),
        np.zeros((4, width), whole),
    )


def crisp_lengths(instance: Instance, longest: bool) -> Array:
    """What stands in for each mode's fuzzy length while only the order is searched."""
    fuzziness, lengths = instance.problem.fuzziness, instance.data.modes["length"]
    if fuzziness is None or longest:
        return lengths
    bounds = np.array(instance.modes.lengths)
    expected = bounds @ np.array(fuzziness.weights, float)
    if fuzziness.spread is not None:
        # A narrow start cannot take over its predecessor's tail, so it has to wait for most of it.
        expected += (lengths - expected) * float(2 * fuzziness.certainty - 1) ** 2
    return np.ceil(expected).astype(np.int64)
