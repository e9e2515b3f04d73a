"""When a fitted task can start, given all that it waits for. Nothing changes but the queue's draft of its notes.

Each demand names the first start that it could live with, until all agree. One that none would do is a trouble.
"""

from __future__ import annotations

from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.calendars import (
    after_work,
    leaving_work,
    list_calendars,
    opening,
    within_capacity,
    work_between,
)
from schedlang.runtime.engines.general.crews import NAMED, STARTING, WORKING, pick, reserve, set_aside
from schedlang.runtime.engines.general.keeping import is_void, notes_of, opening_time, with_loans
from schedlang.runtime.engines.general.placing import previous_present, ready_by_arcs
from schedlang.runtime.engines.general.tables import FAR, NEVER, PICKS, TRIED, Plant, Queue
from schedlang.runtime.engines.general.tanks import when_there
from schedlang.runtime.engines.kernels.jit import compact, flag, inlined, unsigned, whole
from schedlang.runtime.engines.kernels.records import NONE, Array, Record


@inlined
def ready_for(plant: Plant, queue: Queue, at: int, way: Record) -> int:
    """As far as dates, routes and arcs go."""
    steps = queue.steps[TRIED]
    step, ready = steps[at], steps[way.previous].end
    if way.flags & the.LOTS:
        earlier = previous_present(plant.tasks, steps, at)
        ready = 0 if earlier == len(plant.tasks) else queue.notes[TRIED, steps[earlier].first_note + the.FIRST_PART]
    if way.flags & the.LINKED:
        ready = max(ready, ready_by_arcs(plant, steps, at, way.length))
    start: int = max(way.release, step.floor, ready)
    return start


@inlined
def _raised(state: Record, start: int, wanted: int) -> int:
    if wanted >= FAR:
        state.troubles += 1
        return start
    return max(start, wanted)


@compact
def _after_setup(
    plant: Plant, queue: Queue, free: Array, at: int, number: int, start: int, gap: int, pauses: bool
) -> int:
    """The first start that an attended setup allows."""
    way, extra, state, draft, listed = (
        plant.ways[number],
        plant.extras[number],
        queue.states[0],
        queue.draft,
        queue.listed,
    )
    spec, notes = plant.specs[extra.spec], queue.notes[TRIED, notes_of(queue, at)]
    picks, claims = (
        draft[spec.setup_slot : spec.setup_slot + spec.setup_places],
        plant.claims[spec.first_setup_claim : spec.setup_claim_stop],
    )
    soonest = max(free[way.reads], state.now if way.flags & the.FROM_NOW and start < extra.limit else 0)
    insists = flag(queue.steps[TRIED, at].whims & the.INSISTS)
    had = notes[spec.setup_slot : len(notes) * (notes[the.SETUP_CREW] == spec.first_setup_need)]
    list_calendars(plant, listed, spec.setup_calendar, had[: len(picks) * insists])
    if pauses:
        begin = leaving_work(plant, listed, soonest, start, gap)
    else:
        begin = opening(plant.windows, plant.calendars[spec.setup_calendar], max(soonest, start - gap), gap)
    if len(picks):
        reserve(plant, queue, spec.first_setup_claim, spec.setup_claim_stop)
        duty, draft[the.SETUP_CREW] = whole(STARTING if pauses else WORKING), spec.first_setup_need
        wanted = pick(
            plant, queue, free, spec.first_setup_need, spec.setup_need_stop, had, picks, begin, gap, duty, insists
        )
        if wanted > begin:
            draft[the.WAITED] = True
            return max(start + 1, wanted + gap)
        for member in picks:
            soonest = max(soonest, free[plant.gear[member].first_unit])
        list_calendars(plant, listed, spec.setup_calendar, picks)
        begin = leaving_work(plant, listed, soonest, start, gap) if pauses else begin
    draft[the.SETUP_BEGIN] = begin
    for claim in claims:
        begin = within_capacity(plant, free, plant.gear[claim.resource], claim.units, begin, max(gap, start - begin))
    wanted = after_work(plant, listed, begin, gap) if pauses and begin < FAR else begin + gap
    return max(wanted, start + (begin > draft[the.SETUP_BEGIN]))


@inlined
def _with_crews(plant: Plant, queue: Queue, free: Array, at: int, number: int, start: int, work: int) -> int:
    """The start if it finds its members then, or a later one. It waits for a shift if a pause would cost more."""
    way, extra, steps = plant.ways[number], plant.extras[number], queue.steps[TRIED]
    spec, notes, insists = (
        plant.specs[extra.spec],
        queue.notes[TRIED, notes_of(queue, at)],
        steps[at].whims & the.INSISTS != 0,
    )
    had, picks = (
        notes[PICKS : len(notes) * (notes[the.CREW] == spec.first_need)],
        queue.draft[PICKS : PICKS + spec.places],
    )
    duty, length, unpaused = whole(WORKING if work else NAMED), work, NEVER
    queue.draft[the.CREW] = spec.first_need
    if way.flags & the.PAUSES:
        duty, length = whole(STARTING if insists else WORKING), min(work, plant.calendars[way.calendar].closes - start)
    while True:
        reserve(plant, queue, extra.first_claim, extra.claim_stop)
        for keep in plant.keeps[spec.first_keep : spec.keep_stop * (not steps[at].whims & the.BARE)]:
            if keep.opens and not keep.at_end and keep.need == NONE and not is_void(plant, steps, keep):
                set_aside(queue, keep.resource)
        wanted = pick(plant, queue, free, spec.first_need, spec.need_stop, had, picks, start, length, duty, insists)
        if wanted == start or duty != WORKING or not way.flags & the.PAUSES:
            break
        duty, unpaused = whole(STARTING), wanted
    if wanted == start and unpaused < FAR:
        list_calendars(plant, queue.listed, whole(way.calendar), picks)
        return unpaused if unpaused + work < after_work(plant, queue.listed, start, work) else start
    return wanted


