"""The items of `uses`, `gives`, `setup_uses` and `holds`: a resource, a stock or a crew, with an amount and limits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from schedlang.compiler.lowering.constructs import groups
from schedlang.compiler.lowering.draft import HOLDABLE, Draft
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.problem import Number
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Expression, Operation, bare_word, operands_of


class Item(NamedTuple):
    """`amount` is in the parts that the resource or stock is counted in. `limits` holds any `from` and `to`.

    Of a group it is the number of members, and the step has a `share` of each.
    """

    kind: str
    number: int
    name: str
    amount: int
    limits: Mapping[str, Expression]
    scope: Scope
    span: Span
    share: Number = 1
    is_relieved: bool = False


def limits_of(item: Expression) -> dict[str, Expression]:
    details = (operands_of(item, "use") or ())[1:]
    return {d.operator: d.operands[0] for d in details if isinstance(d, Operation) and d.operator in ("from", "to")}


def read_items(draft: Draft, given: Iterable[tuple[Expression, Scope]], wanted: str = "resource") -> Iterator[Item]:
    """For all but a step's `uses`."""
    for item in read_uses(draft, given, wanted):
        if item.is_relieved:
            raise fault(item.span, "only a crew that a step `uses` can be `relieved`")
        yield item


def read_uses(draft: Draft, given: Iterable[tuple[Expression, Scope]], wanted: str = "resource") -> Iterator[Item]:
    """One that has an empty cell for its name or amount is left out."""
    evaluator = draft.evaluator
    for item, scope in given:
        assert isinstance(item, Operation)
        (subject, *details), limits = item.operands, limits_of(item)
        crew, is_relieved = operands_of(subject, "of"), any(operands_of(own, "relieved") for own in details)
        if any((cell := evaluator.cell(part, scope)) and not cell.text for part in crew or item.operands[:2]):
            continue
        if crew:
            amount, group = draft.amount(crew[0], scope), groups.find(draft, crew[1], scope)
            size, share = groups.crew_of(draft, group, amount, item.span)
            yield Item("group", group, draft.groups[group].name, size, limits, scope, item.span, share, is_relieved)
            continue
        if subject.span.text.isdigit() and subject.span.text not in draft.equipment.entries and details:
            if (name := bare_word(details[0]) or "") in draft.equipment.entries:
                is_group = draft.equipment.entries[name][0] == "group"
                meant = f"{subject.span.text} of {name}" if is_group else f"{name} {subject.span.text}"
                raise fault(item.span, f"no {wanted} `{subject.span.text}`", f"write `{meant}`")
        amount = draft.amount(details[0], scope) if len(details) > len(limits) + is_relieved else 1
        kinds, span = (*HOLDABLE, "stock", "group"), evaluator.span(subject, scope)
        spellings = draft.listed(subject, scope, draft.equipment.knows)
        for name in dict.fromkeys(draft.equipment.as_declared(name, kinds, span) for name in spellings):
            kind, number = draft.equipment.find(name, kinds, wanted, span)
            if kind == "group":
                size, share = groups.crew_of(draft, number, amount, item.span)
                yield Item(kind, number, name, size, limits, scope, item.span, share, is_relieved)
                continue
            if is_relieved:
                raise fault(item.span, f"`{name}` is no group, so nobody can relieve it", "write `1 of GROUP relieved`")
            is_possible = amount in (0, 1) or (kind == "worker" and amount < 1)
            if kind in HOLDABLE and kind != "resource" and not is_possible and wanted == "resource":
                raise fault(
                    item.span, f"`{name}` does one step at a time", "declare it as a `resource` with a capacity"
                )
            yield Item(kind, number, name, draft.counted(name, amount, item.span), limits, scope, item.span)
