"""The values that a Builder takes. Each knows how the language spells it."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from schedlang.compiler.lowering.values import spelled_number, written
from schedlang.grammar.diagnostics import printable
from schedlang.grammar.formatter import spelled

Number = int | float | Fraction | Decimal
Time = Number | timedelta | datetime | date | time
MeasureName = Literal[
    "makespan", "tardiness", "earliness", "late_jobs", "flow_time", "max_tardiness", "setup_time", "setup_cost",
    "cost", "value", "accepted", "travel", "displacement", "busy_time", "overtime",
]  # fmt: skip


@dataclass(frozen=True, eq=False)
class Written:
    text: str


def name(text: str) -> str:
    if not isinstance(text, str) or printable(text) != text:
        raise ValueError(f"a name is one line of text, not {text!r}")
    return spelled(text)


def text_of(value: object) -> str:
    """Strings are names, and pairs are windows."""
    if isinstance(value, Written | str):
        return value.text if isinstance(value, Written) else name(value)
    if isinstance(value, tuple):
        return "..".join(map(text_of, value))
    if isinstance(value, timedelta):
        return f"{'-' * (value < timedelta())}{written(Fraction(abs(value) // timedelta(microseconds=1), 10**6))}s"
    if isinstance(value, datetime) and value.utcoffset() is not None:
        return f"{value.astimezone(UTC):%Y-%m-%dT%H:%M:%S}Z"
    if isinstance(value, datetime | time):
        if value.tzinfo is not None:
            raise ValueError(f"a time of day is local time, but {value} has a time zone")
        return value.replace(microsecond=0).isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, numbers.Real | Decimal):
        text = spelled_number(Fraction(value) if isinstance(value, numbers.Rational | Decimal) else float(value))
        return f"({text})" if "/" in text else text
    raise TypeError(f"{value!r} is no number, time, name or part of a model")


class Fuzzy(Written):
    pass


def fuzzy(*corners: Time) -> Fuzzy:
    """Triangular from three numbers, or trapezoidal from four."""
    return Fuzzy(f"~({', '.join(map(text_of, corners))})")


def cuts(*intervals: tuple[Time, Time]) -> Fuzzy:
    """One interval for each level, the widest first."""
    return Fuzzy(f"cuts({', '.join(f'[{text_of(low)}, {text_of(high)}]' for low, high in intervals)})")


class Table(Written):
    def __mul__(self, factor: Time) -> Table:
        return Table(f"({self.text} * {text_of(factor)})")

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number) -> Table:
        return Table(f"({self.text} / {text_of(divisor)})")

    def __add__(self, other: Table | Time) -> Table:
        return Table(f"({self.text} + {text_of(other)})")


_CHAINS = {"+": ("+",), "-": ("+",), "and": ("and",), "or": ("or",)}


@dataclass(frozen=True, eq=False)
class Formula(Written):
    """A quantity of the schedule. Comparing two gives a Condition."""

    operator: str = ""

    def _join(self, sign: str, other: Formula | Time) -> str:
        """A long sum or conjunction goes into one pair of brackets, so that it does not nest ever deeper."""
        chained = self.operator in _CHAINS.get(sign, ())
        return f"({self.text[1:-1] if chained else self.text} {sign} {text_of(other)})"

    def __add__(self, other: Formula | Time) -> Formula:
        return Formula(self._join("+", other), "+")

    def __sub__(self, other: Formula | Time) -> Formula:
        return Formula(self._join("-", other), "+")

    def __rsub__(self, other: Time) -> Formula:
        return -self + other

    def __mul__(self, factor: Number) -> Formula:
        return Formula(f"{text_of(factor)} * {self.text}")

    def __truediv__(self, divisor: Number) -> Formula:
        return Formula(self._join("/", divisor))

    def __neg__(self) -> Formula:
        return Formula(f"(-{self.text})")

    def __abs__(self) -> Formula:
        return Formula(f"abs({self.text})")

    __radd__, __rmul__ = __add__, __mul__

    def __lt__(self, other: Formula | Time) -> Condition:
        return Condition(self._join("<", other))

    def __le__(self, other: Formula | Time) -> Condition:
        return Condition(self._join("<=", other))

    def __gt__(self, other: Formula | Time) -> Condition:
        return Condition(self._join(">", other))

    def __ge__(self, other: Formula | Time) -> Condition:
        return Condition(self._join(">=", other))

    def __eq__(self, other: Formula | Time) -> Condition:  # type: ignore[override]
        return Condition(self._join("=", other))

    def __ne__(self, other: Formula | Time) -> Condition:  # type: ignore[override]
        return Condition(self._join("!=", other))


class Condition(Formula):
    """Combine with `&`, `|` and `~`. In a sum it counts as 1 or 0."""

    def __and__(self, other: Condition) -> Condition:
        return Condition(self._join("and", other), "and")

    def __or__(self, other: Condition) -> Condition:
        return Condition(self._join("or", other), "or")

    def __invert__(self) -> Condition:
        return Condition(f"(not {self.text})")

    def implies(self, other: Condition) -> Condition:
        return Condition(self._join("implies", other))

    def __bool__(self) -> bool:
        # `a <= b <= c` and `x and y` would silently lose one half.
        raise TypeError("a condition has no truth yet; combine conditions with &, | and ~")


def measure(called: MeasureName) -> Formula:
    return Formula(called if called.isidentifier() else name(called))


def _listed(options: Iterable[Formula | Time], as_rounds: bool = False) -> str:
    text = ", ".join(map(text_of, options))
    return f"[{text}]" if as_rounds else text


def greatest(*options: Formula | Time, skip_absent: bool = False) -> Formula:
    """With `skip_absent`, an option that names absent work is left out, as the round of a loop is."""
    return Formula(f"max({_listed(options, skip_absent)})")


def least(*options: Formula | Time, skip_absent: bool = False) -> Formula:
    return Formula(f"min({_listed(options, skip_absent)})")


def total(parts: Iterable[Formula | Time]) -> Formula:
    """A part that names absent work is left out. With `+`, it would void a whole `require`."""
    return Formula(f"sum({_listed(parts) or 0})")


def all_of(conditions: Iterable[Condition]) -> Condition:
    return Condition(f"all({_listed(conditions) or '0 = 0'})")


def any_of(conditions: Iterable[Condition]) -> Condition:
    return Condition(f"any({_listed(conditions) or '0 = 1'})")


class Thing(Written):
    """Something that a Builder has declared. Its name will do in its place."""


Named = Thing | str


def busy(resource: Named, *during: tuple[Time, Time] | Named) -> Formula:
    """Only within these windows or shifts, if any are given."""
    return Formula(f"busy({', '.join(map(text_of, (resource, *during)))})")


def overtime(resource: Named) -> Formula:
    return Formula(f"overtime({text_of(resource)})")


def idle(resource: Named) -> Formula:
    return Formula(f"idle({text_of(resource)})")


def peak(resource_or_stock: Named) -> Formula:
    return Formula(f"peak({text_of(resource_or_stock)})")


class Work(Thing):
    @property
    def start(self) -> Formula:
        return Formula(f"start({self.text})")

    @property
    def end(self) -> Formula:
        return Formula(f"end({self.text})")

    @property
    def duration(self) -> Formula:
        return Formula(f"duration({self.text})")

    @property
    def cost(self) -> Formula:
        return Formula(f"cost({self.text})")

    @property
    def tardiness(self) -> Formula:
        return Formula(f"tardiness({self.text})")

    @property
    def earliness(self) -> Formula:
        return Formula(f"earliness({self.text})")

    @property
    def done(self) -> Condition:
        return Condition(f"done({self.text})")

    def on(self, machine: Named) -> Condition:
        return Condition(f"({self.text} on {text_of(machine)})")

    def shares_machine_with(self, other: Work) -> Condition:
        return Condition(f"(machine({self.text}) = machine({other.text}))")


class Use(NamedTuple):
    """`amount` of a resource or stock, or that many of a group; from `begin` after the step's start until `until` after it."""

    resource: Named
    amount: Number = 1
    begin: Time | None = None
    until: Time | None = None
    relieved: bool = False


Uses = Mapping[Named, Number] | Mapping[Thing, Number] | Mapping[str, Number] | Sequence[Named | Use] | Named | Use


# A pair is the least and the greatest time.
Duration = Time | Fuzzy | tuple[Time, Time]


class WorkingTime(Written):
    """A lag that counts only the time of a shift or a resource."""


def working_time(length: Time | tuple[Time, Time], of: Named) -> WorkingTime:
    """A pair is the least and the most."""
    return WorkingTime(f"{text_of(length)} of {text_of(of)}")


class Way(NamedTuple):
    """One alternative of a step. `on` may list several machines that take the same time."""

    takes: Duration | None
    on: Named | Sequence[Named] | None = None
    uses: Uses = ()
    gives: Uses = ()
    each: Duration | None = None
