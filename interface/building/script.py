"""Built statements as a Problem, with each fault at the Python line that made it."""

from __future__ import annotations

import linecache
import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace

from schedlang.api.loader import loads
from schedlang.compiler.problem import Problem
from schedlang.grammar.diagnostics import Diagnostic, ModelError, Source, Span


@dataclass
class Statement:
    """Its text, the Python line that made it, and the statements inside its braces."""

    text: str
    file: str = ""
    line: int = 0
    inner: list[Statement] | None = None

    def __post_init__(self) -> None:
        frame = sys._getframe()
        while frame.f_back and frame.f_globals.get("__package__") == __package__:
            frame = frame.f_back
        self.file, self.line = frame.f_code.co_filename, frame.f_lineno


def _flat(statements: Iterable[Statement]) -> list[tuple[str, Statement]]:
    lines = []
    for statement in statements:
        lines.append((statement.text + " {" * (statement.inner is not None), statement))
        lines += [(f"  {inner.text}", inner) for inner in statement.inner or ()] + [("}", statement)] * (
            statement.inner is not None
        )
    return lines


def problem_of(statements: Iterable[Statement]) -> Problem:
    """Raises ModelError."""
    lines = _flat(statements)

    def relocated(diagnostic: Diagnostic) -> Diagnostic:
        if diagnostic.span.source.name != "<builder>" or not diagnostic.span.source.text:
            return diagnostic
        text, statement = lines[diagnostic.span.line - 1]
        code = linecache.getline(statement.file, statement.line).rstrip() or text
        return replace(
            diagnostic,
            span=Span(
                Source(statement.file, code, first_line=statement.line), len(code) - len(code.lstrip()), len(code)
            ),
        )

    try:
        problem = loads("\n".join(text for text, _ in lines), name="<builder>")
    except ModelError as error:
        raise ModelError(map(relocated, error.diagnostics)) from None
    return replace(problem, warnings=tuple(map(relocated, problem.warnings)))
