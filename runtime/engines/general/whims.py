"""Moves that change how a fitted task is done: by whom, for how long, and whether it fills a buffer."""

from __future__ import annotations

from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.keeping import notes_of
from schedlang.runtime.engines.general.shifting import touch
from schedlang.runtime.engines.general.tables import PICKS, TRIED, Plant, Queue
from schedlang.runtime.engines.kernels.jit import any_size, below, compact, inlined
from schedlang.runtime.engines.kernels.records import NONE, Array, Record

# Unless the goal or a rule asks who does what, a task waits for a new member in one of this many moves.
_INSISTING = 8


@inlined
def forget_members(queue: Queue, at: int) -> None:
    notes = queue.notes[TRIED, notes_of(queue, at)]
    notes[the.CREW] = notes[the.SETUP_CREW] = NONE
    queue.steps[TRIED, at].whims &= ~the.INSISTS


@inlined
def _replace(plant: Plant, random: Array, need: Record, picks: Array) -> None:
    """A member who already has a place leaves it to be filled anew."""
    member = plant.rosters[need.first_member + below(random, need.member_stop - need.first_member)]
    for place in range(len(picks)):
        picks[place] = NONE if picks[place] == member else picks[place]
    picks[need.first_place + below(random, need.size)] = member


@compact
def change_whim(plant: Plant, queue: Queue, random: Array, at: int, lack: float) -> bool:
    """False if the task has nothing of the kind that was drawn."""
    state, step, notes = queue.states[0], queue.steps[TRIED, at], queue.notes[TRIED, notes_of(queue, at)]
    way, spec, kind = plant.ways[step.way], plant.specs[plant.extras[step.way].spec], below(random, 8)
    if kind == 0 and way.flags & the.STRETCHES and state.stretching:
        room = min(spec.most - way.length, 4 * int(state.usual_length) + notes[the.STRETCH] + step.end)
        options = 0, room, notes[the.STRETCH] + any_size(random, room), notes[the.STRETCH] + int(lack + 0.75)
        notes[the.STRETCH] = max(0, min(room, options[below(random, 4)]))
    elif kind == 1 and spec.first_keep < spec.keep_stop:
        keep = plant.keeps[spec.first_keep + below(random, spec.keep_stop - spec.first_keep)]
        if not keep.opens or (keep.need == NONE and not keep.may_be_empty):
            return False
        if keep.may_be_empty and (keep.need == NONE or below(random, 2)):
            step.whims ^= the.BARE
        else:
            _replace(plant, random, plant.needs[keep.need], notes[keep.slot + 1 : keep.slot + 1 + keep.units])
    elif kind == 2 and notes[the.SETUP_CREW] == spec.first_setup_need and spec.setup_places:
        need = plant.needs[spec.first_setup_need + below(random, spec.setup_need_stop - spec.first_setup_need)]
        _replace(plant, random, need, notes[spec.setup_slot : spec.setup_slot + spec.setup_places])
    elif kind > 2 and notes[the.CREW] == spec.first_need and spec.places:
        need = plant.needs[spec.first_need + below(random, spec.need_stop - spec.first_need)]
        _replace(plant, random, need, notes[PICKS : PICKS + spec.places])
    else:
        return False
    if kind:
        insists = below(random, 2 if state.members_matter else _INSISTING) == 0
        step.whims = step.whims & ~the.INSISTS | the.INSISTS * insists
    touch(state, step.position)
    return True
