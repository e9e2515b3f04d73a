"""What `solve` returns, and its JSON form. Times and values are in the model's own units."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import PurePath
from typing import Any, ClassVar

from schedlang.compiler.problem import Problem
from schedlang.runtime.dataframes import frame_of
from schedlang.runtime.errors import UsageError

FORMAT = 1
OUTDATED = "this plan is out of date"
# A number, or in a fuzzy model a list of cuts.
Moment = Any
Json = dict[str, Any]
_JSON_NAMES = {"origin": "from", "destination": "to"}


class _Part:
    """Converts to and from JSON. Fields that are None stay out, unless the contract names them."""

    __slots__: tuple[str, ...] = ()
    ALWAYS: tuple[str, ...] = ()

    def to_dict(self) -> Json:
        values = ((name, getattr(self, name)) for name in self.__slots__)
        return {
            _JSON_NAMES.get(name, name): value for name, value in values if value is not None or name in self.ALWAYS
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Any:
        return cls(**{name: data.get(_JSON_NAMES.get(name, name)) for name in cls.__slots__})


def path_digest(path: str | os.PathLike[str]) -> str:
    """Lets a stored result know a file again, without telling whoever gets the result where that lies."""
    return hashlib.sha256(os.fsencode(os.path.realpath(path))).hexdigest()[:16]


@dataclass(frozen=True, slots=True)
class Objective(_Part):
    ALWAYS = ("bound",)
    name: str
    value: float
    bound: float | None = None
    maximized: bool | None = None


@dataclass(frozen=True, slots=True)
class Operation(_Part):
    """`position` is its place in its machine's order, where that matters. `leaves` is when a blocking step moves on.

    `takes` is its working time, by which a later run can tell that `start` or `end` was edited.
    `uses` names the members that were picked from groups. `load` counts its machine's loads from 1.
    An attended setup has a `setup_start`. A load's setup stands with one of its steps.
    `actual` is `ended` or `running` if its start is a fact.
    """

    ALWAYS = ("on", "uses")
    id: str
    start: Moment
    end: Moment
    on: str | None = None
    uses: dict[str, float] | None = None
    job: str | None = None
    at: str | None = None
    family: str | None = None
    position: int | None = None
    setup: float | None = None
    drive: float | None = None
    leaves: float | None = None
    pauses: list[list[float]] | None = None
    start_date: str | None = None
    end_date: str | None = None
    pause_dates: list[list[str | None]] | None = None
    takes: float | None = None
    gives: dict[str, float] | None = None
    load: int | None = None
    setup_start: float | None = None
    setup_start_date: str | None = None
    setup_pauses: list[list[float]] | None = None
    setup_uses: dict[str, float] | None = None
    actual: str | None = None
    quantity: float | None = None


@dataclass(frozen=True, slots=True)
class Hold(_Part):
    """One resource, kept from the step `origin` to the step `destination`. `group` is where it was picked from.

    On a machine with setups it has a `family` and a `position`, and its setup as an operation has.
    """

    resource: str
    amount: float
    origin: str
    destination: str
    start: Moment
    end: Moment
    job: str | None = None
    group: str | None = None
    start_date: str | None = None
    end_date: str | None = None
    family: str | None = None
    position: int | None = None
    setup: float | None = None
    setup_start: float | None = None
    setup_uses: dict[str, float] | None = None


@dataclass(frozen=True, slots=True)
class Load(_Part):
    """The steps that run together on a machine with `batches`. Their sizes add up to `size`, of at most `limit`."""

    machine: str
    start: float
    end: float
    operations: list[str]
    size: float
    limit: float
    family: str | None = None
    start_date: str | None = None
    end_date: str | None = None


@dataclass(frozen=True, slots=True)
class Transport(_Part):
    """A loaded run. `empty` is the run that brings the vehicle to it: `from`, `to`, and its times."""

    before: str
    vehicle: str
    origin: str
    destination: str
    start: Moment
    end: Moment
    job: str | None = None
    empty: Json | None = None
    start_date: str | None = None
    end_date: str | None = None
    takes: float | None = None

    @property
    def loaded(self) -> Json:
        """The run itself, in the form of `empty`."""
        others = ("before", "vehicle", "job", "empty", "takes")
        return {key: value for key, value in self.to_dict().items() if key not in others}


@dataclass(frozen=True, slots=True)
class Tour(_Part):
    executor: str
    operations: list[str]
    back: Moment
    travel: float | None = None
    back_date: str | None = None


@dataclass(frozen=True, slots=True)
class JobSummary(_Part):
    """`late` is how far the end lies past the due date. `columns` is what the job `carries`, by title.

    `feeds` names the jobs with a due date that it serves, and `needed_by` is when the first one needs it.
    """

    name: str
    start: Moment
    end: Moment
    due: float | None = None
    deadline: float | None = None
    late: float | None = None
    cost: float | None = None
    end_date: str | None = None
    due_date: str | None = None
    columns: dict[str, str] | None = None
    start_date: str | None = None
    feeds: list[str] | None = None
    needed_by: Moment = None
    needed_by_date: str | None = None


_PARTS: dict[str, type[_Part]] = {
    "objectives": Objective,
    "operations": Operation,
    "transports": Transport,
    "tours": Tour,
    "jobs": JobSummary,
    "holds": Hold,
    "loads": Load,
}
_IN_CONTRACT = ("objectives", "operations", "transports", "tours", "rejected")


@dataclass(frozen=True, kw_only=True, repr=False)
class Solution:
    """One schedule. `late` names the jobs and steps past their due dates; `weighted` the measures that weights change."""

    objectives: list[Objective] = field(default_factory=list)
    operations: list[Operation] = field(default_factory=list)
    transports: list[Transport] = field(default_factory=list)
    tours: list[Tour] = field(default_factory=list)
    rejected: list[str] = field(default_factory=list)
    jobs: list[JobSummary] = field(default_factory=list)
    lines: list[Json] = field(default_factory=list)
    holds: list[Hold] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    stocks: list[Json] = field(default_factory=list)
    capacities: list[Json] = field(default_factory=list)
    pegging: list[Json] = field(default_factory=list)
    to_order: list[Json] = field(default_factory=list)
    overdue: list[Json] = field(default_factory=list)
    short: list[Json] = field(default_factory=list)
    turns: list[Json] = field(default_factory=list)
    services: list[Json] = field(default_factory=list)
    overtime: list[Json] = field(default_factory=list)
    measures: dict[str, float] = field(default_factory=dict)
    late: list[str] = field(default_factory=list)
    weighted: list[str] = field(default_factory=list)
    levels: list[float] | None = None
    certainty: float | None = None
    fuzzy: Json | None = None

    @property
    def objective(self) -> float | None:
        """The value of the first criterion."""
        return self.objectives[0].value if self.objectives else None

    def to_dict(self) -> Json:
        values = ((f.name, getattr(self, f.name)) for f in fields(Solution))
        kept = ((name, value) for name, value in values if value or name in _IN_CONTRACT)
        return {name: [part.to_dict() for part in value] if name in _PARTS else value for name, value in kept}

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> Solution:
        return Solution(**_solution_fields(data))

    def __repr__(self) -> str:
        values = ", ".join(f"{objective.name} {objective.value:g}" for objective in self.objectives)
        return f"<{values or 'a schedule'}>"


def _solution_fields(data: Mapping[str, Any]) -> Json:
    values = ((f.name, data[f.name]) for f in fields(Solution) if f.name in data)
    return {name: list(map(_PARTS[name].from_dict, value)) if name in _PARTS else value for name, value in values}


def core(time: Moment) -> float:
    """One number for a time: for a fuzzy one, the low end of its core."""
    value: float = time[-1][0] if isinstance(time, list) else time
    return value


def late_work(solution: Solution) -> list[str]:
    """Results of earlier releases name no late steps, only late jobs."""
    return solution.late or [job.name for job in solution.jobs if job.late]


def work_tables(problem: Problem) -> list[str]:
    """The data files and sheets whose cells name jobs or steps."""
    sources = {own.span.source for own in problem.jobs} | {own.span.source for own in problem.steps}
    return sorted(PurePath(name).name for name in {source.name for source in sources if source.cell})


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Solution):
    """The best schedule, with the search's verdict. `complete` says whether `front` or `solutions` has them all.

    `warnings`, `data_files` and `work_tables` are taken from the `problem`, and stay with a result that is stored.
    So do the hours in which resources are `closed` or `down`, so that a chart needs no model.
    """

    status: str = "unknown"
    engine: str = ""
    seconds: float = 0.0
    model: str = ""
    resolution: float = 1
    clock: Json | None = None
    now: float = 0
    created: str | None = field(default=None, compare=False)
    closed: list[Json] = field(default_factory=list)
    down: list[Json] = field(default_factory=list)
    front: list[Solution] | None = None
    solutions: list[Solution] | None = None
    complete: bool | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[Json] = field(default_factory=list)
    data_files: list[str] = field(default_factory=list, compare=False)
    work_tables: list[str] = field(default_factory=list, compare=False)
    statistics: Json = field(default_factory=dict)
    history: list[Json] = field(default_factory=list)
    simulation: Json | None = None
    tree: str | None = None
    problem: Problem | None = field(default=None, compare=False)
    # The steps in the plan that the run began with, by which `save` knows that plan's file.
    started_from: list[str] | None = field(default=None, compare=False)

    # The interface sets this, so that a notebook can show a result without the runtime knowing of pages.
    as_html: ClassVar[Callable[[Result], str] | None] = None

    def __post_init__(self) -> None:
        if problem := self.problem:
            object.__setattr__(self, "warnings", [warning.to_dict() for warning in problem.warnings])
            object.__setattr__(
                self, "data_files", [path_digest(path) for path in problem.files if path.suffix != ".sched"]
            )
            object.__setattr__(self, "work_tables", work_tables(problem))

    @property
    def is_outdated(self) -> bool:
        return any(note.startswith(OUTDATED) for note in self.notes)

    def _repr_html_(self) -> str | None:
        return Result.as_html(self) if Result.as_html else None

    def pick(self, number: int) -> Result:
        """The same result, showing point `number` of the front or of the solutions. The first is 1."""
        choices = self.front or self.solutions or []
        if not 1 <= number <= len(choices):
            raise UsageError(f"there is no point {number}; this result has {len(choices)} to pick from")
        return replace(self, **vars(choices[number - 1]))

    def to_dict(self) -> Json:
        data = {"format": FORMAT, "status": self.status, "engine": self.engine, "seconds": self.seconds}
        data |= super().to_dict()
        for name in _FURTHER_FIELDS:
            value = getattr(self, name)
            if name in ("front", "solutions") and value is not None:
                data[name] = [solution.to_dict() for solution in value]
            elif value or value is False:
                data[name] = value
        return data

    def to_frame(self, part: str = "operations", library: str | None = None) -> Any:
        """One of the lists as a frame with real dates. `library` is "pandas" or "polars": by default the first found."""
        return frame_of(self.to_dict(), part, library)

    def to_json(self) -> str:
        """One line for each operation, so that two results can be compared with diff."""
        lines, encode = [], json.JSONEncoder(ensure_ascii=False).encode
        for name, value in self.to_dict().items():
            is_table = isinstance(value, list) and value and isinstance(value[0], dict)
            text = "[\n    " + ",\n    ".join(map(encode, value)) + "\n  ]" if is_table else encode(value)
            lines.append(f'  "{name}": {text}')
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> Result:
        values = {name: data[name] for name in ("status", "engine", "seconds", *_FURTHER_FIELDS) if name in data}
        for name in ("front", "solutions"):
            if name in values:
                values[name] = list(map(Solution.from_dict, values[name]))
        for name, kind in (("warnings", dict), ("data_files", str), ("work_tables", str)):
            if not all(isinstance(own, kind) for own in values.get(name, ())):
                raise TypeError(f"`{name}` has the wrong form")
        return Result(**_solution_fields(data), **values)

    def __repr__(self) -> str:
        values = "".join(f", {objective.name} {objective.value:g}" for objective in self.objectives)
        return f"<Result: {self.status}{values}, by {self.engine or 'no engine'} in {self.seconds:.2f} s>"


# What follows the schedule in the JSON, in the order of declaration.
_FURTHER_FIELDS = [
    own.name
    for own in fields(Result)[len(fields(Solution)) :]
    if own.name not in ("status", "engine", "seconds", "problem", "started_from")
]
