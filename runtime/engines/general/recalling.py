"""Most tasks that a move passes over find all as it was. A digest of what they depend on spares timing them again."""

from __future__ import annotations

from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.fittings import BUCKETS
from schedlang.runtime.engines.general.keeping import is_behind, is_void, notes_of, other_time
from schedlang.runtime.engines.general.settling import settle
from schedlang.runtime.engines.general.tables import PICKS, TRIED, Plant, Queue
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
def _of_members(digest: int, plant: Plant, free: Array, notes: Array, first: int, count: int, since: int) -> int:
    for place in range(first, first + count):
        member = notes[unsigned(place)]
        time = 0 if member == NONE else max(since, free[unsigned(plant.gear[unsigned(member)].first_unit)])
        digest = _mixed(_mixed(digest, member), time)
    return digest


@compact
def _of_rare_things(digest: int, plant: Plant, queue: Queue, at: int, spec: Record, since: int) -> int:
    free, steps, notes = queue.free, queue.steps[TRIED], queue.notes[TRIED, notes_of(queue, at)]
    for flow in plant.flows[spec.first_flow : spec.flow_stop]:
        channel = plant.channels[flow.channel]
        if flow.lacks > 0:
            there = -free[channel.cell]
            for cell in range(channel.cell + BUCKETS, channel.cell + BUCKETS + 2 * channel.buckets, 2):
                there += free[cell + 1] * (free[cell] <= since)
                digest = digest if free[cell] <= since else _mixed(_mixed(digest, free[cell]), free[cell + 1])
            digest = _mixed(digest, there)
    for keep in plant.keeps[spec.first_keep : spec.keep_stop]:
        digest = _mixed(digest, other_time(steps, keep) if is_behind(queue, keep, at) and keep.opens else NONE)
        digest = _mixed(digest, is_void(plant, steps, keep))
        if keep.opens and keep.need == NONE:
            gear = plant.gear[keep.resource]
            stop = (
                gear.unit_stop
                if gear.first_reduction < gear.reduction_stop
                else min(gear.unit_stop, gear.first_unit + keep.units)
            )
            digest = _of_cells(digest, free, gear.first_unit, stop, since)
        elif keep.opens:
            need = plant.needs[keep.need]
            digest = _of_members(digest, plant, free, notes, keep.slot + 1, keep.units, since)
            digest = _of_members(
                digest, plant, free, plant.rosters, need.first_member, need.member_stop - need.first_member, since
            )
    for first, stop in ((spec.first_need, spec.need_stop), (spec.first_setup_need, spec.setup_need_stop)):
        for need in plant.needs[first : stop * notes[the.WAITED]]:
            count = need.member_stop - need.first_member
            digest = _of_members(digest, plant, free, plant.rosters, need.first_member, count, since)
    return digest


@inlined
def _digest(
    asked: int, plant: Plant, queue: Queue, at: int, way: Record, spec: Record, notes: Array, start: int, gap: int
) -> int:
    free, digest = queue.free, _mixed(_mixed(asked, notes[the.CREW]), notes[the.SETUP_CREW])
    for index in range(way.first_hold, way.hold_stop):
        hold = plant.holds[unsigned(index)]
        gear = plant.gear[unsigned(hold.resource)]
        stop = hold.unit_stop if gear.first_reduction < gear.reduction_stop else hold.first_unit + hold.amount
        digest = _of_cells(digest, free, hold.first_unit + hold.amount - 1, stop, start)
    digest = _of_members(digest, plant, free, notes, PICKS, spec.places, start)
    if spec.attended and gap > 0:
        start = free[way.reads]
        digest = _of_members(_mixed(digest, start), plant, free, notes, spec.setup_slot, spec.setup_places, start)
        for index in range(spec.first_setup_claim, spec.setup_claim_stop):
            gear = plant.gear[plant.claims[index].resource]
            digest = _of_cells(digest, free, gear.first_unit, gear.unit_stop, start)
    if way.flags & the.LOTS:
        digest = _mixed(digest, queue.steps[TRIED, way.previous].end)
    if spec.first_flow < spec.flow_stop or spec.first_keep < spec.keep_stop or notes[the.WAITED]:
        digest = _of_rare_things(digest, plant, queue, at, spec, start)
    return digest


@inlined
def time_task(
    plant: Plant, queue: Queue, at: int, start: int, least: int, most: int, until: int, gap: int, setup_pauses: bool
) -> None:
    """Sets the step's times and its notes, by `settle`."""
    state, step, notes = queue.states[0], queue.steps[TRIED, at], queue.notes[TRIED, notes_of(queue, at)]
    way, spec = plant.ways[step.way], plant.specs[unsigned(plant.extras[step.way].spec)]
    if gap != NONE and queue.free[way.reads] < the.FAR:
        start = max(start, queue.free[way.reads] + gap)
    asked = _mixed(_mixed(_mixed(_mixed(1, start), step.way), least + (most << 20)), until + (gap << 32))
    asked = _mixed(asked, 4 * step.whims + 2 * setup_pauses + (queue.free[way.reads] < the.FAR))
    state.troubles = 0
    for is_settled in range(2):
        digest = _digest(asked, plant, queue, at, way, spec, notes, start, gap) | 1
        if is_settled or digest == notes[the.DIGEST]:
            notes[the.DIGEST] = 0 if state.troubles or spec.lends else digest
            break
        times = settle(plant, queue, at, whole(step.way), start, least, most, until, gap, setup_pauses)
        queue.draft[the.START], queue.draft[the.END] = times
        for index in range(len(notes)):
            notes[index] = queue.draft[index]
    step.start, step.end = notes[the.START], notes[the.END]
