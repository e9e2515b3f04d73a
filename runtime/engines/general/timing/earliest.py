"""When a constrained activity can start, given all that it waits for. Nothing changes but the list's draft of its notes.

Each demand names the first start that it could live with, until all agree. One that none would do is a trouble.
"""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import FAR, NEVER, PICKS, TRIAL, ActivityList, InstanceData
from schedlang.runtime.engines.general.constraints.calendars import (
    after_work,
    leaving_work,
    list_calendars,
    opening,
    work_between,
)
from schedlang.runtime.engines.general.constraints.changeovers import after_setup
from schedlang.runtime.engines.general.constraints.duties import with_duties
from schedlang.runtime.engines.general.constraints.groups import reserve, with_crews
from schedlang.runtime.engines.general.constraints.holds import opening_time, with_loans
from schedlang.runtime.engines.general.constraints.notes import notes_of
from schedlang.runtime.engines.general.constraints.resources import within_capacity
from schedlang.runtime.engines.general.constraints.stocks import when_there
from schedlang.runtime.engines.general.constraints.unmixed import emptied
from schedlang.runtime.engines.kernels.jit import compact, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@inlined
def _raised(state: Record, start: int, wanted: int) -> int:
    if wanted >= FAR:
        state.blocks += 1
        return start
    return max(start, wanted)


@compact
def _by_stocks_and_holds(
    data: InstanceData, solution: ActivityList, free: Array, spec: Record, at: int, time: int, at_end: int
) -> int:
    """The first start, or end, that they allow. What may yet be mended by pushing the activity is only a doubt."""
    state = solution.states[0]
    for flow in data.flows[spec.first_flow : spec.flow_stop]:
        if flow.lacks > 0 and flow.at_end == at_end:
            channel = data.channels[flow.channel]
            wanted = when_there(data, free, channel, flow.lacks, time)
            if wanted >= FAR and channel.tight < NEVER and when_there(data, free, channel, channel.tight, time) < FAR:
                state.doubts += 1
            else:
                time = _raised(state, time, wanted)
    for hold in data.holds[spec.first_hold : spec.hold_stop]:
        if hold.opens and hold.at_end == at_end:
            wanted = opening_time(data, solution, free, hold, at, time)
            state.doubts += wanted >= FAR and hold.may_be_empty
            time = time if wanted >= FAR and hold.may_be_empty else _raised(state, time, wanted)
    return time


@inlined
def _by_uses(data: InstanceData, state: Record, free: Array, mode: Record, family: int, start: int, length: int) -> int:
    for index in range(mode.first_use, mode.use_stop):
        use = data.uses[unsigned(index)]
        supply, held = data.resources[use.resource], (length if use.until < 0 else use.until) - use.begin
        wanted = free[unsigned(use.first_unit + use.amount - 1)]
        if supply.first_reduction < supply.reduction_stop:
            wanted = within_capacity(data, free, supply, use.amount, start + use.begin, held)
        start = _raised(state, start, max(wanted, emptied(free, supply, family)) - use.begin)
        if use.calendar:
            start = opening(data.windows, data.calendars[use.calendar], start + use.begin, held) - use.begin
    return start


@inlined
def _start_leaving(data: InstanceData, listed: Array, pauses: bool, start: int, time: int, work: int) -> int:
    """The first start that leaves no more than this much work before the time."""
    return leaving_work(data, listed, start, time, work) if pauses else max(start, time - work)


@compact
def earliest_slot(
    data: InstanceData,
    solution: ActivityList,
    at: int,
    number: int,
    start: int,
    least: int,
    most: int,
    until: int,
    gap: int,
    setup_pauses: bool,
) -> tuple[int, int]:
    """The start and the end of from `least` to `most` work that lasts `until` then. A `gap` of NONE joins a load."""
    mode, extra, state, draft, listed = (
        data.modes[number],
        data.extras[number],
        solution.states[0],
        solution.draft,
        solution.listed,
    )
    spec, notes, steps, pauses = (
        data.specs[extra.spec],
        solution.notes[TRIAL, notes_of(solution, at)],
        solution.steps[TRIAL],
        mode.flags & the.PAUSES != 0,
    )
    if spec.lends:
        with_loans(data, solution, spec, at)
    free, picks = solution.lent if spec.lends else solution.free, draft[PICKS : PICKS + spec.places]
    for index in range(len(notes)):
        draft[index] = notes[index]
    draft[the.WAITED] = draft[the.TURNS] = 0
    has_more = spec.first_flow < spec.flow_stop or spec.first_hold < spec.hold_stop
    while True:
        state.blocks = state.doubts = 0
        if gap != NONE:
            start = _raised(state, start, free[mode.reads] + gap)
        start = start if pauses else max(start, until - most)
        work = least if pauses else max(least, until - start)
        start = settled = (
            opening(data.windows, data.calendars[mode.calendar], start, 1 if pauses else work) if work else start
        )
        work = least if pauses else max(least, until - start)
        start = _by_uses(data, state, free, mode, extra.family, start, work)
        if start > settled:
            continue
        if spec.places:
            start = _raised(state, start, with_crews(data, solution, free, at, number, start, work))
            draft[the.WAITED] |= start > settled
        elif has_more:
            reserve(data, solution, extra.first_claim, extra.claim_stop)
        if has_more and start == settled:
            start = _by_stocks_and_holds(data, solution, free, spec, at, start, whole(False))
        if start > settled:
            continue
        end = start + work
        if pauses:
            list_calendars(data, listed, whole(mode.calendar), picks[: len(picks) * (state.blocks == 0)])
            work = max(least, work_between(data, listed, start, until - 1) + 1) if until > start else least
            end = after_work(data, listed, start, work)
            if work > most:
                start = leaving_work(data, listed, start, end, most)
        if spec.most_turns:
            wanted, with_pauses = with_duties(data, solution, free, mode, spec, settled)
            start, end = _raised(state, start, wanted), max(end, with_pauses)
        if pauses:
            start = max(start, _by_uses(data, state, free, mode, extra.family, settled, end - settled))
        draft[the.WORK], draft[the.SETUP_BEGIN] = work, settled
        if mode.flags & the.LOTS:
            part = -(-work // spec.lots)
            draft[the.FIRST_PART] = after_work(data, listed, settled, part) if pauses else settled + part
            start = _start_leaving(data, listed, pauses, start, steps[mode.previous].end, work - part)
        if has_more:
            state.stamp += 1
            wanted = _by_stocks_and_holds(data, solution, free, spec, at, end, whole(True))
            if wanted > end:
                start = max(
                    settled + 1,
                    _start_leaving(data, listed, pauses, start, wanted - 1, work - 1) if pauses else wanted - work,
                )
        if spec.attended and gap > 0 and start == settled:
            start = _raised(
                state, start, after_setup(data, solution, solution.free, at, number, start, gap, setup_pauses)
            )
        if start == settled:
            return start, end
