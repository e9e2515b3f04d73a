"""Moves that change how a constrained activity is done: by whom, for how long, and whether it fills a buffer."""

from __future__ import annotations

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import PICKS, TRIAL, ActivityList, InstanceData
from schedlang.runtime.engines.general.constraints.duties import change_favourite
from schedlang.runtime.engines.general.constraints.notes import notes_of
from schedlang.runtime.engines.general.operators.edits import touch
from schedlang.runtime.engines.kernels.jit import any_size, below, compact, inlined
from schedlang.runtime.engines.kernels.records import NONE, Array, Record

# Unless the goal or a rule asks who does what, an activity waits for a new member in one of this many moves.
_INSISTING = 8


@inlined
def forget_members(solution: ActivityList, at: int) -> None:
    notes = solution.notes[TRIAL, notes_of(solution, at)]
    notes[the.CREW] = notes[the.SETUP_CREW] = NONE
    solution.steps[TRIAL, at].decisions &= ~the.INSISTS


@inlined
def _replace(data: InstanceData, random: Array, crew: Record, picks: Array) -> None:
    """A member who already has a place leaves it to be filled anew."""
    member = data.rosters[crew.first_member + below(random, crew.member_stop - crew.first_member)]
    for place in range(len(picks)):
        picks[place] = NONE if picks[place] == member else picks[place]
    picks[crew.first_place + below(random, crew.size)] = member


@compact
def change_decision(data: InstanceData, solution: ActivityList, random: Array, at: int, lack: float) -> bool:
    """False if the activity has nothing of the kind that was drawn."""
    state, step, notes = solution.states[0], solution.steps[TRIAL, at], solution.notes[TRIAL, notes_of(solution, at)]
    mode, spec, kind = data.modes[step.mode], data.specs[data.extras[step.mode].spec], below(random, 8)
    if kind == 0 and mode.flags & the.STRETCHES and state.traits.stretching:
        room = min(spec.most - mode.length, 4 * int(state.traits.usual_length) + notes[the.STRETCH] + step.end)
        options = 0, room, notes[the.STRETCH] + any_size(random, room), notes[the.STRETCH] + int(lack + 0.75)
        notes[the.STRETCH] = max(0, min(room, options[below(random, 4)]))
    elif kind == 1 and spec.first_hold < spec.hold_stop:
        hold = data.holds[spec.first_hold + below(random, spec.hold_stop - spec.first_hold)]
        if not hold.opens or (hold.crew == NONE and not hold.may_be_empty):
            return False
        if hold.may_be_empty and (hold.crew == NONE or below(random, 2)):
            step.decisions ^= the.BARE
        else:
            _replace(data, random, data.crews[hold.crew], notes[hold.slot + 1 : hold.slot + 1 + hold.units])
    elif kind == 2 and notes[the.SETUP_CREW] == spec.first_setup_crew and spec.setup_places:
        crew = data.crews[spec.first_setup_crew + below(random, spec.setup_crew_stop - spec.first_setup_crew)]
        _replace(data, random, crew, notes[spec.setup_slot : spec.setup_slot + spec.setup_places])
    elif kind > 2 and notes[the.CREW] == spec.first_crew and spec.places:
        crew = data.crews[spec.first_crew + below(random, spec.crew_stop - spec.first_crew)]
        _replace(data, random, crew, notes[PICKS : PICKS + spec.places])
    elif kind > 2 and spec.most_turns:
        if not change_favourite(data, spec, notes, random):
            return False
    else:
        return False
    if kind:
        insists = below(random, 2 if state.traits.members_matter else _INSISTING) == 0
        step.decisions = step.decisions & ~the.INSISTS | the.INSISTS * insists
    touch(state, step.position)
    return True
