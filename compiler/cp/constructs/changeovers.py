"""Attended setups: when they work, and what they hold. A machine's first state is an arc among the sequences."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from schedlang.compiler.cp.breaks import ALWAYS, Break, Need, breaks_among, open_time
from schedlang.compiler.cp.constructs.claims import Claim
from schedlang.compiler.cp.constructs.groups import Groups
from schedlang.compiler.cp.constructs.sequences import Sequences, Visit
from schedlang.compiler.cp.constructs.steps import Activities


class Setup(NamedTuple):
    """The attended setup that may lead to a visit. It either `pauses` over its breaks, or keeps clear of them."""

    number: int
    machine: int
    visit: Visit
    needs: list[Need]
    breaks: list[Break]
    pauses: bool


class Changeovers:
    def __init__(self, activities: Activities, sequences: Sequences, groups: Groups) -> None:
        self.activities = activities
        self.sequences = sequences
        self.groups = groups
        self.problem = problem = activities.problem
        self.setups: list[Setup] = []
        self.claims: list[Claim] = []
        chains = [c for c in sequences.chains if c.kind == "machine" and problem.resources[c.owner].attended]
        longest: dict[int, int] = {}
        for arc in sequences.arcs if chains else ():
            if isinstance(arc.gap, int):
                longest[arc.target] = max(longest.get(arc.target, 0), arc.gap)
        for chain in chains:
            for visit in (visit for visit in chain.visits if longest.get(visit.number)):
                self._add(chain.owner, visit, longest[visit.number])

    def _add(self, number: int, visit: Visit, longest: int) -> None:
        problem, activities, step = self.problem, self.activities, visit.activity
        machine, at = problem.resources[number], len(self.setups) + 1
        needed, named = f"sets_up[{at}]", {use.resource: use.amount for use in machine.setup_uses}
        picks = self.groups.staff(("setup", step), machine.setup_crews, named, needed)
        claim = Claim("setup", number, 1, f"setup_begin[{at}]", f"start[{step + 1}]", needed)
        self.claims += [claim._replace(resource=resource, amount=amount) for resource, amount in named.items()]
        for pick in picks:
            own = claim._replace(resource=pick.member, amount=problem.use_of(pick.member, pick.crew).amount)
            self.claims.append(own._replace(condition=f"picked[{pick.number}]", pick=pick.number))
        needs = [(own, ALWAYS) for own in (number, *named)] + [(p.member, f"picked[{p.number}]") for p in picks]
        pauses = problem.steps[step].pausable
        since = 0 if pauses else max(0, activities.earliest[step] - longest)
        breaks = breaks_among(problem, needs, since, activities.latest[step])
        self.setups.append(Setup(at, number, visit, needs, breaks, pauses and bool(breaks)))

    @cached_property
    def _by_visit(self) -> dict[int, Setup]:
        return {setup.visit.number: setup for setup in self.setups}

    def begins_from(self, machine: int, visit: Visit, time: str) -> str:
        """That the setup for the visit, or else its step, begins no sooner than this."""
        if setup := self._by_visit.get(visit.number):
            return f"{time} <= setup_begin[{setup.number}]"
        start, gap = f"start[{visit.activity + 1}]", f"gap_before[{visit.number}]"
        outages = next((breaks for chain, breaks in self.sequences.outages if chain.owner == machine), ())
        return f"{time} + {gap} <= {start}" + f" /\\ {gap} <= {open_time(time, start, outages)}" * bool(outages)

    @cached_property
    def pausing(self) -> dict[int, Setup]:
        """By visit."""
        return {setup.visit.number: setup for setup in self.setups if setup.pauses}

    def pausing_from_now(self) -> Iterator[tuple[int, Setup, int]]:
        """The arcs whose setup a pause might draw into the past, each with the start from which it is under way."""
        problem, sequences, pausing = self.problem, self.sequences, self.pausing
        for number, arc in enumerate(sequences.arcs if problem.now and pausing else (), 1):
            if arc.target in pausing and arc.gap:
                setup = pausing[arc.target]
                if arc.source == 0 or problem.has_begun(sequences.visits[arc.source - 1].activity):
                    step, never = problem.steps[setup.visit.activity], self.activities.horizon + 1
                    yield number, setup, min(never, problem.earliest_after_gap(step, setup.machine, never))
