"""A whole plant, with its goal as stated."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import Any

from benchmarks.cpsat.general import Rules
from benchmarks.cpsat.plant.machines import Machines
from benchmarks.cpsat.plant.shop import Shop
from benchmarks.cpsat.plant.stocks import add_stocks
from schedlang import Problem
from schedlang.compiler.problem import Crew, Number
from schedlang.compiler.problem.formulas import Event, Lateness, Measure, Term, Usage, Work
from schedlang.compiler.problem.units import common_unit
from schedlang.runtime.schedule import Schedule


def _lacking(problem: Problem) -> Iterator[str]:
    """What this model would otherwise overlook."""
    resources = problem.resources
    if problem.fuzziness or problem.fleets or problem.lines or problem.now or len(problem.goal.criteria) != 1:
        yield "fuzzy times, vehicles, lines, `now`, or a goal that is not one criterion"
    if problem.successions or problem.same_orders or any(r.travel or r.no_idle for r in resources):
        yield "executors and rules of order"
    for step in problem.steps:
        job = problem.jobs[step.job]
        if problem.may_be_absent(step) or step.blocking or job.budget is not None:
            yield "optional work, `blocking` and budgets"
        for mode in step.modes:
            machine = None if mode.on is None else resources[mode.on]
            if any(need.begin or need.until is not None for need in mode.needs):
                yield "uses with `from` or `to`"
            if step.pausable and (
                job.lots > 1 or mode.stretch != 0 or (machine and (machine.loads or machine.setup_crews))
            ):
                yield "pauses together with lots, ranges, loads or setters"


class PlantModel(Shop, Rules):
    def __init__(self, problem: Problem) -> None:
        for what in _lacking(problem):
            raise NotImplementedError(f"the peer has no model for {what} in a plant")
        super().__init__(problem)
        self.machines = Machines(self)
        self.add_rules()
        self._lots()
        self._holds()
        add_stocks(self)
        self._capacities()
        self.crews.add_implied_limits()
        self.calendars.finish()
        terms = problem.goal.criteria[0].cost.terms
        parts = [(factor * weight, value) for factor, term in terms for weight, value in self._parts(term)]
        self.unit: Fraction = common_unit(weight for weight, _ in parts)
        self.model.minimize(sum(int(weight / self.unit) * value for weight, value in parts))

    def _lots(self) -> None:
        for job in (job for job in self.problem.jobs if job.lots > 1):
            for first, second in pairwise(job.activities):
                self.model.add(job.lots * (self.starts[second] - self.starts[first]) >= self.lengths[first])
                self.model.add(job.lots * (self.ends[second] - self.ends[first]) >= self.lengths[second])

    def _holds(self) -> None:
        model = self.model
        for number, holding in enumerate(self.problem.holdings):
            span = self.event(holding.begin), self.time(), self.time()
            model.add_max_equality(span[2], [span[0], self.event(holding.end)])
            interval = model.new_interval_var(*span, "")
            if holding.resource is not None:
                self.claims[holding.resource].append((interval, holding.amount))
                continue
            model.add(span[1] == 0).only_enforce_if(~(lasts := model.new_bool_var("")))
            model.add(span[1] > 0).only_enforce_if(lasts)
            self.crews.call(
                ("hold_crews", number), [Crew(holding.group or 0, holding.amount)], lasts, span, self.claims
            )

    def _capacities(self) -> None:
        # An interval of length zero takes up a place in `no_overlap`, and none in a cumulative.
        may_be_empty = {at for holding in self.problem.holdings for at in self.problem.candidates_for(holding)}
        for mode in (mode for step in self.problem.steps for mode in step.modes if not mode.duration):
            may_be_empty |= {at for at in self.claims if self.problem.may_involve(mode, at)}
        for number, claims in self.claims.items():
            resource = self.problem.resources[number]
            capacity = resource.capacity * len(self.crews.teams.get(number, [number]))
            for start, end, amount in resource.reductions:
                length = max(0, (self.horizon if end is None else end) - start)
                claims.append((self.model.new_fixed_size_interval_var(start, length, ""), amount))
            intervals, amounts = map(list, zip(*claims))
            if capacity == 1 and resource.kind != "resource" and number not in may_be_empty:
                self.model.add_no_overlap(intervals)
            else:
                self.model.add_cumulative(intervals, amounts, capacity)

    def _lateness(self, work: Work, due: int, sign: int = 1) -> Any:
        late = self.model.new_int_var(0, self.horizon + abs(due), "")
        self.model.add_max_equality(late, [0, sign * (self.event(Event(work, True)) - due)])
        return late

    def _is_late(self, work: Work, due: int) -> Any:
        late, end = self.model.new_bool_var(""), self.event(Event(work, True))
        self.model.add(end <= due).only_enforce_if(~late)
        self.model.add(end > due).only_enforce_if(late)
        return late

    def _parts(self, term: Term) -> list[tuple[Number, Any]]:
        """The term as a weighted sum of whole expressions."""
        problem, tick = self.problem, self.problem.resolution
        dated = [(work, dates.due, dates.weight) for work, dates in problem.dated_work if dates.due is not None]
        match term:
            case Event():
                return [(tick, self.event(term))]
            case Lateness(work, due, early):
                return [(tick, self._lateness(work, due, -1 if early else 1))]
            case Usage("busy", machine) if self._is_only_run_on(machine):
                return [(tick, self.machines.busy(machine))]
            case Measure("makespan"):
                self.model.add_max_equality(makespan := self.time(), self.ends)
                return [(tick, makespan)]
            case Measure("tardiness"):
                return [(tick * weight, self._lateness(work, due)) for work, due, weight in dated]
            case Measure("late_jobs"):
                return [(weight, self._is_late(work, due)) for work, due, weight in dated]
            case Measure("setup_time"):
                return [(tick, self.machines.setup_time(step)) for step in self.machines.setups]
            case Measure("setup_cost"):
                return self.machines.setup_costs
        raise NotImplementedError(f"the peer has no model for {term}")

    def _is_only_run_on(self, machine: int) -> bool:
        modes = (mode for step in self.problem.steps for mode in step.modes if mode.on != machine)
        is_used = any(self.problem.may_involve(mode, machine) for mode in modes)
        return self.problem.resources[machine].kind == "machine" and not is_used

    def schedule(self, solver: Any) -> Schedule:
        choices = [[solver.value(flag) for _, flag in modes].index(1) for modes in self.modes]
        starts, ends = ([solver.value(time) for time in times] for times in (self.starts, self.ends))
        picks: dict[str, Any] = self.crews.picks(solver)
        return Schedule(choices, starts, ends, range(len(starts)), **picks)
