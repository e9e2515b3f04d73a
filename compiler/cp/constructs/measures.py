"""The measures that a model needs: their data, and how large they can grow."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

from schedlang.compiler.cp.constructs.costs import Costs
from schedlang.compiler.cp.constructs.pins import Pins
from schedlang.compiler.cp.constructs.sequences import Sequences
from schedlang.compiler.cp.constructs.steps import Activities
from schedlang.compiler.cp.query import Query, fitting
from schedlang.compiler.problem import Problem
from schedlang.compiler.problem.formulas import MAKESPAN, Event, Measure, Sum, Term, Work, terms_in
from schedlang.compiler.problem.units import bound_shares, measure_unit, weight_unit


def terms_asked(problem: Problem, query: Query) -> list[Term]:
    """All that the query's sums and the problem's rules are made of."""
    formulas: list[Sum | Term] = [*query.sums, *(rule.condition for rule in problem.requirements)]
    return [term for formula in formulas for term in terms_in(formula)]


def measures_needed(problem: Problem, terms: list[Term]) -> set[str]:
    names = {term.name for term in terms if isinstance(term, Measure)}
    return names | {"cost"} if any(job.budget is not None for job in problem.jobs) else names


class Dated(NamedTuple):
    """Work that is measured against a date: its end, the date, its weight, and when it counts."""

    end: str
    date: int
    weight: int
    counts: str


class Measures:
    def __init__(
        self, activities: Activities, sequences: Sequences, costs: Costs, pins: Pins, needed: set[str]
    ) -> None:
        self.activities = activities
        self.problem = activities.problem
        self.sequences = sequences
        self.costs = costs
        self.pins = pins
        self.needed = needed
        self.shares = bound_shares(self.problem)
        self.largest = {name: fitting(self._largest(name), f"`{name}`") for name in sorted(needed)}

    def _dated(self, work: Work, date: int, weight: int) -> Dated:
        counts = self.activities.presence(work) or ["true"]
        return Dated(self.activities.event(Event(work, True)), date, weight, counts[0])

    @cached_property
    def dues(self) -> list[Dated]:
        unit, dated = weight_unit(self.problem, "tardiness"), self.problem.dated_work
        return [
            self._dated(work, dates.due, int(dates.weight / unit)) for work, dates in dated if dates.due is not None
        ]

    @cached_property
    def flows(self) -> list[Dated]:
        unit = weight_unit(self.problem, "flow_time")
        jobs = ((number, job) for number, job in enumerate(self.problem.jobs) if job.kind != "running")
        return [self._dated(Work(n, True), job.dates.release, int(job.dates.weight / unit)) for n, job in jobs]

    @property
    def makespan_is_pushed_down(self) -> bool:
        """If nothing gains from a long makespan, it need only be no less than every end, which is cheaper."""
        query = self.activities.query
        formulas: list[Sum | Term] = [rule.condition for rule in self.problem.requirements]
        inner = (term for f in (*formulas, *(cost.own_part for cost in query.pressed)) for term in terms_in(f))
        exact = query.shown or query.every_schedule or query.labelling or MAKESPAN in inner
        return not exact and all(cost.weights.get("makespan", 0) >= 0 for cost in query.pressed)

    @cached_property
    def values(self) -> list[int]:
        unit = measure_unit(self.problem, "value")
        return [int(job.value / unit) for job in self.problem.jobs]

    def _largest(self, name: str) -> int:
        """The measure's greatest magnitude, and that of the sums that make it up."""
        problem, horizon, shares = self.problem, self.activities.horizon, sum(self.shares)
        match name:
            case "tardiness" | "earliness" | "flow_time":
                dated = self.flows if name == "flow_time" else self.dues
                return shares * sum(max(1, work.weight) * (horizon + abs(work.date)) for work in dated)
            case "late_jobs":
                fitting(max((abs(work.date) for work in self.dues), default=0), "a due date")
                return shares * sum(work.weight for work in self.dues)
            case "max_tardiness":
                return shares * (horizon + max((abs(work.date) for work in self.dues), default=0))
            case "displacement":
                moves = sum(horizon + step.planned for step in problem.steps if step.planned is not None)
                return shares * moves + sum(amount for amount, _ in self.pins.displacement_by_choices)
            case "setup_time" | "travel":
                rides = sum(
                    max(self.activities.network.ride_times(a), default=0) for a in self.activities.network.rides
                )
                return rides + sum(chain.longest_gap * (len(chain.visits) + 1) for chain in self.sequences.chains)
            case "setup_cost":
                return max((arc.cost for arc in self.sequences.arcs), default=0) * len(self.sequences.visits)
            case "cost":
                extras = sum(abs(p.extra) * min(p.closes - p.opens, p.hold.length) for p in self.costs.prices)
                charges = sum(abs(charge.rate) * charge.longest for charge in self.costs.charges)
                return sum(self.costs.mode_costs) + shares * extras + charges
            case "value":
                return sum(map(abs, self.values))
            case "accepted":
                return len(problem.jobs)
        return shares * horizon


def linear(terms: list[tuple[int, str]], constant: int = 0) -> str:
    parts = [(factor, text if abs(factor) == 1 else f"{abs(factor)} * {text}") for factor, text in terms]
    if constant or not parts:
        parts.append((constant, str(abs(constant))))
    return " ".join(f"{'-' if factor < 0 else '+'} {text}" for factor, text in parts).removeprefix("+ ")
