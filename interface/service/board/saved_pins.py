"""The pins that the board has appended to a model. They stand below its heading, up to the next blank line."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from contextlib import suppress

from schedlang.compiler.lowering.expressions.evaluation import Evaluator
from schedlang.compiler.lowering.expressions.scope import TOP
from schedlang.compiler.lowering.files import FileAccess
from schedlang.grammar.diagnostics import ModelError, Source
from schedlang.grammar.parser import parse
from schedlang.service.board.edits import Pin

HEADING, LAPSING = "# From the board", " lapsing"
_SECTION = re.compile(rf"(?<![^\r\n]){HEADING}(?:\r\n?|\n)(?:[^\r\n]+(?:\r\n?|\n|\Z))*")
_PIN = re.compile(rf"(?<![^\r\n])(pin [^\r\n]*?)(?:{LAPSING})?[ \t]*(\r\n?|\n|\Z)")


def _pin(line: str) -> Pin | None:
    """None for a line that someone has made into more than the board writes."""
    with suppress(ModelError, ValueError, KeyError):
        (statement,), name = parse(Source("", line)), Evaluator(FileAccess(False)).name
        values = {clause.keyword: clause.values[0] for clause in statement.clauses}
        machine = name(values["on"], TOP) if "on" in values else None
        pin = Pin(name(statement.subjects[0], TOP), values["at"].span.text, machine)
        return pin if line.endswith(statement.clauses[-1].values[-1].span.text) else None
    return None


def saved_pins(text: str) -> Iterator[tuple[str, Pin]]:
    """Each with its statement."""
    lines = (found[1] for section in _SECTION.findall(text) for found in _PIN.finditer(section))
    return ((line, pin) for line in lines if (pin := _pin(line)))


def with_pins_released(text: str, released: Collection[str]) -> str:
    """The others lapse with their steps. Every line keeps its number."""

    def line(found: re.Match[str]) -> str:
        if found[1] in released:
            return f"# released: {found[1]}{found[2]}"
        return f"{found[1]}{LAPSING}{found[2]}" if _pin(found[1]) else found[0]

    return _SECTION.sub(lambda section: _PIN.sub(line, section[0]), text)
