"""Holds across steps. One takes its units when it opens, and they are free never until it closes."""

from __future__ import annotations

from collections.abc import Sequence

from schedlang.compiler.problem import Crew, Holding
from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import FAR, NEVER, TRIAL, ActivityList, InstanceData
from schedlang.runtime.engines.general.constraints.digests import mixed, of_cells, of_members
from schedlang.runtime.engines.general.constraints.groups import HELD, CrewTable, pick
from schedlang.runtime.engines.general.constraints.notes import is_void, notes_of
from schedlang.runtime.engines.general.constraints.precedences import push_later
from schedlang.runtime.engines.general.constraints.resources import ResourceTable, claim_units, within_capacity
from schedlang.runtime.engines.general.constraints.unmixed import emptied, fill_with
from schedlang.runtime.engines.kernels.jit import compact, flag, inlined, whole
from schedlang.runtime.engines.kernels.records import INFINITE, NONE, Array, Record, Rows


class HoldTable:
    """A row for each of a hold's two ends. `ranges` go by step, and `slots` by hold."""

    def __init__(self, resources: ResourceTable, crews: CrewTable) -> None:
        self.resources, self.crews, self.problem = resources, crews, resources.problem
        self.rows = Rows(
            "holding opens at_end other other_at_end resource amount units crew slot may_be_empty least lends family"
        )
        self.note_counts: dict[int, int] = {}
        self.slots: dict[int, int] = {}
        self.ranges = self._add_holds()

    def _add_holds(self) -> dict[int, tuple[int, int]]:
        """The notes of the step that opens a hold say whether it was served, and by which members."""
        by_activity: dict[int, list[tuple[int, bool]]] = {}
        for number, holding in enumerate(self.problem.holdings):
            opener = holding.begin.work.number
            self.slots[number] = self.note_counts.get(opener) or self.crews.note_count(opener)
            self.note_counts[opener] = self.slots[number] + 1 + holding.amount * (holding.group is not None)
            if opener == holding.end.work.number and holding.begin.at_end >= holding.end.at_end:
                continue
            by_activity.setdefault(opener, []).append((number, True))
            by_activity.setdefault(holding.end.work.number, []).append((number, False))
        ranges = {}
        for activity, ends in by_activity.items():
            first = len(self.rows)
            for number, opens in ends:
                self._add_hold(
                    activity, number, opens, [self.problem.holdings[at] for at, is_opener in ends if is_opener]
                )
            ranges[activity] = first, len(self.rows)
        return ranges

    def _add_hold(self, activity: int, number: int, opens: bool, opened: Sequence[Holding]) -> None:
        """A hold that ends here `lends` its units to the step, or to a hold that the step opens."""
        problem, holding = self.problem, self.problem.holdings[number]
        own, other = (holding.begin, holding.end) if opens else (holding.end, holding.begin)
        held, least = set(problem.candidates_for(holding)), self._least_length(holding)
        by_step = any(problem.may_involve(mode, at) for mode in problem.steps[activity].modes for at in held)
        later = {h.begin.at_end for h in opened if h is not holding and not held.isdisjoint(problem.candidates_for(h))}
        lends = (later == {True} and not by_step) if own.at_end else by_step or bool(later)
        self.rows.add(
            holding=number,
            opens=opens,
            at_end=own.at_end,
            other=other.work.number,
            other_at_end=other.at_end,
            resource=NONE if holding.resource is None else holding.resource,
            amount=holding.amount,
            units=holding.amount
            if holding.resource is None
            else self.resources.units(holding.resource, holding.amount),
            crew=NONE if holding.group is None else self.crews.crews_for((Crew(holding.group, holding.amount),))[0],
            slot=self.slots[number],
            family=self.resources.equipment.family_number(holding.family),
            may_be_empty=not least,
            least=max(1, least),
            lends=lends and not opens and other.work.number != activity,
        )

    def _least_length(self, holding: Holding) -> int:
        first, last, steps = holding.begin.work.number, holding.end.work.number, self.problem.steps
        job = self.problem.jobs[steps[first].job]
        if first != last and (steps[first].job != steps[last].job or job.kind != "route" or job.lots > 1):
            return 0
        covered = range(first + holding.begin.at_end, last + holding.end.at_end)
        sure = (steps[at] for at in covered if at in (first, last) or not steps[at].optional)
        return sum(min(mode.lengths[0] for mode in step.modes) for step in sure)


@inlined
def other_time(steps: Array, hold: Record) -> int:
    time: int = steps[hold.other].end if hold.other_at_end else steps[hold.other].start
    return time


@inlined
def is_behind(solution: ActivityList, hold: Record, at: int) -> bool:
    """Whether the hold's other step has been timed."""
    steps = solution.steps[TRIAL]
    return bool(steps[hold.other].position < min(steps[at].position, solution.states[0].size))


