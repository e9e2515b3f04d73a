"""A whole Problem as arrays. A lane is a machine with setups, an executor or a vehicle."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise, product
from typing import Any, NamedTuple

import numpy as np

from schedlang.compiler.formulas import MEASURES
from schedlang.compiler.network import Network, route_links
from schedlang.compiler.problem import Dates, Mode, Step, Window
from schedlang.compiler.tables import FORBIDDEN, Table
from schedlang.compiler.validation import exceeded_by
from schedlang.compiler.windows import merged
from schedlang.runtime.engines.kernels.ordering import Ordering
from schedlang.runtime.engines.kernels.records import INFINITE, Array, records
from schedlang.runtime.engines.run import Run
from schedlang.runtime.schedule import Fuzzy, Schedule

NONE = -1
MAKESPAN, TARDINESS, EARLINESS, LATE_JOBS, FLOW_TIME, MAX_TARDINESS, SETUP_TIME, SETUP_COST = range(8)
COST, VALUE, ACCEPTED, TRAVEL, DISPLACEMENT = range(8, len(MEASURES))
# The rows of a genome, and the two special values of a mode gene. A job's gene is its alternative route, or NONE.
ORDER, MODE, NOT_BEFORE, JOB = range(4)
SOONEST, SKIPPED = -1, -2


class Plant(NamedTuple):
    """A `first_x` and an `x_stop` delimit an owner's part of the array of x. Gaps are `gaps[row + column]`."""

    activities: Array
    jobs: Array
    modes: Array
    uses: Array
    takes: Array
    arcs: Array
    resources: Array
    windows: Array
    lanes: Array
    gaps: Array
    stocks: Array


class Sheet(NamedTuple):
    """A schedule as it is built. Each resource's `profile` lists how much is free from each time on."""

    placed: Array
    jobs: Array
    profile: Array
    profile_sizes: Array
    slots: Array
    lane_sizes: Array
    stocks: Array
    measures: Array


def _table(rows: Sequence[Sequence[Any]], whole: str, real: str = "") -> Array:
    table = records(len(rows), **dict.fromkeys(whole.split(), np.int64), **dict.fromkeys(real.split(), np.float64))
    table[:] = list(map(tuple, rows))
    return table


def _part(rows: list[Any], more: Sequence[Any]) -> tuple[int, int]:
    rows += more
    return len(rows) - len(more), len(rows)


def timing_arcs(network: Network) -> Iterator[tuple[int, int, int, bool, bool] | None]:
    """Earlier, later, lag, and whether each is meant at its end. None for a rule that no such arcs express."""
    for rule in network.problem.precedences:
        earlier, later = (
            network.first_and_last(rule.earlier.work, rule.earlier.at_end),
            network.first_and_last(rule.later.work, rule.later.at_end),
        )
        for side, is_any in ((earlier, not rule.earlier.at_end), (later, rule.later.at_end)):
            if is_any and (len(side) > 1 or not network.problem.is_step(side[0])):
                yield None
        yield from ((a, b, rule.least, rule.earlier.at_end, rule.later.at_end) for a, b in product(earlier, later))


