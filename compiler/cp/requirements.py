"""`require` as MiniZinc expressions in whole numbers."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from schedlang.compiler.cp.measures import Measures, linear
from schedlang.compiler.cp.query import fitting
from schedlang.compiler.cp.steps import Option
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
)
from schedlang.compiler.units import common_unit, measure_unit

_FUZZY_RELATIONS = {"<=": "fuzzy_le", "<": "fuzzy_lt", "=": "fuzzy_eq", "!=": "fuzzy_ne"}
# Gecode 6.2 gets a reified `!=` of a weighted sum of Booleans wrong, and a negated `=` becomes one.
_BY_INEQUALITIES = {"=": "({0} <= 0 /\\ {0} >= 0)", "!=": "({0} < 0 \\/ {0} > 0)"}


class Quantity(NamedTuple):
    text: str
    unit: Fraction
    magnitude: int


def _any_chosen(options: Iterable[Option]) -> str:
    return " \\/ ".join(f"chosen[{option.number}]" for option in options) or "false"


class Requirements:
    def __init__(self, measures: Measures) -> None:
        self.measures = measures
        self.activities = measures.activities
        self.problem = measures.problem

    def text(self, condition: Condition) -> str:
        if isinstance(condition, Logic):
            parts = [f"({self.text(part)})" for part in condition.parts]
            if condition.operator == "not":
                return f"not {parts[0]}"
            return (" /\\ " if condition.operator == "and" else " \\/ ").join(parts)
        if isinstance(condition, Comparison):
            if self.problem.fuzziness and condition.difference.has_times:
                return self._fuzzy(condition)
            form = _BY_INEQUALITIES.get(condition.relation, f"{{0}} {condition.relation} 0")
            return form.format(self._sums(condition.difference)[0].text)
        if isinstance(condition, Done):
            return (self.activities.presence(condition.work) or ["true"])[0]
        if isinstance(condition, RunsOn):
            options = self.activities.options_of[condition.step]
            return _any_chosen(option for option in options if option.mode.involves(condition.resource))
        steps = condition.first, condition.second
        shared = set.intersection(*({option.mode.on for option in self.activities.options_of[s]} for s in steps))
        cases = [
            " /\\ ".join(f"({self._runs_on(s, on)})" for s in steps)
            for on in sorted(on for on in shared if on is not None)
        ]
        return " \\/ ".join(cases) or "false"

    def _runs_on(self, step: int, resource: int) -> str:
        return _any_chosen(option for option in self.activities.options_of[step] if option.mode.on == resource)

    def _sums(self, *sums: Sum) -> list[Quantity]:
        """The sums, all counted in one unit."""
        terms = [[(factor, self._quantity(term)) for factor, term in total.terms] for total in sums]
        unit = common_unit([*(f * q.unit for own in terms for f, q in own), *(total.constant for total in sums)])
        quantities = []
        for total, own in zip(sums, terms):
            whole, constant = [(int(f * q.unit / unit), q) for f, q in own], int(total.constant / unit)
            magnitude = fitting(abs(constant) + sum(abs(f) * max(1, q.magnitude) for f, q in whole), "a `require`")
            quantities.append(Quantity(linear([(f, q.text) for f, q in whole], constant), unit, magnitude))
        return quantities

    def _quantity(self, term: Term) -> Quantity:
        if isinstance(term, Event):
            return Quantity(
                self.activities.event(term).replace("@", ""), self.problem.resolution, self.activities.horizon
            )
        if isinstance(term, Measure):
            text = term.name if term.job is None else f"job_cost[{term.job + 1}]"
            return Quantity(text, measure_unit(self.problem, term.name), self.measures.largest[term.name])
        if isinstance(term, Greatest):
            options = self._sums(*term.options)
            texts = ", ".join(option.text for option in options)
            return Quantity(f"max([{texts}])", options[0].unit, max(option.magnitude for option in options))
        return Quantity(f"bool2int({self.text(term)})", Fraction(1), 1)

    def _fuzzy(self, comparison: Comparison) -> str:
        fuzziness, difference = self.problem.fuzziness, comparison.difference
        assert fuzziness is not None
        times = [
            (int(f), self.activities.event(t) if isinstance(t, Event) else "last_end[z]") for f, t in difference.terms
        ]
        constant = int(difference.constant / self.problem.resolution)
        magnitude = abs(constant) + sum(abs(factor) for factor, _ in times) * (self.activities.horizon + 1)
        fitting(magnitude * 4 * len(fuzziness.levels) * fuzziness.certainty.denominator, "a `require`")
        left = linear([(factor, text) for factor, text in times if factor > 0], constant)
        right = linear([(-factor, text) for factor, text in times if factor < 0])
        sides = ", ".join(f"[{side.replace('@', ', z')} | z in BOUND]" for side in (left, right))
        return f"{_FUZZY_RELATIONS[comparison.relation]}({sides})"
