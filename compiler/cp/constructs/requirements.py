"""`require`, and sums of one's own, as MiniZinc expressions in whole numbers."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from schedlang.compiler.cp.breaks import ALWAYS, all_of, any_of
from schedlang.compiler.cp.constructs.groups import Groups
from schedlang.compiler.cp.constructs.measures import Measures, linear
from schedlang.compiler.cp.constructs.steps import Option
from schedlang.compiler.cp.constructs.stocks import Stocks
from schedlang.compiler.cp.constructs.usage import Usages
from schedlang.compiler.cp.query import fitting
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
    is_time,
    work_named,
)
from schedlang.compiler.problem.units import common_unit, measure_unit, term_unit

_A_SUM = "a `require` or a sum of one's own"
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
    def __init__(self, measures: Measures, groups: Groups, stocks: Stocks, usages: Usages) -> None:
        self.groups = groups
        self.stocks = stocks
        self.usages = usages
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
            named = [f"chosen[{option.number}]" for option in options if option.mode.involves(condition.resource)]
            picks = (pick for pick in self.groups.picks_of(condition.step) if pick.member == condition.resource)
            return any_of([*named, *(f"picked[{pick.number}]" for pick in picks)])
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
            magnitude = fitting(abs(constant) + sum(abs(f) * max(1, q.magnitude) for f, q in whole), _A_SUM)
            quantities.append(Quantity(linear([(f, q.text) for f, q in whole], constant), unit, magnitude))
        return quantities

    def expected(self, total: Sum, unit: Fraction) -> Quantity:
        """A sum without a constant, in a unit that divides it. Fuzzy times go bound by bound, and are averaged."""
        terms, magnitude = [], 0
        for factor, term in total.terms:
            quantity = self._quantity(term)
            if self.problem.fuzziness and is_time(term):
                quantity = self._averaged(quantity)
            whole = factor * quantity.unit / unit
            assert whole.denominator == 1
            terms.append((int(whole), quantity.text))
            magnitude += abs(int(whole)) * max(1, quantity.magnitude)
        return Quantity(linear(terms), unit, fitting(magnitude, _A_SUM))

    def _averaged(self, time: Quantity) -> Quantity:
        shares = sum(self.measures.shares)
        return Quantity(f"sum(z in BOUND)(share[z] * {time.text})", time.unit / shares, time.magnitude * shares)

    def _quantity(self, term: Term) -> Quantity:
        """A fuzzy time stands as its bound `z`."""
        problem, horizon = self.problem, self.activities.horizon
        if isinstance(term, Event):
            text = self.activities.event(term).replace("@", ", z" if problem.fuzziness else "")
            return Quantity(text, problem.resolution, horizon)
        if problem.fuzziness and term == MAKESPAN:
            return Quantity("last_end[z]", problem.resolution, horizon)
        if isinstance(term, Measure):
            text = term.name if term.job is None else f"job_cost[{term.job + 1}]"
            return Quantity(text, measure_unit(problem, term.name), self.measures.largest[term.name])
        if isinstance(term, Greatest):
            return self._greatest(term)
        if isinstance(term, Lateness):
            return self._lateness(term)
        if isinstance(term, Usage):
            largest = self.usages.largest(term.name, term.resource)
            return Quantity(self.usages.name_of(term), term_unit(problem, term), largest)
        if isinstance(term, HighestLevel):
            return Quantity(f"highest_{term.stock + 1}", term_unit(problem, term), self.stocks.largest(term.stock))
        return Quantity(f"bool2int({self.text(term)})", Fraction(1), 1)

    def _greatest(self, term: Greatest) -> Quantity:
        options = self._sums(*term.options)
        texts, magnitude = ", ".join(option.text for option in options), max(option.magnitude for option in options)
        there = [all_of(self.activities.presence(*work_named(own))) for own in term.options] if term.of_present else []
        if set(there) <= {ALWAYS}:
            return Quantity(f"max([{texts}])", options[0].unit, magnitude)
        if len(options) == 1:
            return Quantity(f"(({there[0]}) * ({texts}))", options[0].unit, magnitude)
        fitting(2 * magnitude, _A_SUM)
        return Quantity(f"greatest_present([{', '.join(there)}], [{texts}], {-magnitude})", options[0].unit, magnitude)

    def _lateness(self, term: Lateness) -> Quantity:
        end, sign = self._quantity(Event(term.work, True)), -1 if term.early else 1
        time = f"max(0, {linear([(sign, end.text)], -sign * term.due)})"
        text = " * ".join([*self.activities.presence(term.work), time])
        late = Quantity(f"({text})", end.unit, fitting(end.magnitude + abs(term.due), "a due date"))
        return self._averaged(late) if self.problem.fuzziness else late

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
