"""Turns the bookings of each job into steps and facts, and hands its scrap on."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import groupby

from schedlang.compiler.lowering.constructs import splits
from schedlang.compiler.lowering.constructs.actuals import Booking, read_bookings
from schedlang.compiler.lowering.constructs.quantities import Lot
from schedlang.compiler.lowering.constructs.steps import modes_for
from schedlang.compiler.lowering.draft import Draft, Yield
from schedlang.compiler.lowering.feedback.outages import Outages
from schedlang.compiler.lowering.feedback.progress import Part, StepProgress, reaching
from schedlang.compiler.lowering.feedback.renumbering import insert_steps
from schedlang.compiler.lowering.values import exact, written
from schedlang.compiler.problem import NO_DATES, Actual, Event, Number, Precedence, Split, Step, Work
from schedlang.grammar.diagnostics import fault


def read_feedback(draft: Draft, unbooked: str | None) -> None:
    """`unbooked` is that setting. All that names a step is read after this, since the steps get new numbers."""
    bookings = {step: own for step, own in read_bookings(draft).items() if draft.steps[step].modes}
    outages = Outages(draft, [own[-1].actual for own in bookings.values() if own[-1].actual.end is None])
    # By step, in the order of the rows.
    parts: dict[int, list[Part]] = {step: [] for step in bookings}
    for number in dict.fromkeys(draft.steps[step].job for step in bookings):
        job = draft.jobs[number] if number < len(draft.jobs) else None
        for _, block in groupby(job.activities if job else (), lambda at: draft.steps[at].variant):
            steps = list(block)
            with draft.report.within():
                if any(step in bookings for step in steps) and all(draft.steps[step].modes for step in steps):
                    _fill_gaps(draft, steps if draft.jobs[number].kind == "route" else [], bookings, unbooked)
                    parts |= _parts_of(draft, number, steps, bookings, outages)
    _enter(draft, {step: own for step, own in parts.items() if own})


def _fill_gaps(draft: Draft, route: list[int], bookings: dict[int, list[Booking]], unbooked: str | None) -> None:
    later: Actual | None = None
    for number in reversed(route if unbooked != "open" else ()):
        step = draft.steps[number]
        if number in bookings:
            later = bookings[number][0].actual
        elif later and not step.optional:
            if unbooked is None:
                message = f"`{step.name}` has no `actual`, but `{draft.steps[later.step].name}`, which follows it, has"
                advice = "book it, or state `unbooked done` if such steps were done, or `unbooked open` if they are still to do"
                raise fault(later.span, message, advice)
            usual = min(mode.lengths[0] for mode in draft.steps[later.step].modes)
            end = later.start if later.start is not None else draft.now if later.end is None else later.end - usual
            bookings[number] = [Booking(later := Actual(number, later.span, None, end))]


def _parts_of(
    draft: Draft, job: int, steps: list[int], bookings: dict[int, list[Booking]], outages: Outages
) -> dict[int, list[Part]]:
    is_route, share, parts = draft.jobs[job].kind == "route", Fraction(1), {}
    # The share of the job that has come so far, where that is known.
    come: tuple[Fraction, str] | None = None
    previous: StepProgress | None = None
    for number in steps:
        step, own = draft.steps[number], bookings.get(number, [])
        reached = reaching(step.quantity, share if is_route else 1)
        progress = StepProgress(draft, number, own, reached, outages)
        if is_route and previous and progress.would_overtake(previous):
            progress = StepProgress(draft, number, own, reached, outages, exact(reached * previous.share_to_come))
        previous = progress if own else previous
        if come and (booked := sum(booking.pieces for booking in own)) > (there := reaching(step.quantity, come[0])):
            message = (
                f"{written(booked)} pieces are booked for `{step.name}`, but `{come[1]}` has made only {written(there)}"
            )
            raise fault(own[-1].actual.span, message, "correct this row, or book the others")
        parts[number], before = progress.parts, share
        if reached:
            share *= Fraction(progress.good) / reached
            draft.yields[number] = [
                Yield(before * part.good / reached, before * part.reported / reached) for part in progress.parts
            ]
        elif not share:
            draft.yields[number] = [Yield(share)] * len(progress.parts)
        if own and reached:
            is_known = is_route and progress.counts and own[-1].actual.end is not None
            made = sum(part.good for part in progress.parts if part.actual)
            come = (before * made / reached, step.name) if is_known else None
    if share < 1:
        stated: Number = 1 if (quantity := draft.jobs[job].quantity) is None else quantity
        draft.jobs[job] = replace(draft.jobs[job], shortfall=exact(stated * (1 - share)))
    for number in steps if not is_route else ():
        total = sum(own.share for own in draft.yields.get(number, ()))
        draft.yields[number] = (
            [Yield(*(part * share / total for part in own)) for own in draft.yields[number]]
            if total
            else [Yield(Fraction(0))] * len(parts[number])
        )
    return parts


def _as_step(step: Step, parts: list[Part], at: int) -> Step:
    """The first part takes the stocks. The last has the step's name, gives, and is what rules refer to."""
    part, is_last = parts[at], at == len(parts) - 1
    modes = (mode._replace(consumes=mode.consumes * (not at), gives=mode.gives * is_last) for mode in part.modes)
    quantity = part.quantity if step.quantity is not None or part.quantity != 1 else None
    own = replace(step, modes=tuple(dict.fromkeys(modes)) if parts[1:] else part.modes, quantity=quantity)
    if is_last:
        return replace(own, optional=False) if parts[1:] else own
    return replace(own, name=f"{step.name}.{at + 1}", dates=NO_DATES, optional=False, blocking=False)


