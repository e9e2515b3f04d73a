"""What becomes of a job that has begun. Its markers end when its facts do, so that its measures stay what they are."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from schedlang.compiler.problem import Dates, Mode, Precedence, Step, Transport
from schedlang.compiler.problem.formulas import Comparison, Done, Event, Greatest, Sum, Work
from schedlang.compiler.problem.windows import total_length
from schedlang.runtime.actuals.facts import Fact
from schedlang.runtime.actuals.remaining_problem import BegunJob, Remainder


def mark_jobs(rest: Remainder) -> None:
    for number, begun in rest.begun.items():
        for fact in rest.by_job[number]:
            _keep_its_due_date(rest, fact)
        if rest.jobs[number].kind == "route":
            _mark_route(rest, number, begun)
            continue
        for fact in begun.facts:
            start = _start_of_marker(rest, fact)
            _mark(rest, fact, start, rest.lasting(start, fact.ends))


def date_jobs(rest: Remainder) -> None:
    """Markers may lie before a job's release. None lies before time 0, so a due date moves as far as they had to."""
    for number, begun in rest.begun.items():
        job = rest.jobs[number]
        for step in begun.left if job.dates.release > rest.now else ():
            _release(rest, step, job.dates.release)
        pins = (rest.steps[fact.step].pinned for fact in begun.facts)
        release = min(job.dates.release, *(rest.now if pin is None else pin for pin in pins))
        due = None if job.dates.due is None else job.dates.due + put_off_by(rest, number)
        rest.jobs[number] = replace(job, dates=job.dates._replace(release=release, due=due))


def put_off_by(rest: Remainder, job: int) -> int:
    return max(0, -max(fact.end for fact in rest.by_job[job])) if rest.is_over(job) else 0


def _release(rest: Remainder, number: int, time: int) -> None:
    step = rest.steps[number]
    rest.steps[number] = replace(step, dates=step.dates._replace(release=max(step.dates.release, time)))


def _start_of_marker(rest: Remainder, fact: Fact) -> int:
    return max(0, fact.start if fact.end > rest.now else fact.end)


def _keep_its_due_date(rest: Remainder, fact: Fact) -> None:
    """A marker may end later than its step, so that goes to a stand-in."""
    step = rest.model.steps[fact.step]
    rest.steps[fact.step] = Step(step.name, step.job, (rest.instant,), step.span, variant=step.variant)
    if step.dates.due is not None:
        dates = Dates(due=step.dates.due + max(0, -fact.end), weight=step.dates.weight)
        start = _start_of_marker(rest, fact)
        rest.stand_in(f"the end of {step.name}", rest.lasting(start, fact.ends), start, fact.step, dates)


def _mark(rest: Remainder, fact: Fact, pinned: int | None, mode: Mode, place: str | None = None) -> None:
    rest.steps[fact.step] = replace(rest.steps[fact.step], modes=(mode,), pinned=pinned, place=place)
    rest.floating += [fact.step] * (pinned is None)


def _mark_route(rest: Remainder, number: int, begun: BegunJob) -> None:
    """Of the facts that it begins with, the last lasts as long as any. One that came out of order waits for its turn."""
    job, (facts, left, in_order) = rest.jobs[number], begun
    if in_order:
        _mark_beginning(rest, number, begun)
    for fact in facts[len(in_order) :]:
        _mark(rest, fact, None, rest.instant, rest.place_of(fact))
    for fact in facts:
        if fact.end > rest.now and rest.steps[fact.step].pinned is None:
            rest.precedences.append(Precedence(rest.end_of(fact), Event(Work(fact.step), False), job.span))
    for step in (at for at in rest.model.steps_of(job) if at < facts[-1].step and at not in rest.facts):
        if rest.steps[step].optional and rest.steps[step].variant == rest.steps[facts[0].step].variant:
            rest.leave_out(step, rest.steps[step].span)
    if rest.steps[facts[0].step].pinned is None and (job.optional or job.variants > 1):
        rest.require(Done(Work(facts[0].step)), job.span)
    if left and facts[-1].step > left[-1] and not rest.model.fuzziness and job.fleet is None:
        _end_with_its_work(rest, facts, left)


