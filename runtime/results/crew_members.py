"""Which places the members that a result names fill, in steps, setups and holds."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

from schedlang.compiler.problem import Crew, Holding, Mode, Number, Problem, Use
from schedlang.compiler.structure.matching import seated
from schedlang.runtime.checker.timeline import picked

Members = tuple[int, ...]
MOST_SEATINGS = 24


def staffed(problem: Problem, mode: Mode, members: Members) -> Mode:
    """With the members, if they are known, as uses like any other."""
    return mode._replace(uses=mode.uses + picked(problem, mode.crews, members), crews=()) if members else mode


def named_in(problem: Problem, mode: Mode) -> tuple[Use, ...]:
    """What a result lists under `uses`: also those who have a duty by name, but no regular hours."""
    uses = (use for use in mode.uses if problem.resources[use.resource].hours_of is None)
    duties = ((duty.resource, duty) for duty in mode.duties if duty.resource is not None)
    return *uses, *(Use(at, problem.resources[at].parts(duty.amount), duty.begin, duty.until) for at, duty in duties)


def held(problem: Problem, uses: Iterable[Use]) -> dict[str, Number]:
    """By name, the most that the uses take of each resource, in its own unit."""
    amounts: dict[str, Number] = {}
    for use in uses:
        if (resource := problem.resources[use.resource]).hours_of is None:
            amounts[resource.name] = max(amounts.get(resource.name, 0), use.amount * resource.unit)
    return amounts


def stocked(problem: Problem, amounts: Iterable[tuple[int, int]]) -> dict[str, Number]:
    return {problem.stocks[stock].name: amount * problem.stocks[stock].unit for stock, amount in amounts}


def left_over(named: Iterable[Use], stated: Iterable[int]) -> list[int]:
    """The stated resources that are not among the named ones, and so must be members."""
    taken = {use.resource for use in named}
    return [resource for resource in stated if resource not in taken]


def seatings(problem: Problem, crews: Sequence[Crew], members: Sequence[int]) -> list[Members]:
    """The ways to give each member a place that differ in who works when. The order as stated comes first."""
    places = [crew for crew in crews for _ in range(crew.size)]
    if len(places) != len(members):
        return []
    groups = [problem.groups[crew.group].members for crew in places]
    in_order = all(member in group for member, group in zip(members, groups))
    first = tuple(members) if in_order else _matched(groups, members)
    if first is None:
        return []
    found, times = [first], [(crew.begin, crew.until) for crew in places]
    seen = {frozenset(zip(first, times))}
    for seating in islice(found, MOST_SEATINGS) if len(set(times)) > 1 else ():
        for one, other in ((a, b) for b in range(len(places)) for a in range(b) if times[a] != times[b]):
            rest = [at for at in range(len(places)) if at != other]
            others = _matched([groups[at] for at in rest], [seating[at] for at in range(len(places)) if at != one])
            if others is not None and seating[one] in groups[other]:
                moved = (*others[:other], seating[one], *others[other:])
                if (key := frozenset(zip(moved, times))) not in seen:
                    seen.add(key)
                    found.append(moved)
    return found[:MOST_SEATINGS]


def _matched(groups: Sequence[Members], members: Sequence[int]) -> Members | None:
    seats = seated(groups, members)
    return tuple(seats[place] for place in range(len(groups))) if len(seats) == len(members) else None


def steps_of(problem: Problem, holding: Holding) -> tuple[str, str]:
    """A hold is known by the two steps that it lies between."""
    return problem.name_of(holding.begin.work), problem.name_of(holding.end.work)


def hold_entries(
    problem: Problem, entries: Sequence[Mapping[str, Any]], lasting: Iterable[int]
) -> dict[int, list[Mapping[str, Any]]]:
    """Deals a result's `holds` out to the holdings, first to the `lasting` ones. Some entries may fit none."""
    waiting: dict[tuple[str, str], list[Mapping[str, Any]]] = {}
    for entry in entries:
        waiting.setdefault((entry["from"], entry["to"]), []).append(entry)
    dealt: dict[int, list[Mapping[str, Any]]] = {}
    for number in dict.fromkeys([*lasting, *range(len(problem.holdings))]):
        holding = problem.holdings[number]
        names = {problem.resources[at].name for at in problem.candidates_for(holding)}
        own, group = waiting.get(steps_of(problem, holding), []), holding.group
        stated_group = None if group is None else problem.groups[group].name
        fitting: dict[str, Mapping[str, Any]] = {}
        for entry in sorted(own, key=lambda entry: entry.get("group") not in (None, stated_group)):
            if entry["resource"] in names:
                fitting.setdefault(entry["resource"], entry)
        dealt[number] = list(fitting.values())[: 1 if group is None else holding.amount]
        for entry in dealt[number]:
            own.remove(entry)
    return dealt
