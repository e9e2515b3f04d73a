"""Tasks on one machine that may be optional: an interval for each, and with setups a circuit."""

from __future__ import annotations

from fractions import Fraction
from itertools import permutations
from typing import Any

from benchmarks.answers import Answer
from benchmarks.cpsat.solving import library, solve
from benchmarks.cpsat.warm_start import first_plan, hint_from
from schedlang import Problem
from schedlang.compiler.problem.units import common_unit
from schedlang.compiler.structure.network import Network


def is_order_acceptance(problem: Problem) -> bool:
    """Also with no optional task, if the machine has a first state."""
    if len(problem.resources) != 1 or len(problem.jobs) != len(problem.steps) or problem.resources[0].loads:
        return False
    return any(job.optional for job in problem.jobs) or problem.resources[0].first_family is not None


class _Sequence:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.machine, network = problem, problem.resources[0], Network(problem)
        self.model = model = library().CpModel()
        self.lengths, self.releases = network.shortest(), network.releases
        longest = self.machine.setup.largest if self.machine.setup else 0
        horizon = max(self.releases) + sum(self.lengths) + longest * len(self.lengths)
        self.cost = problem.goal.criteria[0].cost
        self.starts, self.done = list[Any](), list[Any]()
        self.terms: list[tuple[Fraction, Any]] = []
        for at, (job, length) in enumerate(zip(problem.jobs, self.lengths)):
            latest = min(horizon, network.deadlines.get(at, horizon)) - length
            start, done = (
                model.new_int_var(self.releases[at], max(self.releases[at], latest), ""),
                model.new_bool_var(""),
            )
            model.add_linear_constraint(done, not job.optional, latest >= self.releases[at])
            model.add(start == self.releases[at]).only_enforce_if(~done)
            self._price("value", job.value, done)
            if job.dates.due is not None:
                late = model.new_int_var(0, max(0, latest + length - job.dates.due), "")
                model.add(late >= start + length - job.dates.due).only_enforce_if(done)
                self._price("tardiness", job.dates.weight * problem.resolution, late)
            self.starts.append(start)
            self.done.append(done)
        tasks = zip(self.starts, self.lengths, self.done)
        model.add_no_overlap(model.new_optional_fixed_size_interval_var(*task, "") for task in tasks)
        if self.machine.setup:
            self._add_circuit()

    def _price(self, measure: str, amount: Fraction | int, variable: Any) -> None:
        if price := self.cost.weights.get(measure, 0) * amount:
            self.terms.append((Fraction(price), variable))

    def _add_circuit(self) -> None:
        model, machine, busy = self.model, self.machine, []
        assert machine.setup
        families = [machine.first_family, *(step.family for step in self.problem.steps)]
        ends = [0, *(start + length for start, length in zip(self.starts, self.lengths))]
        soonest = [0, *(release + length for release, length in zip(self.releases, self.lengths))]
        arcs = [(node, node, ~done) for node, done in enumerate(self.done, 1)]
        arcs += [(node, 0, model.new_bool_var("")) for node in range(len(families))]
        for earlier, later in (pair for pair in permutations(range(len(families)), 2) if pair[1]):
            start, setup = self.starts[later - 1], machine.setup.between(families[earlier], families[later])
            if soonest[earlier] + setup > max(start.proto.domain):
                continue
            arcs.append((earlier, later, arc := model.new_bool_var("")))
            model.add(ends[earlier] + setup <= start).only_enforce_if(arc)
            if machine.on_arrival:
                model.add(self.releases[later - 1] + setup <= start).only_enforce_if(arc)
            if table := machine.setup_cost:
                self._price("setup_cost", table.unit * table.between(families[earlier], families[later]), arc)
            busy.append((setup + self.lengths[later - 1]) * arc)
        model.add_circuit(arcs)
        # Implied, but it gives the linear relaxation a knapsack.
        model.add(sum(busy) <= max(max(start.proto.domain) + n for start, n in zip(self.starts, self.lengths)))


def order_acceptance(problem: Problem, limit: float, workers: int, seed: int) -> Answer:
    sequence = _Sequence(problem)
    unit = common_unit([price for price, _ in sequence.terms])
    total = sum(int(price / unit) * variable for price, variable in sequence.terms)
    sequence.model.minimize(total + float(sequence.cost.constant / unit))
    planned, fixed = first_plan(problem, seed), sequence.model.clone()
    for step, start, done in zip(problem.steps, sequence.starts, sequence.done):
        fixed.add(done == (step.name in planned))
        if step.name in planned:
            fixed.add(start == round(planned[step.name].start / problem.resolution))
    hint_from(sequence.model, fixed, seed)
    return solve(sequence.model, float(unit), limit, workers, seed)[0]
