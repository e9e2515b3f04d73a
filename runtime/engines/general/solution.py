"""A worker's activity list, and the state of its search."""

from __future__ import annotations

from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import CREW, NEVER, PICKS, ActivityList
from schedlang.runtime.engines.general.constraints.duties import relieved_turns
from schedlang.runtime.engines.general.parameters import Moves
from schedlang.runtime.engines.general.problem_data.instance import Instance
from schedlang.runtime.engines.kernels.records import NONE, Array, Rows, records
from schedlang.runtime.schedule import Picks, Turn

# A mark is kept after one activity for every so many cells, so that marks cost less than the timing between them.
CELLS_PER_ACTIVITY, LEAST_STRIDE = 6, 3
# Timing a constrained activity takes as long as this many others on top.
CONSTRAINED_COST = 3

# Room for the activities that one move looks at.
MOST_FOUND = 256


def _group(whole: str, real: str = "") -> Any:
    return Rows(whole, real).array().dtype


def _state() -> Any:
    """Moves may touch the positions from `low` to `size`, and a trial has changed those from `first` to `stop`."""
    return (
        Rows(
            "low size first stop stride trial patience effort round_length next_save stamp is_choice is_fuzzy costly"
            # Timing an activity meets `blocks`, which are violations, and `doubts`, which a push may settle.
            " blocks doubts handles_loads changes_profiles suspects conflicts",
            "rating own_violation shared_violation best best_violation goal",
            traits=_group(
                "adds_up has_rules measures_activities measures_jobs is_plain by_jobs has_notes has_loads has_projects"
                " pays members_matter stretching is_just_in_time step_count now stir far_moves",
                "usual_length cost_weight",
            ),
            energy=_group("", "temperature penalty leeway surrogate_weight pressure utilisation_penalty idle_share"),
            shares=_group("", " ".join(field.name for field in fields(Moves))),
            # Work that would start from `end` on is deferred.
            window=_group("start end"),
            # The certainty is 1 - doubt / out_of.
            fuzzy=_group("guarded doubt out_of leans keeps_floors limits least_core", "doubted"),
            dispatch=_group("candidates breadth clock is_tied", "load_wait"),
        )
        .array()
        .dtype
    )


def new_activity_list(instance: Instance) -> ActivityList:
    count, free, index = instance.count, np.array(instance.equipment.free, np.int64), np.uint32
    states = np.zeros(1, _state())
    cells_per_activity = CELLS_PER_ACTIVITY * (1 + CONSTRAINED_COST * len(instance.constraints.note_counts) // count)
    stride = max(LEAST_STRIDE, (len(free) // cells_per_activity).bit_length())
    states["stride"], states["size"], states["window"]["end"] = stride, count, NEVER
    times = dict.fromkeys(("start", "end", "floor", "leave", "not_before"), np.int64)
    small: dict[str, type] = {"mode": index, "cell": index, "first_note": index}
    small |= dict.fromkeys(("position", "machine", "before", "lean", "decisions"), np.int32)
    steps = records((4, count + 1), **times, price=float, cost=float, violation=float, **small)
    steps["end"] = steps["position"] = steps["leave"] = steps["before"] = NONE
    steps["first_note"] = _first_notes(instance)
    marks = np.tile(free, (2, (count >> stride) + 2, 1))
    pushes = records(count, **dict.fromkeys(("trial", "count", "source", "amount", "relaxed"), np.int64))
    notes, most_notes = (
        np.tile(blank_notes(instance), (3, 1)),
        max(instance.constraints.note_counts.values(), default=0) + 2,
    )
    return ActivityList(
        *(states, np.zeros((3, count), index), steps, free, marks, np.zeros(marks.shape[1]), pushes),
        notes=notes,
        amounts=notes.view(float),
        draft=np.zeros(most_notes, np.int64),
        lent=free.copy(),
        seats=records(len(instance.problem.resources), stamp=np.int64, crew=np.int64, place=np.int64),
        trail=records(most_notes, crew=np.int64, place=np.int64, parent=np.int64),
        listed=np.zeros(most_notes, np.int64),
        mates=np.zeros(count, np.int64),
        visits=np.zeros(count + 1, np.int64),
        found=np.zeros((2, MOST_FOUND), np.int64),
        costly=np.zeros(count, np.int64),
        latest=np.zeros(len(free), np.int64),
    )


def _first_notes(instance: Instance) -> Array:
    counts = np.zeros(instance.count + 1, np.int64)
    counts[[activity + 1 for activity in instance.constraints.note_counts]] = list(
        instance.constraints.note_counts.values()
    )
    return counts.cumsum()


def blank_notes(instance: Instance) -> Array:
    """With no members, no stretch, and no hold served."""
    firsts = _first_notes(instance)
    notes, holdings = np.full(firsts[-1], NONE), instance.problem.holdings
    notes[firsts[list(instance.constraints.note_counts)][:, None] + np.arange(CREW)] = 0
    notes[[firsts[holdings[at].begin.work.number] + slot for at, slot in instance.constraints.holds.slots.items()]] = 0
    return notes


class Snapshot(NamedTuple):
    order: Array
    steps: Array
    notes: Array


def picks_in(instance: Instance, steps: Array, notes: Array) -> tuple[Picks, Picks, Picks]:
    """The crews of steps, of setups and of holds."""
    data, crews, setup_crews, hold_crews = instance.data, {}, {}, {}
    for at in instance.constraints.note_counts if instance.problem.groups else ():
        step = steps[at]
        if data.modes["flags"][step["mode"]] & the.CONSTRAINED:
            spec, own = (
                data.specs[data.extras["spec"][step["mode"]]],
                notes[step["first_note"] : steps[at + 1]["first_note"]].tolist(),
            )
            crews[at] = tuple(own[PICKS : PICKS + spec["places"]])
            if own[the.SETUP_BEGIN] < step["start"]:
                setup_crews[at] = tuple(own[spec["setup_slot"] : spec["setup_slot"] + spec["setup_places"]])
    for number, holding in enumerate(instance.problem.holdings):
        step = steps[holding.begin.work.number]
        slot = step["first_note"] + instance.constraints.holds.slots[number]
        if holding.group is not None and step["start"] != NONE and notes[slot] > 0:
            hold_crews[number] = tuple(notes[slot + 1 : slot + 1 + holding.amount].tolist())
    return (
        {at: own for at, own in crews.items() if own},
        {at: own for at, own in setup_crews.items() if own},
        hold_crews,
    )


def turns_and_pieces_in(
    instance: Instance, steps: Array, notes: Array
) -> tuple[dict[int, tuple[Turn, ...]], dict[int, int]]:
    data, problem, turns, pieces = instance.data, instance.problem, {}, {}
    for at in instance.constraints.note_counts if problem.duties else ():
        if data.modes["flags"][mode := steps["mode"][at]] & the.CONSTRAINED:
            own = notes[steps["first_note"][at] : steps["first_note"][at + 1]].tolist()
            if relieved := tuple(relieved_turns(data, data.specs[data.extras["spec"][mode]], own)):
                turns[at] = relieved
    for at in (at for split in problem.splits for at in split.shares if steps["start"][at] != NONE):
        pieces[at] = int(problem.steps[at].quantity or notes[steps["first_note"][at] + the.PIECES])
    return turns, pieces