class Factory:
    """Fuzzy steps get room for their longest time. It is not complete if some precedence has no place in a list."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.problem = problem = network.problem
        found = list(timing_arcs(network))
        self.timing = [arc for arc in found if arc]
        self.links = route_links(problem)
        self.ordering = Ordering(problem.activity_count, [*self.links, *(arc[:3] for arc in self.timing)])
        self.is_complete = None not in found and len(self.ordering.natural) == problem.activity_count
        self.places = sorted({place for pairs in network.rides.values() for pair in pairs for place in pair if place})
        self.place_number = {place: number for number, place in enumerate(self.places)}
        with_gaps = (at for at, r in enumerate(problem.resources) if r.travel or r.setup or r.setup_cost)
        self.lane_of = {resource: lane for lane, resource in enumerate(with_gaps)}
        self.first_vehicle = list(accumulate((fleet.count for fleet in problem.fleets), initial=len(self.lane_of)))
        self._blocks: list[Array] = []
        self._offsets: dict[object, int] = {}
        self._windows: list[tuple[int, int, float]] = []
        self._breaks: dict[frozenset[int], tuple[int, int]] = {}
        self.choices: list[int] = []
        self.plant = self._plant()

    def _block(
        self, labels: Sequence[str | None], home: str | None, times: Table | None, costs: Table | None = None
    ) -> int:
        """A square of gaps with a last row and column for `home`, then the same square of costs."""
        key = id(times), id(costs), home, id(labels)
        if key not in self._offsets:
            self._offsets[key] = sum(map(len, self._blocks))
            gaps, prices = (
                t.among([*labels, home]) if t else np.zeros((len(labels) + 1,) * 2, np.int64) for t in (times, costs)
            )
            self._blocks += [
                np.where(prices == FORBIDDEN, FORBIDDEN, gaps).ravel(),
                *[prices.ravel()] * (costs is not None),
            ]
        return self._offsets[key]

    def _lane(self, number: int) -> tuple[int, Table]:
        resource = self.problem.resources[number]
        table = resource.travel or resource.setup or resource.setup_cost
        assert table is not None
        return self._block(table.labels, resource.base, resource.travel or resource.setup, resource.setup_cost), table

    def _plant(self) -> Plant:
        problem = self.problem
        uses: list[tuple[int, ...]] = []
        takes: list[tuple[int, int]] = []
        modes: list[tuple[Any, ...]] = []
        ranges = []
        for step in problem.steps:
            usable = [choice for choice, mode in enumerate(step.modes) if not exceeded_by(problem, mode)]
            self.choices += usable
            ranges.append(_part(modes, [self._mode(step, step.modes[choice], uses, takes) for choice in usable]))
        mode_table = _table(
            modes,
            "length first_use use_stop first_take take_stop first_break break_stop lane row column place moved now gap_limit",
        )
        use_table = _table(uses, "resource amount begin until on_lane")
        activities, arcs = self._activities(ranges + [(0, 0)] * len(problem.transports))
        jobs, resources, lanes = self._jobs(), self._resources(use_table), self._lanes(mode_table)
        return Plant(
            activities,
            jobs,
            mode_table,
            use_table,
            _table(takes, "stock amount"),
            arcs,
            resources,
            _table(self._windows, "start end", "rate"),
            lanes,
            np.concatenate([*self._blocks, np.zeros(1, np.int64)]),
            np.array([stock.amount for stock in problem.stocks], np.int64),
        )

    def _mode(self, step: Step, mode: Mode, uses: list[Any], takes: list[Any]) -> tuple[Any, ...]:
        problem, lane = self.problem, (NONE, 0, 0)
        if mode.on in self.lane_of and mode.on is not None:
            offset, table = self._lane(mode.on)
            label = table.index[(step.place if problem.resources[mode.on].travel else step.family) or ""]
            lane = self.lane_of[mode.on], offset + label * (len(table.labels) + 1), label
        held = frozenset(use.resource for use in mode.uses)
        if step.pausable and held not in self._breaks:
            self._breaks[held] = self._closed(
                merged(w for resource in held for w in problem.resources[resource].unavailable)
            )
        segments = [(*segment, segment[0] in self.lane_of) for segment in _segments(mode)]
        place = self.place_number.get(problem.place_of(step, mode) or "", NONE)
        breaks = self._breaks[held] if step.pausable and mode.duration else (0, 0)
        replanning = (
            problem.displacement_by_choice(step, mode),
            problem.now,
            problem.earliest_after_gap(step, mode.on, INFINITE),
        )
        return mode.duration, *_part(uses, segments), *_part(takes, mode.consumes), *breaks, *lane, place, *replanning

    def _closed(self, windows: Sequence[Window]) -> tuple[int, int]:
        return _part(self._windows, [(*window, 0.0) for window in windows])

    def _activities(self, mode_ranges: list[tuple[int, int]]) -> tuple[Array, Array]:
        problem, network = self.problem, self.network
        incoming: list[list[tuple[int, ...]]] = [[] for _ in mode_ranges]
        outgoing: list[list[tuple[int, ...]]] = [[] for _ in mode_ranges]
        # Route links only order the list: which step really comes before depends on what is skipped.
        for earlier, later, *timing in (*((*link[:2], -INFINITE, True, False) for link in self.links), *self.timing):
            incoming[later].append((earlier, *timing))
            outgoing[earlier].append((later, *timing))
        ride_to = {transport.feeds: a for a, transport in enumerate(problem.transports, len(problem.steps))}
        priced = any(resource.rate or resource.special_rates for resource in problem.resources)
        rows, arcs = [], list[tuple[int, ...]]()
        for activity, modes in enumerate(mode_ranges):
            step = problem.steps[activity] if problem.is_step(activity) else None
            ride = None if step else problem.transport(activity)
            deadline = min(
                network.deadlines.get(activity, INFINITE), INFINITE if problem.horizon is None else problem.horizon
            )
            maybe = (
                problem.pinned_start(activity),
                ride and ride.pinned_vehicle,
                step and step.planned,
                step and step.variant,
            )
            rows.append((
                step.job if step else ride and ride.job,
                *modes,
                *_part(arcs, incoming[activity]),
                *_part(arcs, outgoing[activity]),
                network.releases[activity],
                deadline,
                *(NONE if value is None else value for value in maybe),
                problem.displacement_by_choice(step, None) if step else 0,
                ride_to.get(activity, NONE),
                *(map(bool, (step and step.optional, step and step.pausable, ride, ride and ride.feeds is None, step and priced))),
                *_due(step.dates if step else Dates()),
            ))  # fmt: skip
        names = "job first_mode mode_stop first_in in_stop first_out out_stop release deadline pinned vehicle planned variant"
        return _table(rows, f"{names} dropped ride optional pausable is_ride is_delivery priced due", "weight"), _table(
            arcs, "other lag from_end to_end"
        )

    def _jobs(self) -> Array:
        problem, rows = self.problem, []
        for job in problem.jobs:
            carriage = [0] * 4
            if job.fleet is not None:
                fleet = problem.fleets[job.fleet]
                roads = self._block(self.places, fleet.home, fleet.empty), self._block(self.places, None, job.loaded)
                carriage = [*self.first_vehicle[job.fleet : job.fleet + 2], *roads]
            steps, stops = (
                problem.steps_of(job),
                (self.place_number.get(p or "", NONE) for p in (job.origin, job.destination)),
            )
            facts = steps[0], steps[-1] + 1, job.kind == "route", job.optional, job.variants, job.dates.release
            budget = np.inf if job.budget is None else job.budget / problem.resolution
            rows.append((*facts, *carriage, len(self.places) + 1, *stops, *_due(job.dates), job.value, budget))
        names = "first_step step_stop is_route optional variants release first_vehicle vehicle_stop empty loaded width"
        return _table(rows, f"{names} origin destination due", "weight value budget")

    def _resources(self, uses: Array) -> Array:
        rows, counts = [], np.bincount(uses["resource"], minlength=len(self.problem.resources))
        self.profile_length = 0
        for resource, count in zip(self.problem.resources, counts):
            prices = [(*window, (rate - resource.rate) * resource.unit) for window, rate in resource.special_rates]
            rows.append(
                (
                    resource.capacity,
                    self.profile_length,
                    *self._closed(resource.unavailable),
                    *_part(self._windows, prices),
                    resource.rate * resource.unit,
                )
            )
            self.profile_length += 2 * count + 2
        return _table(rows, "capacity offset first_window window_stop first_price price_stop", "rate")

    def _lanes(self, modes: Array) -> Array:
        problem, rows = self.problem, list[tuple[Any, ...]]()
        self.slot_count = 0

        def add(offset: int, labels: int, room: int, drives: bool, returns: bool, costs: Table | None) -> None:
            limit = problem.horizon if returns and problem.horizon is not None else INFINITE
            costs_at = (labels + 1) ** 2 * (costs is not None)
            rows.append(
                (
                    self.slot_count,
                    offset + labels * (labels + 1),
                    labels,
                    drives,
                    returns,
                    limit,
                    costs_at,
                    costs.unit if costs else 0,
                )
            )
            self.slot_count += room + 1

        for number, lane in self.lane_of.items():
            resource, (offset, table) = problem.resources[number], self._lane(number)
            moves = resource.travel is not None
            add(offset, len(table.labels), int((modes["lane"] == lane).sum()), moves, moves, resource.setup_cost)
        for fleet in problem.fleets:
            for _ in range(fleet.count):
                add(
                    self._block(self.places, fleet.home, fleet.empty),
                    len(self.places),
                    len(problem.transports),
                    True,
                    False,
                    None,
                )
        return _table(rows, "offset home_row home_column drives returns deadline costs_at", "cost_unit")

    def new_sheet(self) -> Sheet:
        plant, whole = self.plant, np.int64
        return Sheet(
            records(len(plant.activities), start=whole, end=whole, choice=whole, rank=whole),
            records(len(plant.jobs), ready=whole, place=whole, end=whole, steps_done=whole, fault=float, cost=float),
            records(self.profile_length, time=whole, free=whole),
            np.zeros(len(plant.resources), whole),
            records(self.slot_count, **dict.fromkeys(("start", "end", "row", "column", "activity"), whole)),
            np.zeros(len(plant.lanes), whole),
            plant.stocks.copy(),
            np.zeros(len(MEASURES)),
        )

    def measure_scales(self) -> Array:
        """What one of the kernel's units is in the model's."""
        plain = (LATE_JOBS, SETUP_COST, VALUE, ACCEPTED)
        return np.array([1 if measure in plain else float(self.problem.resolution) for measure in range(len(MEASURES))])

    def schedule_of(self, sheet: Sheet) -> Schedule:
        problem, steps = self.problem, len(self.problem.steps)
        starts, ends, choices, ranks = (sheet.placed[name].tolist() for name in ("start", "end", "choice", "rank"))
        choices[:steps] = [self.choices[mode] if mode >= 0 else mode for mode in choices[:steps]]
        if problem.fuzziness:
            starts, ends = ([Fuzzy((time,) * len(problem.bound_weights)) for time in times] for times in (starts, ends))
            ends[:steps] = [
                start + step.modes[choice].lengths if choice >= 0 else start
                for start, step, choice in zip(starts, problem.steps, choices)
            ]
        return Schedule(choices, starts, ends, ranks)


def factory_for(run: Run) -> Factory:
    return run.shared("factory", lambda: Factory(run.network))


def _due(dates: Dates) -> tuple[int, float]:
    return INFINITE if dates.due is None else dates.due, float(dates.weight)


def _segments(mode: Mode) -> Iterator[tuple[int, int, int, int]]:
    """The mode's uses, added up where they overlap: resource, amount, begin, and until or NONE for the step's end."""
    for resource in dict.fromkeys(use.resource for use in mode.uses) if mode.duration else ():
        spans = [
            (u.begin, mode.duration if u.until is None else u.until, u.amount)
            for u in mode.uses
            if u.resource == resource
        ]
        for begin, until in pairwise(sorted({edge for span in spans for edge in span[:2]})):
            if amount := sum(units for first, last, units in spans if first <= begin < last):
                yield resource, amount, begin, NONE if until == mode.duration else until
