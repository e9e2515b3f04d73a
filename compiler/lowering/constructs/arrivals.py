"""`on_arrival`: setups that wait for their work."""

from __future__ import annotations

from dataclasses import replace

from schedlang.compiler.lowering.draft import Clauses
from schedlang.compiler.problem import Resource
from schedlang.grammar.diagnostics import fault


def with_arrival(machine: Resource, clauses: Clauses) -> Resource:
    if "on_arrival" not in clauses:
        return machine
    span = clauses.span("on_arrival")
    if not machine.setup:
        raise fault(span, f"`on_arrival` needs setups, and `{machine.name}` has none", "add `setup TABLE`")
    if machine.loads:
        raise fault(span, "`on_arrival` does not combine with `batches`, whose steps arrive one by one")
    return replace(machine, on_arrival=True)
