"""`require`, `same machine` and `different machines`."""

from __future__ import annotations

from itertools import combinations, pairwise
from typing import cast

from schedlang.compiler.lowering.constructs import acceptance
from schedlang.compiler.lowering.constructs.conditions import FormulaReader
from schedlang.compiler.lowering.draft import Draft, Rule
from schedlang.compiler.lowering.expressions.scope import TOP
from schedlang.compiler.lowering.limits import MOST_RULE_TERMS
from schedlang.compiler.problem import Requirement
from schedlang.compiler.problem.formulas import Comparison, Greatest, Logic, SameMachine, Sum, terms_in
from schedlang.grammar.diagnostics import fault

MOST_DIFFERENT = 300
# A `min` or `max` of more options than this is not repeated in each round of a rule.
LARGE = 20


def read_requirements(draft: Draft) -> None:
    reader, rules = FormulaReader(draft, TOP), list[Requirement]()
    for statement, scope in draft.statements("require"):
        with draft.report.within(scope):
            demands = FormulaReader(draft, scope, reader.extremes).demands(statement.subjects[0])
            rules += [Requirement(condition, statement.span) for condition in demands]
    with draft.report.within():
        draft.requirements += _within_limit(_merged(rules, reader))


def _merged(rules: list[Requirement], reader: FormulaReader) -> list[Requirement]:
    """Rounds that hold their own sums against one large `min` or `max` become one rule about the greatest of those sums."""
    groups: dict[object, list[Requirement]] = {}
    for rule in rules:
        condition, key = rule.condition, object()
        if isinstance(condition, Comparison) and condition.relation in ("<", "<=") and not reader.draft.is_fuzzy:
            if (shared := _large_part(condition.difference)).terms and not reader.may_be_void(condition):
                key = rule.span, condition.relation, shared
        groups.setdefault(key, []).append(rule)
    merged = []
    for first, *others in groups.values():
        if others and isinstance(first.condition, Comparison):
            shared = _large_part(first.condition.difference)
            rests = tuple(cast(Comparison, rule.condition).difference - shared for rule in (first, *others))
            first = Requirement(Comparison(Sum.of(Greatest(rests)) + shared, first.condition.relation), first.span)
        merged.append(first)
    return merged


def _large_part(total: Sum) -> Sum:
    return Sum(tuple((n, term) for n, term in total.terms if isinstance(term, Greatest) and len(term.options) > LARGE))


def _within_limit(rules: list[Requirement]) -> list[Requirement]:
    count = 0
    for rule in rules:
        if (count := count + sum(1 for _ in terms_in(rule.condition))) > MOST_RULE_TERMS:
            advice = "a `min` or `max` counts in each round that repeats it; state the rule once, about another `max`"
            raise fault(rule.span, f"a model's rules hold at most {MOST_RULE_TERMS:,} terms in all", advice)
    return rules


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
