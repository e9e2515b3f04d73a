"""What would get a late order on time, in numbers and in words."""

from __future__ import annotations

from collections.abc import Iterator

from schedlang.compiler.problem import Event, Work
from schedlang.compiler.problem.supplies import purchases_of
from schedlang.compiler.problem.windows import total_length
from schedlang.grammar.diagnostics import first_few
from schedlang.reports.durations import spoken, when
from schedlang.runtime.analyses.expediting import Expediter, Remedy
from schedlang.runtime.result import Json, Result
from schedlang.runtime.results.clock_times import moment, plain
from schedlang.runtime.schedule import core_of

MOST_NAMED = 6


def described(expediter: Expediter, remedy: Remedy, plan: Result) -> Json:
    problem, layout = expediter.problem, remedy.layout
    deliveries, hours = list(_deliveries(expediter, remedy)), list(_hours(expediter, remedy))
    giving_way = [
        {"name": problem.jobs[job].name, "later": moment(problem, overrun)}
        for job, overrun in sorted(remedy.giving_way.items(), key=lambda pair: -pair[1])
    ]
    end = moment(problem, core_of(layout.time_of(Event(Work(expediter.job, True), True))))
    asked = [_delivery_text(plan, own) for own in deliveries] + [_hours_text(plan, own) for own in hours]
    later = [f"{own['name']} ({spoken(plan, own['later'])})" for own in giving_way]
    harm = (
        f"These give way, and become late or later: {first_few(later, MOST_NAMED)}"
        if later
        else "No other order becomes late or later"
    )
    text = f"{'; and '.join(asked) or 'do its work first'}. It then ends at {when(plan, end)}. {harm}"
    return {
        "kind": " and ".join(["delivery"] * bool(deliveries) + ["hours"] * bool(hours))
        or ("give way" if later else "reorder"),
        "deliveries": deliveries,
        "hours": hours,
        "giving_way": giving_way,
        "end": end,
        "text": f"{text[0].upper()}{text[1:]}.",
    }


def _deliveries(expediter: Expediter, remedy: Remedy) -> Iterator[Json]:
    """One without a `time` is a purchase that has yet to be made, and would take its `lead`."""
    problem = expediter.problem
    for (number, time), sooner in remedy.change.sooner.items():
        stock = problem.stocks[number]
        stated = [own for own in purchases_of(stock, problem.now) if own.arrives == time]
        amount = min(expediter.shortfall(remedy, number), dict(stock.deliveries)[time])
        yield {
            "stock": stock.name,
            "amount": plain(amount * stock.unit),
            "time": moment(problem, time) if stated else None,
            "by": moment(problem, sooner),
            "carries": [dict(own.columns) for own in stated if own.columns],
        }


def _hours(expediter: Expediter, remedy: Remedy) -> Iterator[Json]:
    problem = expediter.problem
    for number, windows in expediter.further_hours(remedy).items():
        yield {
            "resource": problem.resources[number].name,
            "time": moment(problem, total_length(windows)),
            "windows": [[moment(problem, edge) for edge in window] for window in windows],
        }


def _delivery_text(plan: Result, own: Json) -> str:
    wanted = f"{own['amount']:.12g} of {own['stock']}"
    if own["time"] is None:
        return f"buy {wanted} to arrive by {when(plan, own['by'])}, sooner than its lead"
    about = ", ".join(text for columns in own["carries"] for text in columns.values())
    return f"have {wanted}{f' ({about})' * bool(about)} delivered by {when(plan, own['by'])}, not at {when(plan, own['time'])}"


def _hours_text(plan: Result, own: Json) -> str:
    windows = [f"from {when(plan, start)} to {when(plan, end)}" for start, end in own["windows"]]
    return f"work {spoken(plan, own['time'])} more on {own['resource']}, {first_few(windows, MOST_NAMED)}"
