"""Closed time that depends on the solver's choices, such as which members of a group it picks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from schedlang.compiler.problem import Problem

ALWAYS = "true"
# A resource, and the condition under which it is needed.
Need = tuple[int, str]


class Break(NamedTuple):
    closes: int
    opens: int
    applies: str


class Spell(NamedTuple):
    """A time of work or of a setup between two expressions, less its breaks."""

    begin: str
    finish: str
    condition: str
    breaks: Sequence[Break] = ()

    def time_within(self, opens: int, closes: int) -> str:
        """If it takes place."""
        breaks = [own for own in self.breaks if opens < own.opens and own.closes < closes]
        return open_time(f"max({self.begin}, {opens})", f"min({self.finish}, {closes})", breaks)


def any_of(conditions: Iterable[str]) -> str:
    distinct = dict.fromkeys(conditions)
    return ALWAYS if ALWAYS in distinct else " \\/ ".join(distinct) or "false"


def all_of(conditions: Iterable[str]) -> str:
    parts = [condition for condition in conditions if condition != ALWAYS]
    return " /\\ ".join(f"({part})" if "\\/" in part and len(parts) > 1 else part for part in parts) or ALWAYS


def breaks_among(problem: Problem, needs: Iterable[Need], since: int, until: int) -> list[Break]:
    """The times between the two at which a needed resource is unavailable, in order and without overlap."""
    changes: dict[int, Counter[str]] = {}
    for resource, condition in needs:
        for closes, opens in problem.resources[resource].unavailable:
            if max(closes, since) < min(opens, until):
                changes.setdefault(max(closes, since), Counter())[condition] += 1
                changes.setdefault(min(opens, until), Counter())[condition] -= 1
    breaks: list[Break] = []
    closed: Counter[str] = Counter()
    for closes, opens in pairwise(sorted(changes)):
        closed += changes[closes]
        applies = any_of(sorted(closed))
        if breaks and breaks[-1][1:] == (closes, applies):
            breaks[-1] = breaks[-1]._replace(opens=opens)
        elif closed:
            breaks.append(Break(closes, opens, applies))
    return breaks


def as_arguments(breaks: Sequence[Break]) -> str:
    return ", ".join(f"[{', '.join(str(own[column]) for own in breaks)}]" for column in range(3))


def open_time(since: str, until: str, breaks: Sequence[Break]) -> str:
    return f"open_time({since}, {until}, {as_arguments(breaks)})" if breaks else f"max(0, {until} - {since})"
