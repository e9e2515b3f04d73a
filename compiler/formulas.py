"""What `require` and the goal are made of. Coefficients and constants are in the model's own units."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

MEASURES = (
    *("makespan", "tardiness", "earliness", "late_jobs", "flow_time", "max_tardiness", "setup_time", "setup_cost"),
    *("cost", "value", "accepted", "travel", "displacement"),
)
# These never get worse when work ends sooner.
REGULAR_MEASURES = frozenset({"makespan", "tardiness", "late_jobs", "flow_time", "max_tardiness"})


class Work(NamedTuple):
    """A step, or a whole job."""

    number: int
    whole_job: bool = False


@dataclass(frozen=True, slots=True)
class Event:
    work: Work
    at_end: bool


@dataclass(frozen=True, slots=True)
class Measure:
    """A measure of the schedule. `cost` may be one job's share."""

    name: str
    job: int | None = None


@dataclass(frozen=True, slots=True)
class Greatest:
    options: tuple[Sum, ...]


@dataclass(frozen=True, slots=True)
class Done:
    work: Work


@dataclass(frozen=True, slots=True)
class RunsOn:
    step: int
    resource: int


@dataclass(frozen=True, slots=True)
class SameMachine:
    first: int
    second: int


@dataclass(frozen=True, slots=True)
class Comparison:
    """`difference` against zero, by `<`, `<=`, `=` or `!=`."""

    difference: Sum
    relation: str


@dataclass(frozen=True, slots=True)
class Logic:
    """`and`, `or` or `not`."""

    operator: str
    parts: tuple[Condition, ...]


Condition = Done | RunsOn | SameMachine | Comparison | Logic
# A condition in a sum counts as 1 or 0.
Term = Event | Measure | Greatest | Condition
MAKESPAN = Measure("makespan")


@dataclass(frozen=True, slots=True)
class Sum:
    terms: tuple[tuple[Fraction, Term], ...] = ()
    constant: Fraction = Fraction(0)

    @staticmethod
    def of(term: Term) -> Sum:
        return Sum(((Fraction(1), term),))

    @staticmethod
    def total(sums: tuple[Sum, ...]) -> Sum:
        merged: dict[Term, Fraction] = {}
        for factor, term in (pair for part in sums for pair in part.terms):
            merged[term] = merged.get(term, Fraction(0)) + factor
        constant = sum((part.constant for part in sums), Fraction(0))
        return Sum(tuple((factor, term) for term, factor in merged.items() if factor), constant)

    def __add__(self, other: Sum) -> Sum:
        return Sum.total((self, other))

    def __mul__(self, factor: Fraction | int) -> Sum:
        return Sum(tuple((own * factor, term) for own, term in self.terms if factor), self.constant * factor)

    def __sub__(self, other: Sum) -> Sum:
        return self + other * -1

    @property
    def weights(self) -> dict[str, Fraction]:
        """The factor of each measure, for a sum of measures."""
        return {term.name: factor for factor, term in self.terms if isinstance(term, Measure)}


def selections(done: tuple[Done, ...]) -> dict[str, Condition]:
    """What each of the statements that choose among optional work requires."""
    surplus = Sum(tuple((Fraction(1), term) for term in done), Fraction(-1))
    return {
        "exactly one of": Comparison(surplus, "="),
        "at least one of": Logic("or", done),
        "at most one of": Comparison(surplus, "<="),
        "all or none of": Logic("or", (Logic("and", done), Logic("not", (Logic("or", done),)))),
    }


def is_time(term: Term) -> bool:
    """Whether the term is a point in time, and so is fuzzy in a fuzzy model."""
    if isinstance(term, Greatest):
        return any(is_time(inner) for option in term.options for _, inner in option.terms)
    return isinstance(term, Event) or term == MAKESPAN


def terms_in(formula: Term | Sum) -> Iterator[Term]:
    """Every term of a formula, at any depth, the formula itself included."""
    inner: tuple[Term | Sum, ...] = ()
    if isinstance(formula, Sum):
        inner = tuple(term for _, term in formula.terms)
    else:
        yield formula
        if isinstance(formula, Greatest):
            inner = formula.options
        elif isinstance(formula, Comparison):
            inner = (formula.difference,)
        elif isinstance(formula, Logic):
            inner = formula.parts
    for part in inner:
        yield from terms_in(part)


def work_named(condition: Condition) -> tuple[Work, ...]:
    """The work whose absence voids a `require`. Asking whether work is done does not count."""
    named: dict[Work, None] = {}
    for term in terms_in(condition):
        if isinstance(term, Event):
            named[term.work] = None
        elif isinstance(term, RunsOn):
            named[Work(term.step)] = None
        elif isinstance(term, SameMachine):
            named[Work(term.first)] = named[Work(term.second)] = None
    return tuple(named)


@dataclass(frozen=True)
class Criterion:
    """A sum of measures to minimize. One that the user maximizes is stored negated."""

    name: str = field(compare=False)
    cost: Sum
    maximized: bool = False
    tolerance: Fraction = Fraction(0)


@dataclass(frozen=True)
class Goal:
    """Criteria in rank order, or the two of a Pareto front. `satisfy` has none."""

    criteria: tuple[Criterion, ...] = (Criterion("makespan", Sum.of(MAKESPAN)),)
    pareto: bool = False
