"""The time grid. Nothing is ever rounded onto it."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

from schedlang.compiler.lowering.limits import LARGEST_NUMBER, MOST_DECIMALS
from schedlang.compiler.lowering.values import decimals_of, exact, written
from schedlang.compiler.problem import Clock, Number
from schedlang.grammar.diagnostics import Span, fault


class TooCoarse(Exception):
    """Ends a reading that would have to be repeated on a finer grid anyway."""


class Grid:
    """Where no resolution is stated, a time that does not fit asks for a finer one, and the model is read again."""

    def __init__(self, resolution: Fraction, stated: bool, clock: Callable[[], Clock | None] = lambda: None) -> None:
        self.resolution = self.wanted = resolution
        self.stated = stated
        self.clock = clock
        self._per_unit = exact(1 / resolution)

    def finer(self) -> Grid:
        return Grid(self.wanted, self.stated, self.clock)

    def ticks(self, time: Number, span: Span) -> int:
        ticks = time * self._per_unit
        if ticks.denominator != 1:
            if self.stated:
                raise fault(
                    span,
                    f"the time {written(time)} is not a multiple of the resolution, {written(self.resolution)}",
                    "change the time or the resolution; nothing is rounded",
                )
            self.make_room_for(time, span)
            return -(-ticks // 1)
        if abs(ticks.numerator) > LARGEST_NUMBER:
            raise fault(span, f"this time is too large for a grid of {written(self.resolution)}", "use a larger unit")
        return ticks.numerator

    def make_room_for(self, time: Number, span: Span) -> None:
        """A grid of decimals, or else, in real time, of minutes or seconds."""
        decimals, clock = decimals_of(time), self.clock()
        steps = [Fraction(1, 10**decimals)] if decimals is not None else []
        steps += [Fraction(seconds) / clock.unit_seconds for seconds in (60, 1)] if clock else []
        for step in (step for step in steps if time % step == 0):
            if (parts := math.lcm(self.wanted.denominator, step.denominator)) <= 10**MOST_DECIMALS:
                self.wanted = Fraction(1, parts)
                return
        advice = "use `round` or `ceil`"
        if time.denominator <= 10**6:
            advice = f"state a `resolution` that holds it, such as `resolution 1/{time.denominator}`, or {advice}"
        raise fault(span, f"the time {written(time)} lies on no grid of up to {MOST_DECIMALS} decimals", advice)
