"""Between a schedule's members, loads and lengths, and a queue's notes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from schedlang.runtime.engines.general import tables as the
from schedlang.runtime.engines.general.factory import Factory
from schedlang.runtime.engines.general.tables import PICKS
from schedlang.runtime.engines.kernels.records import NONE, Array
from schedlang.runtime.schedule import ABSENT, Picks, Schedule, bounds_of


class Snapshot(NamedTuple):
    order: Array
    steps: Array
    notes: Array


def picks_in(factory: Factory, steps: Array, notes: Array) -> tuple[Picks, Picks, Picks]:
    """The crews of steps, of setups and of holds."""
    plant, crews, setup_crews, hold_crews = factory.plant, {}, {}, {}
    for at in factory.fittings.note_counts if factory.problem.groups else ():
        step = steps[at]
        if plant.ways["flags"][step["way"]] & the.FITTED:
            spec, own = (
                plant.specs[plant.extras["spec"][step["way"]]],
                notes[step["first_note"] : steps[at + 1]["first_note"]].tolist(),
            )
            crews[at] = tuple(own[PICKS : PICKS + spec["places"]])
            if own[the.SETUP_BEGIN] < step["start"]:
                setup_crews[at] = tuple(own[spec["setup_slot"] : spec["setup_slot"] + spec["setup_places"]])
    for number, holding in enumerate(factory.problem.holdings):
        step = steps[holding.begin.work.number]
        slot = step["first_note"] + factory.fittings.hold_slots[number]
        if holding.group is not None and step["start"] != NONE and notes[slot] > 0:
            hold_crews[number] = tuple(notes[slot + 1 : slot + 1 + holding.amount].tolist())
    return (
        {at: own for at, own in crews.items() if own},
        {at: own for at, own in setup_crews.items() if own},
        hold_crews,
    )


def with_notes_of(schedule: Schedule, factory: Factory, snapshot: Snapshot, ranks: Array, is_whole: bool) -> Snapshot:
    """The snapshot has its ways, and gets its order here, since a load's steps have to be neighbours."""
    plant, steps, notes, ranks = factory.plant, snapshot.steps, snapshot.notes, ranks.copy()
    leaders: dict[tuple[int, int], int] = {}
    load_of: dict[int, int] = {}
    for at in sorted(factory.fittings.note_counts, key=ranks.__getitem__):
        way, own = plant.ways[steps["way"][at]], notes[steps["first_note"][at] : steps["first_note"][at + 1]]
        if not way["flags"] & the.FITTED or schedule.choices[at] == ABSENT:
            continue
        spec, start = plant.specs[plant.extras["spec"][steps["way"][at]]], bounds_of(schedule.starts[at])[0]
        leader = at
        if way["flags"] & the.LOAD:
            leader = load_of[at] = leaders.setdefault((way["machine"], start), at)
            ranks[at] = ranks[leader]
        if way["flags"] & the.STRETCHES and is_whole:
            steps["leave"][at] = schedule.ends[at]
        if _is_of(factory, schedule.crews.get(at, ()), spec["first_need"], spec["need_stop"]):
            own[the.CREW], own[PICKS : PICKS + spec["places"]] = spec["first_need"], schedule.crews[at]
        if _is_of(factory, schedule.setup_crews.get(at, ()), spec["first_setup_need"], spec["setup_need_stop"]):
            first = steps["first_note"][leader] + factory.fittings.setup_slot(leader)
            notes[steps["first_note"][leader] + the.SETUP_CREW] = spec["first_setup_need"]
            notes[first : first + spec["setup_places"]] = schedule.setup_crews[at]
    for number, members in schedule.hold_crews.items():
        holding = factory.problem.holdings[number] if number < len(factory.problem.holdings) else None
        if (
            holding
            and holding.group is not None
            and len(members) == holding.amount
            and set(members) <= set(factory.problem.candidates_for(holding))
        ):
            first = steps["first_note"][holding.begin.work.number] + factory.fittings.hold_slots[number] + 1
            notes[first : first + len(members)] = members
    order = factory.ordering.by(ranks) if not load_of else _with_loads_together(factory, ranks, load_of)
    for earlier, later in zip(order.tolist(), order[1:].tolist()) if load_of else ():
        steps["whims"][later] |= the.JOINS * (load_of.get(later, later) == load_of.get(earlier, NONE))
    return snapshot._replace(order=order)


def _is_of(factory: Factory, members: tuple[int, ...], first: int, stop: int) -> bool:
    """Whether the members suit these needs. A schedule that only guides may come from another model."""
    needs, rosters = factory.plant.needs[first:stop], factory.plant.rosters
    places = [rosters[need["first_member"] : need["member_stop"]] for need in needs for _ in range(need["size"])]
    return 0 < len(members) == len(places) and all(member in roster for member, roster in zip(members, places))


def _with_loads_together(factory: Factory, ranks: Array, load_of: dict[int, int]) -> Array:
    """All that a load's steps follow comes before the first of them, if the arcs allow that."""
    order = factory.ordering.by(ranks).tolist()
    members: dict[int, list[int]] = {}
    for at in order:
        members.setdefault(load_of.get(at, at), []).append(at)
    positions = np.empty(len(order), np.int64)
    positions[order] = np.arange(len(order))
    for load in (load for load in members.values() if len(load) > 1):
        positions[load] = positions[load[-1]]
    gathered = np.empty(len(order), np.int64)
    gathered[np.lexsort((np.array([load_of.get(at, at) for at in range(len(order))]), positions))] = np.arange(
        len(order)
    )
    return factory.ordering.by(gathered)
