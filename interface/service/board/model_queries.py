"""All that the board asks of a model. It runs in worker processes, so no model can harm the server."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from schedlang.compiler.lowering.files import FileAccess, read_source
from schedlang.compiler.pipeline import read_problem
from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import ModelError
from schedlang.processes.limits import Refusal
from schedlang.reports.changes import changes
from schedlang.reports.formats import warning_text
from schedlang.reports.page import page_data
from schedlang.runtime.present import from_now
from schedlang.runtime.result import Result
from schedlang.service.board.edit_checks import machines_of, vet
from schedlang.service.board.edits import Edit, Entry, Pin, objection, replaces, statements, step_number
from schedlang.service.board.forms import DownRequest, PinRequest
from schedlang.service.tasks import Task
from schedlang.storage.plans import lost_work

# A conflict is looked for this long. One that may hold needless rules is told only if it has so few.
EXPLAINING_SECONDS, MOST_RULES = 15, 10
# The chart goes on so much past the plan's end, to leave room for dragging work later.
ROOM = 0.08


class Premises(NamedTuple):
    """What a plan takes for granted. `past` is what has begun, or None if facts say that."""

    terms: object
    past: object
    can_replan: bool

    def follows(self, old: Premises) -> bool:
        """Whether a plan made on the old footing can be replanned, and then still fits the model alone."""
        return self.terms == old.terms and self.past in (None, old.past)


class Survey(NamedTuple):
    """`entries` are the edits that still apply, and `lapsed` says why each of the others does not.

    `loss` says what the model lacks of the present plan, if that looks like an accident.
    """

    files: set[Path]
    errors: str = ""
    footing: Premises | None = None
    entries: tuple[Entry, ...] = ()
    lapsed: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    loss: str | None = None


def _footing(model: Problem) -> Premises:
    begun = {
        model.activity_name(at): model.pinned_start(at) for at in range(model.activity_count) if model.has_begun(at)
    }
    terms = model.clock, model.resolution, model.fuzziness, [(own.name, own.maximized) for own in model.goal.criteria]
    # Replanning would put the plan's starts in place of those that the model prefers.
    prefers = any(step.planned is not None for step in model.steps)
    can_replan = not prefers and (bool(model.actuals) or not model.fuzziness)
    return Premises(terms, None if model.actuals else (model.now, begun), can_replan)


def _entry(model: Problem, others: Sequence[Entry], edit: Edit) -> Entry:
    vet(model, [other.edit for other in others], edit)
    return Entry(edit, edit.statement(model), edit.mark(model))


def survey(task: Task, entries: Sequence[Entry], plan: bytes | None = None) -> Survey:
    """Even a faulty model tells which files it tried to read, since saving one of those may mend it."""
    assert task.path is not None
    access = FileAccess(True, task.encoding)
    try:
        model = read_problem(read_source(task.path, encoding=task.encoding), task.params, access)
    except ModelError as error:
        return Survey(access.located, str(error))
    kept, lapsed = list[Entry](), []
    for entry in entries:
        try:
            kept.append(_entry(model, kept, entry.edit))
        except Refusal as reason:
            lapsed.append(f"`{entry.statement}` is dropped. {reason}")
    warnings = tuple(warning_text(warning.to_dict()) for warning in model.warnings)
    loss = lost_work(model, json.loads(plan)) if plan else None
    return Survey(set(model.files), "", _footing(model), tuple(kept), tuple(lapsed), warnings, loss)


def admit(task: Task, entries: Sequence[Entry], request: PinRequest | DownRequest) -> tuple[Entry, ...]:
    """The edits with this one. Raises Refusal if it breaks a rule."""
    model = task.model()
    edit = request.edit(model)
    others = [entry for entry in entries if not replaces(edit, entry.edit)]
    admitted = (*others, _entry(model, others, edit))
    ahead = from_now(replace(task, extra=statements(admitted)).model())
    for pin in (entry.edit for entry in admitted if isinstance(entry.edit, Pin)):
        # A pin that facts have overtaken would only be noted, and not enforced.
        if ahead.steps[step_number(model, pin.step)].pinned is None:
            raise objection("fact", f"After what has already happened, {pin.step} cannot start at {pin.start}.")
    return admitted


def conflict(task: Task) -> str:
    """The rules that leave a model without a schedule, as far as they are found soon."""
    from schedlang.api.explanation import explain

    found = explain(task.model(), time_limit=EXPLAINING_SECONDS)
    meanings = [rule["meaning"] for rule in found.conflict]
    is_telling = meanings and (found.minimal or len(meanings) <= MOST_RULES)
    return f"These cannot all hold: {'; '.join(meanings)}." if is_telling else ""


def drawing(baseline: bytes | None, problem: Problem, result: Result) -> bytes | None:
    """The page's data as JSON, with what changed since the baseline. None if there is no schedule."""
    if result.status not in ("optimal", "feasible"):
        return None
    data = page_data(result, changes(Result.from_dict(json.loads(baseline)), result) if baseline else None)
    for schedule in data["schedules"]:
        first, last = schedule["extent"]
        schedule["extent"] = first, last + ROOM * (last - first)
    if comparison := data["comparison"]:
        # That of the old plan was measured from a plan before it.
        comparison["values"] = [pair for pair in comparison["values"] if pair[0] != "displacement"]
    data["pinned"] = [step.name for step in problem.steps if step.pinned is not None]
    data["machines"] = [(step.name, machines_of(problem, at)) for at, step in enumerate(problem.steps)]
    return json.dumps(data, separators=(",", ":")).encode()
