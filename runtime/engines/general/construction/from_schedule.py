"""From a schedule, with its members, loads and lengths, to an activity list."""

from __future__ import annotations

import numpy as np

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.annealer import Annealer
from schedlang.runtime.engines.general.arrays import PICKS
from schedlang.runtime.engines.general.constraints.duties import favour_members_of
from schedlang.runtime.engines.general.problem_data.instance import Instance
from schedlang.runtime.engines.general.solution import Snapshot
from schedlang.runtime.engines.kernels.activity_order import ranks_in_time
from schedlang.runtime.engines.kernels.records import NONE, Array
from schedlang.runtime.schedule import ABSENT, Schedule, bounds_of


def with_notes_of(schedule: Schedule, instance: Instance, snapshot: Snapshot, ranks: Array, is_whole: bool) -> Snapshot:
    """The snapshot has its modes, and gets its order here, since a load's steps have to be neighbours."""
    data, steps, notes, ranks = instance.data, snapshot.steps, snapshot.notes, ranks.copy()
    leaders: dict[tuple[int, int], int] = {}
    load_of: dict[int, int] = {}
    for at in sorted(instance.constraints.note_counts, key=ranks.__getitem__):
        mode, own = data.modes[steps["mode"][at]], notes[steps["first_note"][at] : steps["first_note"][at + 1]]
        if not mode["flags"] & the.CONSTRAINED or schedule.choices[at] == ABSENT:
            continue
        spec, start = data.specs[data.extras["spec"][steps["mode"][at]]], bounds_of(schedule.starts[at])[0]
        leader = at
        if mode["flags"] & the.LOAD:
            leader = load_of[at] = leaders.setdefault((mode["machine"], start), at)
            ranks[at] = ranks[leader]
        if mode["flags"] & the.STRETCHES and is_whole:
            steps["leave"][at] = schedule.ends[at]
        if mode["flags"] & the.SHARE:
            own[the.STRETCH] = schedule.pieces.get(at, 0)
        favour_members_of(schedule.turns.get(at, ()), spec, own)
        if _is_of(instance, schedule.crews.get(at, ()), spec["first_crew"], spec["crew_stop"]):
            own[the.CREW], own[PICKS : PICKS + spec["places"]] = spec["first_crew"], schedule.crews[at]
        if _is_of(instance, schedule.setup_crews.get(at, ()), spec["first_setup_crew"], spec["setup_crew_stop"]):
            first = steps["first_note"][leader] + instance.constraints.crews.setup_slot(leader)
            notes[steps["first_note"][leader] + the.SETUP_CREW] = spec["first_setup_crew"]
            notes[first : first + spec["setup_places"]] = schedule.setup_crews[at]
    for number, members in schedule.hold_crews.items():
        holding = instance.problem.holdings[number] if number < len(instance.problem.holdings) else None
        if (
            holding
            and holding.group is not None
            and len(members) == holding.amount
            and set(members) <= set(instance.problem.candidates_for(holding))
        ):
            first = steps["first_note"][holding.begin.work.number] + instance.constraints.holds.slots[number] + 1
            notes[first : first + len(members)] = members
    order = instance.ordering.by(ranks) if not load_of else _with_loads_together(instance, ranks, load_of)
    for earlier, later in zip(order.tolist(), order[1:].tolist()) if load_of else ():
        steps["decisions"][later] |= the.JOINS * (load_of.get(later, later) == load_of.get(earlier, NONE))
    return snapshot._replace(order=order)


def _is_of(instance: Instance, members: tuple[int, ...], first: int, stop: int) -> bool:
    """Whether the members suit these needs. A schedule that only guides may come from another model."""
    crews, rosters = instance.data.crews[first:stop], instance.data.rosters
    places = [rosters[crew["first_member"] : crew["member_stop"]] for crew in crews for _ in range(crew["size"])]
    return 0 < len(members) == len(places) and all(member in roster for member, roster in zip(members, places))


def _with_loads_together(instance: Instance, ranks: Array, load_of: dict[int, int]) -> Array:
    """All that a load's steps follow comes before the first of them, if the arcs allow that."""
    order = instance.ordering.by(ranks).tolist()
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
    return instance.ordering.by(gathered)


def first_choices(annealer: Annealer, takes_all: bool) -> Array:
    """Each job's first route, with no more optional steps than it needs. Unless it `takes_all`, no optional job."""
    activities, jobs, variants = annealer.data.activities, annealer.data.jobs, annealer.rules.variants
    is_wanted = (activities["absent"] == NONE) | (activities["pinned"] != NONE)
    can_be_done = activities["first_mode"] < activities["mode_stop"]
    has_choice = np.bincount(activities["job"], ~is_wanted, len(jobs)) > 0
    for job in jobs[
        has_choice & (jobs["first_variant"] < jobs["variant_stop"]) & (takes_all | (jobs["droppable"] == 0))
    ]:
        first, stop = variants[job["first_variant"]].tolist()
        is_wanted[first:stop] |= activities["optional"][first:stop] == 0
        is_wanted[first + can_be_done[first:stop].argmax()] |= not is_wanted[first:stop].any()
    return np.where(is_wanted & can_be_done, activities["first_mode"], activities["absent"])


def from_schedule(annealer: Annealer, schedule: Schedule, is_whole: bool = True) -> Snapshot:
    """Unless it `is_whole`, the schedule only guides: it may lack new work, or have modes that are ruled out."""
    data, instance, choices = annealer.data, annealer.instance, np.array(schedule.choices)
    activities, snapshot, is_present = data.activities, annealer.blank(), choices != ABSENT
    modes = first_choices(annealer, True)
    is_settled = is_whole | np.bincount(activities["job"], is_present).astype(bool)[activities["job"]]
    modes = np.where(
        is_settled & ~is_present & (activities["absent"] != NONE) & (activities["pinned"] == NONE),
        activities["absent"],
        modes,
    )
    matching = np.flatnonzero(
        (data.extras["choice"] == choices[data.extras["activity"]]) & (data.extras["choice"] != NONE)
    )
    modes[data.extras["activity"][matching]] = matching
    ranks = np.where(is_present, ranks_in_time(schedule), np.where(is_settled, NONE, instance.count))
    if annealer.state["traits"]["by_jobs"]:
        first = np.full(len(data.jobs), instance.count)
        np.minimum.at(first, activities["job"][is_present], ranks[is_present])
        ranks = first[activities["job"]] * len(data.jobs) + activities["job"]
    starts, steps = np.array([bounds_of(start)[0] for start in schedule.starts]), snapshot.steps[:-1]
    steps["mode"] = modes
    waits = annealer.rules.roles["waits"] == 1
    steps["not_before"] = np.where(waits & is_present, starts, 0)
    is_tied = (activities["first_tied"] < activities["tied_stop"]) & (data.modes["flags"][modes] & the.BATCH == 0)
    is_tied |= data.modes["flags"][modes] & (the.CONSTRAINED | the.SERVICED) != 0
    steps["floor"] = np.where(is_tied & is_present & is_whole, starts, steps["not_before"])
    if annealer.state["traits"]["has_notes"]:
        return with_notes_of(schedule, instance, snapshot, ranks, is_whole)
    return snapshot._replace(order=instance.ordering.by(ranks))
