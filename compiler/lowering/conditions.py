"""Conditions and sums over the schedule, which is not known yet."""

from __future__ import annotations

from fractions import Fraction

from schedlang.compiler.formulas import (
    MAKESPAN,
    MEASURES,
    Comparison,
    Condition,
    Done,
    Event,
    Greatest,
    Logic,
    Measure,
    RunsOn,
    SameMachine,
    Sum,
    is_time,
    terms_in,
)
from schedlang.compiler.lowering import fuzzy
from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.lowering.expressions.operators import RELATIONS
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.expressions.times import amount_of
from schedlang.compiler.lowering.values import decimals_of, in_range
from schedlang.grammar.diagnostics import did_you_mean, fault
from schedlang.grammar.syntax import Call, Expression, Operation, bare_word, expressions_in

_FUNCTIONS = ("start", "end", "duration", "cost", "done", "machine")
_LOGIC = ("and", "or", "not", "implies", "on", *RELATIONS)


class FormulaReader:
    def __init__(self, draft: Draft, scope: Scope) -> None:
        self.draft = draft
        self.scope = scope

    def condition(self, expression: Expression) -> Condition:
        if isinstance(expression, Call) and expression.function.lower() == "done":
            return Done(self.draft.find_work(self._argument(expression), self.scope))
        if isinstance(expression, Operation) and expression.operator == "()" and len(expression.operands) == 1:
            return self.condition(expression.operands[0])
        if not isinstance(expression, Operation) or expression.operator not in _LOGIC:
            raise fault(expression.span, "expected something that is true or false", "compare it, as in `end(a) <= 12`")
        sign, operands = expression.operator, expression.operands
        if sign == "on":
            return RunsOn(self._step(operands[0]), self.draft.machine(operands[1], self.scope))
        if sign in RELATIONS:
            return self._comparison(expression)
        parts = tuple(map(self.condition, operands))
        if sign == "implies":
            sign, parts = "or", (Logic("not", parts[:1]), parts[1])
        first = parts[0]
        return Logic(
            sign, first.parts + parts[1:] if isinstance(first, Logic) and first.operator == sign != "not" else parts
        )

    def _comparison(self, comparison: Operation) -> Condition:
        sign, (left, right) = comparison.operator, comparison.operands
        machines = [side for side in (left, right) if isinstance(side, Call) and side.function.lower() == "machine"]
        if machines:
            if len(machines) != 2 or sign not in ("=", "!="):
                raise fault(comparison.span, "write `machine(a) = machine(b)`, `machine(a) != machine(b)` or `a on m`")
            same = SameMachine(*(self._step(self._argument(machine)) for machine in machines))
            return same if sign == "=" else Logic("not", (same,))
        if sign in (">", ">="):
            sign, left, right = sign.replace(">", "<"), right, left
        difference = self.sum(left) - self.sum(right)
        if sum(factor for factor, term in difference.terms if isinstance(term, Event) or term == MAKESPAN):
            # What is compared with a start or an end is a point in time, which a time of day is not.
            for side in filter(self._is_constant, (left, right)):
                self.draft.evaluator.moment(side, self.scope)
        inner = (option for term in terms_in(difference) if isinstance(term, Greatest) for option in term.options)
        for total in (difference, *inner):
            # A constant beside plain times is a time of the model like any other, so the grid has to hold it.
            if any(is_time(term) for _, term in difference.terms) and all(
                abs(n) == 1 and is_time(t) for n, t in total.terms
            ):
                self.draft.grid.ticks(total.constant, comparison.span)
        if self.draft.is_fuzzy:
            fuzzy.check_comparison(self.draft, difference, comparison.span)
        return Comparison(difference, sign)

    def _argument(self, call: Call) -> Expression:
        if len(call.arguments) != 1:
            raise fault(call.span, f"`{call.function}` takes one name")
        return call.arguments[0]

    def _step(self, expression: Expression) -> int:
        work = self.draft.find_work(expression, self.scope)
        if work.whole_job:
            raise fault(expression.span, "expected a step, not a whole route")
        return work.number

    def _measure_named(self, expression: Expression) -> str | None:
        word = bare_word(expression)
        return word.lower() if word and word.lower() in MEASURES and word not in self.scope.variables else None

    def _is_constant(self, expression: Expression) -> bool:
        return not any(
            self._measure_named(inner)
            or (isinstance(inner, Call) and inner.function.lower() in _FUNCTIONS)
            or (isinstance(inner, Operation) and inner.operator in _LOGIC)
            for inner in expressions_in(expression)
        )

    def sum(self, expression: Expression) -> Sum:
        total = self._sum(expression)
        for factor in (total.constant, *(factor for factor, _ in total.terms)):
            in_range(factor, expression.span)
            if (decimals_of(factor) or 0) > 12 or factor.denominator > 10**12:
                raise fault(expression.span, "this number has too many decimals")
        return total

    def _sum(self, expression: Expression) -> Sum:
        evaluator = self.draft.evaluator
        if name := self._measure_named(expression):
            if name in evaluator.definitions:
                self.draft.report.warn(expression.span, f"here `{name}` is the measure, not the param or table")
            return Sum.of(Measure(name))
        if self._is_constant(expression):
            word = bare_word(expression)
            if word and word not in evaluator.definitions and word not in self.scope.variables:
                advice = did_you_mean(
                    word, [*MEASURES, *evaluator.definitions], "a step's time is `start(x)` or `end(x)`"
                )
                raise fault(expression.span, f"no measure or param `{word}`", advice)
            return Sum(constant=Fraction(amount_of(evaluator.quantity(expression, self.scope))))
        if isinstance(expression, Call):
            return self._called(expression)
        if not isinstance(expression, Operation):
            raise fault(expression.span, "a name cannot depend on the schedule")
        if expression.operator in _LOGIC:
            return Sum.of(self.condition(expression))
        sign, (left, *rest) = expression.operator, map(self.sum, expression.operands)
        if not rest and sign in ("-", "()"):
            return left * -1 if sign == "-" else left
        if sign == "+":
            return Sum.total((left, *rest))
        if sign == "*" and not (left.terms and rest[0].terms):
            return left * rest[0].constant if left.terms else rest[0] * left.constant
        if sign == "/" and not rest[0].terms:
            if not rest[0].constant:
                raise fault(expression.span, "this divides by zero")
            return left * (1 / rest[0].constant)
        raise fault(expression.span, "what depends on the schedule can be added, and multiplied by plain numbers only")

    def _called(self, call: Call) -> Sum:
        function = call.function.lower()
        if function in ("min", "max", "abs") and (function != "abs" or len(call.arguments) == 1):
            sign = -1 if function == "min" else 1
            options = [self.sum(argument) * sign for argument in call.arguments]
            return Sum.of(Greatest((options[0], options[0] * -1) if function == "abs" else tuple(options))) * sign
        if function == "done":
            return Sum.of(self.condition(call))
        if function not in ("start", "end", "duration", "cost"):
            raise fault(call.span, f"`{call.function}` cannot stand here", did_you_mean(function, _FUNCTIONS[:5]))
        work = self.draft.find_work(self._argument(call), self.scope)
        if function == "cost":
            job = work.number if work.whole_job else self.draft.steps[work.number].job
            if not work.whole_job and self.draft.jobs[job].kind != "task":
                raise fault(call.span, "`cost` takes a whole route, project or task")
            return Sum.of(Measure("cost", job))
        start, end = Sum.of(Event(work, False)), Sum.of(Event(work, True))
        return {"start": start, "end": end}.get(function) or end - start
