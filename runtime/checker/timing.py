"""Which work is done, how long it takes, and its dates and precedences."""

from __future__ import annotations

import math
from itertools import pairwise

from schedlang.compiler.formulas import Event, Work
from schedlang.compiler.problem import Problem
from schedlang.compiler.tables import FORBIDDEN
from schedlang.runtime.checker.judge import Judge
from schedlang.runtime.checker.layout import Layout
from schedlang.runtime.schedule import ABSENT, Fuzzy, bounds_of


def check_presence(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    for job, path in zip(problem.jobs, layout.paths):
        steps = problem.steps_of(job)
        variants = {problem.steps[step].variant for step in steps if step in layout.modes}
        if len(variants) > 1:
            judge.fail("presence", f"{job.name} mixes steps of alternative routes")
        elif not variants and job.variants > 1 and not job.optional:
            judge.fail("presence", f"none of the alternative routes of {job.name} is done")
        for number in steps:
            step = problem.steps[number]
            if number not in layout.modes:
                needed = not step.optional and (step.variant in variants or not (job.optional or job.variants > 1))
                if needed or step.pinned is not None:
                    judge.fail("presence", f"{step.name} is missing")
        if not variants and (path or not (job.optional or judge.violations)):
            judge.fail("presence", f"no step of {job.name} is done")
    if judge.violations:
        return
    for activity, transport in enumerate(problem.transports, len(problem.steps)):
        vehicle, name = layout.schedule.choices[activity], problem.fed_name(activity)
        if vehicle == ABSENT and (activity in layout.rides or transport.pinned is not None):
            judge.fail("transport", f"the transport to {name} is missing")
        elif vehicle != ABSENT and activity not in layout.rides:
            judge.fail("transport", f"there is a transport to {name}, but nothing to carry there")
        elif vehicle >= problem.fleets[problem.jobs[transport.job].fleet or 0].count:
            judge.fail("transport", f"the transport to {name} is on a vehicle that its fleet does not have")
        elif transport.pinned_vehicle not in (None, vehicle):
            judge.fail("pin", f"the transport to {name} is pinned to another vehicle")


def check_times(layout: Layout, judge: Judge) -> None:
    _check_activities(layout, judge)
    _check_dates(layout, judge)
    _check_routes(layout, judge)
    _check_precedences(layout, judge)


def _check_activities(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    for activity in (activity for path in layout.paths for activity in path):
        start, end = layout.starts[activity], layout.ends[activity]
        if problem.fuzziness:
            _check_shape(problem, problem.activity_name(activity), start, judge)
        if bounds_of(start)[0] < 0:
            judge.fail("start", f"{problem.activity_name(activity)} starts before time 0")
        if activity in layout.modes:
            lengths = layout.modes[activity].lengths
            expected = start + (lengths if problem.fuzziness else lengths[0])
            if activity in problem.batches:
                expected = end
            elif problem.steps[activity].pausable and (stretches := list(layout.worked(activity))):
                expected = stretches[-1][1]
                if stretches[0][0] != start:
                    judge.fail("unavailable", f"{problem.activity_name(activity)} starts during a break")
        else:
            loaded = problem.job_of(activity).loaded
            assert loaded is not None
            drive = loaded.between(*layout.rides[activity])
            if drive == FORBIDDEN:
                judge.fail("transport", "no load may go from {} to {}".format(*layout.rides[activity]))
                continue
            expected = start + drive
        if end != expected:
            name = problem.activity_name(activity)
            judge.fail("duration", f"{name} ends at {judge.shown(end)}, but must end at {judge.shown(expected)}")
        pinned = problem.pinned_start(activity)
        if pinned is not None and set(bounds_of(start)) != {pinned}:
            judge.fail("pin", f"{problem.activity_name(activity)} is pinned at {judge.shown(pinned)}")
        if problem.now and pinned is None and problem.job_of(activity).kind != "running":
            judge.in_order(problem.now, start, "now", "now <= start({})", activity)
        if problem.horizon is not None:
            judge.in_order(end, problem.horizon, "horizon", "end({}) <= horizon", activity)


def _check_shape(problem: Problem, name: str, start: Fuzzy, judge: Judge) -> None:
    fuzziness = problem.fuzziness
    assert fuzziness is not None
    if list(start) != sorted(start):
        judge.fail("fuzzy", f"the cuts of the start of {name} are not nested")
    elif fuzziness.spread is not None:
        core = start[len(start) // 2]
        # Unless the lowest level is 0, the triangle's feet lie outside the widest cut. These are the nearest that can do.
        sloping = [(1 - level, cut) for level, cut in zip(fuzziness.levels, start.cuts) if level < 1]
        low = core - max((math.ceil((core - cut[0]) / share) for share, cut in sloping), default=0)
        high = core + max((math.ceil((cut[1] - core) / share) for share, cut in sloping), default=0)
        if high - low > fuzziness.spread or fuzziness.cuts((low, high), (core, core)) != start:
            judge.fail("fuzzy", f"the start of {name} is no triangle at most {judge.shown(fuzziness.spread)} wide")


def _check_dates(layout: Layout, judge: Judge) -> None:
    for work, dates in layout.problem.dated_work:
        name = layout.problem.name_of(work)
        for activity in layout.activities(work):
            if dates.release:
                judge.in_order(
                    dates.release, layout.starts[activity], "release", "release({}) <= start({})", name, activity
                )
            if dates.deadline is not None:
                judge.in_order(
                    layout.ends[activity], dates.deadline, "deadline", "end({}) <= deadline({})", activity, name
                )


def _check_routes(layout: Layout, judge: Judge) -> None:
    problem, starts, ends = layout.problem, layout.starts, layout.ends
    spread = problem.fuzziness is not None and problem.fuzziness.spread is not None
    for job, path in zip(problem.jobs, layout.paths):
        for first, second in pairwise(path if job.kind == "route" else ()):
            judge.in_order(ends[first], starts[second], "precedence", "end({}) <= start({})", first, second)
            if job.no_wait:
                judge.in_order(starts[second], ends[first], "no_wait", "no wait between {} and {}", first, second)
            if spread:
                names = problem.activity_name(first), problem.activity_name(second)
                judge.check_follows(starts[first], ends[first], starts[second], names)


def event_name(problem: Problem, event: Event) -> str:
    return f"{'end' if event.at_end else 'start'}({problem.name_of(event.work)})"


def _check_precedences(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    for rule in problem.precedences:
        if not layout.activities(rule.earlier.work) or not layout.activities(rule.later.work):
            continue
        earlier, later = layout.time_of(rule.earlier), layout.time_of(rule.later)
        first, second = event_name(problem, rule.earlier), event_name(problem, rule.later)
        lag = f" + {judge.shown(rule.least)}" if rule.least else ""
        judge.in_order(earlier + rule.least, later, "precedence", "{} <= {}", first + lag, second)
        if rule.most is not None:
            judge.in_order(
                later, earlier + rule.most, "precedence", "{} <= {} + {}", second, first, judge.shown(rule.most)
            )
        if rule.end_to_start and problem.fuzziness and problem.fuzziness.spread is not None:
            works: tuple[Work, Work] = rule.earlier.work, rule.later.work
            began = layout.time_of(Event(works[0], False))
            judge.check_follows(began, earlier, later, (problem.name_of(works[0]), problem.name_of(works[1])))
