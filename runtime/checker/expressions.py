"""The truth of conditions and the value of sums, in rules and in goals."""

from __future__ import annotations

from fractions import Fraction
from typing import Protocol

from schedlang.compiler.problem.formulas import (
    MAKESPAN,
    Comparison,
    Condition,
    Done,
    Event,
    Greatest,
    HighestLevel,
    Lateness,
    Logic,
    Measure,
    RunsOn,
    Sum,
    Term,
    Usage,
    work_named,
)
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import CERTAIN, UNGUARDED, Judge, degree_equal, degree_greater
from schedlang.runtime.schedule import Time, bounds_of


class Measured(Protocol):
    @property
    def last_end(self) -> Time: ...

    def of(self, term: Measure | Lateness | Usage | HighestLevel) -> Fraction: ...


class Reader:
    def __init__(self, layout: Layout, measures: Measured, judge: Judge) -> None:
        self.layout = layout
        self.measures = measures
        self.judge = judge

    def degree(self, condition: Condition) -> Fraction:
        modes = self.layout.modes
        if isinstance(condition, Logic):
            degrees = list(map(self.degree, condition.parts))
            if condition.operator != "not":
                return min(degrees) if condition.operator == "and" else max(degrees)
            holds = not self.judge.accepts(degrees[0])
        elif isinstance(condition, Comparison):
            if self.judge.fuzziness and condition.difference.has_times:
                return self._fuzzy_degree(condition)
            value = self._total(condition.difference, 0)
            holds = {"<": value < 0, "<=": value <= 0, "=": value == 0, "!=": value != 0}[condition.relation]
        elif isinstance(condition, Done):
            holds = bool(self.layout.activities(condition.work))
        elif isinstance(condition, RunsOn):
            holds = condition.resource in {use.resource for use in modes[condition.step].uses}
        else:
            holds = modes[condition.first].on is not None and modes[condition.first].on == modes[condition.second].on
        return CERTAIN if holds else UNGUARDED

    def expected(self, total: Sum) -> Fraction:
        """It is taken of each bound of the fuzzy times, and averaged."""
        weights = self.layout.problem.bound_weights if total.has_times else (CERTAIN,)
        return sum((weight * self._total(total, bound) for bound, weight in enumerate(weights)), Fraction(0))

    def _total(self, total: Sum, bound: int) -> Fraction:
        return sum((factor * self._value(term, bound) for factor, term in total.terms), total.constant)

    def _value(self, term: Term, bound: int) -> Fraction:
        if isinstance(term, Event) or term == MAKESPAN:
            time = self.layout.time_of(term) if isinstance(term, Event) else self.measures.last_end
            return Fraction(bounds_of(self.judge.fuzzy(time))[bound] * self.layout.problem.resolution)
        if isinstance(term, Measure | Lateness | Usage | HighestLevel):
            return self.measures.of(term)
        if isinstance(term, Greatest):
            present = (
                o for o in term.options if not term.of_present or all(map(self.layout.activities, work_named(o)))
            )
            return max((self._total(option, bound) for option in present), default=Fraction(0))
        return Fraction(self.judge.accepts(self.degree(term)))

    def _fuzzy_degree(self, comparison: Comparison) -> Fraction:
        """What is subtracted moves to the other side, so that both sides are sums of fuzzy times."""
        left = self.judge.fuzzy(int(comparison.difference.constant / self.layout.problem.resolution))
        right = self.judge.fuzzy(0)
        for factor, term in comparison.difference.terms:
            time = self.judge.fuzzy(self.layout.time_of(term) if isinstance(term, Event) else self.measures.last_end)
            multiple = tuple(bound * abs(int(factor)) for bound in time)
            left, right = (left + multiple, right) if factor > 0 else (left, right + multiple)
        if comparison.relation == "<=":
            return self.judge.degree(left, right)
        if comparison.relation == "<":
            return degree_greater(right, left)
        return degree_equal(left, right) if comparison.relation == "=" else 1 - degree_equal(left, right)
