"""Machines, resources, workers and executors, and what a step `uses`."""

from __future__ import annotations

from dataclasses import replace

from schedlang.compiler.lowering.constructs import (
    arrivals,
    campaigns,
    capacities,
    changeovers,
    costs,
    loads,
    quantities,
    sequences,
    services,
    stocks,
)
from schedlang.compiler.lowering.constructs.calendars import Calendars
from schedlang.compiler.lowering.constructs.uses import read_items, read_uses
from schedlang.compiler.lowering.draft import Clauses, Draft
from schedlang.compiler.problem import Crew, Duty, Mode, Resource, Use
from schedlang.grammar.diagnostics import Span, fault


def declare(draft: Draft, kind: str, name: str, span: Span) -> int:
    draft.equipment.add(name, kind, len(draft.resources), span)
    draft.resources.append(Resource(name, kind, span))
    return len(draft.resources) - 1


def complete(draft: Draft, number: int, clauses: Clauses, calendars: Calendars) -> None:
    resource = draft.resources[number]
    if resource.kind == "executor":
        sequences.check_executor(resource, clauses)
    rate, special_rates = costs.read_rates(clauses, calendars)
    capacity, reductions = capacities.read_capacity(resource, clauses, calendars)
    resource = replace(
        resource,
        capacity=capacity,
        reductions=reductions,
        unit=draft.unit_of(resource.name),
        rate=rate,
        special_rates=special_rates,
        loads=loads.read_limits(clauses),
        unmixed="unmixed" in clauses,
        service=services.read_service(clauses),
        campaigns=campaigns.read_campaigns(clauses),
    )
    resource = calendars.with_hours(resource, number, clauses)
    quantities.read_efficiency(draft, number, clauses)
    resource = changeovers.with_changeovers(sequences.with_sequencing(resource, clauses), clauses)
    draft.resources[number] = arrivals.with_arrival(resource, clauses)


def read_needs(clauses: Clauses, lengths: tuple[int, ...]) -> Mode:
    """A mode on no machine, with all that it `uses` and `gives`."""
    draft = clauses.draft
    uses: list[Use] = []
    crews: list[Crew] = []
    duties: list[Duty] = []
    items = list(read_uses(draft, clauses.values("uses")))
    for item in (item for item in items if item.kind != "stock"):
        begin = draft.own_time(item.limits["from"], item.scope) if "from" in item.limits else 0
        until = draft.own_time(item.limits["to"], item.scope) if "to" in item.limits else None
        if until is not None and until < begin:
            raise fault(item.span, "this use ends before it begins")
        if item.amount and until != begin:
            # A crew that is larger than its group can never work, relieved or not.
            if item.is_relieved and item.amount <= len(draft.groups[item.number].members):
                duties.append(Duty(None, item.number, item.share, item.amount, begin, until))
            elif item.kind == "group":
                crews.append(Crew(item.number, item.amount, begin, until, item.share))
            else:
                uses.append(Use(item.number, item.amount, begin, until))
    consumes = stocks.amounts(item for item in items if item.kind == "stock")
    gives = stocks.amounts(read_items(draft, clauses.values("gives"), "stock"))
    return Mode(lengths, None, tuple(uses), consumes, gives, tuple(crews), duties=tuple(duties))
