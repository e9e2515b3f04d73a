"""Machines that work in loads: `batches`, and a step's `size`."""

from __future__ import annotations

from schedlang.compiler.lowering.draft import Clauses, Draft
from schedlang.compiler.problem import LoadLimits, Mode, Step
from schedlang.grammar.diagnostics import fault
from schedlang.grammar.syntax import operands_of


def read_limits(clauses: Clauses) -> LoadLimits | None:
    if "batches" not in clauses:
        return None
    item, scope = clauses.value("batches")
    draft, stated = clauses.draft, operands_of(item, "..") or (item,)
    if all(draft.is_blank((limit,), scope) for limit in stated):
        return None
    limits = [draft.amount(limit, scope) for limit in stated[draft.is_blank(stated[:1], scope) :]]
    if limits[0] > limits[-1]:
        raise fault(item.span, "the least load is above the greatest")
    if not limits[-1]:
        raise fault(item.span, "a load needs room for something", "write, for example, `batches 60`")
    if "no_idle" in clauses:
        raise fault(clauses.span("no_idle"), "`no_idle` does not combine with `batches`: a load may simply last longer")
    return LoadLimits(limits[0] if len(limits) > 1 else 0, limits[-1])


def check_step(draft: Draft, step: Step, mode: Mode, clauses: Clauses) -> None:
    if mode.on is None or not draft.resources[mode.on].loads:
        return
    name = draft.resources[mode.on].name
    if not mode.duration:
        raise fault(step.span, f"`{name}` has `batches`, and a load cannot take no time", "give it a time above 0")
    if step.blocking:
        message = f"`blocking` does not combine with the `batches` of `{name}`, whose steps end together"
        raise fault(clauses.span("blocking"), message, "use `no_wait`, which keeps a load in until all can go on")
