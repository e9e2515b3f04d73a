"""What facts have made impossible in a model. The checker decides it, and asks no schedule for it."""

from __future__ import annotations

from dataclasses import dataclass, field

from schedlang.compiler.problem import Problem


@dataclass
class Waivers:
    """`in_force` is the model without its broken rules. The other fields are for rules that give way only in part."""

    in_force: Problem
    notes: list[str] = field(default_factory=list)
    # Jobs that wait once after their facts, in spite of `no_wait`, and machines that do so in spite of `no_idle`.
    waiting: set[int] = field(default_factory=set)
    idling: set[int] = field(default_factory=set)
    # Blocking steps that must have been taken off their machines, though what follows them has not begun.
    cleared: set[int] = field(default_factory=set)
    # By number, the holdings that hold nothing from `now` on, and the members that one of a group can have kept so far.
    # One that ends with optional work, and has had no room, has none: that work cannot be done.
    unheld: set[int] = field(default_factory=set)
    keepers: dict[int, tuple[int, ...]] = field(default_factory=dict)
    # By number, each `same order on` that facts contradict. The order of arrival holds there instead.
    overtaken: set[int] = field(default_factory=set)
    # By stock and time, what is added or cut to keep the level within its limits.
    corrections: dict[int, dict[int, int]] = field(default_factory=dict)
