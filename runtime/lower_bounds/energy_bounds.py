"""Work that has to be done whatever is chosen, and how soon resources can have done it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from schedlang.compiler.problem import Mode, Number, Problem, Resource
from schedlang.compiler.problem.windows import gaps
from schedlang.compiler.structure.exclusions import is_whole
from schedlang.compiler.structure.network import Network

MOST_GROUPS = 200
UNREACHABLE = 2**60


class Energy(NamedTuple):
    head: int
    work: int
    tail: int


def pooled(loads: Sequence[Energy]) -> Energy:
    return Energy(min(load.head for load in loads), sum(load.work for load in loads), min(load.tail for load in loads))


def end_after(load: Energy, resources: Iterable[Resource], heeds_windows: bool = True) -> int:
    """When all is over at the soonest, if the resources share the work with all the capacity that they have."""
    changes: Counter[int] = Counter({load.head: 0})
    for resource in resources:
        closed = resource.unavailable if heeds_windows else ()
        parts = [(0, None, -resource.capacity), *resource.reductions]
        for start, end, missing in parts:
            for opens, closes in gaps(closed, max(start, load.head), UNREACHABLE if end is None else end):
                changes[opens] -= missing
                changes[closes] += missing
    time, left, there = load.head, load.work, 0
    for moment in sorted(changes):
        if left <= there * (moment - time):
            return time + (-(-left // there) if left else 0) + load.tail
        time, left, there = moment, left - there * (moment - time), there + changes[moment]
    # The work can never be done. That is for a complete search to say.
    return 0


def crew_limits(problem: Problem, loads: Mapping[int, Energy], bound: int) -> Iterator[int]:
    """From the work that the members of a group have to share, or those of all groups."""
    modes = {step: problem.steps[step].modes for step in loads}
    asked = {crew.group for own in modes.values() for mode in own for crew in mode.crews}
    teams = {group: frozenset(problem.groups[group].members) for group in sorted(asked)}
    for pool in {*list(teams.values())[:MOST_GROUPS], frozenset[int]().union(*teams.values())} if teams else ():
        within = {group for group, members in teams.items() if members <= pool}
        works = {step: min(_places(m, pool, within) * m.lengths[bound] for m in own) for step, own in modes.items()}
        if shares := [loads[step]._replace(work=work) for step, work in works.items() if work]:
            yield end_after(pooled(shares), (problem.resources[member] for member in pool))


def _places(mode: Mode, members: frozenset[int], groups: set[int]) -> int:
    named = {use.resource for use in mode.uses if use.resource in members and is_whole(use)}
    return len(named) + sum(crew.size for crew in mode.crews if crew.group in groups and is_whole(crew))


def hold_limits(network: Network, loads: Mapping[int, Energy]) -> Iterator[int]:
    """From the holds that go forward along a route, for as long as the steps in between take. For crisp times."""
    problem, kept = network.problem, dict[tuple[int, ...], list[Energy]]()
    for holding in problem.holdings:
        first, last = holding.begin.work.number, holding.end.work.number
        job = problem.job_of(first)
        is_chain = job is problem.job_of(last) and (first == last or (job.kind == "route" and job.lots == 1))
        if is_chain and first in loads and last in loads:
            path = job.activities
            covered = path[path.index(first) + holding.begin.at_end : path.index(last) + holding.end.at_end]
            if length := sum(loads[activity].work for activity in covered if activity in loads):
                head = loads[first].head + loads[first].work * holding.begin.at_end
                tail = loads[last].tail + loads[last].work * (not holding.end.at_end)
                kept.setdefault(problem.candidates_for(holding), []).append(Energy(head, length * holding.amount, tail))
    for members, own in kept.items():
        yield end_after(pooled(own), (problem.resources[member] for member in members), heeds_windows=False)


def by_ovens(problem: Problem, steps: Iterable[int]) -> dict[frozenset[int], list[int]]:
    """The steps that are sure to be in a load, by the machines that they can go on."""
    ovens = {at for at, machine in enumerate(problem.resources) if machine.loads}
    found: dict[frozenset[int], list[int]] = {}
    for step in steps if ovens else ():
        modes = problem.steps[step].modes
        if all(mode.on in ovens for mode in modes):
            found.setdefault(frozenset(mode.on or 0 for mode in modes), []).append(step)
    return found


def time_in_loads(problem: Problem, ovens: Iterable[int], steps: Iterable[int]) -> int:
    """The least that the loads last together: as if a step could be split, and each family's longest went in first."""
    room = max(limits.most for at in ovens if (limits := problem.resources[at].loads))
    timed = ((min(mode.duration for mode in problem.steps[at].modes), problem.steps[at]) for at in steps)
    total, free = 0, dict[str | None, Number]()
    for length, step in sorted(timed, key=lambda pair: -pair[0]):
        size = min(step.size, room)
        if step.family not in free or free[step.family] < size:
            total, free[step.family] = total + length, free.get(step.family, 0) + room
        free[step.family] -= size
    return total


def oven_limits(problem: Problem, loads: Mapping[int, Energy]) -> Iterator[int]:
    groups = by_ovens(problem, loads)
    for pool in {*list(groups)[:MOST_GROUPS], frozenset[int]().union(*groups)} if groups else ():
        steps = [step for ovens, own in groups.items() if ovens <= pool for step in own]
        load = pooled([loads[step] for step in steps])._replace(work=time_in_loads(problem, pool, steps))
        yield end_after(load, (problem.resources[oven] for oven in pool))
