"""`require`, `same machine` and `different machines`."""

from __future__ import annotations

from itertools import combinations, pairwise

from schedlang.compiler.formulas import Logic, SameMachine
from schedlang.compiler.lowering import acceptance
from schedlang.compiler.lowering.conditions import FormulaReader
from schedlang.compiler.lowering.draft import Draft, Rule
from schedlang.compiler.problem import Requirement
from schedlang.grammar.diagnostics import fault

MOST_DIFFERENT = 300


def read_requirements(draft: Draft) -> None:
    for statement, scope in draft.statements("require"):
        with draft.report.within(scope):
            demands = FormulaReader(draft, scope).demands(statement.subjects[0])
            draft.requirements += [Requirement(condition, statement.span) for condition in demands]


def read_machine_choice(draft: Draft, rule: Rule) -> None:
    statement, steps = rule.statement, [draft.step_on_machine(*member) for member in draft.members(rule)]
    same = statement.keyword == "same machine"
    # A chain of pairs would break wherever a step is left out.
    chained = same and not any(acceptance.may_be_absent(draft, step) for step in steps)
    if not chained and len(steps) > MOST_DIFFERENT:
        raise fault(statement.span, f"this rule takes at most {MOST_DIFFERENT} steps")
    for pair in pairwise(steps) if chained else combinations(steps, 2):
        condition = SameMachine(*pair)
        draft.requirements.append(Requirement(condition if same else Logic("not", (condition,)), statement.span))
