"""The interval model, with the rules and goals that the suites have."""

from __future__ import annotations

from fractions import Fraction
from itertools import pairwise
from typing import Any

from benchmarks.cpsat.dual_resources import add_dual_resources, is_dual_resource_shop
from benchmarks.cpsat.resources import add_resources
from benchmarks.cpsat.timing import Timing
from schedlang import Problem
from schedlang.compiler.problem.formulas import Comparison, Condition, Event, Logic, RunsOn, SameMachine
from schedlang.compiler.problem.units import common_unit, weight_unit


class Rules(Timing):
    def add_rules(self) -> None:
        self._precedences()
        for requirement in self.problem.requirements:
            self._require(requirement.condition, [])

    def _precedences(self) -> None:
        model, problem = self.model, self.problem
        for earlier, later, lag in self.network.sure_arcs:
            model.add(self.ends[earlier] + lag <= self.starts[later])
        for rule in problem.precedences:
            gap = self.event(rule.later) - self.event(rule.earlier)
            model.add_linear_constraint(gap, rule.least, self.horizon if rule.most is None else rule.most)
        for earlier, later in (pair for job in problem.jobs if job.no_wait for pair in pairwise(job.activities)):
            model.add(self.ends[earlier] == self.starts[later])
        for succession in problem.successions:
            model.add(self.ends[succession.first] <= self.starts[succession.second])
            self._require(SameMachine(succession.first, succession.second), [])
        for number, step in enumerate(problem.steps):
            if step.pinned is not None:
                model.add(self.starts[number] == step.pinned)

    def _require(self, condition: Condition, when: list[Any]) -> None:
        model = self.model
        match condition:
            case Logic("and", parts):
                for part in parts:
                    self._require(part, when)
            case Logic("or", parts):
                flags = [model.new_bool_var("") for _ in parts]
                model.add_bool_or(flags).only_enforce_if(when)
                for part, flag in zip(parts, flags):
                    self._require(part, [flag])
            case Logic("not", (RunsOn(step, resource),)) if not self.problem.groups:
                named = (flag for mode, flag in self.modes[step] if mode.involves(resource))
                model.add(sum(named) == 0).only_enforce_if(when)
            case SameMachine(first, second):
                for machine in {mode.on for mode, _ in self.modes[first]}:
                    model.add(self.runs_on(first, machine) == self.runs_on(second, machine)).only_enforce_if(when)
            case Comparison(difference, "<=") if all(isinstance(term, Event) for _, term in difference.terms):
                times = [(f * self.problem.resolution, t) for f, t in difference.terms if isinstance(t, Event)]
                unit = common_unit([difference.constant, *(factor for factor, _ in times)])
                total = sum(int(factor / unit) * self.event(event) for factor, event in times)
                model.add(total <= -int(difference.constant / unit)).only_enforce_if(when)
            case _:
                raise NotImplementedError(f"the peer has no model for {condition}")


class GeneralModel(Rules):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        (add_dual_resources if is_dual_resource_shop(problem) else add_resources)(self)
        self.add_rules()
        self.unit: Fraction = problem.resolution
        match [criterion.cost.weights for criterion in problem.goal.criteria]:
            case [weights] if weights == {"makespan": 1}:
                self._makespan()
            case [weights] if weights == {"tardiness": 1}:
                self._tardiness()
            case _:
                raise NotImplementedError("the peer minimizes the makespan or the tardiness")

    def _makespan(self) -> None:
        makespan = self.time()
        for last in set(range(len(self.ends))) - {earlier for earlier, _, _ in self.network.sure_arcs}:
            self.model.add(self.ends[last] <= makespan)
        # A machine's load steers the choice of machines, which optional intervals leave to the search.
        for machine in {mode.on for modes in self.modes if len(modes) > 1 for mode, _ in modes} - {None}:
            load = sum(mode.duration * flag for modes in self.modes for mode, flag in modes if mode.on == machine)
            self.model.add(load <= makespan)
        self.model.minimize(makespan)

    def _tardiness(self) -> None:
        unit, costs = weight_unit(self.problem, "tardiness"), []
        for work, dates in self.problem.dated_work:
            if dates.due is not None:
                late = self.model.new_int_var(0, max(0, self.horizon - dates.due), "")
                self.model.add_max_equality(late, [0, self.event(Event(work, True)) - dates.due])
                costs.append(int(dates.weight / unit) * late)
        self.unit *= unit
        self.model.minimize(sum(costs))
