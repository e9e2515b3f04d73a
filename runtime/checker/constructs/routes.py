"""The order within a job, and `no_wait`. Blocking lengthens a hold in the layout."""

from __future__ import annotations

from itertools import pairwise

from schedlang.runtime.checker.constructs import lots
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge
from schedlang.runtime.schedule import bounds_of


def check_routes(layout: Layout, judge: Judge) -> None:
    for number, (job, path) in enumerate(zip(layout.problem.jobs, layout.paths)):
        if job.kind == "route" and layout.facts and number in layout.progress:
            _check_begun(layout, number, judge)
            continue
        for first, second in pairwise(path if job.kind == "route" else ()):
            _check_neighbours(layout, first, second, job.lots, job.no_wait, judge)


def _check_neighbours(layout: Layout, first: int, second: int, parts: int, no_wait: bool, judge: Judge) -> None:
    problem, starts, ends = layout.problem, layout.starts, layout.ends
    if parts > 1:
        lots.check_overlap(layout, first, second, parts, judge)
        return
    judge.in_order(ends[first], starts[second], "precedence", "end({}) <= start({})", first, second)
    if no_wait:
        judge.in_order(starts[second], ends[first], "no_wait", "no wait between {} and {}", first, second)
    if problem.fuzziness is not None and problem.fuzziness.spread is not None:
        names = problem.activity_name(first), problem.activity_name(second)
        judge.check_follows(starts[first], ends[first], starts[second], names)


def _check_begun(layout: Layout, number: int, judge: Judge) -> None:
    """The rest follows whichever of the facts in order ends last. Lots do not pass a fact that came out of order."""
    job, in_order = layout.problem.jobs[number], layout.progress[number].in_order
    previous = max(reversed(in_order), key=lambda step: bounds_of(layout.ends[step])[-1], default=None)
    no_wait, between = job.no_wait and number not in layout.waivers.waiting, list[int]()
    for activity in layout.route(number):
        if activity in layout.facts:
            between += [activity] * (not in_order or activity > in_order[-1])
        elif not layout.is_past(activity):
            for fact in (*between, *(in_order if previous in layout.facts and job.lots == 1 else ())):
                if fact != previous:
                    _check_neighbours(layout, fact, activity, 1, False, judge)
            if previous is not None:
                _check_neighbours(layout, previous, activity, 1 if between else job.lots, no_wait, judge)
            previous, no_wait, between = activity, job.no_wait, []
