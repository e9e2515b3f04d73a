"""Whether an edit may join the others. Work that merely has to give way is no reason against it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import listed
from schedlang.runtime.present import from_now
from schedlang.service.board.clashes import Clashes, said
from schedlang.service.board.edits import Downtime, Edit, Pin, objection, resource_number, step_number, ticks_of


def machines_of(problem: Problem, step: int) -> list[str]:
    modes = problem.steps[step].modes
    return list(dict.fromkeys(problem.resources[mode.on].name for mode in modes if mode.on is not None))


def vet(model: Problem, edits: Sequence[Edit], new: Edit) -> None:
    """Raises Refusal with the rule that the new edit breaks. `model` is without any of the edits."""
    if isinstance(new, Pin):
        _vet_pin(model, new)
    else:
        _vet_downtime(model, new)
    before = reduce(lambda problem, edit: edit.applied(problem), edits, from_now(model))
    known = set(Clashes(model, before))
    for clash in Clashes(model, new.applied(before)):
        if clash not in known:
            raise objection(*clash)


def _vet_pin(model: Problem, pin: Pin) -> None:
    number, start = step_number(model, pin.step), ticks_of(model, pin.start)
    for actual in (actual for actual in model.actuals if actual.step == number):
        state = "is under way" if actual.end is None else "has already been done"
        raise objection("fact", f"{pin.step} {state}. That is a fact, and cannot be moved.")
    if (pinned := model.steps[number].pinned) is not None:
        raise objection(
            "pin", f"The model itself pins {pin.step} at {said(model, pinned)}. Change that pin in the model."
        )
    machines = machines_of(model, number)
    if pin.machine is not None and pin.machine not in machines:
        able = f"It runs on {listed(machines)}" if machines else "It needs no machine"
        raise objection("machine", f"{pin.step} cannot run on {pin.machine}. {able}.")
    if start < model.now:
        limit = f"it is now {said(model, model.now)}" if model.now else f"the plan begins at {said(model, 0)}"
        raise objection("now", f"{pin.step} cannot start in the past, at {said(model, start)}: {limit}.")


def _vet_downtime(model: Problem, downtime: Downtime) -> None:
    resource_number(model, downtime.machine)
    start, end = downtime.window(model)
    if end <= start:
        raise objection("time", f"The downtime of {downtime.machine} has to end after it begins.")
    if end <= model.now:
        raise objection("now", f"That downtime is over already: it is now {said(model, model.now)}.")
