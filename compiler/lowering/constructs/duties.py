"""Needs that follow a step's working time: `relieved` crews, and `from` and `to` on a pausable step."""

from __future__ import annotations

from schedlang.compiler.lowering.constructs import groups
from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.lowering.values import exact
from schedlang.compiler.problem import Duty, Mode, Use
from schedlang.compiler.structure.exclusions import is_whole
from schedlang.grammar.diagnostics import Span


def with_duties(draft: Draft, modes: tuple[Mode, ...], pausable: bool, span: Span) -> tuple[Mode, ...]:
    """A step's pauses have to follow from its mode and its start, so the members of its other crews are named."""
    if not any(mode.duties or (pausable and not all(map(is_whole, mode.needs))) for mode in modes):
        return modes
    named = [own for mode in modes for own in groups.named_in(draft, mode, mode.crews, span)] or modes
    return tuple(dict.fromkeys(clipped(draft, _in_working_time(draft, own) if pausable else own) for own in named))


def _in_working_time(draft: Draft, mode: Mode) -> Mode:
    parts = (
        Duty(use.resource, None, exact(use.amount * draft.resources[use.resource].unit), 1, use.begin, use.until)
        for use in mode.uses
        if not is_whole(use)
    )
    return mode._replace(uses=tuple(filter(is_whole, mode.uses)), duties=(*mode.duties, *parts))


def clipped(draft: Draft, mode: Mode, worked: int = 0) -> Mode:
    """With duties that end with the work. So much of that may have been `worked` before the mode begins."""
    if mode.stretch != 0:
        # Its end is not known, so its duties stay, and are refused.
        return mode
    duties, uses = [], list(mode.uses)
    for duty in mode.duties:
        begin, until = max(0, duty.begin - worked), mode.duration if duty.until is None else duty.until - worked
        if duty.resource is not None and begin == 0 < mode.duration <= until:
            uses.append(Use(duty.resource, draft.resources[duty.resource].parts(duty.amount)))
        elif begin < min(until, mode.duration):
            duties.append(duty._replace(begin=begin, until=until if until < mode.duration else None))
    return mode._replace(uses=tuple(uses), duties=tuple(duties))
