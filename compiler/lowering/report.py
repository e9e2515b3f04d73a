"""Collects faults, so that one run names many."""

from __future__ import annotations

from dataclasses import replace
from types import TracebackType

from schedlang.compiler.lowering.expressions.scope import TOP, Scope
from schedlang.grammar.diagnostics import MOST_DIAGNOSTICS, Diagnostic, ModelError, Span


class Report:
    """`with report.within(scope):` records a fault and goes on after the block."""

    def __init__(self) -> None:
        self._found: dict[tuple[object, ...], Diagnostic] = {}
        self._scopes: list[Scope] = []
        self.error_count = 0
        # Unlike `error_count`, it also counts a fault that has been said before.
        self.failures = 0

    def within(self, scope: Scope = TOP) -> Report:
        self._scopes.append(scope)
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> bool:
        scope = self._scopes.pop()
        if not isinstance(error, ModelError):
            return False
        self.failures += 1
        if self.error_count < MOST_DIAGNOSTICS:
            for diagnostic in error.diagnostics:
                self._add(diagnostic, scope)
        if self.error_count >= MOST_DIAGNOSTICS:
            self.raise_errors()
        return True

    def warn(self, span: Span, message: str, advice: str = "") -> None:
        if len(self._found) < MOST_DIAGNOSTICS:
            self._add(Diagnostic(span, message, advice, "warning"), TOP)

    def _add(self, diagnostic: Diagnostic, scope: Scope) -> None:
        span = diagnostic.span
        # A fault in a loop's body is said once, not once per round.
        key = span.source.name, span.source.first_line, span.start, diagnostic.message, diagnostic.severity
        if key not in self._found:
            if scope.context and not span.source.cell:
                diagnostic = replace(diagnostic, message=f"{diagnostic.message} (for {scope.context})")
            self._found[key] = diagnostic
            self.error_count += diagnostic.severity == "error"

    def of_severity(self, severity: str) -> tuple[Diagnostic, ...]:
        found = [diagnostic for diagnostic in self._found.values() if diagnostic.severity == severity]
        return tuple(sorted(found, key=lambda d: (d.span.source.name, d.span.source.first_line, d.span.start)))

    def raise_errors(self) -> None:
        if self.error_count:
            raise ModelError(self.of_severity("error")) from None
