"""Before CP has its turn on a makespan, shaving narrows the starts of all better schedules, or rules them out."""

from __future__ import annotations

from fractions import Fraction

from schedlang.compiler.cp.horizon import latest_end_within, serial_length
from schedlang.compiler.exclusions import sure_exclusions
from schedlang.runtime.engines.board import Board
from schedlang.runtime.search import policy
from schedlang.runtime.search.catalogue import LONGEST_TIME, SHAVING

TIME_SHARE = 0.2
# Shares below the best value at which a bound is tried. The first is so near that CP is then worth a core.
GAPS = policy.NEARLY_PROVED, 0.025, 0.05


class Shaver:
    """`limits` hold for every schedule that is better than the board's best."""

    def __init__(self, board: Board) -> None:
        self.board = board
        self.limits: dict[int, tuple[int, int]] = {}
        self._value: Fraction | None = None
        # Shaving has failed to rule out schedules below this value, so it would for any higher one.
        self._open_below: Fraction | None = None
        self._seconds = TIME_SHARE * (board.closes - board.opened)

    @staticmethod
    def suits(board: Board) -> bool:
        problem, network = board.problem, board.run.network
        if problem.fuzziness or board.cost is None or problem.activity_count > policy.NEARLY_PROVED_SIZE:
            return False
        has_horizon = latest_end_within(problem, board.cost, Fraction(0)) is not None
        return has_horizon and bool(sure_exclusions(network)) and serial_length(network) < LONGEST_TIME

    @property
    def has_news(self) -> bool:
        return self._seconds > 0 and self.board.value != self._value

    def shave(self) -> None:
        board, whole, began = self.board, self.board.whole, self.board.run.elapsed
        value = self._value = board.value
        assert value is not None
        if (limits := self._below(value, began)) is not None:
            self.limits = limits or self.limits
            for near in (whole.value(whole.at_least(value - abs(value) * Fraction(gap))) for gap in GAPS):
                if near < value and (board.bound is None or board.bound < near):
                    self._below(near, began)
        self._seconds -= board.run.elapsed - began

    def _below(self, value: Fraction, began: float) -> dict[int, tuple[int, int]] | None:
        from schedlang.runtime.engines.shaving.engine import start_limits

        board, run = self.board, self.board.run
        assert board.cost is not None
        horizon = latest_end_within(board.problem, board.cost, value - board.whole.unit)
        if horizon is None or horizon > LONGEST_TIME or (self._open_below is not None and value >= self._open_below):
            return {}
        limits = start_limits(run.network, horizon, lambda: board.done or run.elapsed > began + self._seconds)
        if limits is None:
            board.prove(value, SHAVING.name)
        else:
            self._open_below = value
        return limits
