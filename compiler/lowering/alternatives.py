"""The ways to do one step: `on`, `takes` and `uses`."""

from __future__ import annotations

from collections.abc import Sequence

from schedlang.compiler.lowering.draft import HOLDABLE, Clauses, Draft
from schedlang.compiler.lowering.equipment import counted
from schedlang.compiler.lowering.values import Cuts, Scope, Trapezoid, written
from schedlang.compiler.problem import Mode, Use
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Clause, Expression, Operation

ALTERNATIVE_CLAUSES = ("on", "takes", "uses")


def read_modes(draft: Draft, clauses: Sequence[Clause], scope: Scope, span: Span) -> tuple[Mode, ...]:
    groups: list[tuple[Span, list[Clause]]] = [(span, [])]
    for clause in clauses:
        if clause.keyword == "or":
            groups.append((clause.span, []))
        elif clause.keyword in ALTERNATIVE_CLAUSES:
            groups[-1][1].append(clause)
    modes: list[Mode] = []
    filled = [pair for pair in groups if not _is_blank(draft, pair[1], scope)] if scope.variables else groups
    for start, group in filled or groups:
        given = draft.clauses(group, scope, ALTERNATIVE_CLAUSES, "step")
        if "takes" not in given:
            if len(groups) == 1:
                raise fault(span, "this step needs a duration", "add, for example, `takes 3`")
            advice = "nothing carries over an `or`; for the same time on either machine, write `on a | b`"
            raise fault(start, "this alternative needs its own `takes`", advice)
        modes += _modes(given)
    return tuple(dict.fromkeys(modes)) if len(modes) > 1 else tuple(modes)


def _is_blank(draft: Draft, alternative: Sequence[Clause], scope: Scope) -> bool:
    """Whether it takes its machine or duration from a row that gives neither."""
    return draft.is_blank((v for clause in alternative if clause.keyword != "uses" for v in clause.values), scope)


def _modes(clauses: Clauses) -> list[Mode]:
    draft = clauses.draft
    machines = [machine for choice in clauses.values("on") for machine in draft.machines(*choice)]
    if "on" in clauses and not machines:
        raise fault(clauses.span("on"), "this range of machines is empty")
    uses, consumes = _uses(clauses) if "uses" in clauses else ((), ())
    lengths = _lengths(draft, *clauses.value("takes"))
    if any(use.until is None and use.begin > lengths[0] for use in uses):
        raise fault(clauses.span("uses"), "this use begins after the step has ended")
    # A use that begins as the step ends is empty, and no engine is to take it for a moment that must be kept free.
    uses = tuple(use for use in uses if use.until is not None or not 0 < use.begin == lengths[-1])
    if not machines:
        return [Mode(lengths, None, uses, consumes)]
    return [
        Mode(lengths, on, (Use(on, draft.parts.get(draft.resources[on].name, 1)), *uses), consumes) for on in machines
    ]


def _lengths(draft: Draft, expression: Expression, scope: Scope) -> tuple[int, ...]:
    value = draft.evaluator.value(expression, scope)
    if type(value) is int and value >= 0:
        return (draft.grid.ticks(value, draft.evaluator.span(expression, scope)),)
    if not isinstance(value, Trapezoid | Cuts):
        return (draft.time(expression, scope),)
    draft.is_fuzzy = True
    if value[0][0] < 0:
        raise fault(expression.span, "a duration cannot be negative")
    ticks = tuple(draft.grid.ticks(point, expression.span) for point in value[0])
    if isinstance(value, Trapezoid):
        return draft.fuzziness.cuts((ticks[0], ticks[3]), (ticks[1], ticks[2]))
    levels = draft.fuzziness.levels
    if len(ticks) != 2 * len(levels):
        advice = f"give one for each of the levels {', '.join(map(written, levels))}"
        raise fault(expression.span, f"this time has {len(ticks) // 2} cuts, but needs {len(levels)}", advice)
    return ticks


def _uses(clauses: Clauses) -> tuple[tuple[Use, ...], tuple[tuple[int, int], ...]]:
    draft, evaluator = clauses.draft, clauses.draft.evaluator
    uses: list[Use] = []
    consumes: dict[int, int] = {}
    for item, scope in clauses.values("uses"):
        assert isinstance(item, Operation)
        subject, *details = item.operands
        if any((cell := evaluator.cell(part, scope)) and not cell.text for part in item.operands[:2]):
            continue
        limits = {
            d.operator: d.operands[0] for d in details if isinstance(d, Operation) and d.operator in ("from", "to")
        }
        amount = draft.amount(details[0], scope) if len(details) > len(limits) else 1
        for name in evaluator.names(subject, scope):
            kind, number = draft.equipment.find(name, (*HOLDABLE, "stock"), "resource", evaluator.span(subject, scope))
            if kind == "stock":
                if limits:
                    raise fault(item.span, f"the stock `{name}` is used up, so it takes no `from` or `to`")
                consumes[number] = consumes.get(number, 0) + counted(draft, name, amount, item.span)
                continue
            if kind != "resource" and amount not in (0, 1):
                raise fault(
                    item.span, f"`{name}` does one step at a time", "declare it as a `resource` with a capacity"
                )
            begin = draft.time(limits["from"], scope) if "from" in limits else 0
            until = draft.time(limits["to"], scope) if "to" in limits else None
            if until is not None and until < begin:
                raise fault(item.span, "this use ends before it begins")
            if amount and until != begin:
                uses.append(Use(number, counted(draft, name, amount, item.span), begin, until))
    return tuple(uses), tuple((stock, amount) for stock, amount in consumes.items() if amount)
