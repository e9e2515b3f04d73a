"""The searches of a replanning. Where no proof is in reach, a move has a price, and is made only if it gains more.

Ranked strictly after the goal, `displacement` would let a heuristic reshuffle the whole plan for the least gain.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from schedlang.compiler.cp.query import Cap
from schedlang.compiler.formulas import Criterion, Measure, Sum
from schedlang.runtime.engines.board import Board
from schedlang.runtime.engines.run import Run
from schedlang.runtime.run import Progress
from schedlang.runtime.search import portfolio
from schedlang.runtime.search.catalogue import GENERAL
from schedlang.runtime.search.goals import RANK_SHARE, Outcome, pursue, ranked
from schedlang.runtime.search.planning import Stage
from schedlang.runtime.search.policy import CpPolicy
from schedlang.runtime.search.side_board import bounds_for

# The criterion that replanning adds. One that a model states itself is another object, and keeps its strict rank.
STABILITY = Criterion("displacement", Sum.of(Measure("displacement")))
# Moving a step costs this share of what it usually costs to delay a job as long.
PRICE = 0.15
# A model that CP might settle has this share of the time to prove its first criterion.
PROVING_SHARE = 0.5
MENDING = replace(GENERAL, module="schedlang.runtime.search.mending")


class PricedBoard(Board):
    """Searches for the least of a criterion and the price of its moves, and tells of the criterion alone."""

    # Whether it ends too soon for the plan to be reworked.
    is_hasty = False

    def __init__(self, run: Run, own: Criterion, price: Fraction, caps: Sequence[Cap] = (), share: float = 1.0) -> None:
        self.own = own
        super().__init__(run, replace(own, cost=own.cost + STABILITY.cost * price), caps, share)

    def _report(self) -> None:
        if self.best:
            value = float(self.best.cost(self.own.cost)) * (-1 if self.own.maximized else 1)
            self.run.history.append(Progress(round(self.run.elapsed, 3), self.own.name, value, None, self.best.engine))
            self.run.on_progress(self.run.history[-1])


def can_mend(run: Run) -> bool:
    options = run.options
    is_open = options.engine in ("auto", GENERAL.name) and not options.first and run.hint is not None
    return is_open and not GENERAL.lacks(Board(run, STABILITY))


def mend(board: PricedBoard) -> None:
    portfolio.search(board, [Stage(MENDING, lambda: board)])


def price_of_moving(run: Run, criterion: Criterion, share: float) -> Fraction:
    """In the criterion's units, for each unit of time."""
    from schedlang.runtime.engines.general.annealer import urgencies_for

    own = urgencies_for(Board(run, criterion))
    return Fraction(f"{share * own.usual_loss / own.usual_length / run.problem.resolution:.2g}")


def pursue_steadily(run: Run, price: float = PRICE) -> Outcome:
    """For a goal that ends with STABILITY."""
    criteria = run.problem.goal.criteria
    policy = CpPolicy(Board(run, criteria[0]), alone=False)
    if policy.is_tiny or not can_mend(run):
        return pursue(run)
    bounds = [bounds_for(run).of(criteria[0].cost), *[None] * (len(criteria) - 1)]
    if policy.in_reach and run.options.engine == "auto" and not run.options.iterations:
        portfolio.search(first := Board(run, criteria[0], share=PROVING_SHARE))
        if first.settled:
            return ranked(run, first)
        bounds[0] = first.bound
    caps: list[Cap] = []
    best = None
    for rank, criterion in enumerate(priced := criteria[:-1] or criteria, 1):
        own_price = price_of_moving(run, criterion, price) if len(criteria) > 1 else Fraction(0)
        board = PricedBoard(run, criterion, own_price, caps, RANK_SHARE if rank < len(priced) else 1.0)
        if not best or run.remaining > 0:
            mend(board)
        if board.best is None:
            return Outcome([], board.settled, board.prover if board.settled else "")
        best = board.best
        caps.append((criterion.cost, best.cost(criterion.cost) + criterion.tolerance))
    assert best is not None
    least = [bounds[0], *(bounds_for(run).of(criterion.cost) for criterion in criteria[1:])]
    return Outcome([best], list(best.costs) == least, bounds=least)
