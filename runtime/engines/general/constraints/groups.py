"""Picks members from groups. An activity keeps those it has while they are free, so that a move changes few others."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from itertools import accumulate

from schedlang.compiler.problem import Crew, Problem
from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import FAR, NEVER, PICKS, TRIAL, UNTIL_END, ActivityList, InstanceData
from schedlang.runtime.engines.general.constraints.calendars import after_work, list_calendars, opening
from schedlang.runtime.engines.general.constraints.notes import is_void, notes_of
from schedlang.runtime.engines.general.constraints.resources import claim_units
from schedlang.runtime.engines.kernels.jit import compact, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record, Rows, appended

# What is asked of a member: to work throughout, to be there at the start, only to be free, or nothing.
WORKING, STARTING, HELD, NAMED = range(4)


class CrewTable:
    """The members of each crew's group stand in `rosters`, the least useful first."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.rows = Rows("first_member member_stop first_place size begin until", "share")
        self.rosters: list[int] = []
        self.crews_for, self.roster = cache(self._add_crews), cache(self._add_roster)
        self._worth = self._worth_of_members()

    def _worth_of_members(self) -> dict[int, float]:
        """How much of the demand on its groups falls on each member."""
        problem, demand, worth = self.problem, defaultdict[int, float](float), defaultdict[int, float](float)
        has_crews = any(mode.crews for step in problem.steps for mode in step.modes) if problem.groups else False
        for step in problem.steps if has_crews else ():
            for mode in step.modes:
                for use in mode.uses:
                    worth[use.resource] += mode.duration / len(step.modes)
                for crew in mode.crews:
                    demand[crew.group] += crew.size * float(crew.share) * mode.duration / len(step.modes)
        for number, group in enumerate(problem.groups):
            for member in group.members:
                worth[member] += (1 + demand[number]) / len(group.members)
        return worth

    def _add_roster(self, group: int) -> tuple[int, int]:
        members = self.problem.groups[group].members
        return appended(
            self.rosters, sorted(members, key=lambda at: (self._worth[at], self.problem.resources[at].rate))
        )

    def _add_crews(self, crews: tuple[Crew, ...]) -> tuple[int, int]:
        first = len(self.rows)
        for crew, place in zip(crews, accumulate((crew.size for crew in crews), initial=0)):
            members = dict(zip(("first_member", "member_stop"), self.roster(crew.group)))
            until = UNTIL_END if crew.until is None else crew.until
            self.rows.add(
                **members, first_place=place, size=crew.size, begin=crew.begin, until=until, share=float(crew.share)
            )
        return first, len(self.rows)

    def setup_slot(self, activity: int) -> int:
        return PICKS + max(count_places(mode.crews) for mode in self.problem.steps[activity].modes)

    def note_count(self, activity: int) -> int:
        """Up to the last member of a setup's crew."""
        machines = (self.problem.resources[m.on] for m in self.problem.steps[activity].modes if m.on is not None)
        return self.setup_slot(activity) + max((count_places(machine.setup_crews) for machine in machines), default=0)


def count_places(crews: Iterable[Crew]) -> int:
    return sum(crew.size for crew in crews)


@inlined
def share_of(count: int, crew: Record) -> int:
    """Of a member's units or parts, rounded up."""
    return 1 if count == 1 else int(count * crew.share - 1e-9) + 1


@inlined
def free_from(free: Array, supply: Record, crew: Record) -> int:
    time: int = free[unsigned(supply.first_unit + share_of(supply.unit_stop - supply.first_unit, crew) - 1)]
    return time


@inlined
def _soonest(data: InstanceData, free: Array, crew: Record, member: int, start: int, length: int, presence: int) -> int:
    """The first start from this one on that suits the member."""
    if presence == NAMED:
        return start
    supply = data.resources[unsigned(member)]
    begin: int = max(start + crew.begin, free_from(free, supply, crew))
    if supply.calendar and presence != HELD and begin < FAR:
        held = 1 if presence == STARTING else (length if crew.until < 0 else crew.until) - crew.begin
        begin = opening(data.windows, data.calendars[unsigned(supply.calendar)], begin, held)
    soonest: int = begin - crew.begin
    return soonest


@inlined
def _seat(solution: ActivityList, picks: Array, member: int, crew: int, place: int) -> None:
    seat = solution.seats[unsigned(member)]
    seat.stamp, seat.crew, seat.place, picks[place] = solution.states[0].stamp, crew, place, member


@inlined
def set_aside(solution: ActivityList, member: int) -> None:
    solution.seats[member].stamp, solution.seats[member].crew = solution.states[0].stamp, NONE


@inlined
def reserve(data: InstanceData, solution: ActivityList, first_claim: int, claim_stop: int) -> None:
    """Empties all seats, and keeps from them those whom these claims name."""
    solution.states[0].stamp += 1
    for index in range(first_claim, claim_stop):
        set_aside(solution, data.claims[unsigned(index)].resource)