@compact
def opening_time(data: InstanceData, solution: ActivityList, free: Array, hold: Record, at: int, time: int) -> int:
    """The first time from this one on at which the hold can open, or never. The draft says if it is served then."""
    steps, draft, ends = solution.steps[TRIAL], solution.draft, NEVER
    draft[hold.slot] = False
    if is_behind(solution, hold, at):
        ends = other_time(steps, hold)
    if (
        is_void(data, steps, hold)
        or ends <= time
        or (hold.may_be_empty and steps[at].decisions & the.BARE and ends == NEVER)
    ):
        return time
    if hold.crew == NONE:
        length = hold.least if ends == NEVER else ends - time
        supply = data.resources[hold.resource]
        soonest = max(emptied(free, supply, hold.family), within_capacity(data, free, supply, hold.units, time, length))
    else:
        had, insists = (
            solution.notes[TRIAL, notes_of(solution, at)][hold.slot + 1 :],
            flag(steps[at].decisions & the.INSISTS),
        )
        picks = draft[hold.slot + 1 :]
        soonest = pick(data, solution, free, hold.crew, hold.crew + 1, had, picks, time, whole(0), whole(HELD), insists)
    draft[hold.slot] = soonest == time
    return min(soonest, ends)


@compact
def release(data: InstanceData, free: Array, hold: Record, notes: Array, time: int) -> None:
    """`notes` are those of the step that opened the hold."""
    for index in range(hold.units * notes[hold.slot]):
        supply = data.resources[hold.resource if hold.crew == NONE else notes[hold.slot + 1 + index]]
        for _ in range(1 if hold.crew == NONE else supply.unit_stop - supply.first_unit):
            unit = supply.unit_stop - 1
            if unit >= supply.first_unit and free[unit] >= FAR:
                while unit > supply.first_unit and free[unit - 1] > time:
                    free[unit], unit = free[unit - 1], unit - 1
                free[unit] = time


@compact
def with_loans(data: InstanceData, solution: ActivityList, spec: Record, at: int) -> None:
    """Fills `lent` with the state in which the holds that the activity closes have given it their units."""
    steps, lent = solution.steps[TRIAL], solution.lent
    for cell in range(len(lent)):
        lent[cell] = solution.free[cell]
    for hold in data.holds[spec.first_hold : spec.hold_stop]:
        if hold.lends and is_behind(solution, hold, at) and not is_void(data, steps, hold):
            release(
                data,
                lent,
                hold,
                solution.notes[TRIAL, notes_of(solution, hold.other)],
                whole(0) if hold.at_end else other_time(steps, hold),
            )


@compact
def open_and_close(data: InstanceData, solution: ActivityList, at: int, at_end: int) -> tuple[int, int]:
    """Returns the position to go back to, and by how much a hold opens too soon."""
    steps, free, activity, back, lack = solution.steps[TRIAL], solution.free, data.activities[at], INFINITE, 0
    time = steps[at].end if at_end else steps[at].start
    for opens in range(2):
        for hold in data.holds[activity.first_hold : activity.hold_stop]:
            if hold.opens != opens or hold.at_end != at_end or is_void(data, steps, hold):
                continue
            is_known = is_behind(solution, hold, at) or hold.other == at
            notes = solution.notes[TRIAL, notes_of(solution, at if opens else hold.other)]
            if opens and notes[hold.slot]:
                until = max(time, other_time(steps, hold)) if is_known else NEVER
                for index in range(1 if hold.crew == NONE else hold.units):
                    supply = data.resources[hold.resource if hold.crew == NONE else notes[hold.slot + 1 + index]]
                    units = hold.units if hold.crew == NONE else supply.unit_stop - supply.first_unit
                    lack = max(lack, fill_with(free, supply, hold.family, time) * (until > time))
                    lack = max(
                        lack,
                        claim_units(free, supply.first_unit, supply.unit_stop, units, time, until) * (until > time),
                    )
            elif not opens and is_known and notes[hold.slot]:
                if hold.other != at:
                    release(data, free, hold, notes, max(time, other_time(steps, hold)))
            elif not opens and is_known and hold.may_be_empty and time > other_time(steps, hold):
                back = min(
                    back, push_later(data, solution, at, hold.other, time - other_time(steps, hold), whole(NONE))
                )
    return back, lack


@inlined
def digest_of_holds(digest: int, data: InstanceData, solution: ActivityList, at: int, spec: Record, since: int) -> int:
    free, steps, notes = solution.free, solution.steps[TRIAL], solution.notes[TRIAL, notes_of(solution, at)]
    for hold in data.holds[spec.first_hold : spec.hold_stop]:
        digest = mixed(digest, other_time(steps, hold) if is_behind(solution, hold, at) and hold.opens else NONE)
        digest = mixed(digest, is_void(data, steps, hold))
        if hold.opens and hold.crew == NONE:
            supply = data.resources[hold.resource]
            stop = (
                supply.unit_stop
                if supply.first_reduction < supply.reduction_stop
                else min(supply.unit_stop, supply.first_unit + hold.units)
            )
            digest = of_cells(mixed(digest, emptied(free, supply, hold.family)), free, supply.first_unit, stop, since)
        elif hold.opens:
            crew = data.crews[hold.crew]
            digest = of_members(digest, data, free, notes, hold.slot + 1, hold.units, since)
            digest = of_members(
                digest, data, free, data.rosters, crew.first_member, crew.member_stop - crew.first_member, since
            )
    return digest
