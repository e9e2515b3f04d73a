"""What the board asks of a model and its plans. It runs in worker processes, so no model can harm the server."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from schedlang.api.planner import stored_plan
from schedlang.compiler.lowering.files import FileAccess
from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import ModelError
from schedlang.reports import rendered
from schedlang.reports.changes import changes
from schedlang.reports.formats import warning_text
from schedlang.reports.page import page_data
from schedlang.runtime.analyses.impossible_work import errors_of
from schedlang.runtime.result import Result
from schedlang.runtime.results.clock_times import clock_of
from schedlang.service.board.admission import reviewed
from schedlang.service.board.edit_checks import machines_of
from schedlang.service.board.edited_model import BoardTask
from schedlang.service.board.edits import Entry
from schedlang.storage.plans import lost_work

# A conflict is looked for this long. One that may hold needless rules is told only if it has so few.
EXPLAINING_SECONDS, MOST_RULES = 15, 10
# The chart goes on so much past the plan's end, to leave room for dragging work later.
ROOM = 0.08


class Premises(NamedTuple):
    """What a plan takes for granted, as JSON. `past` is what has begun, or empty if facts say that."""

    terms: str
    past: str
    can_replan: bool

    def follows(self, old: Premises) -> bool:
        """Whether a plan made on the old premises can be replanned, and then still fits the model alone."""
        return self.terms == old.terms and self.past in ("", old.past)


class Survey(NamedTuple):
    """`news` says which `entries` have ceased to apply, or apply again. `saved` are the board's pins in the model.

    The model may have `lost_steps` of the present plan. `loss` says which, if that looks like an accident.
    """

    files: set[Path]
    errors: str = ""
    premises: Premises | None = None
    entries: tuple[Entry, ...] = ()
    news: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    saved: tuple[str, ...] = ()
    lost_steps: bool = False
    loss: str | None = None


def _premises(model: Problem) -> Premises:
    begun = {
        model.activity_name(at): model.pinned_start(at) for at in range(model.activity_count) if model.has_begun(at)
    }
    fuzzy = model.fuzziness and [model.fuzziness.levels, model.fuzziness.certainty, model.fuzziness.spread]
    terms = clock_of(model), model.resolution, fuzzy, [(own.name, own.maximized) for own in model.goal.criteria]
    # Replanning would put the plan's starts in place of those that the model prefers.
    prefers = any(step.planned is not None for step in model.steps)
    can_replan = not prefers and (bool(model.actuals) or not model.fuzziness)
    past = "" if model.actuals else json.dumps([model.now, begun], sort_keys=True)
    return Premises(json.dumps(terms, default=str), past, can_replan)


def survey(task: BoardTask, plan: bytes | None = None) -> Survey:
    """Even a faulty model tells which files it tried to read, since saving one of those may mend it."""
    access, bare = FileAccess(True, task.encoding), replace(task, entries=())
    try:
        entries, news = reviewed(task, bare.without_pins(access))
        model = replace(task, entries=entries).without_pins(access)
    except ModelError as error:
        return Survey(access.located, str(error))
    if errors := errors_of(model):
        return Survey(set(model.files), str(ModelError(errors)))
    warnings, names = tuple(warning_text(own.to_dict()) for own in model.warnings), {own.name for own in model.steps}
    saved = tuple(line for line, pin in bare.saved_pins().items() if pin.step in names)
    found = Survey(set(model.files), "", _premises(model), entries, tuple(news), warnings, saved)
    if plan is None:
        return found
    data = json.loads(plan)
    lost_steps = any(step["id"] not in names for step in data["operations"])
    return found._replace(lost_steps=lost_steps, loss=lost_work(model, data))


def conflict(task: BoardTask) -> str:
    """The rules that leave a model without a schedule, as far as they are found soon."""
    from schedlang.api.explanation import explain

    found = explain(task.model(), time_limit=EXPLAINING_SECONDS)
    meanings = [rule["meaning"] for rule in found.conflict]
    is_telling = meanings and (found.minimal or len(meanings) <= MOST_RULES)
    return f"These cannot all hold: {'; '.join(meanings)}." if is_telling else ""


def _stored(task: BoardTask, plan: bytes, is_current: bool) -> Result:
    try:
        model: Problem | None = task.model()
    except ModelError:
        model = None
    return stored_plan(model, json.loads(plan), "the plan", is_current)


def fits(task: BoardTask, plan: bytes) -> bool:
    return not _stored(task, plan, True).is_outdated


def exported(task: BoardTask, plan: bytes, is_current: bool, suffix: str) -> bytes | str:
    return rendered(_stored(task, plan, is_current), suffix)


def redrawn(task: BoardTask, plan: bytes, baseline: bytes | None) -> bytes:
    result = _stored(task, plan, True)
    return drawing(baseline, result.problem or Problem(), result) or b""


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
