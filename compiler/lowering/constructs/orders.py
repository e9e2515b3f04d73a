"""The order on a machine: `directly before` and `same order on`."""

from __future__ import annotations

from schedlang.compiler.lowering.draft import Draft, Rule
from schedlang.compiler.problem import SameOrder, Succession
from schedlang.compiler.problem.formulas import Event
from schedlang.grammar.diagnostics import fault
from schedlang.grammar.syntax import Statement


def add_succession(draft: Draft, earlier: Event, later: Event, statement: Statement) -> None:
    first, second = statement.subjects
    if not earlier.at_end or later.at_end:
        raise fault(statement.span, "`directly before` takes two steps")
    steps = draft.step_on_machine(earlier.work, first.span), draft.step_on_machine(later.work, second.span)
    machines = [{mode.on for mode in draft.steps[step].modes} - {None} for step in steps]
    if all(machines) and not machines[0] & machines[1]:
        raise fault(statement.span, "these steps share no machine, so neither can directly follow the other")
    draft.successions.append(Succession(*steps, statement.span))


def read_same_order(draft: Draft, rule: Rule) -> None:
    statement, scope = rule.statement, rule.scope
    machines = dict.fromkeys(
        draft.equipment.find(member, ("machine", "executor"), "machine", item.span)[1]
        for item in statement.subjects
        for name in draft.evaluator.names(item, scope)
        for member in draft.evaluator.loops.groups.get(name, (name,))
    )
    if len(machines) < 2:
        raise fault(statement.span, "`same order on` needs at least two machines")
    draft.same_orders.append(SameOrder(tuple(machines), statement.span))
