"""What a planner changes on the board. Each edit is one .sched statement, so the model can take it over."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, NamedTuple, TypeVar

from schedlang.api.solver import read_time
from schedlang.compiler.lowering.limits import LARGEST_NUMBER
from schedlang.compiler.lowering.values import written
from schedlang.compiler.printer.formulas import FormulaPrinter
from schedlang.compiler.problem import Problem, Resource, Step, Window
from schedlang.compiler.problem.changes import edit
from schedlang.compiler.problem.formulas import Work
from schedlang.grammar.formatter import spelled
from schedlang.processes.limits import Json, Refusal, refusal
from schedlang.runtime.errors import UsageError
from schedlang.runtime.results.clock_times import date_at, moment

Named = TypeVar("Named", bound=Step | Resource)


def objection(rule: str, message: str) -> Refusal:
    """Why the board does not do as asked, in a planner's words. `rule` is a short name for the kind of reason."""
    return Refusal(409, [refusal(409, message).diagnostics[0] | {"rule": rule}])


def time_text(problem: Problem, ticks: int) -> str:
    """A date if the model has dates and one says this time exactly, and otherwise a number."""
    time, clock = ticks * problem.resolution, problem.clock
    is_whole = clock is not None and (time * clock.unit_seconds).denominator == 1
    return (date_at(problem, ticks) if is_whole else None) or written(time)


def nearest_time(problem: Problem, time: float) -> str:
    """A pointer knows nothing of the grid."""
    if not abs(time) < LARGEST_NUMBER * problem.resolution:
        raise objection("time", "That time is out of range.")
    return time_text(problem, round(Fraction(time) / problem.resolution))


def ticks_of(problem: Problem, text: str) -> int:
    try:
        ticks = read_time(problem, text) / problem.resolution
    except UsageError:
        raise objection("time", f"{text} is no time in this model.") from None
    if ticks.denominator != 1:
        raise objection("time", f"{text} does not lie on the model's grid.")
    return ticks.numerator


def _number_of(name: str, things: Iterable[Named], what: str) -> int:
    for number, thing in enumerate(things):
        if thing.name == name:
            return number
    raise objection("name", f"The model has no {what} {name}.")


def step_number(problem: Problem, name: str) -> int:
    return _number_of(name, problem.steps, "step")


def resource_number(problem: Problem, name: str) -> int:
    return _number_of(name, problem.resources, "machine")


@dataclass(frozen=True)
class Pin:
    """Times are kept as they are written, so that a date stays that date when the model's `begins` moves."""

    step: str
    start: str
    machine: str | None

    def statement(self, problem: Problem) -> str:
        step = FormulaPrinter(problem).work(Work(step_number(problem, self.step)))
        return f"pin {step} at {self.start}" + ("" if self.machine is None else f" on {spelled(self.machine)}")

    def mark(self, problem: Problem) -> Json:
        start = moment(problem, ticks_of(problem, self.start))
        return {"kind": "pin", "step": self.step, "machine": self.machine, "start": start}

    def applied(self, problem: Problem) -> Problem:
        number = step_number(problem, self.step)
        start, modes = ticks_of(problem, self.start), problem.steps[number].modes
        if self.machine is not None:
            on = resource_number(problem, self.machine)
            modes = tuple(mode for mode in modes if mode.involves(on))
        return edit("steps", number, pinned=start, modes=modes)(problem)


@dataclass(frozen=True)
class _Hours:
    """A window of a resource's calendar. It changes what the facts mean, so it is applied by reading the model anew."""

    keyword: ClassVar[str]
    machine: str
    start: str
    end: str

    def statement(self, problem: Problem) -> str:
        return f"{self.keyword} {spelled(self.machine)} during {self.start}..{self.end}"

    def window(self, problem: Problem) -> Window:
        return ticks_of(problem, self.start), ticks_of(problem, self.end)

    def mark(self, problem: Problem) -> Json:
        start, end = (moment(problem, time) for time in self.window(problem))
        return {"kind": self.keyword, "machine": self.machine, "start": start, "end": end}


@dataclass(frozen=True)
class Downtime(_Hours):
    keyword = "down"


@dataclass(frozen=True)
class ExtraHours(_Hours):
    keyword = "available"


@dataclass(frozen=True)
class Release:
    """Takes back a pin that the board has appended to the model. `line` is that pin."""

    step: str
    line: str

    def statement(self, problem: Problem) -> str:
        return f"# released: {self.line}"

    def mark(self, problem: Problem) -> Json:
        return {"kind": "release", "step": self.step}


Edit = Pin | Downtime | ExtraHours | Release
KINDS: dict[str, type[Edit]] = {"pin": Pin, "down": Downtime, "available": ExtraHours, "release": Release}


def replaces(new: Edit, old: Edit) -> bool:
    """A step has one pin."""
    return new == old or (isinstance(new, Pin) and isinstance(old, Pin) and new.step == old.step)


class Entry(NamedTuple):
    """An edit that a model has admitted. `mark` is what the chart needs to draw it.

    One that is kept `aside` has the reason why it does not apply to the model as that is now.
    """

    edit: Edit
    statement: str
    mark: Json
    aside: str = ""


def in_force(entries: Iterable[Entry]) -> tuple[Entry, ...]:
    return tuple(entry for entry in entries if not entry.aside)


def statements(entries: Iterable[Entry]) -> str:
    return "".join(f"{entry.statement}\n" for entry in in_force(entries))