def _enter(draft: Draft, parts: dict[int, list[Part]]) -> None:
    pieces = {
        number: [_as_step(draft.steps[number], own, at) for at in range(len(own))] for number, own in parts.items()
    }
    shared: dict[int, int] = {}
    for number in draft.stated_splits:
        with draft.report.within():
            if (count := _split(draft, number, pieces, parts.get(number, []))) > 0:
                shared[number] = count
    for number, steps in pieces.items():
        draft.steps[number] = steps[-1]
    numbers = insert_steps(draft, {number: own[:-1] for number, own in pieces.items() if own[1:]})
    for old, count in shared.items():
        join, clauses = numbers[old], draft.stated_splits[old]
        split = Split(join - count, join, int(draft.steps[join].quantity or 0), splits.limits_of(clauses)[1])
        draft.splits[join] = split
        draft.precedences += splits.ties_of(split, clauses.span("split"))
        if join in draft.yields:
            draft.yields[join][-1:-1] = [Yield(Fraction(0))] * count
    for old, own in parts.items():
        last = numbers[old] - shared.get(old, 0)
        for number, part in enumerate(own, last - len(own) + 1):
            if part.actual:
                draft.actuals[number] = replace(part.actual, step=number)
            if part.actual and part.actual.end is None and number < last and own[-1].actual is None:
                draft.precedences.append(
                    Precedence(Event(Work(number), True), Event(Work(last), False), part.actual.span)
                )
            if part.goes_on:
                draft.continuations.append(number)
        job = draft.steps[last].job
        if own[1:] and draft.jobs[job].kind == "task":
            draft.jobs[job] = replace(draft.jobs[job], kind="route")


def _split(draft: Draft, number: int, pieces: dict[int, list[Step]], parts: list[Part]) -> int:
    """Returns the number of shares. A rest that is known only by its time is not split."""
    *earlier, step = pieces.get(number) or [draft.steps[number]]
    if not step.modes or (parts and parts[-1].actual):
        return 0
    if earlier and parts[-1].modes != modes_for(draft, number, Lot(parts[-1].quantity or 0, True)):
        return 0
    steps = splits.shares_of(draft, number, step, {own.name for own in earlier}, not earlier)
    pieces[number] = [*earlier, *steps]
    return len(steps) - 1
