"""The terms for one job, step or resource: `tardiness`, `earliness`, `busy`, `idle`, `peak` and `overtime`."""

from __future__ import annotations

from collections.abc import Sequence

from schedlang.compiler.lowering.constructs import overtime
from schedlang.compiler.lowering.draft import HOLDABLE, Draft
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.problem.formulas import HighestLevel, Lateness, Sum, Usage
from schedlang.grammar.diagnostics import fault
from schedlang.grammar.syntax import Expression

FUNCTIONS = ("tardiness", "earliness", "busy", "idle", "peak", "overtime")
BUSY_TIME = "busy_time"


SUMS = (BUSY_TIME, overtime.MEASURE)


def read_sum(draft: Draft, name: str) -> Sum:
    """A measure that is a sum over the resources."""
    if name == overtime.MEASURE:
        return overtime.time_worked(draft, range(len(draft.resources)))
    return Sum.total(tuple(Sum.of(Usage("busy", at)) for at, r in enumerate(draft.resources) if r.kind == "machine"))


def read_term(draft: Draft, function: str, subject: Expression, scope: Scope, during: Sequence[Expression] = ()) -> Sum:
    if function in ("tardiness", "earliness"):
        return _lateness(draft, function, subject, scope)
    name, span = draft.evaluator.name(subject, scope), draft.evaluator.span(subject, scope)
    kind, number = draft.equipment.find(name, (*HOLDABLE, "stock", "group"), "resource", span)
    if kind == "group":
        raise fault(span, f"`{name}` is a group", f"write `sum({function}(m) for m in {name})`, or `max`")
    if kind == "stock" and function != "peak":
        raise fault(span, f"`{name}` is a stock, which has a `peak` but is never {function}")
    if kind == "stock" and draft.stocks[number].lead is not None:
        raise fault(span, f"`peak` does not combine with the `lead` of `{name}`, of which any amount can be bought")
    if draft.is_fuzzy and (function != "busy" or kind == "resource" or during):
        raise fault(span, f"fuzzy times do not combine with `{function}` of a {kind}, which needs exact moments")
    if function == overtime.MEASURE:
        return overtime.time_worked(draft, range(number, number + 1))
    if during:
        windows = draft.windows_of((item, scope) for item in during)
        return Sum.of(Usage(function, number, windows)) if windows else Sum()
    return Sum.of(HighestLevel(number) if kind == "stock" else Usage(function, number))


def _lateness(draft: Draft, function: str, subject: Expression, scope: Scope) -> Sum:
    """A step with no `due` of its own has its job's."""
    work = draft.find_work(subject, scope)
    step = None if work.whole_job else draft.steps[work.number]
    job = draft.jobs[step.job if step else work.number]
    due = step.dates.due if step and step.dates.due is not None else job.dates.due
    if due is not None:
        return Sum.of(Lateness(work, due, function == "earliness"))
    if not scope.variables:
        draft.report.warn(subject.span, f"this has no `due`, so its {function} is always 0")
    return Sum()
