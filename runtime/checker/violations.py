"""Whether one time is no later than another, to what degree, and the record of what failed."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from operator import le

from schedlang.compiler.problem import Problem
from schedlang.runtime.schedule import Fuzzy, Time, core_of

CERTAIN = Fraction(1)
# The degree of a rule whose guard fails: no certainty accepts it.
UNGUARDED = Fraction(-1)
MOST_VIOLATIONS = 1000


@dataclass(frozen=True)
class Violation:
    """`rule` is a short name for the kind of fault, such as `precedence` or `capacity`."""

    rule: str
    message: str

    def __str__(self) -> str:
        return self.message


def size(time: Fuzzy) -> int:
    return sum(high - low + 1 for low, high in time.cuts)


def degree_greater(first: Fuzzy, second: Fuzzy) -> Fraction:
    excess = 0
    for (low, high), (other_low, other_high) in zip(first.cuts, second.cuts):
        excess += max(0, high - max(other_high, low - 1)) + max(0, min(low, other_high + 1) - other_low)
    return Fraction(excess, size(first) + size(second))


def degree_equal(first: Fuzzy, second: Fuzzy) -> Fraction:
    shared = sum(max(0, min(a[1], b[1]) - max(a[0], b[0]) + 1) for a, b in zip(first.cuts, second.cuts))
    return Fraction(2 * shared, size(first) + size(second))


class Judge:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.fuzziness = problem.fuzziness
        self.violations: list[Violation] = []
        self.certainty = CERTAIN
        self.weakest_rules: dict[str, None] = {}

    def fail(self, rule: str, message: str) -> None:
        if len(self.violations) < MOST_VIOLATIONS:
            self.violations.append(Violation(rule, message))

    def fuzzy(self, time: Time) -> Fuzzy:
        return time if isinstance(time, Fuzzy) else Fuzzy((time,) * len(self.problem.bound_weights))

    def degree(self, first: Time, second: Time) -> Fraction:
        """The degree of `first <= second`."""
        if self.fuzziness is None:
            return CERTAIN if first <= second else UNGUARDED
        first, second = self.fuzzy(first), self.fuzzy(second)
        if all(map(le, first, second)):
            return CERTAIN
        guarded = len(first) // 2 + 1
        if self.fuzziness.spread is None and not all(map(le, first[:guarded], second[:guarded])):
            return UNGUARDED
        return 1 - degree_greater(first, second)

    def accepts(self, degree: Fraction) -> bool:
        return degree >= (self.fuzziness.certainty if self.fuzziness else 1)

    def rely_on(self, degree: Fraction, rule: str, claim: str, detail: str = "") -> None:
        """The schedule needs `claim`, which holds to this degree."""
        if not self.accepts(degree):
            if self.fuzziness and degree >= 0:
                detail = (
                    f"it holds to degree {float(degree):.4g}, below the certainty {float(self.fuzziness.certainty):g}"
                )
            self.fail(rule, f"{claim} is required, but {detail or 'does not hold'}")
        elif degree < 1 and degree <= self.certainty:
            if degree < self.certainty:
                self.certainty, self.weakest_rules = degree, {}
            self.weakest_rules[claim] = None

    def in_order(self, first: Time, second: Time, rule: str, claim: str, *subjects: int | str) -> None:
        """Needs `first <= second`. The claim's blanks take the subjects: names, or numbers of activities."""
        if self.fuzziness is None and first <= second:
            return
        degree = self.degree(first, second)
        if degree < 1:
            names = (s if isinstance(s, str) else self.problem.activity_name(s) for s in subjects)
            self.rely_on(degree, rule, claim.format(*names), f"{self.shown(first)} is later than {self.shown(second)}")

    def check_follows(self, start: Time, end: Time, next_start: Time, names: tuple[str, str]) -> None:
        """With a spread the degree alone would let a successor begin with its predecessor."""
        if core_of(next_start) < core_of(start) + (core_of(end) > core_of(start)):
            self.fail("precedence", f"{names[1]} follows {names[0]}, so the core of its start must be later")

    def shown(self, time: Time) -> str:
        if isinstance(time, Fuzzy):
            return " ".join(f"[{self.shown(low)}, {self.shown(high)}]" for low, high in time.cuts)
        return f"{float(time * self.problem.resolution):.12g}"
