"""The work in each run of one family."""

from __future__ import annotations

from schedlang.runtime.checker.constructs.services import as_it_stands
from schedlang.runtime.checker.timeline import Layout
from schedlang.runtime.checker.violations import Judge


def check_campaigns(layout: Layout, judge: Judge) -> None:
    problem = layout.problem
    for number in (at for at in layout.sequences if problem.resources[at].campaigns):
        machine, steps = as_it_stands(layout, number)
        assert machine.campaigns is not None
        (least, most), (family, run, is_first, *_) = machine.campaigns, machine.history
        for at in steps:
            step = problem.steps[at]
            if step.family != family:
                if not is_first and run < least:
                    said = f"the campaign of {family} on {machine.name} before {step.name}"
                    judge.fail("campaign", f"{said} has {judge.shown(run)} of work, below {judge.shown(least)}")
                family, run, is_first = step.family, 0, family is None
            if run <= most < (run := run + layout.working_time(at)):
                said = f"with {step.name}, the campaign of {family} on {machine.name}"
                judge.fail("campaign", f"{said} has more than {judge.shown(most)} of work")
