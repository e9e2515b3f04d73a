"""Whether an edit may join the others. Work that merely has to give way is no reason against it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import listed
from schedlang.runtime.current_state import from_now
from schedlang.service.board.clashes import Clash, Clashes, said
from schedlang.service.board.edits import Downtime, ExtraHours, Pin, objection, resource_number, step_number, ticks_of


def machines_of(problem: Problem, step: int) -> list[str]:
    modes = problem.steps[step].modes
    return list(dict.fromkeys(problem.resources[mode.on].name for mode in modes if mode.on is not None))


def _clashes(model: Problem, pins: Sequence[Pin] = ()) -> list[Clash]:
    return list(Clashes(model, reduce(lambda problem, pin: pin.applied(problem), pins, from_now(model))))


def vet(model: Problem, pins: Sequence[Pin], *new: Pin) -> None:
    """Raises Refusal with the rule that the new pins break. `model` is without any of the pins."""
    for pin in new:
        _vet_pin(model, pin)
    if new and (found := _clashes(model, [*pins, *new])):
        known = set(_clashes(model, pins))
        for clash in (clash for clash in found if clash not in known):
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


def vet_hours(model: Problem, hours: Downtime | ExtraHours) -> None:
    """`model` is without them."""
    resource, (start, end) = model.resources[resource_number(model, hours.machine)], hours.window(model)
    what = "downtime" if isinstance(hours, Downtime) else "extra time"
    if end <= start:
        raise objection("time", f"The {what} of {hours.machine} has to end after it begins.")
    if end <= model.now:
        raise objection("now", f"That {what} is over already: it is now {said(model, model.now)}.")
    if isinstance(hours, ExtraHours) and not resource.works:
        raise objection("hours", f"{hours.machine} has no shifts that hours could be added to.")


def vet_change(before: Problem, after: Problem, hours: Downtime | ExtraHours) -> None:
    """The two models differ in these hours, and have none of the board's pins."""
    number = resource_number(after, hours.machine)
    if isinstance(hours, ExtraHours) and before.resources[number].unavailable == after.resources[number].unavailable:
        raise objection("hours", f"That adds nothing: {hours.machine} is open then, or else `unavailable` or `down`.")
    if found := _clashes(after):
        known = set(_clashes(before))
        for clash in (clash for clash in found if clash not in known):
            raise objection(*clash)


def unpinned(model: Problem, steps: set[str]) -> Problem:
    """Work that has begun keeps its pin."""
    free = (at for at, step in enumerate(model.steps) if step.name in steps and not model.has_begun(at))
    changed = {at: replace(model.steps[at], pinned=None) for at in free}
    return (
        replace(model, steps=tuple(changed.get(at, step) for at, step in enumerate(model.steps))) if changed else model
    )
