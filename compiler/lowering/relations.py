"""Hands each rule about work to its construct, once all work is known."""

from __future__ import annotations

from collections.abc import Callable

from schedlang.compiler.lowering.constructs import (
    acceptance,
    holds,
    lags,
    lines,
    materials,
    orders,
    pins,
    precedences,
    requirements,
    transports,
)
from schedlang.compiler.lowering.draft import Draft, Rule
from schedlang.compiler.problem.formulas import selections

_READERS: dict[str, Callable[[Draft, Rule], None]] = {
    **dict.fromkeys(("before", "at", "directly before"), precedences.read_precedence),
    "holds": holds.read_hold,
    "same order on": orders.read_same_order,
    **dict.fromkeys(("pin", "prefer"), pins.read_pin),
    **dict.fromkeys(selections(()), acceptance.read_selection),
    **dict.fromkeys(("same machine", "different machines"), requirements.read_machine_choice),
}


def read_relations(draft: Draft) -> None:
    transports.add_rides(draft)
    lags.read_waits(draft)
    for step, item, scope in draft.afters:
        with draft.report.within(scope):
            precedences.read_after(draft, step, item, scope)
    bills = [rule for rule in draft.inner_rules if rule.statement.keyword in materials.KEYWORDS]
    rules = (
        *(rule for rule in draft.inner_rules if rule.statement.keyword in _READERS),
        *(Rule(*placed) for placed in draft.statements(*_READERS)),
    )
    # Precedences come first: a pin takes away alternatives that `directly before` looks at.
    for rule in sorted(rules, key=lambda rule: _READERS[rule.statement.keyword] is not precedences.read_precedence):
        with draft.report.within(rule.scope):
            _READERS[rule.statement.keyword](draft, rule)
    materials.read_materials(draft, bills)
    lines.order_batches(draft)
