"""`holds`: something that is kept from one step to another."""

from __future__ import annotations

from schedlang.compiler.lowering.constructs.precedences import read_event
from schedlang.compiler.lowering.constructs.uses import limits_of, read_items
from schedlang.compiler.lowering.draft import Draft, Rule
from schedlang.compiler.problem import Holding
from schedlang.compiler.problem.formulas import Event, Work
from schedlang.grammar.diagnostics import fault
from schedlang.grammar.syntax import Expression, Literal, Operation


def read_hold(draft: Draft, rule: Rule) -> None:
    """In `holds a, b from x to y` both have the same limits."""
    statement = rule.statement
    for at, subject in enumerate(statement.subjects):
        limits = next(filter(None, map(limits_of, statement.subjects[at:])), {})
        if len(limits) < 2:
            raise fault(subject.span, "`holds` needs `from` and `to`", "write `holds mould from cast to strip`")
        if all(draft.is_blank((limit,), rule.scope) for limit in limits.values()):
            continue
        for item in read_items(draft, [(subject, rule.scope)]):
            if item.kind == "stock":
                advice = "let one step `uses` it, and a later one `gives` it back"
                raise fault(item.span, f"`holds` keeps resources, and `{item.name}` is a stock", advice)
            begin, end = _step_event(draft, limits["from"], rule, False), _step_event(draft, limits["to"], rule, True)
            held = {"group" if item.kind == "group" else "resource": item.number}
            if item.share != 1:
                raise fault(item.span, "`holds` keeps whole members of a group", "name the worker, as in `ann 0.5`")
            is_unmixed = item.kind != "group" and draft.resources[item.number].unmixed
            family = draft.steps[begin.work.number].family if is_unmixed else None
            if item.amount:
                draft.holdings.append(Holding(begin, end, item.amount, statement.span, family=family, **held))


def _step_event(draft: Draft, expression: Expression, rule: Rule, at_end: bool) -> Event:
    """A route starts with its first step and ends with its last, if it is sure to have these."""
    # A step may be called `10`.
    text, known = expression.span.text, draft.work.entries
    if isinstance(expression, Literal | Operation) and text not in known and f"{rule.within}.{text}" not in known:
        raise fault(
            expression.span, "`holds` goes from a step to a step, not by times", "write `from cast to end(strip)`"
        )
    event = read_event(draft, expression, rule.scope, rule.within, at_end)
    if not event.work.whole_job:
        return draft.first_booking(event)
    job = draft.jobs[event.work.number]
    edge = job.activities[-1 if event.at_end else 0] if job.activities else None
    if job.kind != "route" or job.variants > 1 or job.fleet is not None or edge is None or draft.steps[edge].optional:
        raise fault(
            expression.span,
            f"`holds` goes from a step to a step, and `{job.name}` is a whole {job.kind}",
            "name one of its steps",
        )
    return Event(Work(edge), event.at_end)
