"""A Result for the terminal."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from schedlang.reports.durations import is_time, measured, spoken, when
from schedlang.reports.formats import columns, cuts_text, gap_text, number, shortened
from schedlang.reports.lateness import label, late_text, weighted
from schedlang.reports.orders import carried, due_text, late_first, titles
from schedlang.reports.text_gantt import gantt
from schedlang.runtime.errors import UsageError
from schedlang.runtime.result import Hold, Json, Load, Moment, Result, Solution

BRIEF_ROWS = 40
_STATUS = {
    "optimal": "optimal (proved)",
    "feasible": "feasible (not proved optimal)",
    "infeasible": "infeasible: it is proved that no schedule exists",
    "unknown": "unknown: no schedule was found within the limit",
}


def report(result: Result, width: int = 100, brief: bool = False) -> str:
    """`brief` cuts long tables short."""
    most = BRIEF_ROWS if brief else None
    sections = (
        summary(result),
        _choices(result, most),
        _operations(result, most),
        _loads(result, most),
        _setups(result, most),
        _holds(result, most),
        _turns(result, most),
        _services(result, most),
        _overtime(result, most),
        _levels(result, most),
        _to_order(result, most),
        _overdue(result, most),
        _transports(result, most),
        _tours(result),
        *_lines(result, most),
        _jobs(result, most),
        _fuzzy(result, most),
        _statistics(result),
        gantt(result, width),
    )
    return "\n\n".join(text for section in sections if (text := "\n".join(section)))


def search_tree(result: Result) -> str:
    if result.tree is None:
        raise UsageError("only a search of the `multistage` engine, with the setting `tree`, draws a tree")
    return result.tree


def summary(result: Result) -> Iterator[str]:
    rows = [("model", result.model), ("status", _STATUS.get(result.status, result.status))]
    marks = dict.fromkeys(weighted(result), " (weighted)")
    for objective in result.objectives:
        text = number(objective.value) + (" (expected value)" if result.levels else "")
        text += marks.get(objective.name, "")
        text += f" = {spoken(result, objective.value)}" * is_time(result, objective.name)
        # A bound of 0 says nothing that was not known before the search.
        if objective.bound and result.status != "optimal":
            bound = f"bound {measured(result, objective.name, objective.bound)}"
            text += "   " + ", ".join(filter(None, (bound, gap_text(objective.value, objective.bound))))
        rows.append((shortened(objective.name), text))
    named = {objective.name for objective in result.objectives}
    others = [
        f"{name}{marks.get(name, '')} {measured(result, name, value)}"
        for name, value in result.measures.items()
        if name not in named
    ]
    rows += [("also", ", ".join(others)), ("late", late_text(result)), ("rejected", ", ".join(result.rejected))]
    rows += [
        (
            "short",
            shortened(
                ", ".join(
                    f"{own['job']} by {number(own['short'])} of {number(own['quantity'])}" for own in result.short
                )
            ),
        ),
        ("zone", result.clock.get("zone", "") if result.clock else ""),
        ("engine", f"{result.engine}, {result.seconds:.2f} s"),
        ("grid", spoken(result, result.resolution) * (result.resolution != 1)),
    ]
    yield from columns(("", ""), [row for row in rows if row[1]], headed=False)


def _when(result: Result, time: Moment) -> Moment:
    """A bare number stays one, so that it goes to the right of its column."""
    return when(result, time) if result.clock or isinstance(time, list) else time


def _length(result: Result, length: float | None) -> float | str | None:
    return spoken(result, length) if length and result.clock else length or None


def _choices(result: Result, most: int | None) -> Iterator[str]:
    choices = result.front or result.solutions
    if not choices:
        return
    what = f"Pareto front: {len(choices)} point" if result.front else f"{len(choices)} schedule"
    yield f"{what}{'s' * (len(choices) > 1)}, {'complete' if result.complete else 'incomplete'}; --pick N shows another"

    def row(at: int, choice: Solution) -> list[object]:
        starts = (
            (", " if result.clock else " ").join(when(result, operation.start) for operation in choice.operations[:30])
            if result.solutions
            else ""
        )
        return [
            at,
            *(spoken(result, o.value) if is_time(result, o.name) else o.value for o in choice.objectives),
            "<- shown" * (choice.operations == result.operations),
            starts,
        ]

    header = ["N", *(label(result, objective.name) for objective in choices[0].objectives), "", "starts"]
    yield from columns(header, [row(*choice) for choice in enumerate(choices, 1)], most)


def _operations(result: Result, most: int | None) -> Iterator[str]:
    batches = {batch["id"] for line in result.lines for batch in line["batches"]}
    rows = [
        (
            step.id,
            step.on,
            step.at,
            _when(result, step.start),
            _when(result, step.end),
            step.quantity,
            step.actual,
            _length(result, step.setup),
            _length(result, sum(resumes - stops for stops, resumes in step.pauses or ())),
            step.load,
            _amounts(step.uses),
            _amounts(step.gives),
        )
        for step in result.operations
        if step.id not in batches
    ]
    yield from columns(
        ("step", "on", "at", "start", "end", "quantity", "actual", "setup", "paused", "load", "uses", "gives"),
        rows,
        most,
    )


def _amounts(amounts: dict[str, float] | None) -> str:
    return ", ".join(f"{name} {number(amount)}" for name, amount in (amounts or {}).items())


def _times(result: Result, part: Hold | Load) -> tuple[Moment, Moment]:
    return _when(result, part.start), _when(result, part.end)


def _loads(result: Result, most: int | None) -> Iterator[str]:
    rows = [
        (
            load.machine,
            *_times(result, load),
            f"{number(load.size)} of {number(load.limit)}",
            load.family,
            ", ".join(load.operations),
        )
        for load in result.loads
    ]
    yield from columns(("load on", "start", "end", "size", "family", "steps"), rows, most)


def _setups(result: Result, most: int | None) -> Iterator[str]:
    """The attended ones, which are work."""
    rows = [
        (
            step.id,
            step.on,
            _when(result, step.setup_start),
            _when(result, step.start),
            _length(result, sum(resumes - stops for stops, resumes in step.setup_pauses or ())),
            _amounts(step.setup_uses),
        )
        for step in result.operations
        if step.setup_start is not None
    ]
    yield from columns(("setup for", "on", "start", "end", "paused", "uses"), rows, most)


def _holds(result: Result, most: int | None) -> Iterator[str]:
    rows = [
        (h.resource, h.amount, h.origin, h.destination, *_times(result, h), _length(result, h.setup))
        for h in result.holds
    ]
    yield from columns(("held", "amount", "from", "to", "start", "end", "setup"), rows, most)


def _between(result: Result, entry: Json) -> tuple[Moment, Moment]:
    return _when(result, entry["start"]), _when(result, entry["end"])


def _turns(result: Result, most: int | None) -> Iterator[str]:
    rows = [(own["who"], own["operation"], *_between(result, own), own.get("amount")) for own in result.turns]
    yield from columns(("turn of", "in", "start", "end", "amount"), rows, most)


def _services(result: Result, most: int | None) -> Iterator[str]:
    rows = [(own["machine"], *_between(result, own), own.get("before")) for own in result.services]
    yield from columns(("service of", "start", "end", "before"), rows, most)


def _overtime(result: Result, most: int | None) -> Iterator[str]:
    rows = [
        (own["resource"], own.get("day"), _length(result, own["time"]), *_between(result, own))
        for own in result.overtime
    ]
    yield from columns(("overtime of", "day", "time", "start", "end"), rows, most)


def _levels(result: Result, most: int | None) -> Iterator[str]:
    rows = []
    for stock in result.stocks:
        levels = [stock["amount"], *(level["level"] for level in stock["levels"])]
        rows.append((stock["name"], levels[0], min(levels), max(levels), levels[-1], stock.get("capacity")))
    yield from columns(("stock", "first", "lowest", "highest", "last", "capacity"), rows, most)


def _to_order(result: Result, most: int | None) -> Iterator[str]:
    rows = [(o["item"], o["amount"], _when(result, o["needed"]), _when(result, o["order_by"])) for o in result.to_order]
    yield from columns(("to order", "amount", "needed", "order by"), rows, most)


def _overdue(result: Result, most: int | None) -> Iterator[str]:
    rows = [
        (
            own["item"],
            own["amount"],
            *(_when(result, own[key]) for key in ("due", "expected")),
            ", ".join(own.get("carries", {}).values()),
            shortened(", ".join(own["orders"])),
        )
        for own in result.overdue
    ]
    yield from columns(("overdue", "amount", "was due", "expected", "delivery", "needed for"), rows, most)


def _transports(result: Result, most: int | None) -> Iterator[str]:
    rows = [
        (
            ride.vehicle,
            kind,
            run["from"],
            run["to"],
            *(_when(result, run[k]) for k in ("start", "end")),
        )
        for ride in result.transports
        for kind, run in (("empty", ride.empty), (f"to {ride.before}", ride.loaded))
        if run
    ]
    yield from columns(("vehicle", "run", "from", "to", "start", "end"), rows, most)


def _tours(result: Result) -> Iterator[str]:
    rows = [
        (tour.executor, _when(result, tour.back), _length(result, tour.travel) or 0, " > ".join(tour.operations))
        for tour in result.tours
    ]
    yield from columns(("executor", "back", "travel", "tour"), rows)


def _lines(result: Result, most: int | None) -> Iterator[Iterator[str]]:
    for line in result.lines:
        rows = [
            (
                b["id"],
                *(_when(result, b[k]) for k in ("entry", "exit")),
                *(_length(result, b[k]) for k in ("stoppage", "late")),
            )
            for b in line["batches"]
        ]
        yield columns(("batch", "entry", "exit", "stoppage", "late"), rows, most)
        changes = [
            (_when(result, change["time"]), _length(result, change["cycle"]) or "stands") for change in line["cycles"]
        ]
        yield columns(("from", f"cycle of {line['name']}"), changes, most)


def _jobs(result: Result, most: int | None) -> Iterator[str]:
    own = titles(result)
    if own or (not result.lines and any(job.due is not None or job.cost for job in result.jobs)):
        rows = [
            (
                job.name,
                _when(result, job.end),
                due_text(result, job.due) if job.due is not None and result.clock else job.due,
                _length(result, job.late),
                job.cost,
                *carried(job, own),
            )
            for job in late_first(result.jobs)
        ]
        yield from columns(("job", "end", "due", "late", "cost", *own), rows, most)


def _fuzzy(result: Result, most: int | None) -> Iterator[str]:
    if not result.fuzzy or not result.levels or result.certainty is None:
        return
    facts, say = result.fuzzy, partial(spoken, result)
    yield f"certainty reached: {result.certainty:.4g} ({facts['required_certainty']:g} required)"
    yield from (f"  set by: {rule}" for rule in facts["set_by"][:5])
    rows = [(job.name, *cuts_text(job.end, say)) for job in result.jobs[:most]] + [
        ("makespan", *cuts_text(facts["makespan"], say))
    ]
    if "full_makespan" in facts:
        rows.append(("full makespan", *cuts_text(facts["full_makespan"], say)))
    yield from columns(("end of", *(f"level {level:g}" for level in result.levels)), rows)
    if "full_makespan" in facts:
        worst, expected = say(facts["full_makespan"][0][1]), say(facts["full_expected"])
        yield f"If every step waits for those before it, this order ends at {expected} expected, and at {worst} at worst."


def _statistics(result: Result) -> Iterator[str]:
    for engine, figures in result.statistics.items():
        texts = (
            f"{name} {value:,.6g}" if isinstance(value, float) else f"{name} {value}"
            for name, value in figures.items()
            if value is not None
        )
        yield f"{engine}: {', '.join(text.replace('_', ' ') for text in texts)}"


def simulation_report(result: Result) -> str:
    facts = result.simulation
    assert facts is not None
    spread = [
        ("mean", _length(result, round(facts["mean"], 2)) or 0),
        *((f"{share}%", _length(result, round(time, 2)) or 0) for share, time in facts["percentiles"].items()),
    ]
    chances = [
        (
            date["name"],
            date["kind"],
            due_text(result, date["date"]) if result.clock else date["date"],
            f"{date['chance']:.1%}",
        )
        for date in facts["deadlines"]
    ]
    critical = [(name, f"{share:.1%}") for name, share in facts["critical"].items() if share]
    sections = (
        [f"{facts['replays']:,} replays of the schedule's order, with seed {facts['seed']}"],
        columns(["", *(name for name, _ in spread)], [["makespan", *(time for _, time in spread)]]),
        columns(("work", "date", "at", "chance of meeting it"), chances),
        columns(("step", "critical in"), critical, 20),
    )
    return "\n\n".join(text for section in sections if (text := "\n".join(section)))
