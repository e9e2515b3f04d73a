"""What an engine hands in."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from operator import add
from typing import Any, NamedTuple

from schedlang.compiler.problem import Problem

ABSENT = -1
Picks = Mapping[int, tuple[int, ...]]


class Turn(NamedTuple):
    """A member's stretch of work in a duty, which goes by its number in the mode."""

    duty: int
    member: int
    start: int
    end: int


class Fuzzy(tuple[int, ...]):
    """The low bounds of the cuts by rising level, then the high bounds by falling level. Sums go bound by bound."""

    __slots__ = ()

    def __add__(self, other: Any) -> Fuzzy:
        return Fuzzy(bound + other for bound in self) if isinstance(other, int) else Fuzzy(map(add, self, other))

    __radd__ = __add__

    @property
    def cuts(self) -> list[tuple[int, int]]:
        return [(self[level], self[-1 - level]) for level in range(len(self) // 2)]


# An int, or in a fuzzy model a Fuzzy. Both add, which a union would not let the type checker see.
Time = Any


def bounds_of(time: Time) -> tuple[int, ...]:
    return time if isinstance(time, tuple) else (time,)


def as_time(problem: Problem, bounds: Sequence[int] | int) -> Time:
    own = (bounds,) * len(problem.bound_weights) if isinstance(bounds, int) else bounds
    return Fuzzy(own) if problem.fuzziness else own[0]


def core_of(time: Time) -> int:
    """The low end of the core, by which fuzzy times are put in order."""
    return int(time[len(time) // 2 - 1] if isinstance(time, tuple) else time)


@dataclass(frozen=True)
class Schedule:
    """Lists by activity. A choice is a step's mode or a transport's vehicle, or ABSENT.

    Ranks settle the order of activities of length zero that share a moment on one resource.

    The members that are picked from groups stand crew after crew: in `crews` by step, in `setup_crews` by the step that
    the setup leads to (any one of a load), and in `hold_crews` by the number of the holding.

    A step with an `actual` has the alternative that it is taken to have had. Once it is over, a member whom nobody
    knows is ABSENT, and the step is `untold` if nobody knows its machine.
    `turns` go by the step whose crews are relieved, and `pieces` by the share of a split step.
    """

    choices: Sequence[int]
    starts: Sequence[Time]
    ends: Sequence[Time]
    ranks: Sequence[int]
    crews: Picks = field(default_factory=dict)
    setup_crews: Picks = field(default_factory=dict)
    hold_crews: Picks = field(default_factory=dict)
    untold: frozenset[int] = field(default=frozenset(), kw_only=True)
    turns: Mapping[int, tuple[Turn, ...]] = field(default_factory=dict, kw_only=True)
    pieces: Mapping[int, int] = field(default_factory=dict, kw_only=True)

    def position(self, activity: int) -> tuple[int, int, int]:
        """Sorts the activities of one resource into their order."""
        return core_of(self.starts[activity]), core_of(self.ends[activity]), self.ranks[activity]
