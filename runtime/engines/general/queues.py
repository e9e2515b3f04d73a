"""A schedule as a queue: its steps in the order of time, each behind all that its resources have served."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from schedlang.runtime.engines.general import arrays as the
from schedlang.runtime.engines.general.arrays import NONE, Factory, Plant
from schedlang.runtime.engines.kernels.records import INFINITE, Array, records

# The versions of a queue: the current one, the one on trial, and the best.
KEPT, TRIED, BEST = range(3)
# Cells of `free` for steps with no machine: one that is always 0, the row of a gap of 0, and one that nothing reads.
_ALWAYS_FREE, _NO_GAP, UNREAD = 0, 1, -1
_Index = np.uint32


class Queue(NamedTuple):
    """`free` holds when each unit of each resource is free, sorted by resource, and each lane's last row of gaps.

    `marks` holds `free` as it is after every 2 ** `stride` steps. `tasks` and `steps` end with a blank for missing neighbours.
    """

    states: Array
    tasks: Array
    arcs: Array
    ways: Array
    holds: Array
    calendars: Array
    order: Array
    steps: Array
    free: Array
    marks: Array
    weights: Array
    caps: Array


class Guide(NamedTuple):
    """Prices that are no part of the goal: each step's `urgency` on its time past `urgent_from`, and `pressure` on all."""

    urgency: Array
    urgent_from: Array
    pressure: float


def _columns(**columns: Array) -> Array:
    table = records(len(next(iter(columns.values()))), **{name: values.dtype for name, values in columns.items()})
    for name, values in columns.items():
        table[name] = values
    return table


def _indices(**columns: Array) -> dict[str, Array]:
    return {name: values.astype(_Index) for name, values in columns.items()}


def _padded(table: Array) -> Array:
    """With a blank last row, which NONE as an index picks."""
    padded = np.zeros(len(table) + 1, table.dtype)
    padded[:-1] = table
    return padded


def unit_counts(factory: Factory) -> Array:
    plant = factory.plant
    pooled = plant.uses["resource"][plant.uses["on_lane"] == 0]
    return np.where(np.bincount(pooled, minlength=len(plant.resources)) > 0, plant.resources["capacity"], 1)


class _Equipment:
    """A mode's machine has fields of its own in its way, since that is quicker. Its other uses are holds."""

    def __init__(self, factory: Factory) -> None:
        self.factory = factory
        self.plant = plant = factory.plant
        self.units = unit_counts(factory)
        self.first_unit = np.append(2 + len(plant.lanes) + np.cumsum(self.units) - self.units, 0)
        self.free = np.zeros(3 + len(plant.lanes) + self.units.sum(), np.int64)
        self.free[_NO_GAP], self.free[2 : 2 + len(plant.lanes)] = len(plant.gaps) - 1, plant.lanes["home_row"]
        # Resources with equal windows share a calendar. The last, like the resource NONE, has no windows.
        resources = factory.problem.resources
        first_with = {resource.unavailable: number for number, resource in enumerate(resources)} | {(): len(resources)}
        self.calendar_of = np.array([*(first_with[resource.unavailable] for resource in resources), len(resources)])
        first = _padded(plant.uses)[plant.modes["first_use"]]
        is_whole = (first["begin"] == 0) & (first["until"] == NONE)
        self.has_machine = (plant.modes["first_use"] < plant.modes["use_stop"]) & is_whole
        self.has_machine &= np.append(self.units, 0)[first["resource"]] == 1
        self.machine = np.where(self.has_machine, first["resource"], NONE)

    def calendars(self) -> Array:
        """Each remembers the open stretch that was last asked for."""
        resources = _padded(self.plant.resources)
        unknown = np.zeros(len(resources), np.int64)
        return _columns(
            first_window=resources["first_window"],
            window_stop=resources["window_stop"],
            opens=unknown,
            closes=unknown - 1,
        )

    def ways(self, weights: Array) -> Array:
        plant, modes = self.plant, self.plant.modes
        lanes, on_lane = _padded(plant.lanes)[modes["lane"]], modes["lane"] != NONE
        machine = np.where(on_lane, np.array([*self.factory.lane_of, NONE])[modes["lane"]], self.machine)
        owners = np.repeat(np.arange(len(modes)), modes["use_stop"] - modes["first_use"])
        lengths = (
            np.where(plant.uses["until"] == NONE, modes["length"][owners], plant.uses["until"]) - plant.uses["begin"]
        )
        costs = np.bincount(
            owners, plant.resources["rate"][plant.uses["resource"]] * plant.uses["amount"] * lengths, len(modes)
        )
        return _columns(
            **{name: modes[name] for name in ("length", "now", "gap_limit")},
            machine=machine.astype(np.int32),
            **_indices(
                reads=np.where(machine == NONE, _ALWAYS_FREE, self.first_unit[machine]),
                writes=np.where(machine == NONE, len(self.free) + UNREAD, self.first_unit[machine]),
                last_row=np.where(on_lane, 2 + modes["lane"], _NO_GAP),
                row=np.where(on_lane, modes["row"], len(plant.gaps) - 1),
                column=modes["column"],
                calendar=self.calendar_of[self.machine],
                first_hold=modes["first_use"] + self.has_machine,
                hold_stop=modes["use_stop"],
                costs_at=lanes["costs_at"],
            ),
            price=weights[the.COST] * costs + weights[the.DISPLACEMENT] * modes["moved"],
            gap_price=np.where(lanes["drives"], weights[the.TRAVEL], weights[the.SETUP_TIME]),
            cost_price=weights[the.SETUP_COST] * lanes["cost_unit"],
        )

    def holds(self) -> Array:
        modes, uses = self.plant.modes, self.plant.uses
        calendar = self.calendar_of[uses["resource"]]
        machines = np.repeat(self.machine, modes["use_stop"] - modes["first_use"])
        is_covered = (calendar == self.calendar_of[machines]) & (uses["until"] == NONE)
        first = self.first_unit[uses["resource"]]
        return _columns(
            **{name: uses[name] for name in ("amount", "begin", "until")},
            first_unit=first,
            unit_stop=first + self.units[uses["resource"]],
            calendar=np.where(is_covered, NONE, calendar),
        )


