"""Most activities that a move passes over find all as it was. A digest of what they depend on spares timing them again."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import PICKS, TRIAL, ActivityList, InstanceData
from schedlang.runtime.engines.general.constraints.duties import FAVOURITES
from schedlang.runtime.engines.general.constraints.holds import is_behind, other_time
from schedlang.runtime.engines.general.constraints.notes import is_void, notes_of
from schedlang.runtime.engines.general.constraints.stocks import BUCKETS
from schedlang.runtime.engines.general.constraints.unmixed import emptied
from schedlang.runtime.engines.general.timing.earliest import earliest_times
from schedlang.runtime.engines.kernels.jit import compact, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record

_MULTIPLIER = 0x2545F4914F6CDD1D


@inlined
def _mixed(digest: int, value: int) -> int:
    digest = (digest ^ value) * _MULTIPLIER
    # Without the mask the sign would be shifted in, and a number and its negative could come out alike.
    return digest ^ ((digest >> 32) & 0xFFFFFFFF)


@inlined
def _of_cells(digest: int, free: Array, first: int, stop: int, since: int) -> int:
    """Times before `since` make no difference."""
    for cell in range(first, stop):
        digest = _mixed(digest, max(since, free[unsigned(cell)]))
    return digest


@inlined
def _of_members(digest: int, data: InstanceData, free: Array, notes: Array, first: int, count: int, since: int) -> int:
    for place in range(first, first + count):
        member = notes[unsigned(place)]
        digest = _mixed(digest, member)
        if member != NONE:
            supply = data.resources[unsigned(member)]
            digest = _of_cells(digest, free, supply.first_unit, supply.unit_stop, since)
    return digest


@compact
def _of_rare_things(digest: int, data: InstanceData, solution: ActivityList, at: int, spec: Record, since: int) -> int:
    free, steps, notes = solution.free, solution.steps[TRIAL], solution.notes[TRIAL, notes_of(solution, at)]
    for flow in data.flows[spec.first_flow : spec.flow_stop]:
        channel = data.channels[flow.channel]
        if flow.lacks > 0:
            there = -free[channel.cell]
            for cell in range(channel.cell + BUCKETS, channel.cell + BUCKETS + 2 * channel.buckets, 2):
                there += free[cell + 1] * (free[cell] <= since)
                digest = digest if free[cell] <= since else _mixed(_mixed(digest, free[cell]), free[cell + 1])
            digest = _mixed(digest, there)
    for hold in data.holds[spec.first_hold : spec.hold_stop]:
        digest = _mixed(digest, other_time(steps, hold) if is_behind(solution, hold, at) and hold.opens else NONE)
        digest = _mixed(digest, is_void(data, steps, hold))
        if hold.opens and hold.crew == NONE:
            supply = data.resources[hold.resource]
            stop = (
                supply.unit_stop
                if supply.first_reduction < supply.reduction_stop
                else min(supply.unit_stop, supply.first_unit + hold.units)
            )
            digest = _of_cells(_mixed(digest, emptied(free, supply, hold.family)), free, supply.first_unit, stop, since)
        elif hold.opens:
            crew = data.crews[hold.crew]
            digest = _of_members(digest, data, free, notes, hold.slot + 1, hold.units, since)
            digest = _of_members(
                digest, data, free, data.rosters, crew.first_member, crew.member_stop - crew.first_member, since
            )
    for duty in data.duties[spec.first_duty : spec.duty_stop]:
        digest = _of_cells(digest, notes, spec.turn_slot, spec.turn_slot + FAVOURITES, NONE)
        for candidate in data.candidates[duty.first_candidate : duty.candidate_stop]:
            supply = data.resources[candidate.member]
            digest = _of_cells(digest, free, supply.first_unit, supply.unit_stop, since)
    for first, stop in ((spec.first_crew, spec.crew_stop), (spec.first_setup_crew, spec.setup_crew_stop)):
        for crew in data.crews[first : stop * notes[the.WAITED]]:
            count = crew.member_stop - crew.first_member
            digest = _of_members(digest, data, free, data.rosters, crew.first_member, count, since)
    return digest


@inlined
def _digest(
    asked: int,
    data: InstanceData,
    solution: ActivityList,
    at: int,
    mode: Record,
    spec: Record,
    notes: Array,
    start: int,
    gap: int,
) -> int:
    free, digest = solution.free, _mixed(_mixed(asked, notes[the.CREW]), notes[the.SETUP_CREW])
    for index in range(mode.first_use, mode.use_stop):
        use = data.uses[unsigned(index)]
        supply = data.resources[unsigned(use.resource)]
        stop = use.unit_stop if supply.first_reduction < supply.reduction_stop else use.first_unit + use.amount
        digest = _of_cells(digest, free, use.first_unit + use.amount - 1, stop, start)
        if supply.family_cell:
            digest = _mixed(digest, emptied(free, supply, data.extras[solution.steps[TRIAL, at].mode].family))
    digest = _of_members(digest, data, free, notes, PICKS, spec.places, start)
    if spec.attended and gap > 0:
        start = free[mode.reads]
        digest = _of_members(_mixed(digest, start), data, free, notes, spec.setup_slot, spec.setup_places, start)
        for index in range(spec.first_setup_claim, spec.setup_claim_stop):
            supply = data.resources[data.claims[index].resource]
            digest = _of_cells(digest, free, supply.first_unit, supply.unit_stop, start)
    if mode.flags & the.LOTS:
        digest = _mixed(digest, solution.steps[TRIAL, mode.previous].end)
    if spec.first_flow < spec.flow_stop or spec.first_hold < spec.hold_stop or notes[the.WAITED] or spec.most_turns:
        digest = _of_rare_things(digest, data, solution, at, spec, start)
    return digest


@inlined
def time_activity(
    data: InstanceData,
    solution: ActivityList,
    at: int,
    start: int,
    least: int,
    most: int,
    until: int,
    gap: int,
    setup_pauses: bool,
) -> None:
    """Sets the step's times and its notes, by `earliest_times`."""
    state, step, notes = solution.states[0], solution.steps[TRIAL, at], solution.notes[TRIAL, notes_of(solution, at)]
    mode, spec = data.modes[step.mode], data.specs[unsigned(data.extras[step.mode].spec)]
    if gap != NONE and solution.free[mode.reads] < the.FAR:
        start = max(start, solution.free[mode.reads] + gap)
    asked = _mixed(_mixed(_mixed(_mixed(1, start), step.mode), least + (most << 20)), until + (gap << 32))
    asked = _mixed(asked, 4 * step.decisions + 2 * setup_pauses + (solution.free[mode.reads] < the.FAR))
    state.blocks = 0
    for is_settled in range(2):
        digest = _digest(asked, data, solution, at, mode, spec, notes, start, gap) | 1
        if is_settled or digest == notes[the.DIGEST]:
            notes[the.DIGEST] = 0 if state.blocks or spec.lends else digest
            break
        times = earliest_times(data, solution, at, whole(step.mode), start, least, most, until, gap, setup_pauses)
        solution.draft[the.START], solution.draft[the.END] = times
        for index in range(len(notes)):
            notes[index] = solution.draft[index]
    step.start, step.end = notes[the.START], notes[the.END]
