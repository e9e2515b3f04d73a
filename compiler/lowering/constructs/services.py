"""`service`: a pause that a machine needs after so much work."""

from __future__ import annotations

from schedlang.compiler.lowering.draft import Clauses
from schedlang.compiler.problem import Service
from schedlang.grammar.diagnostics import fault


def read_service(clauses: Clauses) -> Service | None:
    if "service" not in clauses:
        for keyword in (own for own in ("every", "worked") if own in clauses and "service" not in clauses.blank):
            raise fault(clauses.span(keyword), f"`{keyword}` belongs to a `service`", "write `service 90m every 24h`")
        return None
    clauses.require("every", clauses.span("service"), "a `service`", "24h")
    if "no_idle" in clauses:
        raise fault(clauses.span("no_idle"), "`no_idle` does not combine with `service`, for which the machine stops")
    length, every, worked = (
        clauses.draft.time(*clauses.value(own)) if own in clauses else 0 for own in ("service", "every", "worked")
    )
    for keyword in (own for own, time in (("service", length), ("every", every)) if not time):
        raise fault(clauses.span(keyword), f"`{keyword}` needs a time above 0")
    return Service(length, every, min(worked, every))
