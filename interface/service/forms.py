"""The JSON that the service takes and gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from schedlang.grammar.diagnostics import MOST_DIAGNOSTICS, Source, did_you_mean, listed
from schedlang.processes.limits import Json, Refusal, refusal
from schedlang.service.tasks import DEFAULT_SECONDS, Task

Rows = list[dict[str, Any]]
_EXPECTED = {
    "model": "the model's text",
    "data": "an object that gives each file's name a list of rows, each an object",
    "params": "an object that gives each param's name a number or text",
    "time_limit": "a number of seconds, 0 or more",
    "start_from": "an earlier result, as an object",
}


class SolveRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    model: str = Field(description="The text of a .sched model. It can read no file.")
    data: dict[str, Rows | dict[str, Rows]] | None = Field(
        None, description="Rows that stand in for the file of that name; for a workbook, also rows by sheet."
    )
    params: dict[str, int | float | str] | None = Field(None, description="Values in place of the model's own.")
    time_limit: float | None = Field(None, ge=0, description="Seconds; 10 by default, or the server's most if less.")
    start_from: dict[str, Any] | None = Field(None, description="An earlier result to start from.")


class Diagnostic(BaseModel):
    severity: Literal["error", "warning"]
    file: str
    line: int
    column: int
    length: int
    message: str
    advice: str
    excerpt: str


class Diagnostics(BaseModel):
    diagnostics: list[Diagnostic]


class Progress(BaseModel):
    seconds: float
    criterion: str
    value: float | None
    bound: float | None
    gap: float | None
    engine: str


class SolveState(BaseModel):
    id: str
    state: Literal["queued", "running", "done", "failed"]
    stopped: bool = Field(description="Whether a DELETE cut it short.")
    progress: Progress | None
    notes: list[str]
    diagnostics: list[Diagnostic] = Field(description="The model's warnings, and then why it failed, if it did.")
    result: dict[str, Any] | None = Field(description="The best so far.")


@dataclass(frozen=True)
class Posted:
    """A request's body. Even its JSON is read in a worker, under the limits."""

    body: bytes
    most_seconds: float

    def task(self) -> Task:
        from schedlang.api.loader import parse_json
        from schedlang.grammar.text import as_saved

        content = parse_json(Source("request", as_saved(self.body, "request").text.removeprefix("\ufeff")))
        if not isinstance(content, dict):
            raise refusal(422, "the body must be a JSON object", 'as in {"model": "machine saw ..."}')
        try:
            asked = SolveRequest.model_validate(content)
        except ValidationError as error:
            names = dict.fromkeys(str(own["loc"][0]) if own["loc"] else "" for own in error.errors())
            raise Refusal(422, [_complaint(name, content) for name in list(names)[:MOST_DIAGNOSTICS]]) from None
        seconds = min(DEFAULT_SECONDS, self.most_seconds) if asked.time_limit is None else asked.time_limit
        return Task(asked.model, asked.data, params=asked.params or {}, time_limit=seconds, start_from=asked.start_from)


def _complaint(name: str, content: Json) -> Json:
    if name not in _EXPECTED:
        advice = did_you_mean(name, _EXPECTED, f"the fields are {listed(_EXPECTED, 'and')}")
        return refusal(422, f"there is no field `{name[:100]}`", advice).diagnostics[0]
    message = f"`{name}` has the wrong form" if name in content else f"`{name}` is missing"
    return refusal(422, message, f"it is {_EXPECTED[name]}").diagnostics[0]
