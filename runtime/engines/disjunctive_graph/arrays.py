"""A Problem as the arrays of a disjunctive graph, and a graph's state as a Schedule.

A node is an activity, and a sequence is a machine or a vehicle. Node `count` is a blank that stands for "none".
A fuzzy problem has a layer of nodes for each distinct bound; all layers have the same links.
In a dual-resource shop an option may also have a `second` sequence, such as a worker. A node's neighbours there are its first
arc in and its first arc out, so longest paths treat them as they do precedences.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from schedlang.compiler.problem.tables import FORBIDDEN, Table
from schedlang.compiler.problem.units import bound_shares
from schedlang.compiler.structure.machine_prices import HIGHEST_PRICE, IDLE_PRICE, machine_prices
from schedlang.compiler.structure.network import Network, route_links
from schedlang.runtime.engines.kernels.activity_order import Ordering, ranks_in_time
from schedlang.runtime.engines.kernels.records import NONE, Array, records
from schedlang.runtime.engines.run import Run
from schedlang.runtime.schedule import ABSENT, Fuzzy, Schedule

INDEX, TIME = np.uint32, np.int32
LARGEST_TIME = 2**31 - 1
_RIDE_FIELDS = ("origin", "target", "empty", "loaded", "width", "first_vehicle")


class Graph(NamedTuple):
    """`done` is a node's earliest end, and `tail` the longest path from its start. `gap` lies before it on its sequence.

    An option's burden is what a move to it counts beside the longest path, for the time that it takes on a scarce machine.

    A node with a deadline has a `delivery` behind it, so long that it meets the deadline if the cost meets a target.

    The gap between two neighbours is `gaps[row of the first + column of the second]`.
    """

    layers: Array
    details: Array
    options: Array
    option_lengths: Array
    burdens: Array
    rides: Array
    arcs: Array
    sequences: Array
    gaps: Array
    order: Array
    sinks: Array
    totals: Array
    scratch: Array


class Selection(NamedTuple):
    """All that decides a schedule: a topological order of the nodes, and each node's option."""

    order: Array
    options: Array


