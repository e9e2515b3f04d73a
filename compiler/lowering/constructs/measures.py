"""The goal: measures and sums of one's own, ranked or weighed against each other."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from schedlang.compiler.lowering.constructs.conditions import FormulaReader
from schedlang.compiler.lowering.constructs.usage import SUMS
from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.problem.formulas import MEASURES, Criterion, Goal, Sum
from schedlang.grammar.diagnostics import did_you_mean, fault
from schedlang.grammar.syntax import Call, Clause, Expression, Statement, bare_word

_WORDS = (*MEASURES, *SUMS)
_NEEDS_DUE = ("tardiness", "earliness", "late_jobs", "max_tardiness")


def read_goal(draft: Draft) -> Goal:
    stated = draft.statements("goal", "satisfy")
    for statement, scope in stated[:1]:
        with draft.report.within(scope):
            if len(stated) > 1:
                raise fault(stated[1][0].span, "a model has one goal", "rank several with `minimize a then b`")
            return _GoalReader(draft, scope).goal(statement)
    return Goal()


class _GoalReader(FormulaReader):
    def goal(self, statement: Statement) -> Goal:
        criteria: list[Criterion] = []
        maximized = False
        for clause in statement.clauses:
            (value,) = clause.values
            if clause.keyword == "tolerance":
                tolerance = Fraction(self.draft.amount(value, self.scope))
                criteria[-1] = replace(criteria[-1], tolerance=tolerance)
                continue
            maximized = maximized if clause.keyword == "then" else clause.keyword == "maximize"
            if isinstance(value, Call) and value.function.lower() == "pareto":
                return self._pareto(statement, clause, value, maximized)
            criteria.append(self._criterion(value, maximized))
        return Goal(tuple(criteria))

    def _pareto(self, statement: Statement, clause: Clause, call: Call, maximized: bool) -> Goal:
        if len(call.arguments) != 2 or len(statement.clauses) > 1:
            raise fault(clause.span, "`pareto` takes two criteria, and stands alone", "write `minimize pareto(a, b)`")
        return Goal(tuple(self._criterion(argument, maximized) for argument in call.arguments), pareto=True)

    def _criterion(self, expression: Expression, maximized: bool) -> Criterion:
        draft = self.draft
        word = bare_word(expression)
        if word and word.lower() not in _WORDS:
            raise fault(
                expression.span,
                f"no measure `{word}`",
                did_you_mean(word, _WORDS, "try `makespan`, or a term such as `end(x)`"),
            )
        stated = self.sum(expression) * (-1 if maximized else 1)
        terms = (self.of_present(Sum.of(term)) * factor for factor, term in stated.terms)
        cost = Sum.total((Sum(constant=stated.constant), *terms))
        draft.criterion_spans.append(expression.span)
        dated = any(work.dates.due is not None for works in (draft.jobs, draft.steps) for work in works)
        for name in cost.weights:
            if name in _NEEDS_DUE and not dated:
                draft.report.warn(expression.span, f"nothing has a `due`, so `{name}` is always 0")
        return Criterion(word.lower() if word else " ".join(expression.span.text.split()), cost, maximized)
