"""`actual`: what has really happened to a step."""

from __future__ import annotations

from schedlang.compiler.lowering.constructs.steps import read_lengths
from schedlang.compiler.lowering.draft import Clauses, Draft, Rule
from schedlang.compiler.lowering.workdays import refuse_days_in_doubt
from schedlang.compiler.problem import Actual
from schedlang.grammar.diagnostics import fault

CLAUSES = ("started", "ended", "remaining", "on", "uses")


def read_actual(draft: Draft, rule: Rule) -> None:
    """A row of feedback with no times says that its step has not begun."""
    statement, scope = rule.statement, rule.scope
    subject, step = statement.subjects[0], _step(draft, rule)
    filled = (clause for clause in statement.clauses if not draft.is_blank(clause.values, scope))
    clauses = draft.clauses(filled, scope, CLAUSES, "actual")
    start, end = (_moment(clauses, keyword) for keyword in ("started", "ended"))
    draft.evaluator.days_of_work = None
    remaining = read_lengths(draft, *clauses.value("remaining")) if "remaining" in clauses else None
    refuse_days_in_doubt(draft, draft.steps[step].modes)
    on = draft.machine(*clauses.value("on")) if "on" in clauses else None
    if start is None and end is None and remaining is None:
        if not any(clause.keyword in CLAUSES[:3] for clause in statement.clauses):
            raise fault(statement.span, "`actual` needs a time", "add, for example, `started 5`")
        return
    if start is not None and end is not None and end < start:
        raise fault(draft.evaluator.span(*clauses.value("ended")), "this step ends before it starts")
    if end is not None and remaining is not None and remaining[-1]:
        span = draft.evaluator.span(*clauses.value("remaining"))
        raise fault(span, "this step has ended, so nothing of it can remain", "leave out `ended` or `remaining`")
    span = draft.evaluator.span(subject, scope)
    if step in draft.actuals:
        first = draft.actuals[step].span
        message = f"`{draft.steps[step].name}` already has an `actual`"
        raise fault(span, message, f"it is in {first.source.name}:{first.line}; keep the later report only")
    named = (item for item in clauses.values("uses") if not draft.is_blank(item[:1], scope))
    members = dict.fromkeys(member for item in named for member in draft.machines(*item))
    draft.actuals[step] = Actual(step, span, start, end, None if end is not None else remaining, on, tuple(members))


def _step(draft: Draft, rule: Rule) -> int:
    subject = rule.statement.subjects[0]
    work, span = draft.find_work(subject, rule.scope), draft.evaluator.span(subject, rule.scope)
    if work.whole_job:
        raise fault(span, "`actual` takes a step, not a whole route")
    if work.number in draft.line_of:
        advice = "make the batch that is on the line its `running` batch, and take out those that are done"
        raise fault(span, "`actual` does not combine with a `line`, whose times follow from its order", advice)
    return work.number


def _moment(clauses: Clauses, keyword: str) -> int | None:
    if keyword not in clauses:
        return None
    draft = clauses.draft
    time = draft.moment(*clauses.value(keyword), signed=True)
    if time > draft.now and draft.grid.wanted == draft.grid.resolution:
        advice = "correct it, or move `now`" if draft.now else "say what time it is, as in `now 7`"
        raise fault(
            draft.evaluator.span(*clauses.value(keyword)),
            "this time lies after `now`, so it has not happened yet",
            advice,
        )
    return time
