"""Most activities that a move passes over find all as it was. A digest of what they depend on spares timing them again."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import PICKS, TRIAL, ActivityList, InstanceData
from schedlang.runtime.engines.general.constraints.digests import mixed, of_cells, of_members
from schedlang.runtime.engines.general.constraints.duties import digest_of_duties
from schedlang.runtime.engines.general.constraints.holds import digest_of_holds
from schedlang.runtime.engines.general.constraints.notes import notes_of
from schedlang.runtime.engines.general.constraints.stocks import digest_of_flows
from schedlang.runtime.engines.general.constraints.unmixed import emptied
from schedlang.runtime.engines.general.timing.earliest import earliest_slot
from schedlang.runtime.engines.kernels.jit import compact, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@compact
def _of_rare_things(digest: int, data: InstanceData, solution: ActivityList, at: int, spec: Record, since: int) -> int:
    free, notes = solution.free, solution.notes[TRIAL, notes_of(solution, at)]
    digest = digest_of_flows(digest, data, free, spec, since)
    digest = digest_of_holds(digest, data, solution, at, spec, since)
    digest = digest_of_duties(digest, data, free, spec, notes, since)
    for first, stop in ((spec.first_crew, spec.crew_stop), (spec.first_setup_crew, spec.setup_crew_stop)):
        for crew in data.crews[first : stop * notes[the.WAITED]]:
            count = crew.member_stop - crew.first_member
            digest = of_members(digest, data, free, data.rosters, crew.first_member, count, since)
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
    free, digest = solution.free, mixed(mixed(asked, notes[the.CREW]), notes[the.SETUP_CREW])
    for index in range(mode.first_use, mode.use_stop):
        use = data.uses[unsigned(index)]
        supply = data.resources[unsigned(use.resource)]
        stop = use.unit_stop if supply.first_reduction < supply.reduction_stop else use.first_unit + use.amount
        digest = of_cells(digest, free, use.first_unit + use.amount - 1, stop, start)
        if supply.family_cell:
            digest = mixed(digest, emptied(free, supply, data.extras[solution.steps[TRIAL, at].mode].family))
    digest = of_members(digest, data, free, notes, PICKS, spec.places, start)
    if spec.attended and gap > 0:
        start = free[mode.reads]
        digest = of_members(mixed(digest, start), data, free, notes, spec.setup_slot, spec.setup_places, start)
        for index in range(spec.first_setup_claim, spec.setup_claim_stop):
            supply = data.resources[data.claims[index].resource]
            digest = of_cells(digest, free, supply.first_unit, supply.unit_stop, start)
    if mode.flags & the.LOTS:
        digest = mixed(digest, solution.steps[TRIAL, mode.previous].end)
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
    """Sets the step's times and its notes, by `earliest_slot`."""
    state, step, notes = solution.states[0], solution.steps[TRIAL, at], solution.notes[TRIAL, notes_of(solution, at)]
    mode, spec = data.modes[step.mode], data.specs[unsigned(data.extras[step.mode].spec)]
    if gap != NONE and solution.free[mode.reads] < the.FAR:
        start = max(start, solution.free[mode.reads] + gap)
    asked = mixed(mixed(mixed(mixed(1, start), step.mode), least + (most << 20)), until + (gap << 32))
    asked = mixed(asked, 4 * step.decisions + 2 * setup_pauses + (solution.free[mode.reads] < the.FAR))
    state.blocks = 0
    for is_settled in range(2):
        digest = _digest(asked, data, solution, at, mode, spec, notes, start, gap) | 1
        if is_settled or digest == notes[the.DIGEST]:
            notes[the.DIGEST] = 0 if state.blocks or spec.lends else digest
            break
        times = earliest_slot(data, solution, at, whole(step.mode), start, least, most, until, gap, setup_pauses)
        solution.draft[the.START], solution.draft[the.END] = times
        for index in range(len(notes)):
            notes[index] = solution.draft[index]
    step.start, step.end = notes[the.START], notes[the.END]
