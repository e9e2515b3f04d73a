"""A bound that heeds capacity, for goals that are sums over jobs. It has a share of one worker's time."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from schedlang.compiler.cp.horizon import latest_end_within
from schedlang.compiler.cp.query import Cap
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.lower_bounds.quick_bounds import Bounds
from schedlang.runtime.portfolio.engine_catalogue import PRICES
from schedlang.runtime.portfolio.side_incumbent import bounds_for

if TYPE_CHECKING:
    from schedlang.runtime.engines.lagrangian.job_costs import Charges

TIME_SHARE, MOST_SECONDS = 0.09, 60
# Prices on stocks settle slowly. They get this share on up to so many steps, if the quick bound is a third of the value.
STOCKS_SHARE, FEW_STEPS = 0.4, 300
# After this share of the time, or these seconds, a heuristic has found its starts and its pace, and a pause costs it least.
OPENING_SHARE, OPENING_SECONDS = 0.25, 2.5
# Laying out a step takes about this long, and each of its alternatives that is pooled. It may use half of the time.
SECONDS_PER_STEP, SECONDS_PER_MODE = 3e-5, 1.5e-6
# Work centres are pooled unless each alternative has this long, in which prices on single machines settle.
UNPOOLED_SECONDS = 1.2e-3
# A plan that is best for one job may end later than a good schedule does.
SPAN_FACTOR, LONGEST_SPAN = 1.05, 2**40


def charges_of(incumbent: Incumbent) -> Charges | None:
    """None if prices can add nothing to the quick bounds."""
    if incumbent.cost is None or incumbent.problem.fuzziness or set(incumbent.cost.weights) == {"makespan"}:
        return None
    from schedlang.runtime.engines.lagrangian.job_costs import Charges

    charges = Charges(incumbent.problem, incumbent.cost)
    return charges if charges.depend_on_capacity else None


def priced_bounds(
    bounds: Bounds, charges: Charges, caps: Sequence[Cap], span: int, gap: float, left: Callable[[], float]
) -> Iterator[Fraction | None]:
    """Each comes after a slice of work, and holds for all schedules within the caps."""
    from schedlang.runtime.engines.lagrangian.engine import lower_bounds
    from schedlang.runtime.engines.lagrangian.job_trees import Forest
    from schedlang.runtime.engines.lagrangian.relaxation import TreeArrays

    problem, rest = bounds.problem, bounds.of(charges.rest)
    ends = [end for end in (problem.horizon, *(latest_end_within(problem, *cap) for cap in caps)) if end is not None]
    if rest is not None and problem.jobs and 0 < span < LONGEST_SPAN:
        is_pooled = UNPOOLED_SECONDS * sum(len(step.modes) for step in problem.steps) > left()
        is_pooled &= any(len(step.modes) > 1 for step in problem.steps)
        outline = TreeArrays(Forest(bounds.network, charges, min(ends, default=None), is_pooled))
        for bound in lower_bounds(outline, span, gap, left):
            yield rest + Fraction(bound) if bound > float("-inf") else None


def is_due(incumbent: Incumbent) -> bool:
    """A schedule has to tell how long the work takes, and about what it costs."""
    has_opened = incumbent.progress >= OPENING_SHARE or incumbent.run.elapsed - incumbent.opened >= OPENING_SECONDS
    return has_opened and incumbent.best is not None


def raise_bound(incumbent: Incumbent, charges: Charges) -> None:
    problem, best, value, began = incumbent.problem, incumbent.best, incumbent.value, time.monotonic()
    if not best or value is None:
        return
    is_promising = problem.flowing and len(problem.steps) <= FEW_STEPS and 3 * (incumbent.bound or 0) > value
    seconds = min(MOST_SECONDS, (STOCKS_SHARE if is_promising else TIME_SHARE) * (incumbent.closes - incumbent.opened))
    if sum(SECONDS_PER_STEP + SECONDS_PER_MODE * len(step.modes) for step in problem.steps) > seconds / 2:
        return
    span = int(SPAN_FACTOR * int(best.verdict.measures["makespan"] / problem.resolution)) + 1
    gap = float(abs(value) if incumbent.bound is None else value - incumbent.bound)

    def left() -> float:
        return min(began + seconds - time.monotonic(), incumbent.closes - incumbent.run.elapsed)

    for bound in priced_bounds(bounds_for(incumbent.run), charges, incumbent.caps, span, gap, left):
        if bound is not None:
            incumbent.prove(bound, PRICES.name)
        if incumbent.done:
            return
