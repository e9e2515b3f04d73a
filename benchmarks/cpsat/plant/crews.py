"""Crews. Members that are alike form a team, which is one cumulative resource; they get their names afterwards."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

from benchmarks.cpsat.plant.calendars import Closed
from schedlang import Problem
from schedlang.compiler.problem import Crew

# Each set of groups gets a cumulative of its own, if there are no more groups than this.
MOST_GROUPS_IN_SETS = 5


class Call(NamedTuple):
    """For each of its crews, how many come from each team. `owner` is the field and the key in a Schedule."""

    owner: tuple[str, int]
    crews: Sequence[Crew]
    counts: list[dict[int, Any]]
    when: Any
    span: tuple[Any, Any, Any]


class Crews:
    def __init__(self, model: Any, problem: Problem) -> None:
        self.model, self.problem = model, problem
        named = {use.resource for step in problem.steps for mode in step.modes for use in mode.uses}
        named |= {use.resource for machine in problem.resources for use in machine.setup_uses}
        named |= {holding.resource for holding in problem.holdings if holding.resource is not None}
        teams: dict[object, list[int]] = defaultdict(list)
        for at, resource in enumerate(problem.resources):
            if groups := tuple(at in group.members for group in problem.groups):
                teams[at if at in named else (groups, resource.unavailable)].append(at)
        # By the first member, whose number stands for the team.
        self.teams = {members[0]: members for members in teams.values()}
        self.calls: list[Call] = []

    def call(
        self, owner: tuple[str, int], crews: Sequence[Crew], when: Any, span: tuple[Any, Any, Any], claims: Any
    ) -> dict[Closed, Any]:
        """Adds the teams' shares to `claims`. Returns for each calendar whether someone who has it is picked."""
        model, problem = self.model, self.problem
        counts = []
        for crew in crews:
            able = (team for team in self.teams if team in problem.groups[crew.group].members)
            counts.append({team: model.new_int_var(0, min(crew.size, len(self.teams[team])), "") for team in able})
            model.add(sum(counts[-1].values()) == crew.size * when)
        self.calls.append(Call(owner, crews, counts, when, span))
        present: dict[Closed, list[Any]] = defaultdict(list)
        for team in sorted(set[int]().union(*counts)):
            shares, most = [own[team] for own in counts if team in own], len(self.teams[team])
            is_there, amount = shares[0], 1
            if len(shares) > 1 or min(most, max(crew.size for crew in crews)) > 1:
                is_there, amount = model.new_bool_var(""), model.new_int_var(1, most, "") if most > 1 else 1
                model.add(sum(shares) == amount).only_enforce_if(is_there)
                model.add(sum(shares) == 0).only_enforce_if(~is_there)
            claims[team].append((model.new_optional_interval_var(*span, is_there, ""), amount))
            present[problem.resources[team].unavailable].append(is_there)
        calendars = {closed: model.new_bool_var("") for closed in present}
        for closed, flag in calendars.items():
            model.add_max_equality(flag, present[closed])
        return calendars

    def add_implied_limits(self) -> None:
        """Any groups together give no more than they have members. This propagates before anyone is picked."""
        groups = sorted({crew.group for call in self.calls for crew in call.crews})
        sizes = range(1, len(groups) + 1) if len(groups) <= MOST_GROUPS_IN_SETS else (1, len(groups))
        intervals = [self.model.new_optional_interval_var(*call.span, call.when, "") for call in self.calls]
        for chosen in (chosen for size in sizes for chosen in combinations(groups, size)):
            needs = [sum(crew.size for crew in call.crews if crew.group in chosen) for call in self.calls]
            members = {member for group in chosen for member in self.problem.groups[group].members}
            own = [interval for interval, need in zip(intervals, needs) if need]
            self.model.add_cumulative(own, list(filter(None, needs)), len(members))

    def picks(self, solver: Any) -> dict[str, dict[int, tuple[int, ...]]]:
        """In the order of time, each call takes those of a team who have been free for longest."""
        picks: dict[str, dict[int, tuple[int, ...]]] = {"crews": {}, "setup_crews": {}, "hold_crews": {}}
        free_at: dict[int, int] = defaultdict(int)
        for call in sorted(self.calls, key=lambda call: solver.value(call.span[0])):
            if solver.value(call.when):
                waiting = {team: sorted(members, key=free_at.__getitem__) for team, members in self.teams.items()}
                teams = (team for own in call.counts for team, count in own.items() for _ in range(solver.value(count)))
                picks[call.owner[0]][call.owner[1]] = members = tuple(waiting[team].pop(0) for team in teams)
                if solver.value(call.span[1]):
                    free_at.update(dict.fromkeys(members, solver.value(call.span[2])))
        return picks
