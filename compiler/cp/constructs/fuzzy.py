"""How large fuzzy times let a model's numbers grow."""

from __future__ import annotations

import math

from schedlang.compiler.cp.query import fitting
from schedlang.compiler.problem import Fuzziness


def scale(fuzziness: Fuzziness | None) -> int:
    """The largest factor by which the fuzzy predicates multiply a time."""
    if fuzziness is None:
        return 1
    return max(4 * len(fuzziness.levels) * fuzziness.certainty.denominator, *(z.denominator for z in fuzziness.levels))


def useful_spread(fuzziness: Fuzziness, horizon: int) -> int:
    """The lowest cut lies within the horizon, but the feet of its triangle may lie far outside."""
    assert fuzziness.spread is not None
    reach = 1 - fuzziness.levels[0]
    spread = min(fuzziness.spread, math.ceil((horizon + 2) / reach) + 2 if reach else 0)
    fitting(spread * max(level.denominator for level in fuzziness.levels), "the spread")
    return spread
