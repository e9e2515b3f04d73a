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
# Stands in a sum's `weights` for all its terms that are no measures, so that no engine can overlook them.
OWN = "a sum of one's own"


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
    """With `of_present`, an option that names absent work is left out, and the greatest of none is 0."""

    options: tuple[Sum, ...]
    of_present: bool = False

    def __hash__(self) -> int:
        # Many rules may share one with thousands of options.
        return hash((len(self.options), self.options[:2], self.options[-2:]))


@dataclass(frozen=True, slots=True)
class Lateness:
    """`tardiness(x)`, or if `early` `earliness(x)`. It is 0 for absent work."""

    work: Work
    due: int
    early: bool = False


@dataclass(frozen=True, slots=True)
class Usage:
    """`busy`, `idle` or `peak` of a resource. With `windows`, the part of `busy` that lies in them."""

    name: str
    resource: int
    windows: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True, slots=True)
class HighestLevel:
    stock: int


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
Term = Event | Measure | Greatest | Lateness | Usage | HighestLevel | Condition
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
        """The factor of each measure of the whole schedule, and 1 for OWN if there are other terms."""
        weights = {term.name: factor for factor, term in self.terms if isinstance(term, Measure) and term.job is None}
        return weights if len(weights) == len(self.terms) else weights | {OWN: Fraction(1)}

    @property
    def own_part(self) -> Sum:
        """The terms that OWN stands for."""
        return Sum(tuple(pair for pair in self.terms if not isinstance(pair[1], Measure) or pair[1].job is not None))

    @property
    def has_times(self) -> bool:
        return any(is_time(term) for _, term in self.terms)


ALWAYS, NEVER = Comparison(Sum(), "<="), Comparison(Sum(), "<")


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
        return any(option.has_times for option in term.options)
    return isinstance(term, Event) or term == MAKESPAN


def terms_in(formula: Term | Sum, only_needed: bool = False) -> Iterator[Term]:
    """Every term of a formula, at any depth, the formula itself included.

    With `only_needed`, none that is left out where its work is absent.
    """
    inner: tuple[Term | Sum, ...] = ()
    if isinstance(formula, Sum):
        inner = tuple(term for _, term in formula.terms)
    else:
        yield formula
        if isinstance(formula, Greatest):
            inner = () if only_needed and formula.of_present else formula.options
        elif isinstance(formula, Comparison):
            inner = (formula.difference,)
        elif isinstance(formula, Logic):
            inner = formula.parts
    for part in inner:
        yield from terms_in(part, only_needed)


def work_named(formula: Term | Sum) -> tuple[Work, ...]:
    """The work whose absence voids a `require`. Asking whether work is done does not count."""
    named: dict[Work, None] = {}
    for term in terms_in(formula, only_needed=True):
        if isinstance(term, Event):
            named[term.work] = None
        elif isinstance(term, RunsOn):
            named[Work(term.step)] = None
        elif isinstance(term, SameMachine):
            named[Work(term.first)] = named[Work(term.second)] = None
    return tuple(named)


@dataclass(frozen=True)
class Criterion:
    """A sum to minimize. One that the user maximizes is stored negated.

    Work that may be absent is named only within a `Greatest` of what is present.
    """

    name: str = field(compare=False)
    cost: Sum
    maximized: bool = False
    tolerance: Fraction = Fraction(0)


@dataclass(frozen=True)
class Goal:
    """Criteria in rank order, or the two of a Pareto front. `satisfy` has none."""

    criteria: tuple[Criterion, ...] = (Criterion("makespan", Sum.of(MAKESPAN)),)
    pareto: bool = False
