"""Which edits apply to a model: a new one among the others, and all of them once a file has changed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from schedlang.compiler.problem import Problem
from schedlang.processes.limits import Refusal
from schedlang.runtime.current_state import from_now
from schedlang.service.board.edit_checks import unpinned, vet, vet_change, vet_hours
from schedlang.service.board.edited_model import BoardTask
from schedlang.service.board.edits import (
    Downtime,
    Edit,
    Entry,
    ExtraHours,
    Pin,
    Release,
    objection,
    replaces,
    step_number,
    ticks_of,
)
from schedlang.service.board.forms import Request

Entries = tuple[Entry, ...]


def _entry(model: Problem, edit: Edit) -> Entry:
    return Entry(edit, edit.statement(model), edit.mark(model))


def _misfits(model: Problem, pins: Sequence[Pin]) -> Iterator[tuple[Pin, Refusal]]:
    """Of two that clash, the later gives way."""
    try:
        vet(model, (), *pins)
    except Refusal:
        kept: list[Pin] = []
        for pin in pins:
            try:
                vet(model, kept, pin)
                kept.append(pin)
            except Refusal as reason:
                yield pin, reason


def _ahead(task: BoardTask, model: Problem) -> dict[Pin, str]:
    """The saved pins of work that is still to come, with their statements."""
    begun = {actual.step for actual in model.actuals}
    waiting = {step.name for at, step in enumerate(model.steps) if at not in begun and not model.has_begun(at)}
    return {pin: line for line, pin in task.saved_pins().items() if pin.step in waiting}


def admit(task: BoardTask, request: Request) -> tuple[Entries, list[str]]:
    """The edits with this one, and the pins that gave way to it. Raises Refusal if it breaks a rule."""
    model = task.without_pins()
    edit = request.edit(model)
    task = replace(task, entries=tuple(entry for entry in task.entries if not replaces(edit, entry.edit)))
    return (_with_pin(task, model, edit), []) if isinstance(edit, Pin) else _with_hours(task, edit)


def _with_pin(task: BoardTask, model: Problem, pin: Pin) -> Entries:
    if saved := [Release(own.step, line) for own, line in _ahead(task, model).items() if own.step == pin.step]:
        task = replace(task, entries=(*task.entries, *(_entry(model, own) for own in saved)))
        model = task.without_pins()
    vet(model, task.pins(), pin)
    task = replace(task, entries=(*task.entries, _entry(model, pin)))
    ahead = from_now(task.model())
    # A pin that facts have overtaken would only be noted, and not enforced.
    for own in (own for own in task.pins() if ahead.steps[step_number(model, own.step)].pinned is None):
        raise objection("fact", f"After what has already happened, {own.step} cannot start at {own.start}.")
    return task.entries


def _with_hours(task: BoardTask, hours: Downtime | ExtraHours) -> tuple[Entries, list[str]]:
    """A breakdown is a fact, so the board's pins give way to it."""
    before = task.without_pins()
    vet_hours(before, hours)
    entry = _entry(before, hours)
    after = replace(task, entries=(*task.entries, entry)).without_pins()
    saved = _ahead(task, after)
    before, after = (unpinned(model, {pin.step for pin in saved}) for model in (before, after))
    vet_change(before, after, hours)
    misfits = {pin for pin, _ in _misfits(after, [*saved, *task.pins()])}
    entries, gone = without_pins(task, misfits)
    return (*entries, entry), gone


def without_pins(task: BoardTask, pins: set[Pin] | None = None) -> tuple[Entries, list[str]]:
    """The edits less these pins, or less all pins of work to come, and the statements of those."""
    model = task.without_pins()
    saved = {pin: line for pin, line in _ahead(task, model).items() if pins is None or pin in pins}
    pending = [own for own in task.entries if own.edit in (task.pins() if pins is None else pins) and not own.aside]
    released = (_entry(model, Release(pin.step, line)) for pin, line in saved.items())
    kept = (own for own in task.entries if own not in pending)
    return (*kept, *released), [*saved.values(), *(own.statement for own in pending)]


def release(task: BoardTask, statement: str) -> Entries:
    if (pin := task.saved_pins().get(statement)) is None:
        raise objection("edit", "That edit is no longer on the board.")
    return (*task.entries, _entry(task.without_pins(), Release(pin.step, statement)))


def reviewed(task: BoardTask, bare: Problem) -> tuple[Entries, list[str]]:
    """The edits for a model that has changed, and what there is to say of them. `bare` is that model without any.

    An edit that does not fit is kept aside, since the file may be only half written. One whose time has gone is dropped.
    """
    saved, refused = replace(task, entries=()).saved_pins(), dict[Edit, Refusal]()
    # A pin that the file has was appended just before the server stopped.
    entries = [own for own in task.entries if own.statement not in saved]
    entries = [own for own in entries if not isinstance(own.edit, Release) or own.edit.line in saved]
    for hours in (own.edit for own in entries if isinstance(own.edit, Downtime | ExtraHours)):
        try:
            vet_hours(bare, hours)
        except Refusal as reason:
            refused[hours] = reason
    task = replace(task, entries=tuple(own._replace(aside="") for own in entries if own.edit not in refused))
    model = task.without_pins()
    refused.update(_misfits(model, task.pins()))
    kept, news = [], []
    for entry in entries:
        if (refusal := refused.get(entry.edit)) is None:
            kept.append(_entry(model, entry.edit))
            news += [f"`{entry.statement}` applies again."] * bool(entry.aside)
        elif _is_over(model, entry.edit, refusal):
            news += [f"`{entry.statement}` is dropped. {refusal}"] * (not entry.aside)
        else:
            kept.append(entry._replace(aside=str(refusal)))
            news += [f"`{entry.statement}` is kept aside. {refusal}"] * (not entry.aside)
    return tuple(kept), news


def _is_over(model: Problem, edit: Edit, refusal: Refusal) -> bool:
    try:
        is_past = isinstance(edit, Pin) and ticks_of(model, edit.start) < model.now
    except Refusal:
        return False
    return is_past or refusal.diagnostics[0]["rule"] in ("now", "fact")
