"""The pieces of each share, and the time that they take."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from schedlang.compiler.cp.constructs.steps import Activities
from schedlang.compiler.cp.query import fitting
from schedlang.compiler.problem import Split


class Timing(NamedTuple):
    """In this option a share works for `(fixed + each * pieces) / parts`, rounded up."""

    option: int
    fixed: int
    each: int
    parts: int


class Splits:
    def __init__(self, activities: Activities) -> None:
        self.activities = activities
        self.numbers = {at: n for n, at in enumerate((at for own in activities.problem.splits for at in own.shares), 1)}

    def timings(self, split: Split, share: int) -> Iterator[Timing]:
        for option in self.activities.options_of[share]:
            if (
                (pace := option.mode.pace)
                and option.mode.stretch
                and self.activities.problem.steps[share].quantity is None
            ):
                parts = math.lcm(*(Fraction(time).denominator for time in pace))
                fitting(parts * (pace.length(split.quantity) + self.activities.horizon + 1), "the time of a share")
                yield Timing(option.number, int(pace.fixed * parts), int(pace.each * parts), parts)

    def by_machine(self, split: Split) -> list[list[int]]:
        options: dict[int | None, list[int]] = {}
        for option in (own for share in split.shares for own in self.activities.options_of[share]):
            options.setdefault(option.mode.on, []).append(option.number)
        return [own for own in options.values() if own[1:]]
