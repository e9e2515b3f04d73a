"""`pin`, `prefer` and `now`."""

from __future__ import annotations

from dataclasses import replace

from schedlang.compiler.lowering.constructs import groups
from schedlang.compiler.lowering.draft import Clauses, Draft, Rule
from schedlang.compiler.lowering.expressions.scope import Scope
from schedlang.compiler.lowering.settings import Settings
from schedlang.compiler.problem.formulas import Work
from schedlang.grammar.diagnostics import Span, fault
from schedlang.grammar.syntax import Call, Expression, Statement


def read_now(draft: Draft, settings: Settings) -> int:
    return settings.moment("now", draft) or 0


def read_pin(draft: Draft, rule: Rule) -> None:
    statement, scope = rule.statement, rule.scope
    subject, pins = statement.subjects[0], statement.keyword == "pin"
    clauses = draft.clauses(statement.clauses, scope, ("at", "on", *["lapsing"] * pins), statement.keyword)
    if "on" not in clauses or not pins:
        clauses.require("at", statement.span, f"`{statement.keyword}`", "12")
    time = draft.moment(*clauses.value("at")) if "at" in clauses else None
    if isinstance(subject, Call):
        if not pins or subject.function.lower() != "transport" or len(subject.arguments) != 1 or time is None:
            raise fault(subject.span, "expected a step, or `pin transport(step) at` a time")
        _pin_transport(draft, draft.find_work(subject.arguments[0], scope), time, clauses.name("on"), statement.span)
        return
    if "lapsing" in clauses and _has_lapsed(draft, subject, scope):
        return
    work = draft.find_work(subject, scope)
    if work.whole_job:
        raise fault(subject.span, f"`{statement.keyword}` takes a step, not a whole route")
    if pins and time is not None and (booking := _booking_at(draft, work.number, time)) is not None:
        draft.steps[booking], time = replace(draft.steps[booking], pinned=time), None
    # A time is that of a split step's first share, and a pin's machines hold for all.
    for at, number in enumerate(draft.shares_of(work.number)[: None if pins else 1]):
        _pin_step(draft, number, None if at else time, statement, clauses)


def _booking_at(draft: Draft, step: int, time: int) -> int | None:
    """The earlier booking that a pin speaks of, if the step's last part cannot start at its time."""
    parts = range(draft.first_bookings.get(step, step), step + 1)
    booked = [draft.actuals[at] for at in parts if at in draft.actuals]
    meant = [own for own in booked if own.start == time]
    meant += [booked[0] for own in booked if time < (draft.now if own.end is None else own.end)]
    meant += booked[:1] * (step in draft.continuations)
    return meant[0].step if meant and meant[0].step != step else None


def _pin_step(draft: Draft, number: int, time: int | None, statement: Statement, clauses: Clauses) -> None:
    step, pins = draft.steps[number], statement.keyword == "pin"
    if time is not None:
        if (step.pinned if pins else step.planned) is not None:
            raise fault(statement.span, f"`{step.name}` already has a `{statement.keyword}`")
        step = replace(step, pinned=time) if pins else replace(step, planned=time)
    machines = [machine for item in clauses.values("on") for machine in draft.machines(*item)]
    # A member of a crew is named in a mode of its own, so that choosing the mode settles it.
    unsure = [mode for mode in step.modes if not any(map(mode.involves, machines))]
    named = [own for mode in unsure for machine in machines for own in groups.with_member(draft, mode, machine)]
    step = replace(step, modes=tuple(dict.fromkeys((*named, *step.modes)))) if named else step
    if machines and not pins:
        if len(machines) > 1:
            raise fault(clauses.span("on"), "`prefer` takes one machine")
        step = replace(step, planned_on=machines[0])
    elif machines and step.modes:
        step = replace(step, modes=tuple(mode for mode in step.modes if any(map(mode.involves, machines))))
        if not step.modes:
            raise fault(clauses.span("on"), f"`{step.name}` has no alternative on this machine")
    draft.steps[number] = step


def _has_lapsed(draft: Draft, subject: Expression, scope: Scope) -> bool:
    """Its order has left the data, as finished ones do all the time."""
    return draft.evaluator.name(subject, scope) not in draft.work.entries


def _pin_transport(draft: Draft, fed: Work, time: int, vehicle: str | None, span: Span) -> None:
    wanted = (fed.number, None) if fed.whole_job else (draft.steps[fed.number].job, fed.number)
    fleet = draft.jobs[wanted[0]].fleet
    found = [at - len(draft.steps) for at in draft.jobs[wanted[0]].activities if at >= len(draft.steps)]
    found = [at for at in found if draft.transports[at].feeds == wanted[1]]
    if not found or fleet is None:
        raise fault(span, "no transport leads there")
    vehicles = [f"{draft.fleets[fleet].name}.{number + 1}" for number in range(draft.fleets[fleet].count)]
    if vehicle not in vehicles:
        raise fault(span, "a pinned transport needs its vehicle", f"add, for example, `on {vehicles[0]}`")
    if time > draft.now:
        raise fault(span, "only a transport that began by `now` can be pinned")
    pinned = replace(draft.transports[found[0]], pinned=time, pinned_vehicle=vehicles.index(vehicle))
    draft.transports[found[0]] = pinned