@compact
def _by_stocks_and_holds(plant: Plant, queue: Queue, free: Array, spec: Record, at: int, time: int, at_end: int) -> int:
    """The first start, or end, that they allow. What may yet be mended by pushing the task is only a doubt."""
    state = queue.states[0]
    for flow in plant.flows[spec.first_flow : spec.flow_stop]:
        if flow.lacks > 0 and flow.at_end == at_end:
            channel = plant.channels[flow.channel]
            wanted = when_there(plant, free, channel, flow.lacks, time)
            if wanted >= FAR and channel.tight < NEVER and when_there(plant, free, channel, channel.tight, time) < FAR:
                state.doubts += 1
            else:
                time = _raised(state, time, wanted)
    for keep in plant.keeps[spec.first_keep : spec.keep_stop]:
        if keep.opens and keep.at_end == at_end:
            wanted = opening_time(plant, queue, free, keep, at, time)
            state.doubts += wanted >= FAR and keep.may_be_empty
            time = time if wanted >= FAR and keep.may_be_empty else _raised(state, time, wanted)
    return time


@inlined
def _by_uses(plant: Plant, state: Record, free: Array, way: Record, start: int, length: int) -> int:
    for index in range(way.first_hold, way.hold_stop):
        hold = plant.holds[unsigned(index)]
        gear, held = plant.gear[hold.resource], (length if hold.until < 0 else hold.until) - hold.begin
        wanted = free[unsigned(hold.first_unit + hold.amount - 1)]
        if gear.first_reduction < gear.reduction_stop:
            wanted = within_capacity(plant, free, gear, hold.amount, start + hold.begin, held)
        start = _raised(state, start, wanted - hold.begin)
        if hold.calendar:
            start = opening(plant.windows, plant.calendars[hold.calendar], start + hold.begin, held) - hold.begin
    return start


@inlined
def _start_leaving(plant: Plant, listed: Array, pauses: bool, start: int, time: int, work: int) -> int:
    """The first start that leaves no more than this much work before the time."""
    return leaving_work(plant, listed, start, time, work) if pauses else max(start, time - work)


@compact
def settle(
    plant: Plant,
    queue: Queue,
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
    way, extra, state, draft, listed = (
        plant.ways[number],
        plant.extras[number],
        queue.states[0],
        queue.draft,
        queue.listed,
    )
    spec, notes, steps, pauses = (
        plant.specs[extra.spec],
        queue.notes[TRIED, notes_of(queue, at)],
        queue.steps[TRIED],
        way.flags & the.PAUSES != 0,
    )
    if spec.lends:
        with_loans(plant, queue, spec, at)
    free, picks = queue.lent if spec.lends else queue.free, draft[PICKS : PICKS + spec.places]
    for index in range(len(notes)):
        draft[index] = notes[index]
    draft[the.WAITED] = False
    has_more = spec.first_flow < spec.flow_stop or spec.first_keep < spec.keep_stop
    while True:
        state.troubles = state.doubts = 0
        if gap != NONE:
            start = _raised(state, start, free[way.reads] + gap)
        start = start if pauses else max(start, until - most)
        work = least if pauses else max(least, until - start)
        start = settled = (
            opening(plant.windows, plant.calendars[way.calendar], start, 1 if pauses else work) if work else start
        )
        work = least if pauses else max(least, until - start)
        start = _by_uses(plant, state, free, way, start, work)
        if start > settled:
            continue
        if spec.places:
            start = _raised(state, start, _with_crews(plant, queue, free, at, number, start, work))
            draft[the.WAITED] |= start > settled
        elif has_more:
            reserve(plant, queue, extra.first_claim, extra.claim_stop)
        if has_more and start == settled:
            start = _by_stocks_and_holds(plant, queue, free, spec, at, start, whole(False))
        if start > settled:
            continue
        end = start + work
        if pauses:
            list_calendars(plant, listed, whole(way.calendar), picks[: len(picks) * (state.troubles == 0)])
            work = max(least, work_between(plant, listed, start, until - 1) + 1) if until > start else least
            end = after_work(plant, listed, start, work)
            if work > most:
                start = leaving_work(plant, listed, start, end, most)
            start = max(start, _by_uses(plant, state, free, way, settled, end - settled))
        draft[the.WORK], draft[the.SETUP_BEGIN] = work, settled
        if way.flags & the.LOTS:
            part = -(-work // spec.lots)
            draft[the.FIRST_PART] = after_work(plant, listed, settled, part) if pauses else settled + part
            start = _start_leaving(plant, listed, pauses, start, steps[way.previous].end, work - part)
        if has_more:
            state.stamp += 1
            wanted = _by_stocks_and_holds(plant, queue, free, spec, at, end, whole(True))
            if wanted > end:
                start = max(
                    settled + 1,
                    _start_leaving(plant, listed, pauses, start, wanted - 1, work - 1) if pauses else wanted - work,
                )
        if spec.attended and gap > 0 and start == settled:
            start = _raised(state, start, _after_setup(plant, queue, free, at, number, start, gap, setup_pauses))
        if start == settled:
            return start, end
