"""The model's file with the board's edits."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path

from schedlang.compiler.lowering.files import FileAccess, read_source
from schedlang.compiler.pipeline import read_problem
from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import ModelError
from schedlang.runtime.errors import UsageError
from schedlang.runtime.rescheduling.warm_start import Start, carried_over
from schedlang.service.board.edits import Downtime, Entry, ExtraHours, Pin, Release, in_force
from schedlang.service.board.file_watcher import Stamps, Watcher
from schedlang.service.board.saved_pins import saved_pins, with_pins_released
from schedlang.service.tasks import Task

# A worker keeps its last readings, since reading a large plant would take most of the time that a drag may.
_READINGS: dict[object, tuple[Stamps, Problem]] = {}
MOST_READINGS = 2


@dataclass(frozen=True, kw_only=True)
class BoardTask(Task):
    """The model is read from a trusted `path`. `earlier` is the plan to start from, as JSON."""

    path: Path
    encoding: str | None = None
    entries: tuple[Entry, ...] = ()
    earlier: bytes | None = None

    def saved_pins(self) -> dict[str, Pin]:
        """By statement, those that are not released."""
        saved = saved_pins(read_source(self.path, encoding=self.encoding).text)
        return {line: pin for line, pin in saved if line not in self._released()}

    def _released(self) -> set[str]:
        return {entry.edit.line for entry in in_force(self.entries) if isinstance(entry.edit, Release)}

    def without_pins(self, access: FileAccess | None = None) -> Problem:
        """With all edits but the pending pins. `access` notes the files that are tried."""
        source, watcher = read_source(self.path, encoding=self.encoding), Watcher(self.path)
        hours = [own.statement for own in in_force(self.entries) if isinstance(own.edit, Downtime | ExtraHours)]
        text = "\n".join([with_pins_released(source.text, self._released()), "", *hours, ""])
        key = self.path, text, tuple(self.params.items())
        if (known := _READINGS.pop(key, None)) is None or not watcher.matches(known[0]):
            problem = read_problem(replace(source, text=text), self.params, access or FileAccess(True, self.encoding))
            known = watcher.as_read(problem.files), problem
        _READINGS[key] = known
        if len(_READINGS) > MOST_READINGS:
            del _READINGS[next(iter(_READINGS))]
        return known[1]

    def pins(self) -> list[Pin]:
        return [entry.edit for entry in in_force(self.entries) if isinstance(entry.edit, Pin)]

    def model(self) -> Problem:
        return reduce(lambda problem, pin: pin.applied(problem), self.pins(), self.without_pins())

    def prepared(self) -> tuple[Problem, Start | None]:
        # The model may have changed so that the plan is no start for it.
        with suppress(ModelError, UsageError):
            problem, start = Task.prepared(replace(self, start_from=json.loads(self.earlier) if self.earlier else None))
            if start and not carried_over(problem):
                start.read_edits()
            return problem, start
        return self.model(), None
