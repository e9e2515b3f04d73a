"""A machine's first state, and setups that are work: `starts`, `attended` and `setup_uses`."""

from __future__ import annotations

from dataclasses import replace

from schedlang.compiler.lowering.constructs.uses import read_items
from schedlang.compiler.lowering.draft import Clauses, require_label
from schedlang.compiler.problem import Crew, Resource, Use
from schedlang.grammar.diagnostics import fault


def with_changeovers(machine: Resource, clauses: Clauses) -> Resource:
    filled = list(read_items(clauses.draft, clauses.values("setup_uses")))
    stated = [keyword for keyword in ("starts", "attended") if keyword in clauses] + ["setup_uses"] * bool(filled)
    if not stated:
        return machine
    for keyword in stated:
        if not machine.setup and (keyword != "starts" or not machine.setup_cost):
            raise fault(
                clauses.span(keyword), f"`{keyword}` needs setups, and `{machine.name}` has none", "add `setup TABLE`"
            )
    if family := clauses.name("starts"):
        for table in (machine.setup, machine.setup_cost):
            require_label(table, family, clauses.draft.evaluator.span(*clauses.value("starts")), f"`{machine.name}`")
    items = [item for item in filled if item.amount]
    for item in items:
        if item.kind == "stock":
            raise fault(item.span, f"`setup_uses` holds resources, and `{item.name}` is a stock")
        if item.limits:
            raise fault(item.span, "`setup_uses` holds for the whole setup, so it takes no `from` or `to`")
    amounts: dict[int, int] = {}
    for item in (item for item in items if item.kind != "group"):
        amounts[item.number] = amounts.get(item.number, 0) + item.amount
    return replace(
        machine,
        first_family=family,
        attended="attended" in clauses or bool(filled),
        setup_uses=tuple(Use(*pair) for pair in amounts.items()),
        setup_crews=tuple(Crew(item.number, item.amount, share=item.share) for item in items if item.kind == "group"),
    )
