"""Amounts over time, which every Gantt chart draws below its bars."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from schedlang.runtime.result import Solution

# An amount that holds from a time until the next one.
Stairs = list[tuple[float, float]]


class Curve(NamedTuple):
    """A stock's level or what is held of a resource, and the capacity if there is one."""

    name: str
    kind: str
    amounts: Stairs
    limits: Stairs

    @property
    def top(self) -> float:
        return max(amount for _, amount in (*self.amounts, *self.limits))


def curves_of(solution: Solution) -> Iterator[Curve]:
    for own in solution.capacities:
        held, limits = ([(level["time"], level[key]) for level in own["levels"]] for key in ("held", "capacity"))
        yield Curve(own["name"], "held", held, limits)
    for own in solution.stocks:
        levels = [(level["time"], level["level"]) for level in own["levels"]]
        yield Curve(own["name"], "level", levels, [(0, own["capacity"])] if "capacity" in own else [])


def corners(stairs: Stairs, end: float) -> Stairs:
    """The line that the stairs make up to the end."""
    shown = [stair for stair in stairs if stair[0] <= end]
    untils = [*(time for time, _ in shown[1:]), end]
    return [(edge, amount) for (time, amount), until in zip(shown, untils) for edge in (time, until)]
