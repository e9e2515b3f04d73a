"""What the page asks for. Times are numbers in the model's units, as in a result."""

from __future__ import annotations

from pydantic import BaseModel, ConfigDict

from schedlang.compiler.problem import Problem
from schedlang.service.board.edits import Downtime, ExtraHours, Pin, nearest_time


class _Form(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class PinRequest(_Form):
    step: str
    start: float
    machine: str | None = None

    def edit(self, problem: Problem) -> Pin:
        return Pin(self.step, nearest_time(problem, self.start), self.machine)


class DownRequest(_Form):
    machine: str
    start: float
    end: float

    def edit(self, problem: Problem) -> Downtime:
        return Downtime(self.machine, nearest_time(problem, self.start), nearest_time(problem, self.end))


class HoursRequest(_Form):
    machine: str
    start: float
    end: float

    def edit(self, problem: Problem) -> ExtraHours:
        return ExtraHours(self.machine, nearest_time(problem, self.start), nearest_time(problem, self.end))


Request = PinRequest | DownRequest | HoursRequest


class RemoveRequest(_Form):
    statement: str


class SaveRequest(_Form):
    """The statements that the planner saw, so that no others are written."""

    statements: str
