"""A rule that a conflict can name, with how to drop or loosen it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from schedlang.compiler.lowering.values import written
from schedlang.compiler.problem import Number
from schedlang.compiler.problem.changes import Change, edit
from schedlang.grammar.diagnostics import Span


@dataclass(frozen=True, eq=False)
class Rule:
    """`loosened(n)` gives way by n steps, and says how, where the rule is one number. No more than `most` steps help."""

    span: Span
    meaning: str
    dropped: Change
    loosened: Callable[[int], tuple[Change, str]] | None = None
    most: int = 2**40


def number_rule(
    span: Span,
    subject: str,
    word: str,
    value: Number,
    step: Number,
    shown: Callable[[Any], str],
    setter: Callable[[Any], Change],
    unlimited: Any,
) -> Rule:
    def loosened(steps: int) -> tuple[Change, str]:
        new = max(0, value + steps * step) if step < 0 else value + steps * step
        return setter(new), f"{word} {shown(value)} would have to be {shown(new)}"

    return Rule(span, f"{subject} has {word} {shown(value)}", setter(unlimited), loosened)


def setter(field: str, number: int, name: str) -> Callable[[Any], Change]:
    return lambda value: edit(field, number, **{name: value})


def scaled(unit: Number) -> Callable[[Number], str]:
    return lambda amount: written(amount * unit)
