"""Work that may be left out: its `value`, and the choices among it."""

from __future__ import annotations

from schedlang.compiler.lowering.draft import Clauses, Draft, Rule
from schedlang.compiler.problem import Number, Requirement
from schedlang.compiler.problem.formulas import Done, Logic, Work, selections
from schedlang.grammar.diagnostics import Span


def read_value(clauses: Clauses) -> Number:
    return clauses.draft.evaluator.number(*clauses.value("value")) if "value" in clauses else 0


def read_selection(draft: Draft, rule: Rule) -> None:
    statement, members = rule.statement, draft.members(rule)
    for work, span in members:
        if not may_be_left_out(draft, work):
            draft.report.warn(span, "this is always done", "mark it `optional` if it may be left out")
    condition = selections(tuple(Done(work) for work, _ in members))[statement.keyword]
    if rule.block and _may_go_as_a_whole(draft, rule.block[0]):
        untouched = (Logic("not", (Done(Work(step)),)) for step in rule.block)
        condition = Logic("or", (Logic("and", tuple(untouched)), condition))
    elif statement.keyword in ("exactly one of", "at least one of"):
        _warn_of_forcing(draft, [work for work, _ in members], statement.span)
    draft.requirements.append(Requirement(condition, statement.span))


def may_be_absent(draft: Draft, number: int) -> bool:
    return draft.steps[number].optional or _may_go_as_a_whole(draft, number)


def may_be_left_out(draft: Draft, work: Work) -> bool:
    return draft.jobs[work.number].optional if work.whole_job else may_be_absent(draft, work.number)


def _may_go_as_a_whole(draft: Draft, number: int) -> bool:
    """Whether the step's job, or its alternative route, may be left out."""
    step = draft.steps[number]
    return step.variant is not None or draft.jobs[step.job].optional


def _warn_of_forcing(draft: Draft, members: list[Work], span: Span) -> None:
    steps = [draft.steps[work.number] for work in members if not work.whole_job]
    alike = len(steps) == len(members) and len({(step.job, step.variant) for step in steps}) == 1
    if alike and _may_go_as_a_whole(draft, members[0].number):
        name = draft.jobs[steps[0].job].name
        advice = f"write it among the steps of `{name}` if it is to hold only when they are done"
        draft.report.warn(span, f"this rule makes a choice of `{name}` compulsory", advice)
