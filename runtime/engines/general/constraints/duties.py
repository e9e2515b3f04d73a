"""Duties. A member stays until the step pauses or the shift ends, and is relieved by whoever has waited least.

From its `turn_slot` on, an activity's notes hold the members that it favours, and then its turns.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from schedlang.compiler.problem import Duty, Mode, Step, Window
from schedlang.compiler.problem.duties import changes_of_shift, off_duty, part_of, phases_of, understaffed
from schedlang.compiler.problem.windows import merged, within
from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import FAR, NEVER, ActivityList, InstanceData
from schedlang.runtime.engines.general.constraints.calendars import before_work, opening
from schedlang.runtime.engines.general.constraints.digests import of_cells
from schedlang.runtime.engines.general.constraints.groups import CrewTable
from schedlang.runtime.engines.general.constraints.resources import ResourceTable, claim_units, within_capacity
from schedlang.runtime.engines.kernels.jit import below, compact, inlined
from schedlang.runtime.engines.kernels.records import NONE, Array, Record, Rows
from schedlang.runtime.schedule import Turn

FAVOURITES = 4
DUTY, CANDIDATE, BEGIN, END, TURN_SIZE = range(5)


class DutyTable:
    def __init__(self, resources: ResourceTable, crews: CrewTable) -> None:
        self.resources, self.crews, self.equipment, self.problem = (
            resources,
            crews,
            resources.equipment,
            resources.problem,
        )
        self.phases = Rows("begin work calendar")
        self.rows = Rows("begin until size first_candidate candidate_stop is_named")
        self.candidates = Rows("member units amount calendar")
        self.fields_for, self._candidates, self._slots = (
            cache(self._add),
            cache(self._add_candidates),
            cache(self._slot_ends),
        )

    def note_count(self, step: Step) -> int:
        turns = [self.fields_for(mode, step.pausable)["most_turns"] for mode in step.modes if mode.duties]
        return FAVOURITES + TURN_SIZE * max(turns) if turns else 0

    def _add(self, mode: Mode, pausable: bool) -> dict[str, int]:
        problem, turns = self.problem, 0
        fields = {"first_phase": len(self.phases), "first_duty": len(self.rows)}
        for begin, until, duties, closed in phases_of(problem, mode):
            if not pausable:
                closed = merged(window for at in duties for window in understaffed(problem, mode.duties[at]))
            self.phases.add(begin=begin, work=until - begin, calendar=self.equipment.calendar_of(closed))
            for duty in map(mode.duties.__getitem__, duties):
                ends = self._slots(closed, duty._replace(begin=0, until=None))
                turns += duty.size * (
                    1 + int((np.searchsorted(ends, ends + until - begin) - np.arange(len(ends))).max())
                )
        named = {*(use.resource for use in mode.uses), *(duty.resource for duty in mode.duties)}
        for duty in mode.duties:
            barred = frozenset(named.intersection(problem.candidates_for(duty)) - {duty.resource})
            ranges = (*part_of(duty, mode), *self._candidates(duty._replace(begin=0, until=None), barred))
            names = "begin", "until", "first_candidate", "candidate_stop"
            self.rows.add(**dict(zip(names, ranges)), size=duty.size, is_named=duty.group is None)
        return fields | {"phase_stop": len(self.phases), "duty_stop": len(self.rows), "most_turns": turns}

    def _slot_ends(self, closed: tuple[Window, ...], duty: Duty) -> Array:
        """In working time, the moments at which a turn may have to end."""
        edges = sorted({*changes_of_shift(self.problem, duty), *(edge for window in closed for edge in window)})
        return np.cumsum([0, *(b - a for a, b in pairwise(edges) if not within(closed, a, b))])

    def _add_candidates(self, duty: Duty, barred: frozenset[int | None]) -> tuple[int, int]:
        members = (
            [duty.resource or 0] if duty.group is None else self.crews.rosters[slice(*self.crews.roster(duty.group))]
        )
        first = len(self.candidates)
        for member in (member for member in members if member not in barred):
            amount, closed = self.problem.resources[member].parts(duty.amount), off_duty(self.problem, duty, member)
            units, calendar = self.resources.units(member, amount), self.equipment.calendar_of(closed)
            self.candidates.add(member=member, amount=amount, units=units, calendar=calendar)
        return first, len(self.candidates)


def relieved_turns(data: InstanceData, spec: Record, notes: list[int]) -> Iterator[Turn]:
    first = spec["turn_slot"] + FAVOURITES
    for turn in range(first, first + TURN_SIZE * notes[the.TURNS], TURN_SIZE):
        duty, candidate, begin, end = notes[turn : turn + TURN_SIZE]
        if not data.duties["is_named"][duty]:
            yield Turn(duty - int(spec["first_duty"]), int(data.candidates["member"][candidate]), begin, end)


def favour_members_of(turns: Iterable[Turn], spec: Record, notes: Array) -> None:
    members = list(dict.fromkeys(turn.member for turn in turns))[: FAVOURITES * (spec["most_turns"] > 0)]
    notes[spec["turn_slot"] : spec["turn_slot"] + len(members)] = members


@inlined
def turns_in(spec: Record, notes: Array) -> range:
    first = spec.turn_slot + FAVOURITES
    return range(first, first + TURN_SIZE * notes[the.TURNS] * (spec.most_turns > 0), TURN_SIZE)


@inlined
def _stays_until(data: InstanceData, candidate: int, time: int) -> int:
    calendar = data.calendars[data.candidates[candidate].calendar]
    until: int = calendar.closes if opening(data.windows, calendar, time, 1) == time else time
    return until


@compact
def _relief(
    data: InstanceData, solution: ActivityList, free: Array, spec: Record, duty: Record, time: int
) -> tuple[int, int]:
    """The candidate who takes over at this time, or else NONE and when to try again."""
    draft, best, best_price, best_fit, soonest = solution.draft, NONE, 0.0, 0, NEVER
    for index in range(duty.first_candidate, duty.candidate_stop):
        candidate = data.candidates[index]
        supply = data.resources[candidate.member]
        last_turn = 0
        for turn in turns_in(spec, draft):
            if data.candidates[draft[turn + CANDIDATE]].member == candidate.member:
                last_turn = draft[turn + END]
        if last_turn > time:
            continue
        fit = max(last_turn, free[supply.first_unit + candidate.units - 1])
        comes = opening(data.windows, data.calendars[candidate.calendar], max(time, fit), 1) if fit < FAR else NEVER
        if comes > time:
            soonest = min(soonest, comes)
            continue
        # Someone who is partly in use already leaves the others whole.
        fit, price = (
            max(fit, min(time, free[supply.unit_stop - 1])),
            supply.busy_price + solution.states[0].traits.cost_weight * supply.rate,
        )
        for slot in range(spec.turn_slot, spec.turn_slot + FAVOURITES):
            price = -np.inf if draft[slot] == candidate.member else price
        if best == NONE or price < best_price or (price == best_price and fit > best_fit):
            best, best_price, best_fit = index, price, fit
    return best, soonest


@compact
def _staff(
    data: InstanceData, solution: ActivityList, free: Array, spec: Record, worked: int, time: int, end: int
) -> tuple[int, int]:
    """Fills the places of a stretch of work. Returns NONE, or the duty that cannot be staffed and when it might be."""
    draft = solution.draft
    while time < end:
        change = end
        for turn in turns_in(spec, draft):
            duty = data.duties[draft[turn + DUTY]]
            if worked < duty.until and (duty.is_named or draft[turn + END] == time):
                draft[turn + END] = min(end, _stays_until(data, draft[turn + CANDIDATE], time))
        for number in range(spec.first_duty, spec.duty_stop):
            duty = data.duties[number]
            missing = duty.size * (duty.begin <= worked < duty.until)
            for turn in turns_in(spec, draft):
                if draft[turn + DUTY] == number and draft[turn + END] > time:
                    missing, change = missing - 1, min(change, draft[turn + END])
            for _ in range(missing):
                candidate, soonest = (
                    (duty.first_candidate, NEVER) if duty.is_named else _relief(data, solution, free, spec, duty, time)
                )
                if candidate == NONE or draft[the.TURNS] == spec.most_turns:
                    return number, soonest if candidate == NONE else NEVER
                turn, until = (
                    spec.turn_slot + FAVOURITES + TURN_SIZE * draft[the.TURNS],
                    min(end, _stays_until(data, candidate, time)),
                )
                draft[turn + DUTY], draft[turn + CANDIDATE], draft[turn + BEGIN], draft[turn + END] = (
                    number,
                    candidate,
                    time,
                    until,
                )
                draft[the.TURNS], change = draft[the.TURNS] + 1, min(change, until)
        time = change
    return NONE, time


@inlined
def _start_for(data: InstanceData, mode: Record, duty: int, start: int, time: int) -> int:
    """The next start with which the duty begins no sooner than this."""
    before = data.duties[duty].begin
    if time < FAR and mode.flags & the.PAUSES:
        return max(start + 1, before_work(data.windows, data.calendars[mode.calendar], time, before))
    return max(start + 1, int(time - before))


@compact
def with_duties(
    data: InstanceData, solution: ActivityList, free: Array, mode: Record, spec: Record, start: int
) -> tuple[int, int]:
    """The start and the end, with the turns in the draft. Or else a later start that might do, and NONE."""
    draft, time, pauses = solution.draft, start, mode.flags & the.PAUSES != 0
    draft[the.TURNS] = 0
    for phase in data.phases[spec.first_phase : spec.phase_stop]:
        calendar, left = data.calendars[phase.calendar], phase.work
        while left:
            opens = opening(data.windows, calendar, time, 1 if pauses else left)
            if opens > time and (time == start or not pauses):
                return start + opens - time, NONE
            time = min(calendar.closes, opens + left)
            left -= time - opens
            duty, soonest = _staff(data, solution, free, spec, phase.begin, opens, time)
            if duty != NONE:
                return _start_for(data, mode, duty, start, soonest), NONE
    for turn in turns_in(spec, draft):
        candidate, begin = data.candidates[draft[turn + CANDIDATE]], draft[turn + BEGIN]
        comes = within_capacity(
            data, free, data.resources[candidate.member], candidate.units, begin, draft[turn + END] - begin
        )
        if comes > begin:
            return _start_for(data, mode, draft[turn + DUTY], start, comes), NONE
    return start, time


@compact
def take_turns(data: InstanceData, free: Array, spec: Record, notes: Array) -> int:
    """Returns by how much one comes too soon."""
    lack = 0
    for turn in turns_in(spec, notes):
        candidate = data.candidates[notes[turn + CANDIDATE]]
        supply = data.resources[candidate.member]
        lack = max(
            lack,
            claim_units(
                free, supply.first_unit, supply.unit_stop, candidate.units, notes[turn + BEGIN], notes[turn + END]
            ),
        )
    return lack


@inlined
def work_in(data: InstanceData, notes: Array, turn: int) -> int:
    duty = data.duties[notes[turn + DUTY]]
    work: int = duty.until - duty.begin if duty.is_named else notes[turn + END] - notes[turn + BEGIN]
    return work


@inlined
def digest_of_duties(digest: int, data: InstanceData, free: Array, spec: Record, notes: Array, since: int) -> int:
    for duty in data.duties[spec.first_duty : spec.duty_stop]:
        digest = of_cells(digest, notes, spec.turn_slot, spec.turn_slot + FAVOURITES, NONE)
        for candidate in data.candidates[duty.first_candidate : duty.candidate_stop]:
            supply = data.resources[candidate.member]
            digest = of_cells(digest, free, supply.first_unit, supply.unit_stop, since)
    return digest


@inlined
def change_favourite(data: InstanceData, spec: Record, notes: Array, random: Array) -> bool:
    """False if the duty that was drawn has no choice of members."""
    duty = data.duties[spec.first_duty + below(random, spec.duty_stop - spec.first_duty)]
    if duty.candidate_stop - duty.first_candidate < 2:
        return False
    candidate = data.candidates[duty.first_candidate + below(random, duty.candidate_stop - duty.first_candidate)]
    notes[spec.turn_slot + below(random, FAVOURITES)] = candidate.member if below(random, 2) else NONE
    return True
