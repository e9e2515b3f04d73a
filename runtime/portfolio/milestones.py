"""The same problem with a milestone for each junction, so that a precedence between two projects is one arc."""

from __future__ import annotations

from dataclasses import replace

from schedlang.compiler.problem import Dates, Job, Mode, Precedence, Problem, Step
from schedlang.compiler.problem.formulas import Event, Work
from schedlang.compiler.structure.network import Network
from schedlang.runtime.schedule import ABSENT, Fuzzy, Schedule, core_of


def with_milestones(network: Network) -> Problem:
    """The milestones are tasks of length 0 behind the other steps. Maximum lags stay as they are."""
    problem, count = network.problem, len(network.problem.steps)
    events = [event for event in network.junctions if _gets_milestone(network, event)]
    numbers = {event: number for number, event in enumerate(events, count)}
    jobs = [
        replace(job, activities=tuple(a + len(events) * (a >= count) for a in job.activities)) for job in problem.jobs
    ]
    steps, precedences = list(problem.steps), list[Precedence]()
    for event, number in numbers.items():
        name, span = (
            f"{'end' if event.at_end else 'start'}({problem.name_of(event.work)})",
            jobs[event.work.number].span,
        )
        steps.append(Step(name, len(jobs), (Mode((0,) * len(problem.bound_weights)),), span))
        jobs.append(Job(name, "task", (number,), span, Dates(weight=0)))
        own = Event(Work(number), not event.at_end)
        precedences.append(Precedence(event, own, span) if event.at_end else Precedence(own, event, span))
    for rule in problem.precedences:
        if rule.earlier.at_end and not rule.later.at_end and (rule.earlier in numbers or rule.later in numbers):
            earlier, later = (
                Event(Work(numbers[e]), e.at_end) if e in numbers else e for e in (rule.earlier, rule.later)
            )
            precedences.append(Precedence(earlier, later, rule.span, rule.least))
            if rule.most is None:
                continue
        precedences.append(rule)
    return replace(problem, jobs=tuple(jobs), steps=tuple(steps), precedences=tuple(precedences))


def _gets_milestone(network: Network, event: Event) -> bool:
    """A milestone cannot lie before `now`, as a pinned start can."""
    starts = (network.problem.pinned_start(at) for at in network.side(event))
    return event.at_end or all(start is None or start >= network.problem.now for start in starts)


def without_milestones(problem: Problem, schedule: Schedule) -> Schedule:
    count, added = len(problem.steps), len(schedule.choices) - problem.activity_count
    choices, starts, ends, ranks = (
        [*own[:count], *own[count + added :]]
        for own in (schedule.choices, schedule.starts, schedule.ends, schedule.ranks)
    )
    return replace(schedule, choices=choices, starts=starts, ends=ends, ranks=ranks)


def with_milestone_times(problem: Problem, form: Problem, schedule: Schedule) -> Schedule:
    """A schedule of the problem as one of its form with milestones."""
    count, added = len(problem.steps), len(form.steps) - len(problem.steps)
    times = []
    for rule in form.precedences[:added]:
        event = rule.earlier if rule.earlier.work.whole_job else rule.later
        present = [at for at in problem.activities_of(event.work) if schedule.choices[at] != ABSENT]
        own = sorted(((schedule.ends if event.at_end else schedule.starts)[at] for at in present), key=core_of)
        blank = Fuzzy([form.now] * len(form.bound_weights)) if form.fuzziness else form.now
        times.append(max(blank, own[-event.at_end]) if own else blank)
    columns = (
        (schedule.choices, [0] * added),
        (schedule.starts, times),
        (schedule.ends, times),
        (schedule.ranks, [0] * added),
    )
    choices, starts, ends, ranks = ([*own[:count], *new, *own[count:]] for own, new in columns)
    return replace(schedule, choices=choices, starts=starts, ends=ends, ranks=ranks)
