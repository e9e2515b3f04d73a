"""CP-SAT models for the public suites: intervals and no-overlap, cumulative, and circuits for vehicles and lines."""

from __future__ import annotations

from itertools import combinations, permutations
from typing import Any

from schedlang import Problem
from schedlang.compiler.network import Network
from schedlang.compiler.problem import Line
from schedlang.compiler.units import bound_shares, measure_unit


class CpSatModel:
    def __init__(self, problem: Problem) -> None:
        from ortools.sat.python import cp_model

        self.problem = problem
        self.network = Network(problem)
        self.model: Any = cp_model.CpModel()
        self.unit = float(measure_unit(problem, "setup_cost" if problem.lines else "makespan"))
        if problem.lines:
            self._sequential_ordering(problem.lines[0])
            return
        self.horizon = sum(max(mode.duration for mode in step.modes) for step in problem.steps)
        self.horizon += sum(self.network.shortest()[len(problem.steps) :]) + sum(
            f.empty.largest for f in problem.fleets
        ) * len(problem.transports)
        # A fuzzy job shop is a crisp one for each distinct bound, all with the same order on every machine.
        shares: dict[tuple[int, ...], int] = {}
        for bound, share in enumerate(bound_shares(problem)):
            lengths = tuple(self.network.shortest(bound))
            shares[lengths] = shares.get(lengths, 0) + share
        layers = [self._layer(lengths) for lengths in shares]
        if len(layers) > 1:
            self._same_order(layers)
        self.model.minimize(sum(share * makespan for share, (_, _, makespan) in zip(shares.values(), layers)))

    def _layer(self, lengths: tuple[int, ...]) -> tuple[list[Any], list[Any], Any]:
        model, problem = self.model, self.problem
        starts = [model.new_int_var(0, self.horizon, "") for _ in lengths]
        ends = [start + length for start, length in zip(starts, lengths)]
        holds: list[list[tuple[Any, int]]] = [[] for _ in problem.resources]
        for number, step in enumerate(problem.steps):
            if len(step.modes) == 1:
                intervals = [model.new_fixed_size_interval_var(starts[number], lengths[number], "")]
            else:
                chosen = [model.new_bool_var("") for _ in step.modes]
                model.add_exactly_one(chosen)
                ends[number] = model.new_int_var(0, self.horizon, "")
                length = model.new_int_var(lengths[number], max(mode.duration for mode in step.modes), "")
                model.new_interval_var(starts[number], length, ends[number], "")
                intervals = [
                    model.new_optional_interval_var(starts[number], m.duration, ends[number], c, "")
                    for m, c in zip(step.modes, chosen)
                ]
                model.add(length == sum(mode.duration * flag for mode, flag in zip(step.modes, chosen)))
            for mode, interval in zip(step.modes, intervals):
                for use in mode.uses:
                    holds[use.resource].append((interval, use.amount))
        for resource, own in zip(problem.resources, holds):
            if resource.capacity == 1:
                model.add_no_overlap([interval for interval, _ in own])
            else:
                model.add_cumulative(
                    [interval for interval, _ in own], [amount for _, amount in own], resource.capacity
                )
        makespan = model.new_int_var(0, self.horizon, "")
        for earlier, later, lag in self.network.sure_arcs:
            model.add(ends[earlier] + lag <= starts[later])
        for last in set(range(len(ends))) - {earlier for earlier, _, _ in self.network.sure_arcs}:
            model.add(ends[last] <= makespan)
        if problem.fleets:
            self._vehicles(starts, ends)
        return starts, ends, makespan

    def _same_order(self, layers: list[tuple[list[Any], list[Any], Any]]) -> None:
        steps = self.problem.steps
        for first, second in combinations(range(len(steps)), 2):
            if steps[first].modes[0].on == steps[second].modes[0].on:
                ahead = self.model.new_bool_var("")
                for starts, ends, _ in layers:
                    self.model.add(ends[first] <= starts[second]).only_enforce_if(ahead)
                    self.model.add(ends[second] <= starts[first]).only_enforce_if(~ahead)

    def _vehicles(self, starts: list[Any], ends: list[Any]) -> None:
        model, fleet = self.model, self.problem.fleets[0]
        rides = [
            (activity, *pairs[0]) for activity in self.network.rides if (pairs := self.network.real_rides(activity))
        ]
        arcs, firsts = [], []
        for node, (activity, origin, _) in enumerate(rides, 1):
            firsts.append(model.new_bool_var(""))
            arcs += [(0, node, firsts[-1]), (node, 0, model.new_bool_var(""))]
            model.add(starts[activity] >= fleet.empty.between(fleet.home, origin)).only_enforce_if(firsts[-1])
        for (node, first), (next_node, second) in permutations(enumerate(rides, 1), 2):
            arcs.append((node, next_node, model.new_bool_var("")))
            model.add(ends[first[0]] + fleet.empty.between(first[2], second[1]) <= starts[second[0]]).only_enforce_if(
                arcs[-1][2]
            )
        model.add_multiple_circuit(arcs)
        model.add(sum(firsts) <= fleet.count)

    def _sequential_ordering(self, line: Line) -> None:
        assert line.running is not None and line.setup_cost is not None
        model, batches = self.model, [line.running, *line.batches]
        ranks = {batch.step: model.new_int_var(at > 0, len(batches) * (at > 0), "") for at, batch in enumerate(batches)}
        arcs, costs = [(node, 0, model.new_bool_var("")) for node in range(1, len(batches))], []
        for (node, first), (next_node, second) in permutations(enumerate(batches), 2):
            if next_node and (cost := line.setup_cost.between(first.label, second.label)) >= 0:
                arcs.append((node, next_node, model.new_bool_var("")))
                costs.append(cost * arcs[-1][2])
                model.add(ranks[second.step] == ranks[first.step] + 1).only_enforce_if(arcs[-1][2])
        for batch in batches:
            for earlier in batch.after:
                model.add(ranks[earlier] < ranks[batch.step])
        model.add_circuit(arcs)
        model.minimize(sum(costs))
