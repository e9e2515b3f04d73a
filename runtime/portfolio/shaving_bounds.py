"""Before CP has its turn on a makespan, shaving narrows the starts of all better schedules, or rules them out."""

from __future__ import annotations

from fractions import Fraction

from schedlang.compiler.cp.horizon import latest_end_within, serial_length
from schedlang.compiler.structure.exclusions import sure_exclusions
from schedlang.runtime.engines.incumbent import Incumbent
from schedlang.runtime.portfolio import cp_policy
from schedlang.runtime.portfolio.engine_catalogue import LONGEST_TIME, SHAVING

TIME_SHARE = 0.2
# Shares below the best value at which a bound is tried. The first is so near that CP is then worth a core.
GAPS = cp_policy.NEARLY_PROVED, 0.025, 0.05


class Shaver:
    """`limits` hold for every schedule that is better than the incumbent's best."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent = incumbent
        self.limits: dict[int, tuple[int, int]] = {}
        self._value: Fraction | None = None
        # Shaving has failed to rule out schedules below this value, so it would for any higher one.
        self._open_below: Fraction | None = None
        self._seconds = TIME_SHARE * (incumbent.closes - incumbent.opened)

    @staticmethod
    def suits(incumbent: Incumbent) -> bool:
        problem, network = incumbent.problem, incumbent.run.network
        if problem.fuzziness or incumbent.cost is None or problem.activity_count > cp_policy.NEARLY_PROVED_SIZE:
            return False
        has_horizon = latest_end_within(problem, incumbent.cost, Fraction(0)) is not None
        return has_horizon and bool(sure_exclusions(network)) and serial_length(network) < LONGEST_TIME

    @property
    def has_news(self) -> bool:
        return self._seconds > 0 and self.incumbent.value != self._value

    def shave(self) -> None:
        incumbent, whole, began = self.incumbent, self.incumbent.whole, self.incumbent.run.elapsed
        value = self._value = incumbent.value
        assert value is not None
        if (limits := self._below(value, began)) is not None:
            self.limits = limits or self.limits
            for near in (whole.value(whole.at_least(value - abs(value) * Fraction(gap))) for gap in GAPS):
                if near < value and (incumbent.bound is None or incumbent.bound < near):
                    self._below(near, began)
        self._seconds -= incumbent.run.elapsed - began

    def _below(self, value: Fraction, began: float) -> dict[int, tuple[int, int]] | None:
        from schedlang.runtime.engines.shaving.engine import start_limits

        incumbent, run = self.incumbent, self.incumbent.run
        assert incumbent.cost is not None
        horizon = latest_end_within(incumbent.problem, incumbent.cost, value - incumbent.whole.unit)
        if horizon is None or horizon > LONGEST_TIME or (self._open_below is not None and value >= self._open_below):
            return {}
        limits = start_limits(run.network, horizon, lambda: incumbent.done or run.elapsed > began + self._seconds)
        if limits is None:
            incumbent.prove(value, SHAVING.name)
        else:
            self._open_below = value
        return limits