class GraphInstance:
    """The parts of the graph that never change. Each worker gets a Graph of its own from `new_graph`."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.problem = problem = network.problem
        self.count = problem.activity_count
        self.first_vehicle = np.cumsum([len(problem.resources), *(fleet.count for fleet in problem.fleets)]).tolist()
        self.no_sequence = self.first_vehicle[-1]
        self.places = sorted({place for pairs in network.rides.values() for pair in pairs for place in pair if place})
        self.place_number = {place: number for number, place in enumerate(self.places)}
        modes = [mode for step in problem.steps for mode in step.modes]
        held = {mode.uses for mode in modes if mode.duration}
        self.seconds = {uses[1].resource for uses in held if len(uses) > 1}
        # Whether each resource is always the first or always the second that a step holds.
        self.is_paired = all(len(uses) == 2 and uses[0].resource not in self.seconds for uses in held if len(uses) > 1)
        shares, columns = bound_shares(problem), list(zip(*(mode.lengths for mode in modes)))
        # Starts with a spread cannot follow the widening of the ends, so they are planned for the longest times.
        self.crisp_starts = problem.fuzziness is not None and problem.fuzziness.spread is not None
        columns = columns[-1:] * len(columns) if self.crisp_starts else columns
        distinct = list(dict.fromkeys(columns))
        self.layer_of_bound = [distinct.index(column) for column in columns]
        self.layer_bounds = [len(columns) - 1 - columns[::-1].index(column) for column in distinct]
        self.shares = [sum(s for s, at in zip(shares, self.layer_of_bound) if at == k) for k in range(len(distinct))]
        self._gap_blocks: list[Array] = [np.zeros(1, np.int64)]
        self._offsets: dict[object, int] = {}
        self.sequences = records(self.no_sequence + 1, first=INDEX, home_row=INDEX, cut=INDEX, scan=np.int64)
        self._add_options()
        self._add_arcs()
        gaps = np.concatenate(self._gap_blocks)
        longest = np.maximum.reduceat(self.option_lengths[-1], self.details["first_option"][:-1]).sum()
        serial = (
            int(longest) + self.count * int(gaps.max()) + max(network.releases) + sum(arc[2] for arc in self.arc_list)
        )
        forbids = bool((gaps == FORBIDDEN).any())
        # A forbidden succession is a gap that no schedule without one can match.
        penalty = serial + 1
        self.may_fail = forbids or problem.horizon is not None or problem.fuzziness is not None
        self.serial = serial
        self.fits = (3 if network.deadlines else 2) * serial * (2 * self.count + 1 if forbids else 1) < LARGEST_TIME
        self.gaps = np.where(gaps == FORBIDDEN, penalty, gaps).astype(TIME)

    def _block(self, key: object, cells: Array) -> int:
        if key not in self._offsets:
            self._offsets[key] = sum(map(len, self._gap_blocks))
            self._gap_blocks.append(cells.ravel())
        return self._offsets[key]

    def _setup_position(self, machine: int, family: str | None) -> tuple[int, int]:
        resource = self.problem.resources[machine]
        table = resource.setup or resource.setup_cost
        if table is None:
            return 0, 0
        key, width = (id(resource.setup), id(resource.setup_cost)), len(table.labels)
        if key not in self._offsets:
            cells = table.cells if resource.setup else np.zeros_like(table.cells)
            if resource.setup_cost:
                cells = np.where(resource.setup_cost.among(table.labels) == FORBIDDEN, FORBIDDEN, cells)
            self._block(key, np.vstack([cells, np.zeros(width, np.int64)]))
        self.sequences[machine]["home_row"] = self._offsets[key] + width * width
        return self._offsets[key] + width * table.index[family or ""], table.index[family or ""]

    def _road(self, table: Table, home: str | None = None) -> int:
        """Where the table lies among the gaps: a row and a column for each place, then a row for `home`."""
        key = id(table), home
        return self._offsets.get(key) or self._block(key, table.among([*self.places, home])[:, :-1])

    def _add_options(self) -> None:
        problem, width, none = self.problem, len(self.places), self.no_sequence
        options: list[tuple[int, int, int, int, int]] = []
        lengths: list[tuple[int, ...]] = []
        firsts = []
        for step in problem.steps:
            firsts.append(len(options))
            for mode in step.modes:
                uses = mode.uses if mode.duration or mode.on in problem.sequenced else ()
                first = uses[0].resource if uses and uses[0].resource not in self.seconds else none
                second = uses[-1].resource if uses and uses[-1].resource in self.seconds else none
                place = (
                    self.place_number.get(problem.place_of(step, mode) or "", 0)
                    if problem.jobs[step.job].fleet is not None
                    else 0
                )
                position = (0, 0) if first == none else self._setup_position(first, step.family)
                options.append((first, *position, place, second))
                lengths.append(mode.lengths)
        self.rides = records(len(problem.transports), **dict.fromkeys(_RIDE_FIELDS, INDEX))
        for at, activity in enumerate(range(len(problem.steps), self.count)):
            firsts.append(len(options))
            job = problem.job_of(activity)
            assert job.fleet is not None and job.loaded is not None
            fleet, first = problem.fleets[job.fleet], self.first_vehicle[job.fleet]
            ends = (self.place_number.get(place or "", 0) for place in (job.origin, job.destination))
            self.rides[at] = (*ends, self._road(fleet.empty, fleet.home), self._road(job.loaded), width, first)
            self.sequences["home_row"][first : first + fleet.count] = self.rides[at]["empty"] + width * width
            # `refresh_ride` fills these in.
            options += [(none, 0, 0, 0, none)] * fleet.count
            lengths += [(max(self.network.ride_times(activity), default=0),) * len(problem.bound_weights)] * fleet.count
        self.options = records(len(options), sequence=INDEX, row=INDEX, column=INDEX, place=INDEX, second=INDEX)
        self.options[:] = options
        self.option_lengths = np.array(lengths, np.int64).T[self.layer_bounds]
        self.details = records(
            self.count + 1,
            option=INDEX,
            first_option=INDEX,
            option_stop=INDEX,
            first_in=INDEX,
            first_out=INDEX,
            arc_stop=INDEX,
        )
        self.details["first_option"][:-1], self.details["option_stop"][:-1] = firsts, [*firsts[1:], len(options)]

    def _add_arcs(self) -> None:
        """Route order is kept in the nodes themselves. Other precedences are extra arcs, listed by node."""
        count, problem = self.count, self.problem
        links = route_links(problem)
        extras = list(self.network.precedence_arcs())
        self.arc_list = [*links, *extras]
        self.nodes = records(
            count + 1,
            **dict.fromkeys(("job_previous", "job_next", "sequence_previous", "sequence_next"), INDEX),
            **dict.fromkeys(("length", "done", "tail", "gap", "release", "delivery"), TIME),
            **dict.fromkeys(("position", "sequence", "row", "column", "extras", "marked"), INDEX),
        )
        for name in ("job_previous", "job_next", "sequence_previous", "sequence_next"):
            self.nodes[name] = count
        earlier, later, _ = np.array(links, np.int64).reshape(-1, 3).T
        self.nodes["job_next"][earlier], self.nodes["job_previous"][later] = later, earlier
        self.nodes["release"][:-1] = np.minimum(self.network.releases, LARGEST_TIME)
        ends = sorted([(b, 0, a, lag) for a, b, lag in extras] + [(a, 1, b, lag) for a, b, lag in extras])
        if self.seconds:
            ends = sorted([*ends, *((at, side, NONE, 0) for at in range(count) for side in (0, 1))])
        self.arcs = records(len(ends), node=INDEX, lag=TIME)
        self.arcs[:] = [(node % (count + 1), min(lag, LARGEST_TIME)) for _, _, node, lag in ends]
        edges = np.searchsorted([2 * owner + side for owner, side, _, _ in ends], np.arange(2 * count + 1))
        for name, values in (("first_in", edges[:-1:2]), ("first_out", edges[1::2]), ("arc_stop", edges[2::2])):
            self.details[name][:-1] = values
        self.nodes["extras"] = self.details["arc_stop"] - self.details["first_in"]
        self.ordering = Ordering(count, self.arc_list)
        self.job_numbers = np.array([*(s.job for s in problem.steps), *(t.job for t in problem.transports)])

    def new_graph(self) -> Graph:
        totals = records(len(self.shares), makespan=np.int64, share=np.int64, is_dual=np.int64)
        totals["share"], totals["is_dual"] = self.shares, bool(self.seconds)
        return Graph(
            layers=np.tile(self.nodes, (len(self.shares), 1)),
            details=self.details.copy(),
            options=self.options.copy(),
            option_lengths=np.array(self.option_lengths, TIME, order="C"),
            burdens=np.zeros(len(self.options), np.int64),
            rides=self.rides,
            arcs=self.arcs.copy(),
            sequences=self.sequences.copy(),
            gaps=self.gaps,
            order=self.ordering.natural.copy(),
            sinks=np.union1d(
                np.flatnonzero(self.nodes["job_next"][:-1] == self.count), list(self.network.deadlines)
            ).astype(INDEX),
            totals=totals,
            scratch=np.zeros((4, self.count + 1), INDEX),
        )

    @cached_property
    def scarce_time(self) -> Array:
        """By option: its length, times the price of its machine as a share of the highest."""
        times, sharing = np.zeros(len(self.options)), machine_prices(self.network)
        if sharing.has_choices:
            steps, choices, machines, lengths = np.array(sharing.shares).T
            prices = np.array([sharing.prices[machine] + IDLE_PRICE for machine in machines.tolist()]) / HIGHEST_PRICE
            times[self.details["first_option"][steps] + choices] = prices * lengths
        return times

    def aim(self, graph: Graph, target: int) -> None:
        """From now on, a plan that costs at most the target meets all deadlines."""
        deadlines = self.network.deadlines
        graph.layers["delivery"][:, list(deadlines)] = [max(0, target - deadline) for deadline in deadlines.values()]

    def relaxed_graph(self) -> Graph:
        """As if there were a vehicle for every ride: rides take their time, but are on no sequence."""
        graph = self.new_graph()._replace(rides=self.rides.copy())
        graph.rides["first_vehicle"] = self.no_sequence
        rides = graph.details[len(self.problem.steps) : -1]
        rides["option_stop"] = rides["first_option"] + 1
        return graph

    def expected_graph(self) -> Graph:
        """As if every fuzzy time were its expected value."""
        graph, shares = self.new_graph(), np.array(self.shares) / sum(self.shares)
        lengths = np.rint((shares[:, None] * self.option_lengths).sum(0, keepdims=True)).astype(TIME)
        return graph._replace(layers=graph.layers[:1], option_lengths=lengths, totals=graph.totals[:1])

    def blank_plan(self) -> Selection:
        return Selection(self.ordering.natural.copy(), self.details["first_option"][:-1].copy())

    def plan_of(self, schedule: Schedule) -> Selection:
        choices = np.array(schedule.choices)
        order = self.ordering.by(np.where(choices == ABSENT, -1, ranks_in_time(schedule)))
        return Selection(order, (self.details["first_option"][:-1] + np.maximum(choices, 0)).astype(INDEX))

    def schedule_in(self, graph: Graph) -> Schedule:
        nodes, steps = graph.layers[:, :-1], len(self.problem.steps)
        choices = (graph.details["option"][:-1] - graph.details["first_option"][:-1]).astype(np.int64)
        choices[steps:][nodes["sequence"][0, steps:] == self.no_sequence] = ABSENT
        starts, ends = (
            (times[self.layer_of_bound] * (choices != ABSENT)).T
            for times in (nodes["done"] - nodes["length"], nodes["done"])
        )
        times = [
            list(map(Fuzzy, side.tolist())) if self.problem.fuzziness else side[:, 0].tolist()
            for side in (starts, ends)
        ]
        for step, choice in enumerate(choices[:steps]) if self.crisp_starts else ():
            times[1][step] = times[0][step] + self.problem.steps[step].modes[choice].lengths
        return Schedule(choices.tolist(), times[0], times[1], nodes["position"][0].tolist())


def shop_for(run: Run) -> GraphInstance:
    return run.shared("shop", lambda: GraphInstance(run.network))
