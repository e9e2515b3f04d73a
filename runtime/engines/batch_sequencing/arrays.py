"""A line as arrays. Its batches are 0 to count - 1; number `count` is the running batch, or the empty line."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from schedlang.compiler.problem.formulas import Sum
from schedlang.compiler.problem.units import WholeCost, measure_unit, weight_unit
from schedlang.compiler.structure.network import Network
from schedlang.runtime.engines.kernels.assignment import assignment_values
from schedlang.runtime.engines.kernels.records import INFINITE, Array, records
from schedlang.runtime.schedule import Schedule

MEASURES = ("setup_cost", "makespan", "tardiness", "late_jobs", "flow_time")
# The cost of a succession that cannot happen. Sums of it stay far inside 64 bits.
BARRED = 2**48
MOST_POINTS = 2_000


class LineData(NamedTuple):
    """`changes[a, b]` is the setup cost; column `count` is the free end. `before` holds each batch's predecessors as bits.

    `reduced` is `changes` less the `leaving` value of its row and the `entering` value of its column.
    `factors` has a record for each of the two criteria.
    """

    batches: Array
    changes: Array
    reduced: Array
    before: Array
    factors: Array
    facts: Array


class Front(NamedTuple):
    """The finished orders that no other beats on both criteria. `size[1]` counts those that did not fit."""

    costs: Array
    orders: Array
    size: Array


class LineInstance:
    def __init__(self, network: Network) -> None:
        self.problem = problem = network.problem
        self.releases = network.releases
        (self.line,) = problem.lines
        self.count = count = len(self.line.batches)
        criteria = problem.goal.criteria
        self.wholes = [WholeCost(problem, criteria[rank].cost if rank < len(criteria) else Sum()) for rank in (0, 1)]
        self.magnitude = self._magnitude()
        if self.magnitude >= BARRED // 4:
            return
        fields = (
            "work",
            "cycle",
            "release",
            "own_release",
            "deadline",
            "due",
            "weight",
            "flow_weight",
            "entering",
            "leaving",
        )
        batches = records(count + 1, **dict.fromkeys(fields, np.int64), key=np.uint64)
        batches["deadline"] = batches["due"] = INFINITE
        batches["key"] = np.random.default_rng(0).integers(0, 2**63, count + 1)
        units = weight_unit(problem, "tardiness"), weight_unit(problem, "flow_time")
        for record, batch in zip(batches, self.line.batches):
            dates = problem.job_of(batch.step).dates
            record["work"], record["cycle"] = batch.size * batch.cycle, batch.cycle
            record["release"], record["own_release"] = network.releases[batch.step], dates.release
            record["deadline"] = min(date for date in (dates.deadline, problem.horizon, INFINITE) if date is not None)
            record["flow_weight"] = int(dates.weight / units[1])
            if dates.due is not None:
                record["due"], record["weight"] = dates.due, int(dates.weight / units[0])
        batches[count]["cycle"] = self.line.running.cycle if self.line.running else 0
        precedes = self._precedes()
        changes = self._changes(precedes)
        batches["leaving"], batches["entering"] = _assignment_values(changes)
        reduced = np.where(changes == BARRED, BARRED, changes - batches["leaving"][:, None] - batches["entering"])
        factors = records(2, **dict.fromkeys(MEASURES, np.int64))
        factors[:] = [tuple(whole.factors.get(name, 0) for name in MEASURES) for whole in self.wholes]
        facts = records(1, stations=np.int64, tolerance=np.int64, timed=np.int64)
        ranked = len(criteria) == 2 and not problem.goal.pareto
        tolerance = min(criteria[0].tolerance // self.wholes[0].unit, BARRED) if ranked else INFINITE
        timed = any(factors[name].any() for name in MEASURES[1:]) or (batches["deadline"] < INFINITE).any()
        facts[0] = self.line.stations, tolerance, timed
        bits = np.zeros((count, 64 * (count // 64 + 1)), bool)
        bits[:, :count] = precedes.T
        self.data = LineData(batches, changes, reduced, np.packbits(bits, 1, "little").view(np.uint64), factors, facts)

    def _magnitude(self) -> int:
        """No cost of any order exceeds this."""
        problem, line = self.problem, self.line
        batches = [batch for batch in (line.running, *line.batches) if batch]
        dates = [problem.job_of(batch.step).dates for batch in batches]
        time = max(self.releases) + sum(batch.size + line.stations for batch in batches) * max(b.cycle for b in batches)
        time += max(abs(own.due or 0) for own in dates)
        weights = sum(own.weight for own in dates) / min(
            weight_unit(problem, name) for name in ("tardiness", "flow_time")
        )
        setups = (
            len(batches) * line.setup_cost.largest * line.setup_cost.unit / measure_unit(problem, "setup_cost")
            if line.setup_cost
            else 0
        )
        return int(max(time * (weights + 1), setups) * max(1, *(sum(whole.factors.values()) for whole in self.wholes)))

    def _precedes(self) -> Array:
        number = {batch.step: at for at, batch in enumerate(self.line.batches)}
        precedes = np.zeros((self.count, self.count), bool)
        for at, batch in enumerate(self.line.batches):
            precedes[[number[step] for step in batch.after], at] = True
        for through in np.flatnonzero(precedes.any(0) & precedes.any(1)):
            precedes[precedes[:, through]] |= precedes[through]
        return precedes

    def _changes(self, precedes: Array) -> Array:
        count, line = self.count, self.line
        changes = np.zeros((count + 1, count + 1), np.int64)
        if table := line.setup_cost:
            labels = [*(batch.label for batch in line.batches), line.running.label if line.running else None]
            changes = table.among(labels) * int(table.unit / measure_unit(self.problem, "setup_cost"))
            changes[:, count] = 0
        barred = (changes < 0) | np.eye(count + 1, dtype=bool)
        steps = precedes.astype(np.float32)
        barred[:count, :count] |= precedes.T | (steps @ steps > 0)
        barred[count, :count] |= precedes.any(0)
        barred[:count, count] = precedes.any(1)
        return np.where(barred, BARRED, changes)

    def new_front(self) -> Front:
        return Front(
            np.zeros((MOST_POINTS, 2), np.int64), np.zeros((MOST_POINTS, self.count), np.int64), np.zeros(2, np.int64)
        )

    def order_of(self, schedule: Schedule) -> Array:
        return np.array(
            sorted(range(self.count), key=lambda at: schedule.position(self.line.batches[at].step)), np.int64
        )

    def schedule_of(self, order: Array) -> Schedule:
        size, stations = len(self.problem.steps), self.line.stations
        starts, ends, ranks = [0] * size, [0] * size, [0] * size
        previous, gate = self.line.running, 0
        for rank, batch in enumerate(self.line.batches[at] for at in order):
            starts[batch.step], ranks[batch.step] = max(gate, self.releases[batch.step]), rank
            filled = starts[batch.step] + stations * max(batch.cycle, previous.cycle if previous else 0)
            if previous:
                ends[previous.step] = filled
            previous, gate = batch, filled + (batch.size - stations) * batch.cycle
        if previous:
            ends[previous.step] = gate + stations * previous.cycle
        return Schedule([0] * size, starts, ends, ranks)


def _assignment_values(costs: Array) -> tuple[Array, Array]:
    """Values of rows and columns that no cost falls below. A long line makes do with each column's least cost."""
    size = len(costs)
    columns = np.minimum(costs.min(0), BARRED // size)
    if size > 400:
        return np.zeros(size, np.int64), columns
    rows, columns = assignment_values(np.minimum(costs, BARRED // size), columns)
    # Where no order exists these grow without meaning, and could overflow when weighted.
    return (rows, columns) if np.abs([rows, columns]).max() < BARRED // size // 4 else (rows * 0, columns * 0)
