"""What the workers of one search show each other. Nobody waits for another.

Sharing one list by stretches of time does worse: a step that one worker's change pushes past a night drags along all
that another has put behind it.
"""

from __future__ import annotations

import threading
from bisect import insort
from typing import NamedTuple

import numpy as np

from schedlang.runtime.engines.general.parameters import RECOMBINATION
from schedlang.runtime.engines.general.solution import Snapshot


class Member(NamedTuple):
    energy: float
    snapshot: Snapshot


class ElitePool:
    """`pool` has the best results of short coolings, the best first. In a long cooling, workers meet to compare."""

    def __init__(self) -> None:
        self.pool: list[Member] = []
        self._leaders: dict[int, Member] = {}
        self._lock = threading.Lock()

    def add(self, member: Member) -> None:
        with self._lock:
            if all(other.energy != member.energy for other in self.pool):
                pool = list(self.pool)
                insort(pool, member, key=lambda rated: rated.energy)
                self.pool = pool[: RECOMBINATION.pool_size]

    def parents(self, random: np.random.Generator) -> tuple[Snapshot, Snapshot]:
        """The better of two members, and any member."""
        pool = self.pool
        one, two, three = random.integers(len(pool), size=3)
        return pool[min(one, two)].snapshot, pool[three].snapshot

    def attend(self, meeting: int, own: Member) -> None:
        with self._lock:
            if meeting not in self._leaders or own.energy < self._leaders[meeting].energy:
                self._leaders = {at: leader for at, leader in self._leaders.items() if at > meeting} | {meeting: own}

    def better_than(self, meeting: int, energy: float) -> Member | None:
        leader = self._leaders.get(meeting)
        return leader if leader and leader.energy < energy else None