def _mark_beginning(rest: Remainder, number: int, begun: BegunJob) -> None:
    job, last = rest.jobs[number], begun.last
    ends = tuple(map(max, zip(*(fact.ends for fact in begun.in_order))))
    place, start = rest.place_of(last), None if number in rest.waivers.waiting else _start_of_marker(rest, last)
    mode, pauses = rest.instant if start is None else rest.lasting(start, ends), False
    if job.lots > 1 and begun.left and last.end > rest.now:
        start, mode = _overlapped(rest, last, begun.left, job.lots)
        pauses = bool(mode.uses)
    for fact in begun.in_order:
        _mark(rest, fact, start, mode if fact is begun.in_order[-1] else rest.instant, place)
    rest.steps[fact.step] = replace(rest.steps[fact.step], pausable=pauses)
    if job.fleet is not None:
        _repeat_rides(rest, number, begun)
        rest.jobs[number] = replace(job, origin=place)


def _overlapped(rest: Remainder, fact: Fact, left: list[int], lots: int) -> tuple[int, Mode]:
    """The start and the mode of a marker that hands lots on as the fact does."""
    if fact.start >= 0:
        return fact.start, rest.paced(rest.instant, fact.work) if fact.work[1:] else rest.lasting(fact.start, fact.ends)
    part = -(-total_length(fact.work) // lots)
    for start, end in fact.work:
        if part <= end - start:
            break
        part -= end - start
    for step in left:
        _release(rest, step, start + part)
    if rest.now:
        # Its first lot is done by `now`, so the release alone says when the next step can start.
        work = [(rest.now - 1, rest.now), (fact.end - 1, fact.end)]
        return rest.now - 1, rest.paced(rest.instant, work) if fact.end > rest.now + 1 else Mode((2,))
    if start + part > 0:
        return 0, rest.paced(rest.instant, [(0, 1), (fact.end - 1, fact.end)]) if fact.end > 2 else Mode((fact.end,))
    # No marker can have done a lot by time 0.
    for step in left:
        began, ended = (Sum.of(Event(Work(step), at_end)) for at_end in (False, True))
        afterwards = ended - Sum(constant=Fraction(fact.end * rest.model.resolution))
        rest.require(Comparison(ended - began - afterwards * lots, "<="), rest.steps[step].span)
        if not rest.steps[step].optional:
            break
    return 0, rest.instant


def _repeat_rides(rest: Remainder, number: int, begun: BegunJob) -> None:
    """A pinned transport to a fact goes to a stand-in, since it tells where its vehicle is."""
    model, job, count = rest.model, rest.jobs[number], len(rest.model.steps)
    here, stops = job.origin, {fact.step: rest.place_of(fact) for fact in begun.in_order}
    for at in job.activities:
        if at < count:
            here = stops.get(at, here)
        elif (ride := model.transport(at)).feeds in stops and ride.pinned is not None and job.loaded:
            rest.transports[at - count] = Transport(number, ride.feeds)
            there = stops[ride.feeds]
            arrival = ride.pinned + job.loaded.between(here, there)
            stand_in = rest.stand_in(
                f"the arrival at {model.fed_name(at)}", rest.instant, arrival, ride.feeds, place=there
            )
            rest.jobs[-1] = replace(rest.jobs[-1], kind="route", fleet=job.fleet, loaded=job.loaded, origin=here)
            rest.transports.append(replace(ride, job=len(rest.jobs) - 1, feeds=stand_in))
            rest.rides[len(rest.jobs) - 1] = at


def _end_with_its_work(rest: Remainder, facts: list[Fact], left: list[int]) -> None:
    """A last marker could otherwise put off its job's end."""
    last = Sum(constant=Fraction(max(rest.now, *(fact.end for fact in facts)) * rest.model.resolution))
    ends = Greatest((last, *(Sum.of(Event(Work(step), True)) for step in left)), of_present=True)
    excess = Sum.of(Event(Work(facts[-1].step), True)) - Sum.of(ends)
    rest.require(Comparison(excess, "<="), rest.steps[facts[-1].step].span)
