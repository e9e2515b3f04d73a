"""A step's own time, in which `d` is a `workday` if the model states one."""

from __future__ import annotations

from collections.abc import Iterable

from schedlang.compiler.lowering.draft import Draft
from schedlang.compiler.problem import Mode
from schedlang.compiler.problem.shifts import DAY
from schedlang.compiler.problem.windows import between, merged
from schedlang.grammar.diagnostics import fault


def refuse_days_in_doubt(draft: Draft, modes: Iterable[Mode]) -> None:
    """For the time that was just read. `3 days` on an eight-hour shift may be 24 hours of work, or 72."""
    if (cell := draft.evaluator.days_of_work) is None:
        return
    for mode in modes:
        members = (member for crew in mode.crews for member in draft.groups[crew.group].members)
        for number in (*(use.resource for use in mode.uses), *members):
            if number not in draft.closes_daily:
                draft.closes_daily[number] = closes_daily(draft, number)
            if draft.closes_daily[number]:
                name = draft.resources[number].name
                message = f"`{cell.text}` may count working days or days of 24 hours, since `{name}` closes every day"
                advice = "state how long a day of work is, as in `workday 8h`"
                if not cell.has_letters:
                    advice = f"write `{cell.reference} * 1d` and state `workday 8h`, or write `{cell.reference} * 24h`"
                raise fault(cell.span, message, advice)


def closes_daily(draft: Draft, number: int) -> bool:
    resource = draft.resources[number]
    without_capacity = ((begin, end) for begin, end, lost in resource.reductions if end and lost == resource.capacity)
    closed = merged((*resource.unavailable, *without_capacity))
    day = DAY / (draft.grid.resolution * draft.evaluator.clock.unit_seconds)
    if len(closed) < 3 or closed[-1][1] - closed[0][0] < 2 * day:
        return False
    open_times = [closes - opens for opens, closes in between(closed)]
    return 2 * sum(length for length in open_times if length < day) > sum(open_times)
