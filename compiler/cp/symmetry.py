"""Resources that could swap all their work. Of the schedules that differ only so, the solver sees one."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

from schedlang.compiler.cp.constructs.groups import Groups
from schedlang.compiler.cp.constructs.steps import Option
from schedlang.compiler.problem import Duty, Holding, Mode
from schedlang.compiler.problem.formulas import RunsOn, Term, Usage

Swap = tuple[list[int], list[int]]


class SymmetryBreaking:
    def __init__(self, groups: Groups, asked: Collection[Term]) -> None:
        self.groups = groups
        self.activities = groups.activities
        self.problem = problem = groups.problem
        self.is_wanted = not self.activities.query.every_schedule
        self.singled_out = {term.resource for term in asked if isinstance(term, Usage | RunsOn)}
        self.singled_out.update(use.resource for machine in problem.resources for use in machine.setup_uses)
        self.singled_out.update(holding.resource for holding in problem.holdings if holding.resource is not None)
        self.singled_out.update(step.planned_on for step in problem.steps if step.planned_on is not None)
        needs: tuple[Duty | Holding, ...] = (*problem.duties, *(stay.holding for stay in problem.stays))
        self.singled_out.update(resource for need in needs for resource in problem.candidates_for(need))
        self.options_of: dict[int, list[Option]] = {}
        for option in self.activities.options:
            for resource in {use.resource for use in option.mode.uses}:
                self.options_of.setdefault(resource, []).append(option)

    def _likeness(self, resource: int) -> object:
        return replace(self.problem.resources[resource], name="")

    @cached_property
    def picks(self) -> list[Swap]:
        """Of two members of groups, crew by crew."""
        picks: dict[int, dict[int, int]] = {}
        for at, vacancy in enumerate(self.groups.vacancies if self.is_wanted else ()):
            for pick in vacancy.picks:
                if pick.member not in self.singled_out and pick.member not in self.options_of:
                    picks.setdefault(pick.member, {})[at] = pick.number
        alike: dict[object, list[list[int]]] = {}
        for member, own in sorted(picks.items()):
            alike.setdefault((self._likeness(member), *own), []).append(list(own.values()))
        return [pair for members in alike.values() for pair in pairwise(members)]

    @cached_property
    def options(self) -> list[Swap]:
        """Of two resources that steps name in their alternatives. A machine's name may be a place, or in a rule."""
        problem = self.problem
        if not self.is_wanted or self.activities.query.frame or problem.transports:
            return []
        barred = self.singled_out.union(
            (pick.member for pick in self.groups.picks), *(rule.machines for rule in problem.same_orders)
        )
        alike: dict[object, list[int]] = {}
        for resource, own in sorted(self.options_of.items()):
            if resource not in barred:
                work = frozenset((option.step, option.mode.lengths) for option in own)
                alike.setdefault((self._likeness(resource), work), []).append(resource)
        swaps = (self._swap(*pair) for resources in alike.values() for pair in pairwise(resources))
        return [swap for swap in swaps if swap and swap[0]]

    def _swap(self, one: int, other: int) -> Swap | None:
        """All swaps compare options in one order, so that one schedule comes first under all of them at once."""
        touched = {option.number: option for option in (*self.options_of[one], *self.options_of[other])}.values()
        known = {(option.step, option.mode): option for option in touched}
        pairs = []
        for option in touched:
            image = known.get((option.step, _swapped(option.mode, {one: other, other: one})))
            if image is None or len(known) < len(touched):
                return None
            if _rank(option) < _rank(image):
                pairs.append((_rank(option), option.number, image.number))
        return [former for _, former, _ in sorted(pairs)], [latter for _, _, latter in sorted(pairs)]


def _rank(option: Option) -> tuple[int, list[int], int]:
    return option.step, [use.resource for use in option.mode.uses], option.number


def _swapped(mode: Mode, images: dict[int, int]) -> Mode:
    uses = tuple(use._replace(resource=images.get(use.resource, use.resource)) for use in mode.uses)
    return mode._replace(on=None if mode.on is None else images.get(mode.on, mode.on), uses=uses)
