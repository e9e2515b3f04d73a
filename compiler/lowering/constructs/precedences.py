"""`before`, `after` and `at`, with their lags."""

from __future__ import annotations

from schedlang.compiler.lowering.constructs import lines, orders
from schedlang.compiler.lowering.constructs.lags import Lags, add_rule, read_lags
from schedlang.compiler.lowering.draft import Draft, Rule
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.links import Link, links_in
from schedlang.compiler.problem import Precedence
from schedlang.compiler.problem.formulas import Event, Work
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Call, Expression, operands_of


def read_precedence(draft: Draft, rule: Rule) -> None:
    statement, scope, within, _ = rule
    first, second = statement.subjects
    earlier, later = read_event(draft, first, scope, within, True), read_event(draft, second, scope, within, False)
    lags = read_lags(draft, statement.clauses[0].values[0] if statement.clauses else None, scope)
    if statement.keyword == "at" and lags.most is None:
        if lags.first:
            raise fault(statement.span, "a lag in two parts has no most, so it does not go with `at`", "use `before`")
        lags = lags._replace(most=lags.least)
    if statement.keyword == "directly before":
        orders.add_succession(draft, earlier, later, statement)
    _add(draft, earlier, later, statement.span, lags)


def read_after(draft: Draft, step: int, item: Expression, scope: Scope) -> None:
    subject, lag = operands_of(item, "lag") or (item, None)
    job = draft.jobs[draft.steps[step].job]
    within = draft.lines[draft.line_of[step]].name if step in draft.line_of else None
    within = job.name if job.kind in ("route", "project") else within
    cell, span = draft.evaluator.cell(subject, scope), draft.evaluator.span(subject, scope)
    if cell:
        links = list(links_in(draft, cell, lambda name: draft.is_work(name, within)))
    else:
        links = list(map(Link, draft.evaluator.names(subject, scope)))
    for name, from_end, to_end, own_lag in links:
        earlier, later = Event(draft.work_named(name, span, within), from_end), Event(Work(step), to_end)
        least, most, calendar, _ = read_lags(draft, lag, scope)
        _add(
            draft, earlier, later, item.span, Lags(least + own_lag, None if most is None else most + own_lag, calendar)
        )


def read_event(draft: Draft, expression: Expression, scope: Scope, within: str | None, at_end: bool) -> Event:
    if isinstance(expression, Call):
        if expression.function.lower() not in ("start", "end") or len(expression.arguments) != 1:
            raise fault(expression.span, "expected a step, a route, `start(...)` or `end(...)`")
        at_end, expression = expression.function.lower() == "end", expression.arguments[0]
    return Event(draft.find_work(expression, scope, within), at_end)


def _add(draft: Draft, earlier: Event, later: Event, span: Span, lags: Lags) -> None:
    if not (draft.line_of and lines.absorbs(draft, Precedence(earlier, later, span, lags.least, lags.most))):
        add_rule(draft, draft.first_booking(earlier), later, span, lags)
