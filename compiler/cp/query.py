"""What one run of a CP solver is asked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from schedlang.compiler.problem.formulas import Sum

# Chuffed's integers have 32 bits and wrap silently. Half the range leaves room for the sum of two.
LARGEST_INTEGER = 2**30 - 1
Cap = tuple[Sum, Fraction]
# Who has crews: a `step`, the `setup` that leads to a step, or a `holding`, with its number.
Employer = tuple[str, int]


class TooLarge(Exception):
    """The model does not fit a CP solver."""

    @property
    def refusal(self) -> str:
        return f"this model is too large for CP: {self}"


def fitting(magnitude: int, what: str) -> int:
    if magnitude > LARGEST_INTEGER:
        raise TooLarge(f"{what} may reach {magnitude:,} in whole units, past the solvers' 32-bit integers")
    return magnitude


@dataclass(frozen=True)
class FixedPart:
    """The part of a known schedule that stays as it is.

    `choices` holds the kept activities' modes or vehicles, negative if absent. `positions` sorts them into the order
    that they keep on each resource, and `spans` says when they ran.
    `members` holds the crews that stay together.
    """

    choices: Mapping[int, int]
    positions: Mapping[int, tuple[int, ...]]
    spans: Mapping[int, tuple[int, int]]
    members: Mapping[Employer, tuple[int, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class Query:
    """Minimize `cost`, known to be at least `floor`, with every cap holding. With no cost, any schedule will do."""

    cost: Sum | None = None
    caps: Sequence[Cap] = ()
    floor: Fraction | None = None
    learning_solver: bool = False
    labelling: str | None = None
    frame: FixedPart | None = None
    earliest_starts: bool = False
    every_schedule: bool = False
    shown: Sequence[Sum] = ()
    # By activity, the first and the last start that it may have, where that is less than paths allow.
    limits: Mapping[int, tuple[int, int]] = field(default_factory=dict)

    @property
    def pressed(self) -> list[Sum]:
        """The sums that are to be low."""
        return [*([self.cost] if self.cost else []), *(cost for cost, _ in self.caps)]

    @property
    def sums(self) -> list[Sum]:
        return [*self.pressed, *self.shown]
