"""Machines, resources and executors with their capacity, and what a step `uses`."""

from __future__ import annotations

from dataclasses import replace

from schedlang.compiler.lowering import costs, sequences, stocks
from schedlang.compiler.lowering.calendars import Calendars
from schedlang.compiler.lowering.draft import HOLDABLE, Clauses, Draft
from schedlang.compiler.problem import Resource, Use
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Operation


def declare(draft: Draft, kind: str, name: str, span: Span) -> int:
    draft.equipment.add(name, kind, len(draft.resources), span)
    draft.resources.append(Resource(name, kind, span))
    return len(draft.resources) - 1


def complete(draft: Draft, number: int, clauses: Clauses, calendars: Calendars) -> None:
    resource = draft.resources[number]
    if resource.kind == "executor":
        sequences.check_executor(resource, clauses)
    rate, special_rates = costs.read_rates(draft, clauses)
    resource = replace(
        resource,
        capacity=draft.counted(resource.name, clauses.amount("capacity", 1), resource.span),
        unit=draft.unit_of(resource.name),
        unavailable=calendars.closed(number, clauses, resource.span),
        rate=rate,
        special_rates=special_rates,
    )
    draft.resources[number] = sequences.with_sequencing(resource, clauses)


def read_uses(clauses: Clauses) -> tuple[tuple[Use, ...], tuple[tuple[int, int], ...]]:
    draft, evaluator = clauses.draft, clauses.draft.evaluator
    uses: list[Use] = []
    consumes: dict[int, int] = {}
    for item, scope in clauses.values("uses"):
        assert isinstance(item, Operation)
        subject, *details = item.operands
        if any((cell := evaluator.cell(part, scope)) and not cell.text for part in item.operands[:2]):
            continue
        limits = {
            d.operator: d.operands[0] for d in details if isinstance(d, Operation) and d.operator in ("from", "to")
        }
        amount = draft.amount(details[0], scope) if len(details) > len(limits) else 1
        for name in evaluator.names(subject, scope):
            kind, number = draft.equipment.find(name, (*HOLDABLE, "stock"), "resource", evaluator.span(subject, scope))
            if kind == "stock":
                consumes[number] = consumes.get(number, 0) + stocks.consumed(
                    draft, name, amount, bool(limits), item.span
                )
                continue
            if kind != "resource" and amount not in (0, 1):
                raise fault(
                    item.span, f"`{name}` does one step at a time", "declare it as a `resource` with a capacity"
                )
            begin = draft.time(limits["from"], scope) if "from" in limits else 0
            until = draft.time(limits["to"], scope) if "to" in limits else None
            if until is not None and until < begin:
                raise fault(item.span, "this use ends before it begins")
            if amount and until != begin:
                uses.append(Use(number, draft.counted(name, amount, item.span), begin, until))
    return tuple(uses), tuple((stock, amount) for stock, amount in consumes.items() if amount)
