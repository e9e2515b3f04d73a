"""Places, fleets, and the rides that carry a route from step to step."""

from __future__ import annotations

from dataclasses import replace

from schedlang.compiler.lowering.draft import Clauses, Draft, require_label
from schedlang.compiler.lowering.limits import MOST_VEHICLES
from schedlang.compiler.problem import Fleet, Job, Number, Step, Transport
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import operands_of


def declare_fleet(draft: Draft, name: str, span: Span) -> int:
    draft.fleet_names.add(name, "fleet", len(draft.fleet_loaded), span)
    draft.fleet_loaded.append(None)
    return len(draft.fleet_loaded) - 1


def complete_fleet(draft: Draft, number: int, clauses: Clauses) -> None:
    name, span = next((name, entry[2]) for name, entry in draft.fleet_names.entries.items() if entry[1] == number)
    empty, loaded = clauses.table("empty"), clauses.table("loaded")
    table = empty or loaded
    if table is None:
        raise fault(span, "a fleet needs its travel times", "add `empty road loaded 2 * road`, with a table `road`")
    fleet = Fleet(name, span, clauses.count("count"), table, clauses.place("at"))
    if fleet.count > MOST_VEHICLES:
        raise fault(clauses.span("count"), f"a fleet has at most {MOST_VEHICLES:,} vehicles")
    if fleet.home:
        require_label(table, fleet.home, clauses.span("at"), f"`{name}`")
    draft.fleet_loaded[number] = loaded or table
    draft.fleets.append(fleet)


def read_point(clauses: Clauses) -> tuple[Number, Number]:
    point, scope = clauses.value("at")
    axes = operands_of(point, "()")
    if axes is None or len(axes) != 2:
        raise fault(point.span, "expected two coordinates", "write `at (3, 4)`")
    return clauses.draft.evaluator.number(axes[0], scope), clauses.draft.evaluator.number(axes[1], scope)


def with_carriage(draft: Draft, job: Job, clauses: Clauses) -> Job:
    if "via" not in clauses:
        for keyword in ("loaded", "from", "to"):
            if keyword in clauses:
                raise fault(clauses.span(keyword), f"`{keyword}` needs a fleet to carry the route", "add `via`")
        return job
    number = draft.find(draft.fleet_names, *clauses.value("via"), ("fleet",), "fleet")
    if len(draft.fleets) < len(draft.fleet_loaded):
        return job
    loaded = clauses.table("loaded") or draft.fleet_loaded[number]
    job = replace(job, fleet=number, loaded=loaded, origin=clauses.place("from"), destination=clauses.place("to"))
    for keyword in ("from", "to"):
        if keyword in clauses:
            _check_stop(draft, job, clauses.name(keyword), clauses.span(keyword))
    return job


def check_step(draft: Draft, job: Job, step: Step, span: Span) -> None:
    for mode in step.modes:
        machine = None if mode.on is None else draft.resources[mode.on]
        if step.place is None and (machine is None or machine.kind != "machine"):
            raise fault(span, f"`{step.name}` has no place for the vehicle to go to", "add `on` a machine, or `at`")
        _check_stop(draft, job, step.place or (machine.name if machine else None), span)


def _check_stop(draft: Draft, job: Job, place: str | None, span: Span) -> None:
    assert job.fleet is not None
    fleet = draft.fleets[job.fleet]
    require_label(fleet.empty, place, span, f"`{fleet.name}`")
    require_label(job.loaded, place, span, f"loaded times of `{job.name}`")


def add_rides(draft: Draft) -> None:
    for number, job in enumerate(draft.jobs):
        if job.fleet is None:
            continue
        path: list[int] = []
        for step in (*job.activities, None):
            if job.destination if step is None else (path or job.origin):
                path.append(len(draft.steps) + len(draft.transports))
                draft.transports.append(Transport(number, step))
            if step is not None:
                path.append(step)
        draft.jobs[number] = replace(job, activities=tuple(path))
