"""How to solve."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field

from schedlang.grammar.diagnostics import did_you_mean, listed
from schedlang.runtime.errors import UsageError

ENGINES = (
    "auto",
    "cp",
    "tabu",
    "tsam",
    "multistage",
    "two-stage",
    "tours",
    "list",
    "general",
    "lns",
    "flow",
    "insertion",
    "projects",
)
RULES = ("lpt", "lwr", "spt", "edd", "fifo")
LABELLINGS = ("objective", "starts")
MOST_WORKERS = 256
DEFAULT_WORKERS = 8


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def one_of(value: str, known: tuple[str, ...], kind: str) -> str:
    if value not in known:
        raise UsageError(f"there is no {kind} `{value}`; {did_you_mean(value, known, f'choose {listed(known)}')}")
    return value


@dataclass(frozen=True)
class Options:
    """docs/python.md says what each means."""

    time_limit: float = 10.0
    engine: str = "auto"
    solver: str | None = None
    workers: int | None = None
    seed: int = 0
    iterations: int | None = None
    first: bool = False
    all_schedules: int | None = None
    labelling: str | None = None
    rule: str | None = None
    settings: Mapping[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        one_of(self.engine, ENGINES, "engine")
        if not isinstance(self.time_limit, int | float) or not self.time_limit >= 0:
            raise UsageError("the time limit is a number of seconds, 0 or more")
        if self.workers is not None and not 1 <= self.workers <= MOST_WORKERS:
            raise UsageError(f"there are from 1 to {MOST_WORKERS} workers")
        for count, what in ((self.iterations, "iterations"), (self.all_schedules, "schedules to list")):
            if count is not None and count < 1:
                raise UsageError(f"the number of {what} is at least 1")
        if self.first and self.all_schedules:
            raise UsageError("ask for the first schedule or for all, not both")
        if self.rule is not None:
            one_of(self.rule, RULES, "rule")
            self._needs("a rule", "list")
        if self.labelling is not None:
            one_of(self.labelling, LABELLINGS, "labelling")
            self._needs("a labelling order", "cp")
        if self.all_schedules:
            self._needs("listing all schedules", "cp")
        if self.solver is not None and self.engine not in ("auto", "cp", "lns"):
            raise UsageError(f"the engine `{self.engine}` uses no solver")

    def _needs(self, what: str, engine: str) -> None:
        if self.engine not in ("auto", engine):
            raise UsageError(f"{what} goes with the engine `{engine}`, not `{self.engine}`")
        object.__setattr__(self, "engine", engine)

    @property
    def worker_count(self) -> int:
        return self.workers or min(available_cores(), DEFAULT_WORKERS)

    def number(self, name: str, default: int, least: int = 1) -> int:
        """An engine's own setting."""
        text = str(self.settings.get(name, default))
        if not text.isascii() or not text.isdigit() or not least <= int(text) < 2**31:
            raise UsageError(f"the setting `{name}` is a whole number of at least {least}")
        return int(text)

    def word(self, name: str, choices: tuple[str, ...]) -> str:
        """An engine's own setting. The first choice is the default."""
        return one_of(str(self.settings.get(name, choices[0])).lower(), choices, name)
