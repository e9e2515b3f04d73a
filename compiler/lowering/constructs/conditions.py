"""Conditions and sums over the schedule, which is not known yet."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from schedlang.compiler.lowering.constructs import acceptance, fuzzy, splits, usage
from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.lowering.expressions.functions import no_rounds
from schedlang.compiler.lowering.expressions.loops import has_rounds, words_in
from schedlang.compiler.lowering.expressions.operators import RELATIONS
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.expressions.times import amount_of
from schedlang.compiler.lowering.values import decimals_of, in_range
from schedlang.compiler.problem.formulas import (
    ALWAYS,
    MAKESPAN,
    MEASURES,
    NEVER,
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
    Term,
    is_time,
    terms_in,
    work_named,
)
from schedlang.grammar.diagnostics import did_you_mean, fault
from schedlang.grammar.syntax import Call, Expression, Operation, bare_word, expressions_in

_FUNCTIONS = ("start", "end", "duration", "cost", "done", "machine", *usage.FUNCTIONS, "all", "any")
_LOGIC = ("and", "or", "not", "implies", "on", *RELATIONS)


class Extremes:
    """What is known of each `min` and `max`, so that one that is the same in many rounds is read and looked at once."""

    def __init__(self) -> None:
        self.read: dict[object, Sum] = {}
        self.may_be_void: dict[Greatest, bool] = {}
        self.on_grid: set[Greatest] = set()


class FormulaReader:
    def __init__(self, draft: Draft, scope: Scope, extremes: Extremes | None = None) -> None:
        self.draft = draft
        self.scope = scope
        self.extremes = extremes or Extremes()

    def condition(self, expression: Expression) -> Condition:
        if isinstance(expression, Call) and expression.function.lower() == "done":
            return Done(self.draft.find_work(self._argument(expression), self.scope))
        if isinstance(expression, Operation) and expression.operator == "()" and len(expression.operands) == 1:
            return self.condition(expression.operands[0])
        if isinstance(expression, Call) and expression.function.lower() in ("all", "any") and expression.arguments:
            return self._quantified(expression)
        if not isinstance(expression, Operation) or expression.operator not in _LOGIC:
            raise fault(expression.span, "expected something that is true or false", "compare it, as in `end(a) <= 12`")
        sign, operands = expression.operator, expression.operands
        if sign == "on":
            step, machines = self._step(operands[0]), self.draft.machines(operands[1], self.scope)
            if step in self.draft.splits:
                return splits.runs_on(self.draft.splits[step], machines)
            return _joined("or", [RunsOn(step, machine) for machine in machines])
        if sign in RELATIONS:
            return self._comparison(expression)
        parts = tuple(map(self.condition, operands))
        if sign == "implies":
            sign, parts = "or", (Logic("not", parts[:1]), parts[1])
        return Logic(sign, parts) if sign == "not" else _joined(sign, list(parts))

    def demands(self, expression: Expression) -> Iterator[Condition]:
        """What a `require` asks for. Each round of an `all` is a rule of its own."""
        if isinstance(expression, Call) and expression.function.lower() == "all" and expression.arguments:
            for reader, item in self._items(expression):
                yield from reader.demands(item)
        else:
            yield self.condition(expression)

    def of_present(self, total: Sum) -> Sum:
        """The same, but 0 where it names absent work."""
        return Sum.of(Greatest((total,), True)) if self.may_be_void(total) else total

    def may_be_void(self, formula: Sum | Term) -> bool:
        if isinstance(formula, Comparison):
            return self.may_be_void(formula.difference)
        if isinstance(formula, Sum):
            return any(self.may_be_void(term) for _, term in formula.terms)
        if isinstance(formula, Logic):
            return any(map(self.may_be_void, formula.parts))
        if not isinstance(formula, Greatest):
            return any(acceptance.may_be_left_out(self.draft, work) for work in work_named(formula))
        known = self.extremes.may_be_void
        if formula not in known:
            known[formula] = not formula.of_present and any(map(self.may_be_void, formula.options))
        return known[formula]

    def _items(self, call: Call) -> Iterator[tuple[FormulaReader, Expression]]:
        for item, scope in self.draft.evaluator.loops.items(call.arguments, self.scope):
            yield FormulaReader(self.draft, scope, self.extremes), item

    def _quantified(self, call: Call) -> Condition:
        """A round that names absent work is left out."""
        is_all, parts = call.function.lower() == "all", list[Condition]()
        for part in (reader.condition(item) for reader, item in self._items(call)):
            if self.may_be_void(part):
                decides = self.of_present(Sum.of(Logic("not", (part,)) if is_all else part))
                part = Comparison(decides, "<=") if is_all else Comparison(decides * -1, "<")
            parts.append(part)
        return _joined("and" if is_all else "or", parts)

    def _comparison(self, comparison: Operation) -> Condition:
        sign, (left, right) = comparison.operator, comparison.operands
        machines = [side for side in (left, right) if isinstance(side, Call) and side.function.lower() == "machine"]
        if machines:
            if len(machines) != 2 or sign not in ("=", "!="):
                raise fault(comparison.span, "write `machine(a) = machine(b)`, `machine(a) != machine(b)` or `a on m`")
            same = SameMachine(*(self._step(self._argument(machine)) for machine in machines))
            if not self.draft.splits.keys().isdisjoint((same.first, same.second)):
                raise fault(comparison.span, "`machine(x)` does not combine with `split`, which takes several machines")
            return same if sign == "=" else Logic("not", (same,))
        if sign in (">", ">="):
            sign, left, right = sign.replace(">", "<"), right, left
        difference = self.sum(left) - self.sum(right)
        if sum(factor for factor, term in difference.terms if isinstance(term, Event) or term == MAKESPAN):
            # What is compared with a start or an end is a point in time, which a time of day is not.
            for side in filter(self._is_constant, (left, right)):
                self.draft.evaluator.moment(side, self.scope)
        for total in (difference, *self._new_options(difference)) if difference.has_times else ():
            # A constant beside plain times is a time of the model like any other, so the grid has to hold it.
            if all(abs(n) == 1 and is_time(t) for n, t in total.terms):
                self.draft.grid.ticks(total.constant, comparison.span)
        if not self.draft.is_fuzzy:
            return Comparison(difference, sign)
        has_loop = any(isinstance(inner, Call) and has_rounds(inner) for inner in expressions_in(comparison))
        return self._fuzzy_comparison(difference, sign, has_loop, comparison)

    def _new_options(self, total: Sum) -> Iterator[Sum]:
        for _, term in total.terms:
            if isinstance(term, Greatest):
                if term in self.extremes.on_grid:
                    continue
                self.extremes.on_grid.add(term)
            yield from (option for inner in terms_in(term) if isinstance(inner, Greatest) for option in inner.options)

    def _fuzzy_comparison(self, difference: Sum, sign: str, has_loop: bool, comparison: Operation) -> Condition:
        """The greatest of a loop's fuzzy times is compared time by time."""
        for factor, term in difference.terms if has_loop and sign in ("<", "<=") else ():
            if isinstance(term, Greatest) and is_time(term) and not term.of_present:
                rest = difference - Sum.of(term) * factor
                parts = [self._fuzzy_comparison(rest + own * factor, sign, True, comparison) for own in term.options]
                return _joined("and" if factor > 0 else "or", parts)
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

    def _sum_named(self, expression: Expression) -> str | None:
        word = bare_word(expression) or ""
        is_taken = word in self.scope.variables or word in self.draft.evaluator.definitions
        return word.lower() if word.lower() in usage.SUMS and not is_taken else None

    def _is_constant(self, expression: Expression) -> bool:
        return not any(
            self._measure_named(inner)
            or self._sum_named(inner)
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
        if name := self._sum_named(expression):
            return usage.read_sum(self.draft, name)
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
        if function == "abs" and len(call.arguments) == 1:
            inner = self.sum(call.arguments[0])
            return Sum.of(Greatest((inner, inner * -1)))
        if function == "sum":
            return Sum.total(tuple(self.of_present(reader.sum(item)) for reader, item in self._items(call)))
        if function in ("min", "max"):
            key = id(call), *((word, self.scope.variables.get(word)) for word in sorted(words_in(call)))
            if key not in self.extremes.read:
                self.extremes.read[key] = self._extreme(call, -1 if function == "min" else 1)
            return self.extremes.read[key]
        if function in ("done", "all", "any") and call.arguments:
            return Sum.of(self.condition(call))
        if function == "busy" and call.arguments[1:]:
            return usage.read_term(self.draft, function, call.arguments[0], self.scope, call.arguments[1:])
        if function in usage.FUNCTIONS:
            return usage.read_term(self.draft, function, self._argument(call), self.scope)
        if function not in ("start", "end", "duration", "cost"):
            raise fault(call.span, f"`{call.function}` cannot stand here", did_you_mean(function, _FUNCTIONS[:5]))
        work = self.draft.find_work(self._argument(call), self.scope)
        if function == "cost":
            job = work.number if work.whole_job else self.draft.steps[work.number].job
            if not work.whole_job and self.draft.jobs[job].kind != "task":
                raise fault(call.span, "`cost` takes a whole route, project or task")
            return Sum.of(Measure("cost", job))
        start, end = Sum.of(self.draft.first_booking(Event(work, False))), Sum.of(Event(work, True))
        return {"start": start, "end": end}.get(function) or end - start

    def _extreme(self, call: Call, sign: int) -> Sum:
        options = tuple(reader.sum(item) * sign for reader, item in self._items(call))
        if not options:
            raise no_rounds(call)
        is_loop = has_rounds(call)
        if is_loop and not any(option.terms for option in options):
            return Sum(constant=max(option.constant for option in options) * sign)
        return Sum.of(Greatest(options, is_loop and any(map(self.may_be_void, options)))) * sign


def _joined(operator: str, parts: list[Condition]) -> Condition:
    if not parts:
        return ALWAYS if operator == "and" else NEVER
    first, *rest = parts
    if not rest:
        return first
    return Logic(
        operator, (*first.parts, *rest) if isinstance(first, Logic) and first.operator == operator else tuple(parts)
    )
