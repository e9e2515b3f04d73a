"""What a worker process is asked to solve, and how it does that."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from schedlang.processes.limits import Json

if TYPE_CHECKING:
    from schedlang.compiler.lowering.expansion import Param
    from schedlang.compiler.problem import Problem
    from schedlang.processes.worker import Channel
    from schedlang.runtime.rescheduling.warm_start import Start
    from schedlang.runtime.result import Result

DEFAULT_SECONDS = 10.0


class TaskSource(Protocol):
    """A Task, or what a worker can make one of."""

    def task(self) -> Task: ...


@dataclass(frozen=True)
class Task:
    """A model's `text`, which may read no file, and its `data`.

    With `replan`, `start_from` is replanned from, so that little moves; else it is only a start.
    `view` is called in the worker with the problem and each result that is told of, and must be fit to pickle, as must
    its answer, which becomes the solve's `view`.
    """

    text: str = ""
    data: Mapping[str, Any] | None = None
    params: Mapping[str, Param] = field(default_factory=dict)
    time_limit: float = DEFAULT_SECONDS
    start_from: Json | None = None
    replan: bool = False
    view: Callable[[Problem, Result], object] | None = None

    def task(self) -> Task:
        return self

    def model(self) -> Problem:
        """Before any replanning. Raises ModelError."""
        # The server itself only passes tasks on, and stays small without these imports.
        from schedlang.api.loader import loads

        return loads(self.text, self.params, data=self.data, files=False)

    def prepared(self) -> tuple[Problem, Start | None]:
        from schedlang.api.solver import replan_from
        from schedlang.runtime.rescheduling.warm_start import Start

        problem = self.model()
        if self.start_from is None:
            return problem, None
        if self.replan:
            problem = replan_from(problem, self.start_from, "start_from", None, None)
        return problem, Start(problem, self.start_from, "start_from", problem.now)


def check(work: TaskSource) -> tuple[float, list[Json]]:
    """Raises whatever is wrong before the search. Returns the time limit and the warnings."""
    from schedlang.runtime.rescheduling.warm_start import carried_over

    task = work.task()
    problem, start = task.prepared()
    if start and not carried_over(problem):
        start.read_edits()
    return task.time_limit, [warning.to_dict() for warning in problem.warnings]


def solve(channel: Channel, work: TaskSource) -> None:
    """Tells the channel of `progress`, `notes` and each better `result`, of which the last is final."""
    from schedlang.api.solver import solve_from
    from schedlang.runtime.options import Options
    from schedlang.runtime.pipeline import Listeners

    began, task, notes = time.monotonic(), work.task(), list[str]()
    problem, start = task.prepared()

    def tell_result(result: Result) -> None:
        channel.tell(
            "result", lambda: (json.dumps(result.to_dict()).encode(), task.view and task.view(problem, result))
        )

    def tell_note(note: str) -> None:
        notes.append(note)
        channel.tell("notes", notes.copy)

    listeners = Listeners(
        tell_result, lambda at: channel.tell("progress", lambda: asdict(at) | {"gap": at.gap}), tell_note
    )
    spent = min(time.monotonic() - began, task.time_limit / 2)
    tell_result(
        solve_from(start, problem, Options(task.time_limit), listeners, channel.cancellation, spent, channel.sessions)
    )
