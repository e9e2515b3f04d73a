"""Crews from groups: a Boolean for each member who may fill one, so that no group multiplies into alternatives."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from schedlang.compiler.cp.breaks import any_of
from schedlang.compiler.cp.constructs.steps import Activities, Option
from schedlang.compiler.cp.query import Employer, TooLarge
from schedlang.compiler.problem import Crew

MOST_PICKS = 400_000


class Pick(NamedTuple):
    number: int
    member: int
    crew: Crew
    employer: Employer


class Vacancy(NamedTuple):
    """A crew that is to be filled from `picks` if it is `needed`. The crews that are filled together share a `team`."""

    employer: Employer
    team: int
    crew: Crew
    needed: str
    picks: tuple[Pick, ...]


class Groups:
    """Holds and changeovers add their crews to those of the steps."""

    def __init__(self, activities: Activities) -> None:
        self.activities = activities
        self.problem = activities.problem
        self.picks: list[Pick] = []
        self.vacancies: list[Vacancy] = []
        # Sets of picks of one member, of which a team takes one at most.
        self.rivals: list[list[int]] = []
        # Picks, each with a mode that names their member already.
        self.clashes: list[tuple[int, int]] = []
        # Modes that differ only in their machine share their picks, which stand under the first of them.
        self.picks_of_option: dict[int, list[Pick]] = {}
        for options in activities.options_of if self.problem.groups else ():
            alike: dict[object, list[Option]] = {}
            for option in (option for option in options if option.mode.crews):
                alike.setdefault((option.mode.crews, option.mode.lengths, option.mode.stretch), []).append(option)
            for own in alike.values():
                self._staff_step(own, len(own) == len(options))

    def _staff_step(self, options: list[Option], are_all: bool) -> None:
        step, crews = options[0].step, options[0].mode.crews
        needed = f"present[{step + 1}]" if are_all else any_of(f"chosen[{option.number}]" for option in options)
        named = set.intersection(*({use.resource for use in option.mode.uses} for option in options))
        picks = self.picks_of_option[options[0].number] = self.staff(("step", step), crews, named, needed)
        self.clashes += [(pick.number, o.number) for o in options for pick in picks if o.mode.involves(pick.member)]

    def staff(self, employer: Employer, crews: Sequence[Crew], named: Collection[int], needed: str) -> list[Pick]:
        frame, team, first = self.activities.query.frame, len(self.vacancies), len(self.picks)
        kept = iter(frame.members.get(employer, ()) if frame else ())
        by_member: dict[int, list[int]] = {}
        for crew in crews:
            candidates = list(islice(kept, crew.size)) or self.problem.groups[crew.group].members
            free = (member for member in candidates if member not in named)
            picks = tuple(
                Pick(number, member, crew, employer) for number, member in enumerate(free, len(self.picks) + 1)
            )
            self.picks += picks
            self.vacancies.append(Vacancy(employer, team, crew, needed, picks))
            for pick in picks:
                by_member.setdefault(pick.member, []).append(pick.number)
        if len(self.picks) > MOST_PICKS:
            raise TooLarge(f"its crews have more than {MOST_PICKS:,} candidates in all")
        self.rivals += [numbers for numbers in by_member.values() if len(numbers) > 1]
        return self.picks[first:]

    def picks_of(self, step: int) -> Iterator[Pick]:
        for option in self.activities.options_of[step]:
            yield from self.picks_of_option.get(option.number, ())

    def describe(self, pick: Pick) -> str:
        problem, (kind, number) = self.problem, pick.employer
        step = problem.holdings[number].begin.work.number if kind == "holding" else number
        role = {"step": "works on", "setup": "sets up for", "holding": "is held from"}[kind]
        return f"{problem.resources[pick.member].name} {role} {problem.steps[step].name}"

    def members(self, picked: Iterable[int], kind: str) -> dict[int, tuple[int, ...]]:
        """Reads a solution back: the members that each employer of this kind has, crew after crew."""
        numbers, members = set(picked), dict[int, tuple[int, ...]]()
        for (own_kind, key), *_, picks in self.vacancies:
            if own_kind == kind and (found := tuple(pick.member for pick in picks if pick.number in numbers)):
                members[key] = members.get(key, ()) + found
        return members
