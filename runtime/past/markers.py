"""What becomes of a job that has begun. Its markers end when its facts do, so that its measures stay what they are."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import takewhile

from schedlang.compiler.formulas import Comparison, Done, Event, Greatest, Sum, Work
from schedlang.compiler.problem import Dates, Job, Mode, Precedence, Requirement, Step
from schedlang.runtime.past.facts import Fact
from schedlang.runtime.past.remainder import Remainder


def mark_jobs(rest: Remainder) -> None:
    for number, facts in rest.begun.items():
        job, left = rest.jobs[number], rest.left_to_do(number)
        variant = rest.stated.steps[max(facts, key=lambda fact: fact.start).step].variant
        for fact in facts:
            _keep_its_own(rest, fact)
        facts = sorted(fact for fact in facts if rest.stated.steps[fact.step].variant == variant)
        if job.kind == "route":
            _mark_route(rest, number, facts, left)
        for fact in facts if job.kind != "route" else ():
            _mark(rest, fact, min(rest.now, max(0, fact.end)), fact.ends)
        for step in left:
            dates = rest.steps[step].dates
            rest.steps[step] = replace(
                rest.steps[step], dates=dates._replace(release=max(dates.release, job.dates.release))
            )
        rest.jobs[number] = replace(rest.jobs[number], dates=_dates(rest, job, facts, left))


def _dates(rest: Remainder, job: Job, facts: list[Fact], left: list[int]) -> Dates:
    """No marker lies before time 0, so a job that ended before then has its due date moved as far."""
    pins = (rest.steps[fact.step].pinned for fact in facts)
    dates = job.dates._replace(release=min(job.dates.release, *(rest.now if pin is None else pin for pin in pins)))
    early = 0 if left else max(0, -max(fact.end for fact in facts))
    return dates._replace(due=None if dates.due is None else dates.due + early)


def _keep_its_own(rest: Remainder, fact: Fact) -> None:
    """What hangs on the step's own end goes to stand-ins: its due date, and what it has yet to give."""
    step = rest.stated.steps[fact.step]
    rest.steps[fact.step] = Step(step.name, step.job, rest.instant, step.span, variant=step.variant)
    gives = fact.mode.gives if fact.end > rest.now else ()
    if gives or step.dates.due is not None:
        due = None if step.dates.due is None else step.dates.due + max(0, -fact.end)
        mode, pinned = Mode(rest.lasting(fact.ends), gives=gives), min(rest.now, max(0, fact.end))
        rest.stand_in(f"the end of {step.name}", mode, Dates(due=due, weight=step.dates.weight), pinned=pinned)


def _mark(
    rest: Remainder, fact: Fact, pinned: int | None, ends: tuple[int, ...] = (), place: str | None = None
) -> None:
    modes = (Mode(rest.lasting(ends)),) if ends else rest.instant
    rest.steps[fact.step] = replace(rest.steps[fact.step], modes=modes, pinned=pinned, place=place)
    rest.floating += [fact.step] * (pinned is None)


def _place(rest: Remainder, fact: Fact) -> str | None:
    """Where the work is, as far as its route's vehicles know that place."""
    job, place = rest.jobs[rest.steps[fact.step].job], rest.stated.place_of(rest.stated.steps[fact.step], fact.mode)
    if job.fleet is None or job.loaded is None:
        return None
    return place if place in job.loaded.index and place in rest.stated.fleets[job.fleet].empty.index else None


def _mark_route(rest: Remainder, number: int, facts: list[Fact], left: list[int]) -> None:
    """Of the facts that it begins with, the last lasts as long as any. One that came out of order waits for its turn."""
    job, span = rest.jobs[number], rest.jobs[number].span
    ahead = list(takewhile(lambda fact: not left or fact.step < left[0], facts))
    ends = tuple(map(max, zip(*(fact.ends for fact in ahead))))
    may_wait, overlaps = job.no_wait and bool(left), job.lots > 1 and bool(left) and not rest.steps[left[0]].optional
    place = _place(rest, max(ahead, key=lambda fact: fact.end)) if ahead else None
    for fact in ahead:
        pinned = min(rest.now, max(0, ends[-1]))
        lasts = fact is ahead[-1] and not may_wait and not overlaps
        _mark(rest, fact, None if may_wait else pinned, ends if lasts else (), place)
    for fact in facts[len(ahead) :]:
        _mark(rest, fact, None, (), _place(rest, fact))
    for fact in (fact for fact in facts if fact.end > rest.now):
        if fact.step in rest.floating:
            # `no_wait` holds from it on, unless that turns out to be too late.
            most = 0 if may_wait and fact in ahead and fact.ends == ends else None
            rest.precedences.append(Precedence(rest.rest_of(fact.step), Event(Work(fact.step), False), span, 0, most))
        elif overlaps:
            _overlap(rest, fact, left[0], job.lots)
    if ahead and job.fleet is not None:
        rest.jobs[number] = replace(job, origin=place)
        for ride in (at - len(rest.stated.steps) for at in job.activities if not rest.stated.is_step(at)):
            if rest.transports[ride].feeds in rest.facts:
                rest.transports[ride] = replace(rest.transports[ride], pinned=None, pinned_vehicle=None)
    if facts[0].step in rest.floating and (job.optional or job.variants > 1):
        rest.requirements.append(Requirement(Done(Work(facts[0].step)), span))
    if left and facts[-1].step > left[-1] and not rest.stated.fuzziness:
        _end_with_its_work(rest, facts, left)


def _overlap(rest: Remainder, fact: Fact, following: int, lots: int) -> None:
    step = rest.steps[following]
    release = max(step.dates.release, fact.start - (fact.start - fact.end) // lots)
    rest.steps[following] = replace(step, dates=step.dates._replace(release=release))
    part = -(-max(mode.duration for mode in step.modes) // lots)
    rest.precedences.append(Precedence(rest.rest_of(fact.step), Event(Work(following), True), step.span, part))


def _end_with_its_work(rest: Remainder, facts: list[Fact], left: list[int]) -> None:
    """A last marker could otherwise put off its job's end."""
    last = Sum(constant=Fraction(max(rest.now, *(fact.end for fact in facts)) * rest.stated.resolution))
    ends = Greatest((last, *(Sum.of(Event(Work(step), True)) for step in left)), of_present=True)
    excess = Sum.of(Event(Work(facts[-1].step), True)) - Sum.of(ends)
    rest.requirements.append(Requirement(Comparison(excess, "<="), rest.steps[facts[-1].step].span))