@compact
def _make_room(
    data: InstanceData,
    solution: ActivityList,
    free: Array,
    first: int,
    stop: int,
    root: int,
    place: int,
    picks: Array,
    start: int,
    length: int,
    presence: int,
) -> int:
    """Fills the place with a member of another crew, whom a free one replaces in turn. Else says when to try again."""
    trail, stamp, reached, soonest = solution.trail, solution.states[0].stamp, 1, NEVER
    trail[0].crew, trail[0].place = root, place
    for index in range(stop - first):
        if index == reached:
            break
        crew = data.crews[trail[index].crew]
        for member in data.rosters[crew.first_member : crew.member_stop]:
            seat = solution.seats[member]
            is_seated = seat.stamp == stamp
            is_known = is_seated and not first <= seat.crew < stop
            for other in trail[: reached * is_seated]:
                is_known |= other.crew == seat.crew
            if is_known:
                continue
            time = _soonest(data, free, crew, member, start, length, presence)
            if time > start:
                soonest = min(soonest, time)
            elif is_seated:
                trail[reached].crew, trail[reached].place, trail[reached].parent = seat.crew, seat.place, index
                reached += 1
            else:
                at, newcomer = index, member
                while True:
                    replaced = picks[trail[at].place]
                    _seat(solution, picks, newcomer, trail[at].crew, trail[at].place)
                    if at == 0:
                        return start
                    at, newcomer = trail[at].parent, replaced
    return soonest


@compact
def pick(
    data: InstanceData,
    solution: ActivityList,
    free: Array,
    first: int,
    stop: int,
    had: Array,
    picks: Array,
    start: int,
    length: int,
    presence: int,
    insists: bool,
) -> int:
    """Fills `picks` for these needs. Returns the start if that works, and else a later one that might."""
    stamp, wanted, missing = solution.states[0].stamp, start, 0
    for number in range(first, stop):
        crew = data.crews[number]
        for place in range(crew.first_place, crew.first_place + crew.size):
            member, picks[place] = had[place] if len(had) else NONE, NONE
            if member != NONE and solution.seats[unsigned(member)].stamp != stamp:
                time = _soonest(data, free, crew, member, start, length, presence)
                if time == start:
                    _seat(solution, picks, member, number, place)
                elif insists and time < FAR:
                    wanted = max(wanted, time)
            missing += picks[place] == NONE
    for number in range(first, stop * (missing > 0 and wanted == start)):
        crew = data.crews[number]
        index = crew.first_member
        for place in range(crew.first_place, crew.first_place + crew.size):
            while picks[place] == NONE and index < crew.member_stop:
                member, index = data.rosters[unsigned(index)], index + 1
                is_free = solution.seats[unsigned(member)].stamp != stamp
                if is_free and _soonest(data, free, crew, member, start, length, presence) == start:
                    _seat(solution, picks, member, number, place)
            if picks[place] == NONE:
                wanted = _make_room(data, solution, free, first, stop, number, place, picks, start, length, presence)
                if wanted > start:
                    return wanted
    for member in picks[: data.crews[stop - 1].first_place + data.crews[stop - 1].size]:
        if member != NONE:
            solution.seats[unsigned(member)].crew = NONE
    return wanted


@inlined
def occupy(
    data: InstanceData, free: Array, first: int, stop: int, notes: Array, slot: int, start: int, end: int
) -> int:
    """Returns by how much it comes too soon, as it may if the activity holds one of the members too."""
    lack = 0
    for number in range(first, stop):
        crew = data.crews[unsigned(number)]
        for place in range(slot + crew.first_place, slot + crew.first_place + crew.size):
            supply, until = (
                data.resources[unsigned(notes[unsigned(place)])],
                end if crew.until < 0 else start + crew.until,
            )
            units = share_of(supply.unit_stop - supply.first_unit, crew)
            lack = max(lack, claim_units(free, supply.first_unit, supply.unit_stop, units, start + crew.begin, until))
    return lack


@inlined
def with_crews(
    data: InstanceData, solution: ActivityList, free: Array, at: int, number: int, start: int, work: int
) -> int:
    """The start if it finds its members then, or a later one. It waits for a shift if a pause would cost more."""
    mode, extra, steps = data.modes[number], data.extras[number], solution.steps[TRIAL]
    spec, notes, insists = (
        data.specs[extra.spec],
        solution.notes[TRIAL, notes_of(solution, at)],
        steps[at].decisions & the.INSISTS != 0,
    )
    had, picks = (
        notes[PICKS : len(notes) * (notes[the.CREW] == spec.first_crew)],
        solution.draft[PICKS : PICKS + spec.places],
    )
    presence, length, unpaused = whole(WORKING if work else NAMED), work, NEVER
    solution.draft[the.CREW] = spec.first_crew
    if mode.flags & the.PAUSES:
        presence, length = (
            whole(STARTING if insists else WORKING),
            min(work, data.calendars[mode.calendar].closes - start),
        )
    while True:
        reserve(data, solution, extra.first_claim, extra.claim_stop)
        for hold in data.holds[spec.first_hold : spec.hold_stop * (not steps[at].decisions & the.BARE)]:
            if hold.opens and not hold.at_end and hold.crew == NONE and not is_void(data, steps, hold):
                set_aside(solution, hold.resource)
        wanted = pick(
            data, solution, free, spec.first_crew, spec.crew_stop, had, picks, start, length, presence, insists
        )
        if wanted == start or presence != WORKING or not mode.flags & the.PAUSES:
            break
        presence, unpaused = whole(STARTING), wanted
    if wanted == start and unpaused < FAR:
        list_calendars(data, solution.listed, whole(mode.calendar), picks)
        return unpaused if unpaused + work < after_work(data, solution.listed, start, work) else start
    return wanted
