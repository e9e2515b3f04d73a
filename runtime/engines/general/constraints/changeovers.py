"""Attended setups, which need their machine's open time and may need setters."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import FAR, TRIAL, ActivityList, InstanceData
from schedlang.runtime.engines.general.constraints.calendars import after_work, leaving_work, list_calendars, opening
from schedlang.runtime.engines.general.constraints.groups import STARTING, WORKING, free_from, pick, reserve
from schedlang.runtime.engines.general.constraints.notes import notes_of
from schedlang.runtime.engines.general.constraints.resources import within_capacity
from schedlang.runtime.engines.kernels.jit import compact, flag, whole
from schedlang.runtime.engines.kernels.records import Array


@compact
def after_setup(
    data: InstanceData, solution: ActivityList, free: Array, at: int, number: int, start: int, gap: int, pauses: bool
) -> int:
    """The first start that an attended setup allows."""
    mode, extra, state, draft, listed = (
        data.modes[number],
        data.extras[number],
        solution.states[0],
        solution.draft,
        solution.listed,
    )
    spec, notes = data.specs[extra.spec], solution.notes[TRIAL, notes_of(solution, at)]
    picks, claims = (
        draft[spec.setup_slot : spec.setup_slot + spec.setup_places],
        data.claims[spec.first_setup_claim : spec.setup_claim_stop],
    )
    soonest = max(free[mode.reads], state.traits.now if mode.flags & the.FROM_NOW and start < extra.limit else 0)
    insists = flag(solution.steps[TRIAL, at].decisions & the.INSISTS)
    had = notes[spec.setup_slot : len(notes) * (notes[the.SETUP_CREW] == spec.first_setup_crew)]
    list_calendars(data, listed, spec.setup_calendar, had[: len(picks) * insists])
    if pauses:
        begin = leaving_work(data, listed, soonest, start, gap)
    else:
        begin = opening(data.windows, data.calendars[spec.setup_calendar], max(soonest, start - gap), gap)
    if len(picks):
        reserve(data, solution, spec.first_setup_claim, spec.setup_claim_stop)
        presence, draft[the.SETUP_CREW] = whole(STARTING if pauses else WORKING), spec.first_setup_crew
        wanted = pick(
            data, solution, free, spec.first_setup_crew, spec.setup_crew_stop, had, picks, begin, gap, presence, insists
        )
        if wanted > begin:
            draft[the.WAITED] = True
            return max(start + 1, wanted + gap)
        for crew in data.crews[spec.first_setup_crew : spec.setup_crew_stop]:
            for member in picks[crew.first_place : crew.first_place + crew.size]:
                soonest = max(soonest, free_from(free, data.resources[member], crew))
        list_calendars(data, listed, spec.setup_calendar, picks)
        begin = leaving_work(data, listed, soonest, start, gap) if pauses else begin
    draft[the.SETUP_BEGIN] = begin
    for claim in claims:
        begin = within_capacity(data, free, data.resources[claim.resource], claim.units, begin, max(gap, start - begin))
    wanted = after_work(data, listed, begin, gap) if pauses and begin < FAR else begin + gap
    return max(wanted, start + (begin > draft[the.SETUP_BEGIN]))
