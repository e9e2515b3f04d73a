"""`campaigns`: how long a machine stays with one family."""

from __future__ import annotations

from schedlang.compiler.lowering.draft import Clauses
from schedlang.compiler.problem import Campaigns
from schedlang.grammar.diagnostics import fault
from schedlang.grammar.syntax import operands_of


def read_campaigns(clauses: Clauses) -> Campaigns | None:
    if "campaigns" not in clauses:
        return None
    (item, scope), draft = clauses.value("campaigns"), clauses.draft
    if (limits := operands_of(item, "..")) is None:
        raise fault(item.span, "`campaigns` takes the least and the most work", "write `campaigns 0..36h`")
    if all(draft.is_blank((limit,), scope) for limit in limits):
        return None
    least = 0 if draft.is_blank(limits[:1], scope) else draft.time(limits[0], scope)
    if (most := draft.time(limits[1], scope)) < least:
        raise fault(item.span, "the longest campaign is below the shortest")
    return Campaigns(least, most)
