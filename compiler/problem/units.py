"""Measures as whole numbers. Every value that a measure can take is a multiple of its unit."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

from schedlang.compiler.problem import Number, Problem
from schedlang.compiler.problem.formulas import OWN, Event, Greatest, HighestLevel, Lateness, Measure, Sum, Term, Usage


def common_unit(numbers: Iterable[Number]) -> Fraction:
    """The largest number of which all are multiples."""
    distinct = set(numbers) - {0}
    if not distinct:
        return Fraction(1)
    return Fraction(math.gcd(*(n.numerator for n in distinct)), math.lcm(*(n.denominator for n in distinct)))


def bound_shares(problem: Problem) -> list[int]:
    """The weights of a time's bounds, as whole numbers."""
    unit = common_unit(problem.bound_weights)
    return [int(weight / unit) for weight in problem.bound_weights]


def weight_unit(problem: Problem, name: str) -> Fraction:
    if name == "flow_time":
        return common_unit(job.dates.weight for job in problem.jobs)
    return common_unit(dates.weight for _, dates in problem.dated_work if dates.due is not None)


def rate_unit(problem: Problem) -> Fraction:
    rates = ((r, rate) for r in problem.resources for rate in (r.rate, *(rate for _, rate in r.special_rates)))
    return common_unit(rate * resource.unit for resource, rate in rates)


def measure_unit(problem: Problem, name: str) -> Fraction:
    tick, share = problem.resolution, common_unit(problem.bound_weights)
    match name:
        case "makespan" | "max_tardiness" | "displacement":
            return tick * share
        case "tardiness" | "earliness" | "flow_time":
            return tick * share * weight_unit(problem, name)
        case "late_jobs":
            return share * weight_unit(problem, name)
        case "setup_time" | "travel":
            return tick
        case "setup_cost":
            tables = [*(r.setup_cost for r in problem.resources), *(line.setup_cost for line in problem.lines)]
            return common_unit(table.unit for table in tables if table)
        case "cost":
            return tick * share * rate_unit(problem)
        case "value":
            return common_unit(job.value for job in problem.jobs)
    return Fraction(1)


def term_unit(problem: Problem, term: Term) -> Fraction:
    """A fuzzy time counts as its expected value."""
    if isinstance(term, Measure):
        return measure_unit(problem, term.name)
    if isinstance(term, Greatest):
        unit = common_unit(sum_unit(problem, option) for option in term.options)
        return unit * common_unit(problem.bound_weights)
    if isinstance(term, HighestLevel):
        return Fraction(problem.stocks[term.stock].unit)
    if isinstance(term, Usage) and term.name == "peak":
        return Fraction(problem.resources[term.resource].unit)
    return measure_unit(problem, "makespan") if isinstance(term, Event | Lateness | Usage) else Fraction(1)


def sum_unit(problem: Problem, total: Sum) -> Fraction:
    return common_unit([total.constant, *(factor * term_unit(problem, term) for factor, term in total.terms)])


class WholeCost:
    """A sum as `unit * sum(factor * measure) + constant`, with whole factors and measures. OWN counts `own_unit`s."""

    def __init__(self, problem: Problem, cost: Sum) -> None:
        self.own_unit = sum_unit(problem, cost.own_part)
        scaled = {
            name: self.own_unit if name == OWN else factor * measure_unit(problem, name)
            for name, factor in cost.weights.items()
        }
        self.unit = common_unit(scaled.values())
        self.factors = {name: int(factor / self.unit) for name, factor in scaled.items()}
        self.constant = cost.constant

    def at_most(self, value: Number) -> int:
        return math.floor((value - self.constant) / self.unit)

    def at_least(self, value: Number) -> int:
        return math.ceil((value - self.constant) / self.unit)

    def value(self, whole: int) -> Fraction:
        return whole * self.unit + self.constant