def _arcs(plant: Plant, present: Array) -> tuple[Array, dict[str, Array]]:
    """The precedences between the steps that are done, without the routes' own links, and each step's part of them."""
    activities = plant.activities
    wanted = present[plant.arcs["other"]] & (plant.arcs["lag"] != -INFINITE)
    before = np.append(0, np.cumsum(wanted))
    return plant.arcs[wanted], {
        name: before[activities[name]] for name in ("first_in", "in_stop", "first_out", "out_stop")
    }


def _tasks(plant: Plant, placed: Array, arc_parts: dict[str, Array], weights: Array, guide: Guide) -> Array:
    activities, count = plant.activities, len(placed)
    jobs, done = plant.jobs[activities["job"]], np.flatnonzero(placed["choice"] != NONE)
    previous, following, is_last = np.full(count, count), np.full(count, count), np.ones(count, bool)
    same_job = activities["job"][done[1:]] == activities["job"][done[:-1]]
    linked = same_job & (jobs["is_route"][done[1:]] == 1)
    previous[done[1:][linked]], following[done[:-1][linked]] = done[:-1][linked], done[1:][linked]
    is_last[done[:-1][same_job]] = False
    has_own = activities["due"] != INFINITE
    weight = np.where(has_own, activities["weight"], jobs["weight"] * is_last)
    # Nothing here counts what is left in a stock, so steps that may take from one keep their modes.
    takes = np.append(0, np.cumsum(plant.modes["take_stop"] - plant.modes["first_take"]))
    is_pinned = activities["pinned"] != NONE
    keeps_mode = is_pinned | (takes[activities["mode_stop"]] > takes[activities["first_mode"]])
    tasks = _columns(
        release=np.maximum(activities["release"], activities["pinned"]),
        deadline=np.where(is_pinned, placed["end"], np.minimum(activities["deadline"], INFINITE >> 2)),
        planned=activities["planned"],
        due=np.where(has_own, activities["due"], jobs["due"]),
        tardy_price=weights[the.TARDINESS] * weight,
        late_price=weights[the.LATE_JOBS] * weight,
        end_price=weights[the.FLOW_TIME] * jobs["weight"] * is_last,
        move_price=weights[the.DISPLACEMENT] * (activities["planned"] != NONE),
        urgent_from=guide.urgent_from,
        urgency=guide.urgency,
        **_indices(previous=previous, following=following, **arc_parts, pausable=activities["pausable"]),
        first_mode=np.where(keeps_mode, placed["choice"], activities["first_mode"]).astype(np.int32),
        mode_stop=np.where(keeps_mode, placed["choice"] + 1, activities["mode_stop"]).astype(np.int32),
    )
    return _padded(tasks)


def _prices_add_up(plant: Plant, weights: Array) -> bool:
    """Whether the steps' own prices make up the whole goal, and their deadlines are all that a new order can miss."""
    activities, jobs, goal = plant.activities, plant.jobs, weights[0]
    has_two_dues = (activities["due"] != INFINITE) & (jobs["due"][activities["job"]] != INFINITE)
    is_project = (jobs["is_route"] == 0) & (jobs["step_stop"] - jobs["first_step"] > 1)
    beyond_prices = goal[[the.MAKESPAN, the.MAX_TARDINESS, the.EARLINESS]], plant.lanes["returns"]
    return len(weights) == 1 and not any(
        map(np.any, (has_two_dues, is_project, jobs["budget"] < np.inf, *beyond_prices))
    )


def new_queue(factory: Factory, placed: Array, order: Array, weights: Array, caps: Array, guide: Guide) -> Queue:
    """The steps of `order` in the modes of `placed`. `weights` and `caps` are as in a Population."""
    plant, equipment, whole = factory.plant, _Equipment(factory), np.int64
    arcs, arc_parts = _arcs(plant, placed["choice"] != NONE)
    flags = dict.fromkeys(("stride", "first", "stop", "adds_up", "waits", "is_best"), whole)
    states = records(
        1, **flags, **dict.fromkeys(("temperature", "pressure", "guidance", "rating", "best", "goal"), float)
    )
    stride = max(3, (len(equipment.free) // 6).bit_length())
    states["stride"], states["pressure"], states["adds_up"] = stride, guide.pressure, _prices_add_up(plant, weights)
    states["rating"] = states["best"] = np.inf
    steps = records(
        (3, len(placed) + 1),
        start=whole,
        end=whole,
        price=float,
        push=float,
        position=whole,
        mode=whole,
        not_before=whole,
    )
    steps["mode"][:, :-1] = placed["choice"]
    if weights[:, the.DISPLACEMENT].any():
        planned = plant.activities["planned"]
        states["waits"], steps["not_before"][:, :-1] = (
            True,
            np.where(placed["start"] >= planned, planned, placed["start"]),
        )
    steps["position"][:, order] = np.arange(len(order))
    return Queue(
        states,
        _tasks(plant, placed, arc_parts, weights[0], guide),
        arcs,
        equipment.ways(weights[0]),
        equipment.holds(),
        equipment.calendars(),
        np.array([order] * 3, _Index),
        steps,
        equipment.free,
        np.tile(equipment.free, (2, (len(order) >> stride) + 2, 1)),
        weights,
        caps,
    )
