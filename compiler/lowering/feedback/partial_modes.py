"""A step's alternatives, cut where a booking is broken off."""

from __future__ import annotations

from typing import TypeVar

from schedlang.compiler.lowering.constructs import duties
from schedlang.compiler.lowering.constructs.steps import without_late_uses
from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.problem import Crew, Mode, Use

Need = TypeVar("Need", Use, Crew)


def rest_after(draft: Draft, mode: Mode, worked: int, lengths: tuple[int, ...]) -> Mode:
    """What it needs in a part of its work comes so much sooner, or is over."""
    mode = mode._replace(lengths=lengths, uses=_sooner(mode.uses, worked), crews=_sooner(mode.crews, worked))
    return duties.clipped(draft, without_late_uses(mode), worked)


def _sooner(needs: tuple[Need, ...], time: int) -> tuple[Need, ...]:
    return tuple(
        need._replace(begin=max(0, need.begin - time), until=need.until and need.until - time)
        for need in needs
        if need.until is None or need.until > time
    )


def broken_off(modes: tuple[Mode, ...], length: int) -> tuple[Mode, ...]:
    """What they would have kept for longer is let go with the booking."""

    def ending(needs: tuple[Need, ...]) -> tuple[Need, ...]:
        return tuple(own._replace(until=None) if (own.until or 0) > length else own for own in needs)

    return tuple(without_late_uses(mode._replace(uses=ending(mode.uses), crews=ending(mode.crews))) for mode in modes)
