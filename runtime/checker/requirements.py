"""`require`, and the rules that stand for one."""

from __future__ import annotations

from fractions import Fraction

from schedlang.compiler.formulas import (
    Comparison,
    Condition,
    Done,
    Event,
    Greatest,
    Logic,
    Measure,
    RunsOn,
    Sum,
    Term,
    is_time,
    work_named,
)
from schedlang.runtime.checker.judge import CERTAIN, UNGUARDED, Judge, degree_equal, degree_greater
from schedlang.runtime.checker.layout import Layout
from schedlang.runtime.checker.measures import Measures


def check_requirements(layout: Layout, measures: Measures, judge: Judge) -> None:
    problem = layout.problem
    reader = _Reader(layout, measures, judge)
    for requirement in problem.requirements:
        if all(map(layout.activities, work_named(requirement.condition))):
            claim = f"`{' '.join(requirement.span.text.split())}` (line {requirement.span.line})"
            judge.rely_on(reader.degree(requirement.condition), "require", claim)


class _Reader:
    def __init__(self, layout: Layout, measures: Measures, judge: Judge) -> None:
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
            if self.judge.fuzziness and any(is_time(term) for _, term in condition.difference.terms):
                return self._fuzzy_degree(condition)
            value = self._total(condition.difference)
            holds = {"<": value < 0, "<=": value <= 0, "=": value == 0, "!=": value != 0}[condition.relation]
        elif isinstance(condition, Done):
            holds = bool(self.layout.activities(condition.work))
        elif isinstance(condition, RunsOn):
            holds = condition.resource in {use.resource for use in modes[condition.step].uses}
        else:
            holds = modes[condition.first].on is not None and modes[condition.first].on == modes[condition.second].on
        return CERTAIN if holds else UNGUARDED

    def _total(self, total: Sum) -> Fraction:
        return sum((factor * self._value(term) for factor, term in total.terms), total.constant)

    def _value(self, term: Term) -> Fraction:
        if isinstance(term, Event):
            return Fraction(self.layout.time_of(term) * self.layout.problem.resolution)
        if isinstance(term, Measure):
            return self.measures.of(term)
        if isinstance(term, Greatest):
            return max(map(self._total, term.options))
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
