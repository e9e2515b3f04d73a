"""A bound that heeds capacity, for goals that are sums over jobs. It has a share of one worker's time."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from schedlang.compiler.cp.horizon import latest_end_within
from schedlang.compiler.cp.query import Cap
from schedlang.runtime.engines.board import Board
from schedlang.runtime.search.bounds import Bounds
from schedlang.runtime.search.catalogue import PRICES
from schedlang.runtime.search.side_board import bounds_for

if TYPE_CHECKING:
    from schedlang.runtime.engines.pricing.charges import Charges

TIME_SHARE, MOST_SECONDS = 0.09, 60
# After this share of the time, or these seconds, a heuristic has found its starts and its pace, and a pause costs it least.
OPENING_SHARE, OPENING_SECONDS = 0.25, 2.5
# Laying out an alternative of a step takes about this long. It may use a quarter of the time.
SECONDS_PER_MODE = 2e-5
# A plan that is best for one job may end later than a good schedule does.
SPAN_FACTOR, LONGEST_SPAN = 1.05, 2**40


def charges_of(board: Board) -> Charges | None:
    """None if prices can add nothing to the quick bounds."""
    if board.cost is None or board.problem.fuzziness or set(board.cost.weights) == {"makespan"}:
        return None
    from schedlang.runtime.engines.pricing.charges import Charges

    charges = Charges(board.problem, board.cost)
    return charges if charges.depend_on_capacity else None


def priced_bounds(
    bounds: Bounds, charges: Charges, caps: Sequence[Cap], span: int, gap: float, left: Callable[[], float]
) -> Iterator[Fraction | None]:
    """Each comes after a slice of work, and holds for all schedules within the caps."""
    from schedlang.runtime.engines.pricing.engine import lower_bounds
    from schedlang.runtime.engines.pricing.forest import Forest
    from schedlang.runtime.engines.pricing.market import Outline

    problem, rest = bounds.problem, bounds.of(charges.rest)
    ends = [end for end in (problem.horizon, *(latest_end_within(problem, *cap) for cap in caps)) if end is not None]
    if rest is not None and problem.jobs and 0 < span < LONGEST_SPAN:
        outline = Outline(Forest(bounds.network, charges, min(ends, default=None)))
        for bound in lower_bounds(outline, span, gap, left):
            yield rest + Fraction(bound) if bound > float("-inf") else None


def is_due(board: Board) -> bool:
    """A schedule has to tell how long the work takes, and about what it costs."""
    has_opened = board.progress >= OPENING_SHARE or board.run.elapsed - board.opened >= OPENING_SECONDS
    return has_opened and board.best is not None


def raise_bound(board: Board, charges: Charges) -> None:
    problem, best, value, began = board.problem, board.best, board.value, time.monotonic()
    seconds = min(MOST_SECONDS, TIME_SHARE * (board.closes - board.opened))
    if not best or value is None or SECONDS_PER_MODE * sum(len(step.modes) for step in problem.steps) > seconds / 4:
        return
    span = int(SPAN_FACTOR * int(best.verdict.measures["makespan"] / problem.resolution)) + 1
    gap = float(abs(value) if board.bound is None else value - board.bound)

    def left() -> float:
        return min(began + seconds - time.monotonic(), board.closes - board.run.elapsed)

    for bound in priced_bounds(bounds_for(board.run), charges, board.caps, span, gap, left):
        if bound is not None:
            board.prove(bound, PRICES.name)
        if board.done:
            return
