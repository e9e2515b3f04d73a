"""When each activity starts and how long it takes."""

from __future__ import annotations

from schedlang.runtime.checker.constructs import calendars, fuzzy, pins, transports
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge
from schedlang.runtime.schedule import bounds_of


def check_activities(layout: Layout, judge: Judge) -> None:
    """One pass, so that the faults of an activity are reported together."""
    problem = layout.problem
    has_pins = problem.has_pins or problem.now
    for activity in (activity for path in layout.paths for activity in path if activity not in layout.facts):
        start, end = layout.starts[activity], layout.ends[activity]
        if problem.fuzziness:
            fuzzy.check_shape(problem, problem.activity_name(activity), start, judge)
        if bounds_of(start)[0] < 0:
            judge.fail("start", f"{problem.activity_name(activity)} starts before time 0")
        if activity in layout.modes:
            lengths = layout.modes[activity].lengths
            expected = start + (lengths if problem.fuzziness else lengths[0])
            if activity in problem.batches:
                expected = end
            elif layout.modes[activity].stretch != 0:
                expected = end
                _check_range(layout, activity, judge)
            elif problem.steps[activity].pausable and lengths[-1]:
                expected = calendars.end_after_pauses(layout, activity, judge)
        elif (expected := transports.arrival(layout, activity, judge)) is None:
            continue
        if end != expected:
            name = problem.activity_name(activity)
            judge.fail("duration", f"{name} ends at {judge.shown(end)}, but must end at {judge.shown(expected)}")
        if has_pins:
            pins.check_start(problem, activity, start, judge)
        if problem.horizon is not None:
            judge.in_order(end, problem.horizon, "horizon", "end({}) <= horizon", activity)


def _check_range(layout: Layout, step: int, judge: Judge) -> None:
    mode, name, stretches = layout.modes[step], layout.problem.steps[step].name, layout.stretches(step)
    work = sum(end - start for start, end in stretches)
    if work < mode.duration:
        judge.fail("duration", f"{name} works for {judge.shown(work)}, but takes at least {judge.shown(mode.duration)}")
    elif mode.stretch is not None and work > mode.duration + mode.stretch:
        most = judge.shown(mode.duration + mode.stretch)
        judge.fail("duration", f"{name} works for {judge.shown(work)}, but takes at most {most}")
    elif (stretches[0][0], stretches[-1][1]) != (layout.starts[step], layout.ends[step]):
        judge.fail("unavailable", f"{name} starts or ends during a break")
