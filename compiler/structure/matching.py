"""Whether groups have enough members for several crews at once."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache

from schedlang.compiler.problem import Crew, Problem


def can_be_filled(problem: Problem, crews: Sequence[Crew], taken: Collection[int] = ()) -> bool:
    """Each member fills one place, and those that are `taken` none."""
    return filled(problem, crews, taken) is not None


def filled(problem: Problem, crews: Sequence[Crew], taken: Collection[int] = ()) -> tuple[int, ...] | None:
    """Members for all places, crew after crew, if there are such."""
    return _matching(tuple((problem.groups[crew.group].members, crew.size) for crew in crews), frozenset(taken))


@lru_cache(maxsize=4096)
def _matching(crews: tuple[tuple[tuple[int, ...], int], ...], taken: frozenset[int]) -> tuple[int, ...] | None:
    crew_of: dict[int, int] = {}

    def fill(crew: int, asked: set[int]) -> bool:
        asked.add(crew)
        members = [member for member in crews[crew][0] if member not in taken]
        for member in sorted(members, key=crew_of.__contains__):
            if member not in crew_of or (crew_of[member] not in asked and fill(crew_of[member], asked)):
                crew_of[member] = crew
                return True
        return False

    is_filled = all(size <= len(members) for members, size in crews) and all(
        fill(crew, set()) for crew, (_, size) in enumerate(crews) for _ in range(size)
    )
    return tuple(sorted(crew_of, key=crew_of.__getitem__)) if is_filled else None


def seated(groups: Sequence[Collection[int]], members: Iterable[int]) -> dict[int, int]:
    """By place, each for one of a group. The members take them in their order, as far as their groups let them."""
    seats: dict[int, int] = {}

    def seat(member: int, asked: set[int]) -> bool:
        for place in sorted(range(len(groups)), key=seats.__contains__):
            if place not in asked and member in groups[place]:
                asked.add(place)
                if place not in seats or seat(seats[place], asked):
                    seats[place] = member
                    return True
        return False

    for member in members:
        seat(member, set())
    return seats
