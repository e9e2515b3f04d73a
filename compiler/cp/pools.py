"""A group, or a union of groups, taken as one resource. That is implied, but prunes before anyone is picked."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from schedlang.compiler.cp.constructs.claims import Claim, Hold
from schedlang.compiler.cp.constructs.groups import Groups
from schedlang.compiler.cp.constructs.resources import Resources

MOST_UNIONS = 16


class Demand(NamedTuple):
    """So many members are needed, for as long as the hold with this number would last."""

    hold: int
    size: int
    needed: str


class GroupUnion(NamedTuple):
    """`absences` are triples of a start, a length and the number of members who are unavailable."""

    name: str
    size: int
    demands: list[Demand]
    absences: list[tuple[int, int, int]]


class GroupUnions:
    def __init__(self, groups: Groups, resources: Resources) -> None:
        self.groups = groups
        self.resources = resources
        self.problem = groups.problem

    @cached_property
    def scarce(self) -> list[GroupUnion]:
        shared = {at for at, resource in enumerate(self.problem.resources) if resource.capacity > 1}
        pools = (self._pool(members, name) for members, name in self._unions().items() if shared.isdisjoint(members))
        return [
            pool
            for pool in (() if self.problem.fuzziness else pools)
            if sum(d.size for d in pool.demands) + max((away for *_, away in pool.absences), default=0) > pool.size
        ]

    def _unions(self) -> dict[frozenset[int], str]:
        """The smaller ones first. A union of groups that share nobody would add nothing."""
        used = [self.problem.groups[at] for at in sorted({vacancy.crew.group for vacancy in self.groups.vacancies})]
        unions = {frozenset(group.members): group.name for group in used}
        waiting, most = list(unions), len(unions) + MOST_UNIONS
        for members in waiting:
            for group in (group for group in used if not members.isdisjoint(group.members)):
                if (union := members.union(group.members)) not in unions and len(unions) < most:
                    unions[union] = f"{unions[members]} or {group.name}"
                    waiting.append(union)
        if len(unions) == most:
            unions.setdefault(frozenset().union(*unions), "all groups")
        return unions

    @cached_property
    def _hold_of_pick(self) -> dict[int, Hold | Claim]:
        everyone: list[Hold | Claim] = [*self.resources.holds, *self.resources.claims]
        return {hold.pick: hold for hold in everyone if hold.pick}

    def _pool(self, members: frozenset[int], name: str) -> GroupUnion:
        by_time: dict[object, Demand] = {}
        heed_windows = True
        for _, team, crew, needed, picks in self.groups.vacancies:
            hold = self._hold_of_pick.get(picks[0].number) if picks else None
            if hold is not None and all(pick.member in members for pick in picks):
                known = by_time.get(key := (team, crew.begin, crew.until), Demand(hold.number, 0, needed))
                by_time[key] = known._replace(size=known.size + crew.size)
                heed_windows &= isinstance(hold, Hold) and not self.problem.steps[hold.step].pausable
        demands = list(by_time.values())
        for hold in (hold for member in sorted(members) for hold in self.resources.holds_of[member]):
            if not (hold.pick or hold.blocks or self.problem.steps[hold.step].pausable):
                demands.append(Demand(hold.number, 1, f"holding[{hold.number}]"))
        return GroupUnion(name, len(members), demands, list(self._absences(members)) if heed_windows else [])

    def _absences(self, members: frozenset[int]) -> Iterator[tuple[int, int, int]]:
        horizon, changes, away = self.groups.activities.horizon, dict[int, int](), 0
        for member in members:
            for window in self.problem.resources[member].unavailable:
                for time, change in zip(window, (1, -1)):
                    changes[max(0, min(time, horizon))] = changes.get(max(0, min(time, horizon)), 0) + change
        for begin, end in pairwise(sorted(changes)):
            if away := away + changes[begin]:
                yield begin, end - begin, away
